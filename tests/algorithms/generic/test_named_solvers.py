"""Solvers that a user may have besides ours. A test is skipped where its solver is missing."""

import math
import re
import shutil
import subprocess
import time
from importlib.util import find_spec
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults, TerminationCondition

import cran_opt
from cran_opt.algorithms.generic import pyomo_named
from cran_opt.algorithms.generic.pyomo_engines import SolverCall
from cran_opt.cli.main import main
from cran_opt.methods.contract import Options
from tests.support import OPTIMUM, assert_true_claims, case
from validation.networks import network

needs_cbc, needs_glpk = (pytest.mark.skipif(not shutil.which(name), reason=f"no {name}") for name in ("cbc", "glpsol"))


@pytest.mark.parametrize("solver", [pytest.param("cbc", marks=needs_cbc), pytest.param("glpk", marks=needs_glpk)])
@pytest.mark.parametrize("gap", [0.02, 0.2])
def test_a_gap_that_is_met_implies_a_bound(solver, gap):
    result = cran_opt.solve(case("small"), "milp", solver=solver, gap=gap)
    assert result.status == "optimal" and "undefined" not in result.message
    assert_true_claims(result, OPTIMUM["small"], gap)


@pytest.mark.skipif(not find_spec("gurobipy"), reason="no gurobipy")
@pytest.mark.parametrize("solver", ["gurobi", "gurobi_direct"])
def test_gurobi_keeps_its_point_and_bound_at_the_time_limit(solver):
    subset_sum = network(1, 75, cells=1, prbs=(30, 30, 30), market="provider first").replace(
        rates=[0.31, 0.9, 1.7, 2.3, 3.1], max_bits=5, cloud_mbips=1
    )
    result = cran_opt.solve(subset_sum, "milp", solver=solver, gap=0, time_limit=2)
    assert result.allocation is not None and result.bound is not None
    assert_true_claims(result, cran_opt.solve(subset_sum, gap=0).objective)


@pytest.mark.parametrize(("seconds", "proof"), [(0.5, True), (8.9, False)])
def test_a_run_that_used_up_its_time_proves_no_infeasibility(seconds, proof, monkeypatch):
    results, clock = SolverResults(), iter([0, seconds])
    results.solver.termination_condition = TerminationCondition.infeasible
    monkeypatch.setattr(pyo, "SolverFactory", lambda _: SimpleNamespace(options={}, solve=lambda *_, **__: results))
    monkeypatch.setattr(pyomo_named, "time", SimpleNamespace(perf_counter=clock.__next__))
    options = Options(solver="cbc", deadline=time.perf_counter() + 10.9)
    said = pyomo_named._run(None, SolverCall(options=options, linear=True))
    assert (said.finished, said.bound) == (proof, -math.inf if proof else math.inf)


@pytest.mark.parametrize(
    "command",
    [
        pytest.param("cbc t.mps solve solution answer", marks=needs_cbc),
        pytest.param("glpsol --freemps t.mps -o answer", marks=needs_glpk),
    ],
)
def test_the_negated_minimisation_is_read_right(command, tmp_path, capsys):
    export = ["export", "baseline:tight-12", "--out", str(tmp_path / "t.mps")]
    assert main(export) == 0 and "--minimise" in capsys.readouterr().err
    assert main([*export, "--minimise"]) == 0 and "--minimise" not in capsys.readouterr().err
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    value = re.search(r"objective (?:value|=) (\S+)", (tmp_path / "answer").read_text())[1]
    assert float(value) == pytest.approx(-4.496)
