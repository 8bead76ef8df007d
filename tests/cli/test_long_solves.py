"""Progress lines, and what Ctrl-C leaves."""

import json
import re
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import cran_opt
from cran_opt.algorithms.slicing import driver
from cran_opt.cli.main import main
from cran_opt.methods.registry import METHODS
from tests.support import CASES, OPTIMUM, case
from validation.networks import network

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
NAME = "provider-first"


@pytest.fixture
def ctrl_c_in_the_search(monkeypatch):
    monkeypatch.setattr(driver, "_search", lambda *_: signal.raise_signal(signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    yield
    signal.signal(signal.SIGINT, previous)


def test_solve_prints_and_saves_its_best_point(ctrl_c_in_the_search, tmp_path, capsys):
    assert main(["solve", str(CASES / f"{NAME}.json"), "--out", str(tmp_path / "best.json")]) == 130
    saved = json.loads((tmp_path / "best.json").read_text())
    assert saved["status"] == "feasible" and saved["objective"] <= OPTIMUM[NAME] + 1e-7 < saved["bound"]
    assert f"{saved['bound']:.6f}" in capsys.readouterr().out


def test_compare_keeps_what_ran_and_starts_nothing_more(ctrl_c_in_the_search, monkeypatch, capsys):
    monkeypatch.setitem(METHODS, "milp", replace(METHODS["milp"], source=lambda *_: pytest.fail("it began")))
    methods = "--method", "greedy-slicing", "exact", "milp"
    assert main(["compare", str(CASES / f"{NAME}.json"), *methods, "--json"]) == 130
    printed = json.loads(capsys.readouterr().out)
    assert [row["label"] for row in printed["results"]] == ["greedy-slicing", "exact"]
    assert printed["optimum"] is None and printed["bound"] > OPTIMUM[NAME]


def test_ctrl_c_in_a_users_function_keeps_the_other_results():
    def mine(instance):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        cran_opt.compare(case("tiny"), ["exact", mine])
    assert stop.value.result.optimum == pytest.approx(OPTIMUM["tiny"]) and "Ctrl-C stopped it" in str(stop.value.result)


def test_check_gives_the_gap_to_the_bound(ctrl_c_in_the_search):
    with pytest.raises(KeyboardInterrupt) as stop:
        cran_opt.check(case(NAME), cran_opt.solve(case(NAME), "greedy-slicing"))
    check = stop.value.result
    assert check.feasible and check.optimum is None and check.gap > 1 - check.objective / OPTIMUM[NAME]


def test_a_real_long_solve_speaks_and_then_heeds_ctrl_c(tmp_path):
    """The printed MINLP of 24 PRBs would run for hours."""
    instance = network(0, cells=4, prbs=(1, 2, 3))
    cran_opt.save(instance, tmp_path / "hard.json")
    start = "import signal, runpy; signal.signal(2, signal.default_int_handler)"
    start += "; runpy.run_module('cran_opt', {}, '__main__')"
    options = ["solve", "hard.json", "--method", "minlp", "--set", "form=printed", "--time-limit", "300", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", start, *options], cwd=tmp_path, **pipes) as process:
        assert any(re.match(r"minlp: best \S+, bound \d\S+, gap \S+, [\d.]+ s", line) for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, errors = process.communicate(timeout=120)
    assert process.returncode == 130 and "Traceback" not in errors
    assert json.loads(out)["bound"] >= cran_opt.solve(instance).objective
