"""IR and RA, against the proven optima and the rules in the paper's text."""

import numpy as np
import pytest

import cran_opt
from cran_opt import Allocation, Instance
from cran_opt.algorithms.paper.round_grid import Grid
from cran_opt.algorithms.paper.round_slices import whole_slices
from cran_opt.methods.contract import Options
from cran_opt.network import link
from tests.support import OPTIMUM, case
from validation.random_instances import random_instance

ROUNDINGS = ["round-ir", "round-ra"]


def one_cell(sinr_db, operator, bits, cloud_mbips=100, **fields):
    return Instance(
        cell=[0] * len(sinr_db), operator=operator, sinr_db=sinr_db, operators=["A", "B"], cloud_mbips=cloud_mbips,
        fronthaul_mbps=bits * 0.336, **fields,
    )  # fmt: skip


@pytest.mark.parametrize("name", OPTIMUM)
def test_roundings_land_just_under_the_optimum(name):
    instance = case(name)
    start = cran_opt.solve(instance, "relaxed", gap=1e-4)
    for method in ROUNDINGS:
        result = cran_opt.solve(instance, method, start=start)
        assert result.status == "feasible"
        assert -1e-6 < instance.gap(result.objective, OPTIMUM[name]) < (0.01 if instance.n_prbs > 100 else 0.1)
        assert result.history[-1]["objective"] == result.objective


@pytest.mark.parametrize("method", ROUNDINGS)
@pytest.mark.parametrize("relaxation", ["dual", "relaxed", "conic"])
def test_any_relaxation_can_be_rounded(method, relaxation):
    result = cran_opt.solve(case("small"), method, relaxation=relaxation)
    assert 0.95 * OPTIMUM["small"] < result.objective <= OPTIMUM["small"] + 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_roundings_find_a_solution_where_one_exists(seed):
    instance = random_instance(seed)
    best, start = cran_opt.solve(instance, "exact"), cran_opt.solve(instance, "relaxed", gap=1e-3)
    for method in ROUNDINGS:
        result = cran_opt.solve(instance, method, start=start if start.allocation else None)
        assert (result.allocation is None) == (best.allocation is None), result.message
        assert best.allocation is None or instance.gap(result.objective, best.bound) > -1e-9


@pytest.mark.parametrize("method", ROUNDINGS)
def test_a_discrete_optimum_is_left_alone(method):
    instance = case("tiny")
    best = cran_opt.solve(instance, "exact")
    assert cran_opt.solve(instance, method, start=best).objective == pytest.approx(best.objective)


def test_ra_rounds_to_nearest_then_lowers_the_bit_rounded_up_furthest():
    instance = one_cell([20, 20, 20], [0, 0, 0], 14, rates=[1, 2, 3, 4])
    result = cran_opt.solve(instance, "round-ra", start=Allocation([1.4, 2.6, 3.1], [4.7, 4.55, 4.75]))
    assert result.rate.tolist() == [1, 3, 3]
    assert result.bits.tolist() == [5, 4, 5]


@pytest.mark.parametrize("by_saving", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_stepping_down_equals_the_one_by_one_loop(seed, by_saving):
    rng = np.random.default_rng(seed)
    grid = Grid(one_cell(rng.uniform(0, 14, 12), rng.integers(2, size=12), 99))
    bits, cloud, prbs = grid.fewest + 1, rng.uniform(1, 6, 2), grid.prbs
    top, capacity = grid.top_level(bits), link.capacity(prbs.sinr, bits)
    level = top.copy()
    for o in range(2):
        while (effort := prbs.decoder.effort(grid.rates[level], capacity))[prbs.owner == o].sum() > cloud[o]:
            saving = effort - prbs.decoder.effort(grid.rates[np.maximum(level - 1, 0)], capacity)
            level[np.where((prbs.owner == o) & (saving > 0), saving if by_saving else effort, -np.inf).argmax()] -= 1
    descent = grid.step_down(top, bits, cloud, lambda effort, saving: saving if by_saving else effort)
    assert descent.allocation.rate[grid.instance.active].tolist() == grid.rates[level].tolist()
    assert descent.rows[-1]["effort_mbips"] == pytest.approx(0.168 * effort.sum())


def test_fractional_slices_lose_no_whole_bit():
    instance = one_cell([20, 20], [0, 1], 9)
    slices = whole_slices(Grid(instance), Allocation([1, 1], [4.4, 4.6]), lambda: False)
    assert slices.budget.tolist() == [4, 5]


def test_a_bit_changes_hands_if_the_cloud_demands_it():
    # Only with a third bit is the weak PRB's effort small enough; the strong one's is negative either way.
    instance = one_cell([3, 30], [0, 1], 8, rates=[1])
    needs = instance.decoder.effort(1, link.capacity(instance.sinr[0], [2, 3])) * 0.168
    instance = instance.replace(cloud_mbips=needs[1] + 0.8 * (needs[0] - needs[1]))
    for method in ROUNDINGS:
        assert cran_opt.solve(instance, method, start=Allocation([1, 1], [2.4, 5.6])).bits.tolist() == [3, 5]


def test_ir_never_gains_by_fixing_a_variable():
    history = cran_opt.solve(case("one-operator"), "round-ir").history
    rates = np.array([row["sum_rate_mbps"] for row in history[:-1]])
    assert len(rates) > 100
    assert (np.diff(rates) < 1e-4 * rates[0]).all()


@pytest.mark.parametrize("checks", [0, 50])
def test_ir_finishes_by_ra_at_the_deadline(monkeypatch, checks):
    instance, clock = case("paper"), iter(range(10**9))
    start = cran_opt.solve(instance, "relaxed")
    monkeypatch.setattr(Options, "expired", lambda _: next(clock) >= checks)
    result = cran_opt.solve(instance, "round-ir", start=start)
    assert "time limit" in result.message
    assert result.objective > 0.98 * OPTIMUM["paper"]
