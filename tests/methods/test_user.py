"""Users' functions as methods."""

import functools
import json
import pickle
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cran_opt
from cran_opt import Allocation, InputError
from cran_opt.methods.lookup import find_method
from tests.support import CASES, OPTIMUM, case

TINY = case("tiny")
LOWEST = "def lowest(instance):\n    return [0.25] * 4, instance.min_bits\n"
needs_timer = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no interval timer on this system")


def lowest(instance):
    return np.full(instance.n_prbs, instance.rate_set[0]), instance.min_bits


@pytest.fixture(autouse=True)
def _keep_sys_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(scope="module")
def best():
    return cran_opt.solve(TINY, "brute")


def in_file(folder, text, name="mine.py"):
    (folder / name).write_text(text)
    return str(folder / name)


@pytest.mark.parametrize(
    "form",
    [
        lambda best: best,
        lambda best: best.allocation,
        lambda best: best.to_dict(),
        lambda best: (best.rate, best.bits),
        lambda best: [best.rate.tolist(), best.bits.astype(int).tolist()],
        lambda best: np.array([best.rate, best.bits]),
        lambda best: {"rate": best.rate, "bits": best.bits},
        lambda best: pd.DataFrame({"rate": best.rate, "bits": best.bits}),
    ],
)
def test_every_form_of_answer_is_read_and_none_counts_as_a_proof(best, form):
    result = cran_opt.solve(TINY, lambda instance: form(best))
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(OPTIMUM["tiny"])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "not None"),
        ("done", "done: cannot read"),
        (([1], [1], [1]), "expected (rate, bits)"),
        ({"rate": [1] * 4}, "no array bits among 'rate'"),
        (([1] * 3, [1] * 3), "3 entries, but the instance has 4 PRBs"),
        (([np.nan] * 4, [1] * 4), "rate[0]: the rate of PRB 0 (cell 0, operator B): the value is missing"),
        ((np.ones((3, 3)), np.ones((3, 3))), "shape (3, 3)"),
        ({"rate": [1] * 4, "bits": [1] * 4, "slices": [{}]}, "slices has neither"),
    ],
)
def test_a_malformed_answer_is_a_failure_with_its_place(answer, words):
    result = cran_opt.solve(TINY, lambda instance: answer)
    assert result.status == "no_solution"
    assert words in result.message and "test_user.py, line" in result.message


def test_a_result_without_an_allocation_passes_on_its_words_but_not_its_claim(best):
    empty = replace(best, verdict=None, status="infeasible", message="too hard")
    result = cran_opt.solve(TINY, lambda instance: empty)
    assert result.status == "no_solution" and "too hard" in result.message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("1 / 0", "ZeroDivisionError at mine.py, line 3: division by zero"),
        ("sys.exit(4)", "SystemExit at mine.py, line 3: 4"),
        ("cran_opt.generate(cells=-1)", "InputError at mine.py, line 3"),
        ("numpy.linalg.inv([[0.0]])", "LinAlgError at mine.py, line 3"),
        ("f(instance)", "RecursionError at mine.py, line 3"),
    ],
)
def test_an_exception_is_a_failure_at_the_users_own_line(tmp_path, line, words):
    path = in_file(tmp_path, f"import sys, numpy, cran_opt\ndef f(instance):\n    {line}\n")
    result = cran_opt.solve(TINY, f"{path}:f")
    assert result.status == "no_solution" and words in result.message


def test_ctrl_c_is_not_a_failed_row():
    def interrupted(instance):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cran_opt.solve(TINY, interrupted)


def test_the_instance_is_safe_from_a_function_that_changes_it():
    def vandal(instance):
        instance.sinr_db.flags.writeable = True
        instance.sinr_db[:] = 60
        object.__setattr__(instance, "cloud_mbips", 1e6)
        object.__setattr__(instance.operators[0], "revenue", 1e6)
        return Allocation([2.5] * 4, [3] * 4)

    instance = case("tiny")
    assert "the checker rejected" in cran_opt.solve(instance, vandal).message
    assert instance == TINY


def test_a_relaxed_function_says_so():
    def fractional(instance, extra=0.1):
        rate, bits = lowest(instance)
        return rate + extra, bits + extra

    assert "(17f)" in cran_opt.solve(TINY, fractional).message
    fractional.relaxed = True
    for function in (fractional, functools.partial(fractional, extra=0.05)):
        result = cran_opt.solve(TINY, function)
        assert (result.method, result.problem, result.status) == ("fractional", "relaxed", "feasible")


@needs_timer
@pytest.mark.parametrize(
    "body",
    ["time.sleep(600)", "while True: pass", "try: time.sleep(600)\n    except: time.sleep(600)"],
    ids=["asleep", "busy", "swallows it"],
)
def test_the_time_limit_stops_a_function(tmp_path, body):
    path = in_file(tmp_path, f"import time\ndef f(instance):\n    {body}\n")
    before = signal.getsignal(signal.SIGALRM)
    result = cran_opt.solve(TINY, f"{path}:f", time_limit=0.05)
    assert result.status == "no_solution" and "the time limit stopped it at mine.py" in result.message
    assert signal.getsignal(signal.SIGALRM) is before


def test_a_function_can_ask_for_its_time():
    seen = []

    def anytime(instance, time_limit=None):
        seen.append(time_limit)
        return lowest(instance)

    cran_opt.solve(TINY, anytime)
    cran_opt.solve(TINY, anytime, time_limit=500)
    assert seen[0] is None and 0 < seen[1] <= 500


def test_where_it_cannot_be_interrupted_a_late_answer_says_so():
    def late(instance):
        time.sleep(0.05)
        return lowest(instance)

    results = []
    thread = threading.Thread(target=lambda: results.append(cran_opt.solve(TINY, late, time_limit=0.01)))
    thread.start()
    thread.join()
    assert results[0].status == "feasible" and "after the time limit" in results[0].message


def test_prints_from_python_and_from_programs_go_to_standard_error(capfd):
    def noisy(instance):
        print("from python")
        subprocess.run([sys.executable, "-c", "print('from a child')"], check=True)
        return lowest(instance)

    cran_opt.solve(TINY, noisy)
    out, err = capfd.readouterr()
    assert out == "" and "from python" in err and "from a child" in err


@pytest.mark.parametrize(
    ("text", "spec", "words"),
    [
        (LOWEST, "absent.py:lowest", "absent.py: cannot read the function"),
        (LOWEST, "mine.py:lowst", "did you mean 'lowest'"),
        (LOWEST, "mine.py", "name the function too"),
        ("f = 3", "mine.py:f", "must be a function"),
        ("\ndef f(:", "mine.py:f", "SyntaxError at mine.py, line 2"),
        ("import no_such_module", "mine.py:f", "ModuleNotFoundError at mine.py, line 1"),
        ("raise SystemExit", "mine.py:f", "SystemExit at mine.py, line 1"),
        (LOWEST, "exakt", "did you mean 'exact'"),
        (LOWEST, 3, "a method is a name"),
    ],
)
def test_a_method_that_cannot_be_loaded_is_bad_input(tmp_path, monkeypatch, text, spec, words):
    monkeypatch.chdir(tmp_path)
    in_file(tmp_path, text)
    with pytest.raises(InputError, match=words):
        find_method(spec)


def test_two_versions_each_get_their_own_neighbour(tmp_path):
    messages = []
    for version in ("old", "new"):
        (tmp_path / version).mkdir()
        (tmp_path / version / "helper_of_mine.py").write_text(f"WORD = {version!r}")
        path = tmp_path / version / "mine.py"
        path.write_text("from helper_of_mine import WORD\ndef f(instance):\n    raise ValueError('the ' + WORD)")
        messages.append(cran_opt.solve(case("tiny"), f"{path}:f").message)
    assert "the old" in messages[0]
    assert "the new" in messages[1]


def test_a_file_can_import_its_neighbour_and_is_read_again_once_edited(tmp_path):
    in_file(tmp_path, LOWEST, "neighbour_of_mine.py")
    path = in_file(tmp_path, "from neighbour_of_mine import lowest as f")
    assert cran_opt.solve(TINY, f"{path}:f").status == "feasible"
    in_file(tmp_path, "def f(instance): pass")
    assert cran_opt.solve(TINY, f"{path}:f").status == "no_solution"


def test_a_method_from_a_file_works_in_a_fresh_process_in_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    in_file(tmp_path, LOWEST)
    method, _ = find_method("mine.py:lowest")
    worker = "import cran_opt as c, pickle, sys; print(c.solve(*pickle.load(sys.stdin.buffer)).objective)"
    run = subprocess.run(
        [sys.executable, "-c", worker], input=pickle.dumps((TINY, method)), capture_output=True, cwd=CASES, check=True
    )
    assert json.loads(run.stdout) == cran_opt.solve(TINY, lowest).objective


def test_an_entry_point_adds_a_method_but_replaces_none(tmp_path, monkeypatch):
    in_file(tmp_path, LOWEST, "lab_methods.py")
    (info := tmp_path / "lab_methods-1.dist-info").mkdir()
    in_file(info, "Metadata-Version: 2.1\nName: lab-methods\nVersion: 1\n", "METADATA")
    in_file(info, "[cran_opt.methods]\nlab = lab_methods:lowest\nbrute = lab_methods:lowest\n", "entry_points.txt")
    monkeypatch.syspath_prepend(tmp_path)
    assert cran_opt.solve(TINY, "lab").objective == cran_opt.solve(TINY, lowest).objective
    assert cran_opt.solve(TINY, "brute").status == "optimal"
