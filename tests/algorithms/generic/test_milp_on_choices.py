"""`milp` on the numbers that any model gives, against enumeration through that model's checker."""

import importlib
import sys

import highspy
import numpy as np
import pytest

import cran_opt
from cran_opt import ChoiceTable, Constraint, InputError, solve
from cran_opt.algorithms.generic import pyomo_engines
from cran_opt.algorithms.generic.pyomo_engines import SolverCall
from cran_opt.formulations import TableMilp
from cran_opt.methods.contract import Options
from cran_opt.methods.registry import METHODS
from tests.support import OPTIMUM, case

SOLVERS = ["highs", "scip"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("side", [1, -1])
def test_a_limit_that_is_missed_by_less_than_a_solvers_tolerance(solver, side):
    amounts = np.sqrt([2, 3, 5, 7])
    bound = {"at_most" if side > 0 else "at_least": side * (amounts.sum() - 5e-8)}
    table = ChoiceTable({"user": np.arange(4), "value": [1, 2, 3, 4], "x": side * amounts}, Constraint("x", **bound))
    result = solve(table, "milp", solver=solver)
    assert (result.status, result.objective) == ("optimal", 9)


@pytest.mark.parametrize(("constraint", "status"), [("mbps <= 1", "optimal"), ("mbps >= 1", "infeasible")])
def test_a_network_in_which_every_prb_is_dead(constraint, status):
    instance = case("tiny").replace(sinr_db=[-30] * 4, provider_weight=3, constraints=[constraint])
    found, expected = solve(instance, "milp"), solve(instance, "brute")
    assert found.status == expected.status == status and found.objective == expected.objective


def test_a_table_with_more_users_than_a_network_may_have():
    value = np.random.default_rng(0).random(5_001)
    result = solve(ChoiceTable({"user": np.arange(len(value)), "value": value}, "users <= 1"), "milp")
    assert result.status == "optimal" and result.objective == pytest.approx(value.max())


@pytest.mark.parametrize("solver", SOLVERS)
def test_values_on_a_lattice_make_a_near_bound_a_proof(solver):
    instance = cran_opt.generate(cells=2, prbs=(2, 3), decoder="srslte", idle="any", cloud_mbips=1)
    result = solve(instance, "milp", solver=solver, time_limit=100)
    assert result.status == "optimal" and [result.objective, result.bound] == pytest.approx([0.864] * 2, rel=1e-9)


LAW = """
import cran_opt

class Flat(cran_opt.Decoder):
    def effort(self, rate, capacity):
        return {} * rate
"""


def test_a_decoder_class_that_was_edited_and_reloaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("cran_opt.algorithms.generic.pyomo_process._idle", idle := [])  # a child that could import it
    optima = []
    for iterations in ("4.0", "1"):
        (tmp_path / "flat_law.py").write_text(LAW.format(iterations))
        law = importlib.reload(importlib.import_module("flat_law")).Flat()
        instance = cran_opt.generate(cells=1, prbs=(3,), distance=30, cloud_mbips=2, decoder=law)
        result = solve(instance, "milp")
        assert result.status == "optimal" and result.objective == pytest.approx(solve(instance, "brute").objective)
        optima.append(result.objective)
        with pytest.raises(InputError, match="minlp rests on the paper's formulas"):
            solve(instance, "minlp")
    idle.pop().close()
    del sys.modules["flat_law"]
    assert optima == pytest.approx([0.496, 1.976])


@pytest.mark.parametrize("strict", [False, True])
def test_highs_is_not_believed_at_once_when_it_says_infeasible(strict, monkeypatch):
    class Hasty(highspy.Highs):
        def getModelStatus(self):
            tight = self.getOptionValue("mip_feasibility_tolerance")[1] < 1e-6
            wrong = tight or self.getOptionValue("presolve")[1] != "off"
            return highspy.HighsModelStatus.kInfeasible if wrong else super().getModelStatus()

    monkeypatch.setattr(highspy, "Highs", Hasty)
    said = pyomo_engines.highs(TableMilp(case("tiny")).model, SolverCall(options=Options(), linear=True, strict=strict))
    assert said.found and said.bound == pytest.approx(OPTIMUM["tiny"], abs=1e-5)


@pytest.mark.parametrize("name", [name for name, one in METHODS.items() if one.paper_only or one.problem == "relaxed"])
def test_a_method_that_rests_on_the_papers_formulas_refuses_constraints(name):
    with pytest.raises(InputError, match="paper's formulas and cannot handle this instance's constraints: use exact"):
        solve(case("tiny").replace(constraints="mbps <= 5"), name)
