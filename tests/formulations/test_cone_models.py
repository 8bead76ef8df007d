import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from cran_opt import Allocation, InputError, Instance, Operator, formulations
from cran_opt.formulations import LowerLevelModel, RelaxedModel, UniformModel, cone_points
from cran_opt.network import link
from cran_opt.network.checker import verify
from tests.support import RELAXED_RANGE, case


def objective(model, allocation):
    verdict = verify(model.instance, allocation, relaxed=True)
    assert verdict.violations == ()
    return verdict.objective


def test_the_public_names_load_lazily():
    code = "import sys, cran_opt.formulations; sys.exit('cvxpy' in sys.modules or 'pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert [getattr(formulations, name).__name__ for name in dir(formulations)] == formulations.__all__


@pytest.mark.parametrize("name", ["tiny", "floored-effort"])
@pytest.mark.parametrize(("form", "guarantee"), [("inner", "restriction"), ("outer", "relaxation")])
def test_every_model_is_dpp_on_exponential_cones(name, form, guarantee):
    instance = case(name).replace(provider_weight=0.1)
    lower = LowerLevelModel(instance, 0, instance.cloud_mbips, instance.fronthaul_mbps, form)
    for model in (RelaxedModel(instance, form), lower, UniformModel(instance, instance.rate_set[0], form)):
        assert model.guarantee == guarantee
        assert model.problem.is_dcp(dpp=True) and model.problem.parameters()
        assert model.problem.get_problem_data("CLARABEL")[0]["dims"].exp > 0


def test_moving_the_tangents_compiles_nothing():
    model = RelaxedModel(case("small"))
    first = model.problem.get_problem_data("CLARABEL")[0]
    model.move_to(0.5, 5)
    second = model.problem.get_problem_data("CLARABEL")[0]
    assert first["param_prob"] is second["param_prob"]
    assert not np.array_equal(first["b"], second["b"])


@pytest.mark.parametrize("name", ["tiny", "small", "floored-effort", "provider-first"])
def test_inner_and_outer_enclose_the_optimum(name):
    inner, outer, (best, _) = RelaxedModel(case(name)), RelaxedModel(case(name), "outer"), RELAXED_RANGE[name]
    assert inner.problem.solve("CLARABEL") <= best + 1e-6 <= outer.problem.solve("CLARABEL")
    climb = inner.climb()
    assert np.diff(climb.objectives).min() > -1e-6
    assert objective(inner, climb.allocation) == pytest.approx(best, rel=1e-6)

    rate, bits = climb.allocation.rate, climb.allocation.bits
    outer.narrow(rate=(rate - 0.01, rate + 0.01), bits=(bits - 0.01, bits + 0.01))
    assert best - 1e-6 <= outer.problem.solve("CLARABEL") <= best * 1.001


def test_a_users_constraints_hold_although_the_first_program_is_infeasible():
    model = RelaxedModel(case("small"))
    free = model.climb().allocation
    weakest = int(free.rate.argmin())
    model.add(model.rate[weakest] >= 1.05 * free.rate[weakest], model.cloud_mbips[0] >= free.cloud_mbips[0] + 0.01)
    model.add(model.objective >= 0.97 * objective(model, free))
    model.move_to(4, 16)
    model.problem.solve("CLARABEL")
    assert model.problem.status == "infeasible"
    amended = model.climb().allocation
    assert objective(model, amended) < objective(model, free)
    assert amended.rate[weakest] >= 1.05 * free.rate[weakest] - 1e-6
    assert amended.cloud_mbips[0] >= free.cloud_mbips[0] + 0.01 - 1e-6


def test_an_impossible_amendment_gives_no_allocation():
    model = RelaxedModel(case("small"))
    model.constraints.append(cp.sum(model.rate_mbps) >= 100)
    climb = model.climb()
    assert climb.allocation is None and "proves nothing" in climb.message


def test_expressions_follow_the_instances_prbs_past_a_dead_one():
    instance = Instance(
        cell=[0, 0, 2], operator=[0, 0, 0], sinr_db=[-20, 60, 5], operators=["A", "B"], cloud_mbips=1, fronthaul_mbps=4
    )
    model = RelaxedModel(instance)
    model.add(model.rate[1] <= 2)
    assert model.climb().allocation.rate[:2] == pytest.approx([0, 2], abs=1e-6)
    assert model.fronthaul_mbps.shape == (2, 3)


def test_the_lower_level_reaches_the_joint_rates_inside_the_joint_slices():
    instance = case("tiny")
    joint = verify(instance, RelaxedModel(instance).climb().allocation, relaxed=True)
    for o, name in enumerate("AB"):
        lower = LowerLevelModel(instance, name, joint.allocation.cloud_mbips[o], joint.allocation.fronthaul_mbps[o])
        assert objective(lower, lower.climb().allocation) == pytest.approx(joint.rate_mbps[o], rel=1e-5)


def test_repair_makes_noisy_points_feasible_at_little_cost():
    instance, rng = case("negative-effort"), np.random.default_rng(0)
    model = RelaxedModel(instance)
    best = objective(model, model.climb().allocation)
    for _ in range(10):
        point = cone_points.repair(instance, model.point() + rng.uniform(0, 1e-3, model.point().shape))
        assert verify(instance, Allocation.of_active(instance, *point), relaxed=True).objective > 0.998 * best
        assert cone_points.cloud_needed(instance, point) <= instance.cloud_mbips + 1e-9
        load = np.bincount(instance.cell[instance.active], point[1]) * instance.mbps_per_bit
        assert (load <= instance.fronthaul_mbps + 1e-12).all()


def two_groups(provider_weight):
    operators = [Operator("A", revenue=5, compute_price=4, fronthaul_price=0.1), Operator("B", fronthaul_price=0.2)]
    return Instance(
        cell=[0] * 4, operator=[0, 0, 1, 1], sinr_db=[8, 9, 11, 12], operators=operators, cloud_mbips=2.2,
        fronthaul_mbps=5.5, provider_weight=provider_weight,
    )  # fmt: skip


def uniform_43(instance, bits):
    """(43a), and the room in (43b) and (43c), for rates 2 and 3."""
    rate, bits = np.array([2, 2, 3, 3]), np.repeat(bits, 2)
    cloud = 0.168 * instance.decoder.effort(rate, link.capacity(instance.sinr, bits)).reshape(2, 2).sum(axis=1)
    bill = instance.compute_price @ cloud + 0.336 * np.repeat([0.1, 0.2], 2) @ bits
    value = 0.168 * np.repeat([5, 1], 2) @ rate + (instance.provider_weight - 1) * bill
    return value, np.array([2.2 - cloud.sum(), 5.5 - 0.336 * bits.sum()])


def test_the_convex_case_of_43_matches_a_general_solver():
    instance = two_groups(0)
    room = {"type": "ineq", "fun": lambda b: uniform_43(instance, b)[1]}
    peer = minimize(lambda b: -uniform_43(instance, b)[0], [4, 4], bounds=[(3, 16)] * 2, constraints=room, tol=1e-12)
    model = UniformModel(instance, [[2], [3]])
    assert model.convex
    assert objective(model, model.climb().allocation) == pytest.approx(-peer.fun, rel=1e-6)
    assert UniformModel(instance, [[2], [3]], "outer").problem.solve("CLARABEL") >= -peer.fun - 1e-6


def test_frank_wolfe_climbs_to_a_local_maximum_of_43():
    instance = two_groups(2)
    model = UniformModel(instance, [[2], [3]])
    climb = model.climb()
    value, bits = objective(model, climb.allocation), climb.allocation.bits[::2]
    assert not model.convex and model.problem.is_dcp(dpp=True)
    assert np.diff(climb.objectives).min() > -1e-7 and climb.objectives[-1] == pytest.approx(value, rel=1e-6)
    nearby = [uniform_43(instance, bits + step) for step in np.random.default_rng(0).uniform(-0.02, 0.02, (400, 2))]
    assert max(v for v, room in nearby if room.min() >= 0) <= value + 1e-6


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: RelaxedModel("tiny.json"), "expected an Instance"),
        (lambda: RelaxedModel(case("tiny"), "exact"), "unknown form"),
        (lambda: RelaxedModel(case("infeasible-fronthaul")), "fronthaul cannot carry"),
        (lambda: RelaxedModel(case("tiny"), "outer").climb(), "needs the inner form"),
        (lambda: RelaxedModel(case("tiny"), "outer").narrow(bits=(0, 1)), "leaves PRB 0"),
        (lambda: RelaxedModel(case("tiny")).move_to([1, 2], 3), "rate must be a number or an array"),
        (lambda: RelaxedModel(case("tiny")).move_to_solution(), "solve it first"),
        (lambda: RelaxedModel(case("tiny")).add(cp.Variable() ** 2 >= 1), "DCP"),
        (lambda: LowerLevelModel(case("tiny"), "Z", 1, 1), "unknown operator"),
        (lambda: UniformModel(case("tiny"), 2.5), "needs more than max_bits"),
        (lambda: UniformModel(two_groups(2), 2, "outer"), "no outer form"),
    ],
)
def test_misuse_is_explained(act, words):
    with pytest.raises(InputError, match=words):
        act()


@pytest.mark.parametrize("stated", [cp.Maximize, lambda rate: cp.Minimize(-rate)])
def test_an_objective_may_be_stated_as_cvxpy_users_do(stated):
    plain, model = RelaxedModel(case("tiny")), RelaxedModel(case("tiny"))
    plain.objective, model.objective = plain.rate_mbps[1], stated(model.rate_mbps[1])
    assert model.problem.solve("CLARABEL") == pytest.approx(plain.problem.solve("CLARABEL"))
    assert model.climb().objectives[-1] == pytest.approx(plain.climb().objectives[-1])


@pytest.mark.parametrize("goal", [lambda rate: rate, lambda rate: cp.Maximize(cp.sum_squares(rate)), lambda _: "rate"])
def test_an_objective_that_cannot_be_maximised_is_refused_where_it_is_set(goal):
    model = RelaxedModel(case("tiny"))
    with pytest.raises(InputError, match="one concave CVXPY expression"):
        model.objective = goal(model.rate_mbps)


@pytest.mark.parametrize(
    "build", [RelaxedModel, lambda x: UniformModel(x, 0.25), lambda x: LowerLevelModel(x, 0, 1, 2)]
)
def test_constraints_that_a_model_would_not_state_are_refused(build):
    with pytest.raises(InputError, match="constraints"):
        build(case("tiny").replace(constraints=["mbips <= 0.2 per cell"]))


def test_a_pool_that_is_added_by_hand_limits_the_true_effort():
    instance = case("tiny")
    model, first = RelaxedModel(instance), instance.cell == 0
    model.add(model.effort_mbips[first].sum() <= 0.1)
    point = model.climb().allocation
    effort = instance.decoder.effort(point.rate, link.capacity(instance.sinr, point.bits)) * instance.mbps_per_rate
    assert effort[first].sum() == pytest.approx(0.1, abs=1e-5)
