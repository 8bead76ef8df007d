import numpy as np
import pyomo.environ as pyo
import pytest

from cran_opt import Decoder, InputError, Instance, Operator, solve
from cran_opt.formulations import PrintedMinlp, TableMilp, TightenedMinlp
from cran_opt.network import link
from cran_opt.network.checker import verify
from cran_opt.network.feasibility import plain_obstacle
from tests.support import OPTIMUM, case
from validation.random_instances import random_instance

BUILDERS = [TableMilp, TightenedMinlp, PrintedMinlp]


def solved(built):
    """As a user would, through Pyomo's own interfaces."""
    if isinstance(built, TableMilp):
        pyo.SolverFactory("highs").solve(built.model, options={"mip_rel_gap": 0})
    else:
        pyo.SolverFactory("scip_direct").solve(built.model, options={"display/verblevel": 0})
    verdict = verify(built.instance, built.allocation())
    assert verdict.feasible
    assert verdict.objective == pytest.approx(pyo.value(built.model.objective), rel=1e-5, abs=1e-5)
    return verdict


@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize("reduced", [False, True])
def test_reference_optimum(builder, reduced):
    assert solved(builder(case("tiny"), reduced=reduced)).objective == pytest.approx(OPTIMUM["tiny"], abs=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_the_full_table_has_the_enumerated_optimum(seed):
    instance = random_instance(seed, 4, few_options=True)
    expected = solve(instance, "brute").objective
    if plain_obstacle(instance, relaxed=False):
        with pytest.raises(InputError, match="infeasible"):
            TableMilp(instance)
    elif expected is None:
        results = pyo.SolverFactory("highs").solve(TableMilp(instance).model, load_solutions=False)
        assert results.solver.termination_condition == "infeasible"
    else:
        assert solved(TableMilp(instance)).objective == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("builder", BUILDERS)
def test_a_users_constraints_hold_in_the_allocation(builder):
    built = builder(case("tiny"))
    model = built.model
    model.slow = pyo.Constraint(expr=model.rate[2] <= 0.3)
    model.fine = pyo.Constraint(expr=model.bits[1] >= 3)
    model.reserved = pyo.Constraint(expr=model.cloud_mbips[1] >= 0.5)
    verdict = solved(built)
    assert verdict.allocation.rate[2] == 0.25 and verdict.allocation.bits[1] >= 3
    assert verdict.allocation.cloud_mbips[1] >= 0.5 - 1e-6
    assert verdict.objective < OPTIMUM["tiny"]


def test_spare_capacity_is_sold_even_in_a_cell_and_to_an_operator_without_prbs():
    instance = Instance(
        cell=[0], operator=[0], sinr_db=[10], cell_names=["used", "empty"], cloud_mbips=5, fronthaul_mbps=[2.1, 1.1],
        operators=[Operator("A", revenue=10), Operator("B", weight=0)], provider_weight=1,
    )  # fmt: skip
    allocation = solved(TableMilp(instance)).allocation
    assert allocation.cloud_mbips.sum() == pytest.approx(5)
    assert allocation.fronthaul_mbps.sum(axis=0) == pytest.approx([2.1, 1.1])
    assert allocation.fronthaul_mbps[1, 1] == pytest.approx(1.1)


@pytest.mark.parametrize("builder", BUILDERS)
def test_excluding_each_optimum_lists_every_allocation_once(builder):
    instance = Instance(
        cell=[0],
        operator=[0],
        sinr_db=[10],
        operators=["A"],
        cloud_mbips=9,
        fronthaul_mbps=9,
        rates=[0.5, 1],
        max_bits=4,
    )
    built, seen = builder(instance), []
    for _ in range(6):
        allocation = solved(built).allocation
        seen.append((allocation.rate[0], allocation.bits[0]))
        built.exclude(allocation)
    assert sorted(seen) == [(rate, bits) for rate in (0.5, 1) for bits in (2, 3, 4)]


@pytest.mark.parametrize("builder", BUILDERS)
def test_an_unsolved_model_has_no_allocation(builder):
    with pytest.raises(InputError, match="solve it first"):
        builder(case("tiny")).allocation()


def test_only_the_minlp_is_nonlinear():
    for builder in BUILDERS:
        rows = builder(case("tiny")).model.component_data_objects(pyo.Constraint)
        assert any(row.body.polynomial_degree() is None for row in rows) == (builder is not TableMilp)


def test_a_model_too_large_for_memory_is_refused():
    zeros = np.zeros(50_000)
    instance = Instance(cell=zeros, operator=zeros, sinr_db=zeros, operators=["A"], cloud_mbips=1, fronthaul_mbps=1e6)
    with pytest.raises(InputError, match="at most.*exact"):
        TableMilp(instance)


@pytest.mark.parametrize("builder", BUILDERS[1:])
def test_the_minlp_refuses_a_margin_that_a_solver_would_take_for_zero(builder):
    tiny = case("tiny")
    with pytest.raises(InputError, match="PRB 0.*under the capacity.*use milp"):
        builder(tiny.replace(rates=[0.25, float(link.capacity(tiny.sinr[0], 2)) - 1e-11]))


@pytest.mark.parametrize("floor", [False, True])
@pytest.mark.parametrize("cloud", [0, 0.2, 0.9])
def test_ordering_identical_prbs_keeps_the_optimum(cloud, floor):
    instance = Instance(
        cell=[0] * 4, operator=[0] * 4, sinr_db=[15] * 4, operators=["A"], cloud_mbips=cloud, fronthaul_mbps=4.4,
        rates=[0.25, 0.6, 1.1, 1.9, 3], decoder=Decoder(floor_at_zero=floor),
    )  # fmt: skip
    assert solve(instance, "minlp").objective == pytest.approx(solve(instance, "brute").objective)


@pytest.mark.parametrize("reduced", [False, True])
@pytest.mark.parametrize("constraint", ["mbips <= 0.2 per cell", "mbps <= 0.4", "mbips >= 0.3 where cell=0"])
def test_the_table_states_the_instances_constraints(constraint, reduced):
    instance = case("tiny").replace(constraints=[constraint])
    assert solved(TableMilp(instance, reduced=reduced)).objective == pytest.approx(solve(instance, "brute").objective)


@pytest.mark.parametrize("builder", BUILDERS[1:])
def test_the_minlp_refuses_constraints_that_it_would_not_state(builder):
    with pytest.raises(InputError, match="cannot handle this instance's constraints"):
        builder(case("tiny").replace(constraints=["mbips <= 0.2 per cell"]))
