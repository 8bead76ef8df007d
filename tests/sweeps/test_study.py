"""The study format: what it means, and what it refuses."""

import functools
import re

import numpy as np
import pytest

import cran_opt
from cran_opt import InputError, Operator
from cran_opt.sweeps.engine import groups
from cran_opt.sweeps.fingerprints import digest
from cran_opt.sweeps.identity import sources_of
from cran_opt.sweeps.study import read_study
from tests.support import CASES, case

EXACT = 'methods = ["exact"]\n'


def read(folder, text, **options):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return read_study(folder / "study.toml", **options)


def test_every_kind_of_parameter_reaches_the_instance(tmp_path):
    study = read(
        tmp_path,
        EXACT
        + """seed = 40
        [network]
        cells = 3
        rates = "nr1"
        operators.B.revenue = 7
        operators.revenue = 2
        [grid]
        prbs = [[1, 2], [2, 2]]
        "decoder.zeta" = [4, 5]
        operators.A.weight = [0.5]
        both = [{cloud_mbips = 1, fronthaul_mbps = [2, 3, 4]}, {fronthaul_mbps = 6, cloud_mbips = 5}]
        """,
    )
    assert (len(study.points), study.runs) == (8, 80)
    assert study.instance(6, 2) == cran_opt.generate(
        seed=42,
        cells=3,
        prbs=[2, 2],
        rates="nr1",
        decoder=cran_opt.Decoder(zeta=5),
        operators=[Operator("A", weight=0.5, revenue=2), Operator("B", revenue=7)],
        cloud_mbips=1,
        fronthaul_mbps=[2, 3, 4],
    )


def test_files_keep_what_the_study_does_not_set(tmp_path):
    (tmp_path / "a.csv").write_text("cell,operator,sinr_db\nx,A,10\nx,B,-\nx,B,20\n")
    text = f"""instances = ["*.csv"]\n{EXACT}read = {{missing = "-", skip_missing = true}}
        network.cloud_mbips = 3\ngrid.fronthaul_mbps = [4, 5]"""
    instance = read(tmp_path, text).instance(1, 0)
    assert (list(instance.sinr_db), instance.cloud_mbips, list(instance.fronthaul_mbps)) == ([10, 20], 3, [5])

    names = ["operators-profit", "floored-effort"]
    study = read_study({"instances": [CASES / f"{name}.json" for name in names], "methods": ["exact"]})
    assert [study.instance(point, 0) for point in (0, 1)] == [case(name) for name in names]


def test_every_path_starts_from_the_studys_folder_or_from_home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    np.save(tmp_path / "sinr.npy", np.full((2, 3), 10.5))
    np.save(tmp_path / "owners.npy", [[0, 0, 1], [0, 1, 1]])
    (tmp_path / "site.toml").write_text("cloud_mbips = 3\nfronthaul_mbps = 4")
    (tmp_path / "mine.py").write_text("def f(instance): pass")
    text = """instances = ["~/s*.npy"]\nmethods = ["~/mine.py:f"]
        read = {config = "site.toml", owners = "owners.npy", units = "db", axes = "cell,prb"}"""
    instance = read(tmp_path, text).instance(0, 0)
    assert (list(instance.operator), instance.cloud_mbips) == ([0, 0, 1, 0, 1, 1], 3)


def test_a_decoders_parameter_changes_the_law_that_is_named(tmp_path):
    (tmp_path / "law.py").write_text("import cran_opt\nclass Mine(cran_opt.Decoder): pass")
    drawn = read(tmp_path, EXACT + 'network.decoder = "law.py:Mine"\ngrid.decoder.zeta = [4, 5]').instance(1, 0)
    text = f"{EXACT}instances = ['{CASES / 'tiny.json'}']\nread.decoder = 'srslte'\ngrid.decoder.threshold_db = [5, 6]"
    assert (type(drawn.decoder).__name__, drawn.decoder.zeta) == ("Mine", 5)
    assert read(tmp_path, text).instance(1, 0).decoder == cran_opt.FittedDecoder(threshold_db=6)
    with pytest.raises(InputError, match="give a law by its name"):
        read_study({"methods": ["exact"], "grid": {"decoder": [cran_opt.Decoder()]}})


def test_a_file_edited_during_a_sweep_stops_it(tmp_path, monkeypatch):
    monkeypatch.setattr("cran_opt.sweeps.instances._MOST_ITEMS", 0)  # small ones stay in memory as they were
    for seed in range(2):
        cran_opt.save(cran_opt.generate(seed=seed), tmp_path / f"{seed}.json")
    study = read(tmp_path, EXACT + 'instances = ["0.json", "1.json"]')
    cran_opt.save(cran_opt.generate(seed=9), tmp_path / "0.json")
    with pytest.raises(InputError, match=r"0.json changed while"):
        study.instance(0, 0)


def test_methods_take_solvers_settings_and_labels(tmp_path):
    listed = """["round-ra", "dual", {method = "dual", step = "printed"}, "conic:scs",
        {method = "round-ir", relaxation = "conic", label = "IR"}, "milp"]"""
    study = read(tmp_path, f"methods = {listed}", methods=["exact", "dual"])
    labels = ["round-ra", "dual", "dual step=printed", "conic:scs", "IR", "milp", "exact"]
    assert [entry.label for entry in study.entries] == labels
    assert study.reference == labels.index("milp")
    assert groups(study.entries) == [[1, 0], [2], [3], [4], [5], [6]]  # IR would relax on Clarabel, not on SCS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("drops = 1", "at least one method"),
        ("format = 2\n" + EXACT, "format 2 is newer"),
        ('methods = "exact"', "must list"),
        ('methods = ["exakt"]', "methods[0]: unknown method 'exakt': did you mean 'exact'"),
        ("methods = [3]", "methods[0]: a method is"),
        ('methods = ["exact", "exact"]', "2 methods are labelled"),
        ('methods = [{solver = "scs"}]', "needs the key method"),
        ('methods = [{method = "exact", solver = "scs"}]', "takes no solver"),
        ('methods = [{method = "dual", step = 1}]', "unknown dual step"),
        ('methods = [{method = "dual", label = 1}]', "label must be text"),
        ('methods = ["absent.py:f"]', "cannot read the function"),
        (EXACT + "drop = 3", "did you mean 'drops'"),
        (EXACT + "drops = 0", "drops must be at least 1"),
        (EXACT + "drops = 1.5", "whole number"),
        (EXACT + "seed = -1", "seed must be at least 0"),
        (EXACT + "time_limit = nan", "time_limit must be finite"),
        (EXACT + "title = 1", "title must be text"),
        (EXACT + 'reference = "milp"', "unknown reference"),
        (EXACT + "grid = 1", "grid must be a table"),
        (EXACT + "grid.distance = 50", "must be a list"),
        (EXACT + "grid.distance = []", "must be a list"),
        (EXACT + "grid.distance = [50, 50]", "twice"),
        (EXACT + "grid.distance = [50, 2020-01-01]", "distance must be a number"),
        (EXACT + "grid.distance = [50, -1]", "at distance = -1: distance must be"),
        (EXACT + "grid.distanse = [50]", "did you mean 'distance'"),
        (EXACT + "grid.prbs = [5, 10]", "prbs must be a list"),
        (EXACT + "grid.x = [{cells = 1}, {distance = 2}]", "same parameters"),
        (EXACT + "grid.x = [{cells = 1}, 2]", "grid.x[1] must be a table"),
        (EXACT + "grid.cells = [1]\nnetwork.cells = 1", "cells is set twice"),
        (EXACT + "[grid]\ndrops = 4", "move it above"),
        (EXACT + "network.decoder.zeta = 2", "decoder.zeta must be above 2"),
        (EXACT + "network.operators.Z.weight = 2", "unknown operator 'Z'"),
        (EXACT + "network.operators.A.wieght = 2", "unknown parameter"),
        (EXACT + "instances = []", "list of files"),
        (EXACT + 'instances = ["absent.json"]', "absent.json"),
        (EXACT + 'instances = ["*.mat"]', "no file matches"),
        (EXACT + 'instances = ["a.json"]\ngrid.distance = [1]', "cannot go with instances"),
        (EXACT + f"instances = ['{CASES / 'tiny.json'}']\nread.unit = 'db'", "unit"),
        (EXACT + 'read.units = "db"', "lists none"),
        (EXACT + 'instances = ["a.json"]\nread.path = "logs"', "unknown key under [read] 'path'"),
        (EXACT + f'instances = ["{"x" * 300}"]', "no file matches"),
        ('methods = ["a\\u0000.py:f"]', "not a regular file"),
        (
            EXACT + "".join(f"grid.{key} = {[*range(1, 51)]}\n" for key in ("cells", "distance", "n_re")),
            "125,000 points",
        ),
        ("methods = [", "not valid TOML"),
    ],
)
def test_a_bad_study_gets_one_line_with_the_place(tmp_path, text, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        read(tmp_path, text)
    assert "study.toml" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_method_file_counts_with_the_neighbours_it_imports(tmp_path):
    (tmp_path / "tools").mkdir()
    files = {"mine.py": "import os, near\n", "near.py": "from tools import deep\n", "tools/deep.py": "import mine\n"}
    for name, text in (files | {"unrelated.py": ""}).items():
        (tmp_path / name).write_text(text)
    assert list(sources_of(tmp_path / "mine.py")) == list(files)


def test_a_function_counts_with_the_values_it_captures():
    def make(step):
        return lambda instance: step

    assert digest(make([1])) == digest(make([1])) != digest(make([2]))
    assert digest(functools.partial(make, step=1)) != digest(functools.partial(make, step=2))
