"""Algorithms 1 and 2, against the reference optima and the certified solver."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cran_opt
from cran_opt.algorithms.paper.bundle_step import Planes
from cran_opt.algorithms.paper.lower_level import solve_lower_level
from cran_opt.algorithms.paper.water_filling import project
from cran_opt.messages import InputError
from cran_opt.methods.contract import Options
from cran_opt.network.checker import verify
from tests.support import INFEASIBLE, RELAXED_RANGE, case
from validation.random_instances import random_instance


@cache
def solved(name):
    return cran_opt.solve(case(name), "dual")


@pytest.fixture(scope="module")
def printed():
    return solve_lower_level(case("paper"), 1, 20, 12, step="printed")


@pytest.mark.parametrize("name", RELAXED_RANGE)
def test_reaches_the_relaxed_optimum_and_claims_nothing(name):
    result = solved(name)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(RELAXED_RANGE[name][0], rel=1e-4)


@pytest.mark.parametrize("name", ["small", "negative-effort", "operators-profit"])
def test_differences_serve_as_the_gradient(name):
    result = cran_opt.solve(case(name), "dual", gradient="differences")
    assert result.objective == pytest.approx(RELAXED_RANGE[name][0], rel=1e-4)


@pytest.mark.parametrize(("gradient", "iterations"), [("multipliers", 50), ("differences", 4)])
def test_printed_steps_climb_from_the_equal_split(gradient, iterations, monkeypatch):
    monkeypatch.setattr("cran_opt.algorithms.paper.dual._PRINTED_ITERATIONS", iterations)
    result = cran_opt.solve(case("tiny"), "dual", step="printed", gradient=gradient)
    assert result.objective == pytest.approx(RELAXED_RANGE["tiny"][0], rel=5e-3)
    assert result.objective > result.history[0]["objective"]


def test_one_plane_per_operator_gives_the_step_35():
    rng = np.random.default_rng(0)
    slices, slope, cost = rng.uniform(1, 2, (3, 4)), rng.uniform(0, 3, (3, 4)), rng.uniform(0, 2, (3, 4))
    least, capacity, planes = slices - 0.5, slices.sum(axis=0) + np.array([0, 0, 1, 9]), Planes(4)
    planes.add(slices, np.ones(3), slope, np.ones(3, bool))
    step = planes.step(slices, np.ones(3), cost, np.full((3, 4), 0.7), least, capacity)
    assert step.slices == pytest.approx(project(slices + 0.7 * (slope - cost), least, capacity), abs=1e-6)


@pytest.mark.parametrize("seed", [*range(25), 328])  # in the last, a tangent of the need cuts off the optimum
def test_agrees_with_the_certified_solver(seed):
    instance = random_instance(seed)
    result, best = cran_opt.solve(instance, "dual"), cran_opt.solve(instance, "relaxed", gap=1e-5)
    if best.status == "infeasible":
        assert result.status == "infeasible"
    else:
        assert instance.gap(result.objective, best.objective) < 5e-4
        assert instance.gap(result.objective, best.bound) > -1e-6


def test_units_change_nothing():
    instance = case("operators-profit")
    scaled = instance.replace(
        n_re=instance.n_re * 1e3,
        cloud_mbips=instance.cloud_mbips * 1e3,
        fronthaul_mbps=instance.fronthaul_mbps * 1e3,
        provider_weight=instance.provider_weight * 1e-7,
        operators=[replace(op, weight=op.weight * 1e-7) for op in instance.operators],
    )
    expected = RELAXED_RANGE["operators-profit"][0] * 1e-4
    assert cran_opt.solve(scaled, "dual").objective == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["paper-tight", "provider-first"])
def test_prices_are_the_certified_shadow_prices(name):
    ours, theirs = solved(name).prices, cran_opt.solve(case(name), "relaxed").prices
    assert ours.cloud == pytest.approx(theirs.cloud, rel=0.03)
    assert ours.fronthaul == pytest.approx(theirs.fronthaul, abs=0.03 * theirs.fronthaul.max())


def test_history_follows_each_operator():
    result = solved("small")
    objectives = [row["objective"] for row in result.history]
    assert [row["iteration"] for row in result.history] == list(range(len(objectives)))
    assert objectives == sorted(objectives)
    assert objectives[-1] == pytest.approx(result.objective, rel=1e-6)
    rates = [result.history[-1][f"rate_mbps_{o}"] for o in range(result.instance.n_operators)]
    assert rates == pytest.approx(result.verdict.rate_mbps)


def test_an_operator_without_weight_still_uses_the_slice_it_is_sold():
    instance = case("small")
    instance = instance.replace(operators=[replace(instance.operators[0], weight=0), *instance.operators[1:]])
    result = cran_opt.solve(instance, "dual")
    own = result.slices[0]
    best = cran_opt.solve(instance.lower_level(0, own["cloud_mbips"], own["fronthaul_mbps"]), "relaxed")
    assert own["rate_mbps"] == pytest.approx(best.objective, rel=1e-4)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_gives_no_allocation_where_none_exists(name):
    assert cran_opt.solve(case(name), "dual").allocation is None


@pytest.mark.parametrize("step", ["adaptive", "printed"])
@pytest.mark.parametrize("checks", [0, 3, 10, 40])
def test_a_deadline_at_any_moment_leaves_a_feasible_point(monkeypatch, step, checks):
    clock = iter(range(10**9))
    monkeypatch.setattr(Options, "expired", lambda _: next(clock) >= checks)
    result = cran_opt.solve(case("paper"), "dual", step=step)
    assert result.status == "feasible"
    assert "time limit" in result.message


@pytest.mark.parametrize("step", ["adaptive", "printed"])
def test_algorithm_1_alone(step):
    instance = case("small")
    lower = instance.lower_level(0, 2, 2.5)
    found, best = solve_lower_level(instance, 0, 2, 2.5, step=step), cran_opt.solve(lower, "relaxed")
    assert verify(lower, found.allocation, relaxed=True).feasible
    assert found.sum_rate_mbps == pytest.approx(best.objective, rel=1e-5)
    assert set(found.history[0]) == {"iteration", "multiplier", "sum_rate_mbps", "effort_mbips"}


def test_the_printed_step_does_not_settle_at_the_papers_size(printed):
    instance = case("paper")
    adaptive = solve_lower_level(instance, 1, 20, 12)
    assert len(adaptive.history) < 10
    assert abs(printed.history[-1]["effort_mbips"] - 20) > 1
    assert verify(instance.lower_level(1, 20, 12), printed.allocation, relaxed=True).feasible


def test_printed_multipliers_follow_27(printed):
    instance, rows = case("paper"), printed.history
    for count, (row, after) in enumerate(zip(rows, rows[1:], strict=False), start=1):
        excess = (row["effort_mbips"] - 20) / instance.mbps_per_rate
        assert after["multiplier"] == pytest.approx(max(row["multiplier"] + excess / count**0.5, 1e-6))


def test_multipliers_are_the_slopes_of_the_rate():
    instance, links = case("paper"), np.full(7, 12.0)
    found = solve_lower_level(instance, 1, 20, links)

    def slope(cloud, link):
        more, less = (solve_lower_level(instance, 1, 20 + s * cloud, links + s * link) for s in (0.01, -0.01))
        return (more.sum_rate_mbps - less.sum_rate_mbps) / 0.02

    assert found.prices.cloud == pytest.approx(slope(1, 0), rel=1e-3)
    assert found.prices.fronthaul[2] == pytest.approx(slope(0, np.eye(7)[2]), rel=1e-2)


def test_algorithm_1_says_why_a_slice_is_too_small():
    instance = case("infeasible-cloud")
    whole = instance.replace(operator=np.zeros(instance.n_prbs), operators=["A"])
    assert "over the cloud slice" in solve_lower_level(whole, 0, 0, instance.fronthaul_mbps).message
    assert "fronthaul" in solve_lower_level(whole, 0, 10, 0.1).message


@pytest.mark.parametrize(("operator", "step"), [(9, "adaptive"), (0, "newton")])
def test_algorithm_1_refuses_bad_arguments(operator, step):
    with pytest.raises(InputError):
        solve_lower_level(case("small"), operator, 1, 10, step=step)
