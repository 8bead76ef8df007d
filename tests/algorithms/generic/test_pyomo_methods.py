import math
import signal
import sys
import threading
import time

import numpy as np
import pytest

from cran_opt import InputError, Instance, Operator, solve
from cran_opt.algorithms.generic import pyomo_engines, pyomo_process, pyomo_search
from cran_opt.algorithms.generic.pyomo_engines import SolverCall, SolverReport
from cran_opt.formulations import TableMilp
from cran_opt.methods.contract import Options
from cran_opt.network import link
from cran_opt.network.allocation import use
from cran_opt.network.checker import verify
from tests.support import OPTIMUM, assert_true_claims, case

METHODS = ["milp:highs", "milp:scip", "minlp:scip"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("name", ["tiny", "twins", "small", "floored-effort", "provider-first", "operators-profit"])
def test_reference_optima(name, method, capfd):
    result = solve(case(name), method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMUM[name], rel=1e-6)
    assert 0 < sum(row["solver_seconds"] for row in result.history) < result.seconds
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "form"), [("tiny", "printed"), ("twins", "printed"), ("small", "tightened")])
def test_reference_optima_of_the_minlp(name, form, capfd):
    result = solve(case(name), "minlp", form=form)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMUM[name], rel=1e-6)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_cloud_comes_with_the_least_that_would_do(method):
    result = solve(case("infeasible-cloud"), method)
    assert result.status == "infeasible"
    assert "the least that would do is 0.301673 Mbips" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_an_unweighted_operator_makes_the_most_of_its_slice(method):
    instance = case("tiny").replace(operators=[Operator("A", weight=0), "B"])
    result = solve(instance, method)
    lower = instance.lower_level(0, result.allocation.cloud_mbips[0], result.allocation.fronthaul_mbps[0])
    assert result.verdict.rate_mbps[0] == pytest.approx(solve(lower, "brute").objective)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("short", [0, 2e-9, 3e-8, 5e-7])
def test_a_cloud_that_falls_short_by_less_than_a_solvers_tolerance(method, short):
    instance = case("tiny").replace(operators=["A", "B"])
    best = solve(instance, "brute")
    instance = instance.replace(cloud_mbips=use(instance, best.allocation).cloud_mbips.sum() - short)
    result = solve(instance, method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(instance, "brute").objective, abs=1e-9)


def test_more_overruns_than_can_be_cut_still_give_a_point_and_a_valid_bound():
    zeros = np.zeros(10)
    instance = Instance(
        cell=zeros, operator=zeros, sinr_db=zeros + 6, operators=["A"], rates=[0.5, 1], max_bits=2,
        cloud_mbips=0, fronthaul_mbps=9,
    )  # fmt: skip
    efforts = instance.decoder.effort([0.5, 1], link.capacity(10**0.6, 2))
    result = solve(instance.replace(cloud_mbips=5 * efforts.sum() * 0.168 - 1e-9), "milp:scip")
    assert result.objective == pytest.approx(7 * 0.168)  # four PRBs at the top rate: any five overrun
    assert 7 * 0.168 - 1e-9 <= result.bound <= 7.5 * 0.168 + 1e-9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("changes", [{"n_re": 168.0}, {"n_re": 1.68e9}])
def test_the_scale_of_the_network_does_not_matter(method, changes):
    tiny, factor = case("tiny"), changes["n_re"] / 168_000
    scaled = tiny.replace(cloud_mbips=tiny.cloud_mbips * factor, fronthaul_mbps=tiny.fronthaul_mbps * factor, **changes)
    result = solve(scaled, method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMUM["tiny"] * factor, rel=1e-6)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("revenue", [1e-9, 1e9])
def test_the_scale_of_the_objective_does_not_matter(method, revenue):
    result = solve(case("small").replace(operators=[Operator(name, revenue=revenue) for name in "ABC"]), method)
    assert result.status == "optimal"
    assert result.objective / revenue == pytest.approx(OPTIMUM["small"], rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_loose_gap_is_met(method):
    result = solve(case("small"), method, gap=0.2)
    assert result.status == "optimal"
    assert 0.8 * result.bound <= result.objective <= OPTIMUM["small"] + 1e-9 <= result.bound + 2e-9


@pytest.mark.parametrize(
    ("method", "solver"), [("milp", "appsi_highs"), ("milp", "scip_direct"), ("minlp", "scip_direct")]
)
def test_other_pyomo_solvers_by_name(method, solver):
    result = solve(case("tiny"), method, solver=solver, time_limit=600)
    assert (result.status, result.solver) == ("optimal", solver)
    assert result.objective == pytest.approx(OPTIMUM["tiny"], rel=1e-6)


@pytest.mark.parametrize(
    ("method", "solver", "cause"),
    [("milp", "hihgs", "unknown.*did you mean 'highs'"), ("minlp", "highs", "cannot solve.*nonlinear.*use scip")],
)
def test_a_solver_that_cannot_be_used_is_bad_input(method, solver, cause, capfd):
    with pytest.raises(InputError, match=cause):
        solve(case("tiny"), method, solver=solver)
    assert capfd.readouterr() == ("", "")


def test_a_solver_that_is_not_installed_is_bad_input(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="'glpk' is not installed"):
        pyomo_search.find_engine("glpk", True)


@pytest.mark.parametrize(("solver", "form"), [("highs", "table"), ("scip", "table"), ("scip", "tightened")])
def test_all_that_is_reported_on_the_way_is_true(solver, form):
    instance, heard = case("small" if form == "table" else "tiny"), []
    optimum = OPTIMUM["small" if form == "table" else "tiny"]
    options = Options(solver=solver, settings={} if form == "table" else {"form": form})
    problem, back = pyomo_process.posed(instance, options)
    pyomo_search.search(problem, options, 600, lambda outcome: heard.append(back(outcome)))
    early = [outcome for outcome in heard if not outcome.history]
    assert any(outcome.allocation for outcome in early) and any(math.isfinite(outcome.bound) for outcome in early)
    for outcome in heard:
        assert outcome.bound >= optimum - 1e-6 and not outcome.infeasible
        assert outcome.allocation is None or verify(instance, outcome.allocation).feasible


def test_a_solvers_failure_keeps_its_words(monkeypatch):
    monkeypatch.setattr(pyomo_search, "find_engine", lambda *_: lambda *_: SolverReport(words="memory limit reached"))
    options = Options(solver="highs")
    outcome = pyomo_search.search(pyomo_process.posed(case("tiny"), options)[0], options, 600, print)
    assert (outcome.message, outcome.allocation, outcome.infeasible) == ("highs: memory limit reached", None, False)


def frozen_child():
    """The process that the next solve will use, stopped as if its solver hung."""
    pyomo_process.prepare(Options(solver="highs"))
    child = pyomo_process._idle[-1]
    child.process.send_signal(signal.SIGSTOP)
    return child


@posix
def test_the_time_limit_ends_a_solver_that_hangs():
    child = frozen_child()
    outcome = pyomo_process.solve(case("tiny"), Options(solver="highs", deadline=time.perf_counter()))
    assert "time limit" in outcome.message and not outcome.infeasible and outcome.bound is None
    assert not child.alive


@posix
def test_a_crash_costs_one_solve():
    threading.Timer(0.3, frozen_child().process.kill).start()
    outcome = pyomo_process.solve(case("tiny"), Options(solver="highs"))
    assert outcome.allocation is None and "highs failed: its process ended with signal 9" in outcome.message
    assert solve(case("tiny"), "milp").status == "optimal"


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("seconds", [0.01, 0.3, 1.5])
def test_whenever_the_time_limit_falls_no_claim_is_false(method, seconds):
    assert_true_claims(solve(case("provider-first"), method, time_limit=seconds), OPTIMUM["provider-first"])
    assert_true_claims(solve(case("paper-tight"), method, time_limit=seconds), OPTIMUM["paper-tight"])


@pytest.mark.parametrize("engine", [pyomo_engines.highs, pyomo_engines.scip])
def test_a_solver_that_is_out_of_time_has_not_finished(engine):
    said = engine(TableMilp(case("small")).model, SolverCall(options=Options(deadline=0), linear=True))
    assert not said.finished and said.bound >= OPTIMUM["small"] and "time limit" in said.words
