"""A sweep reruns whatever it cannot show to be unchanged."""

import argparse
import importlib
import itertools
import pickle
import sys
import threading
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, sparse

import cran_opt
from cran_opt.sweeps import pools
from cran_opt.sweeps.fingerprints import digest, instance_digest, uncertain
from cran_opt.sweeps.study import read_study
from tests.sweeps.helpers import TINY, tables_only

HOLDERS = [
    lambda x: SimpleNamespace(gain=x),
    lambda x: argparse.Namespace(gain=x),
    lambda x: interpolate.interp1d([0, 1], [0, x]),
    lambda x: sparse.csr_matrix([[0, x]]),
    lambda x: pd.DataFrame({"a": [0.5, 1], "b": ["x", "y"], x: [1.0, 2]}),
    lambda x: np.ma.array([1, 2], mask=[x == 1, False], fill_value=0),
    np.random.default_rng,
    lambda x: {frozenset({"a", x})},
    lambda x: type("Settings", (), {"gain": property(lambda _: x)})(),
]


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes modules, and imports the first afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    written = set()

    def forget():
        for name in written:
            sys.modules.pop(name, None)

    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.py").write_text(text)
        written.update(texts)
        forget()
        importlib.invalidate_caches()
        return importlib.import_module(next(iter(texts)))

    yield write
    forget()


def code_of(method):
    return read_study({"methods": [method], "network": TINY}).entries[0].code


@pytest.mark.parametrize("hold", HOLDERS)
def test_state_counts_whatever_holds_it(hold):
    def method(held):
        return lambda instance: held

    first = digest(method(hold(1)))
    assert first == digest(method(hold(1))) != digest(method(hold(2))) and not uncertain(first)
    assert first == digest(pickle.loads(cloudpickle.dumps(method(hold(1)))))  # as a worker gets it


@pytest.mark.parametrize("name", ["sched", "cran_opt_helper"])
@pytest.mark.parametrize(
    ("method", "helper"),
    [
        ("from {} import Base\nclass Mine(Base): pass\nf = Mine()", "class Base:\n  def __call__(self, x): return {}"),
        ("import {0}\ndef f(x): return {0}.GAIN", "GAIN = {}"),
        ("def f(x):\n  from {} import gain\n  return gain()", "def gain(): return [{} for _ in 'a']"),
        ("from {} import gain\ndef f(x): return gain()", "import functools\n@functools.cache\ndef gain(): return {}"),
        (
            "from {} import Set\ndef f(x): return Set()",
            "import dataclasses\n@dataclasses.dataclass\nclass Set: a: int = {}",
        ),
        ("from {} import Kind\ndef f(x): return Kind.A", "import enum\nclass Kind(enum.Enum): A = {}"),
        ("from {} import gain as f", "import numba\n@numba.njit\ndef gain(x): return {}"),
    ],
)
def test_code_counts_wherever_the_method_finds_it(module, name, method, helper):
    codes = [code_of(module(mine=method.format(name), **{name: helper.format(gain)}).f) for gain in (1, 2, 1)]
    assert codes[0] == codes[2] != codes[1] and not uncertain(codes[0])


def test_an_installed_package_counts_with_its_file(tmp_path, monkeypatch, module):
    (tmp_path / "site-packages").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    codes = []
    for gain in (1, 22):
        (tmp_path / "site-packages" / "plugged.py").write_text(f"def gain(): return {gain}")
        codes.append(code_of(module(mine="from plugged import gain\ndef f(x): return gain()").f))
        del sys.modules["plugged"]
    assert codes[0] != codes[1]


def test_data_that_a_file_loads_as_it_starts_counts(tmp_path):
    (tmp_path / "m.py").write_text(f"import numpy\nW = numpy.load({str(tmp_path / 'w.npy')!r})\ndef f(x): return W")
    codes = []
    for weight in (1, 2, 1):
        np.save(tmp_path / "w.npy", [weight])
        codes.append(code_of(f"{tmp_path}/m.py:f"))
    assert codes[0] == codes[2] != codes[1]


def test_a_global_generator_is_no_state(module):
    mine = module(mine="from random import random\nfrom numpy.random import rand\ndef f(x): return random(), rand()")
    before = code_of(mine.f)
    mine.f(0)
    assert code_of(mine.f) == before and not uncertain(before)


def test_an_object_may_hold_itself():
    def looped(value):
        node = type("Node", (), {})()
        node.peers, node.table = {node}, {"value": value}
        node.table |= {"left": node.table, "right": node.table}
        return digest(node)

    assert looped(1) == looped(1) != looped(2) and not uncertain(looped(1))


def test_what_cannot_be_pickled_is_uncertain():
    assert all(uncertain(digest([held])) for held in (threading.Lock(), (x for x in "a"), {threading.Lock()}))


@pytest.mark.parametrize(
    ("settings", "released"),
    [
        ({}, "e192734eb33040b27de8120a81c9bf8e"),
        ({"decoder": "srslte", "idle": "any"}, "4b381a56134ed673de24ac5958db2aad"),
        ({"quantiser": "bfp", "prbs_per_user": 5, "utility": "log"}, "19319b5da9118459b0626d6c8bc635f2"),
        ({"quantiser": "lloyd-max", "decoder": cran_opt.Decoder(zeta=5)}, "560c7b0baf143fb5db5324f87756f15f"),
    ],
)
def test_an_instance_has_the_digest_that_the_release_stored(settings, released):
    assert instance_digest(cran_opt.generate(**settings)) == released


def test_constraints_and_labels_count():
    plain = cran_opt.generate(**TINY)
    changes = [{}, {"constraints": ["prbs <= 3"]}, {"constraints": ["prbs <= 2"]}, {"labels": {"a": [0, 0, 1, 1]}}]
    digests = [instance_digest(plain.replace(**change)) for change in changes]
    assert all(one != other and not uncertain(one) for one, other in itertools.permutations(digests, 2))


def test_runs_in_doubt_are_made_in_order_and_never_reused(module, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(pools.os, "sched_getaffinity", lambda _: range(4), raising=False)
    mine = module(
        mine="import threading\nSTEP, WORD, LOCK = 0, 'as written', threading.Lock()\n"
        "def counting(x):\n    global STEP\n    STEP += 1\n    raise ValueError(STEP)\n"
        "def tuned(x): raise ValueError(WORD)\n"
        "def locking(x): raise ValueError(LOCK.locked())\n"
        "def plain(x): raise ValueError(x.n_prbs)\n"
    )
    mine.WORD = "changed"
    study = {"drops": 5, "methods": [mine.counting, mine.tuned, mine.locking, mine.plain], "network": TINY}
    for _ in range(2):
        caplog.clear()
        done = tables_only(study, tmp_path / "out", jobs=None)
        runs = done.runs()
        assert [message[-1] for message in runs[runs.method == "counting"].message] == list("12345")
        for words in ("counting keeps state", "tuned is not the same in a worker", "locking holds something"):
            assert words in caplog.text
    assert [tally.reused for tally in done.reuse.values()] == [0, 0, 0, 5]
