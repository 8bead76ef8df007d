"""Algorithm 3."""

import numpy as np
import pytest
from scipy.optimize import minimize

import cran_opt
from cran_opt import Instance
from cran_opt.algorithms.paper.greedy_slicing import capacity_bits
from cran_opt.algorithms.paper.round_grid import Grid
from cran_opt.network import link
from tests.support import OPTIMUM, case


def network(sinr, operator, cloud_mbips=100, fronthaul_mbps=10):
    return Instance(
        cell=[0] * len(sinr), operator=operator, sinr_db=10 * np.log10(sinr), operators=["A", "B"],
        cloud_mbips=cloud_mbips, fronthaul_mbps=fronthaul_mbps,
    )  # fmt: skip


def test_slices_are_whole_capacities_in_proportion_to_shannon_rates():
    result = cran_opt.solve(network([3, 15, 3], [0, 1, 1], 8, 6.72), "greedy-slicing")
    assert result.allocation.cloud_mbips == pytest.approx([2, 6])
    assert result.allocation.fronthaul_mbps[:, 0] == pytest.approx([1.68, 5.04])
    assert result.bits[0] == 5  # 1.68 Mbps exactly, despite round-off


@pytest.mark.parametrize("extra", [0.5, 3, 12])
def test_water_filling_solves_problem_41(extra):
    grid = Grid(network([0.5, 3, 20, 400], [0] * 4))
    budget = grid.fewest.sum() + extra
    best = minimize(
        lambda bits: -link.capacity(grid.prbs.sinr, bits).sum(),
        grid.fewest + extra / 4,
        method="SLSQP",
        bounds=[(b, 16) for b in grid.fewest],
        constraints={"type": "ineq", "fun": lambda bits: budget - bits.sum()},
        options={"ftol": 1e-14},
    )
    assert capacity_bits(grid, np.array([budget])) == pytest.approx(best.x, abs=1e-3)


def test_an_ample_cloud_leaves_the_highest_rates():
    instance = network([2, 9, 30], [0, 0, 1])
    result = cran_opt.solve(instance, "greedy-slicing")
    capacity = link.capacity(instance.sinr, result.bits)
    assert result.rate.tolist() == [max(r for r in instance.rate_set if r < t) for t in capacity]


@pytest.mark.parametrize("name", ["paper", "paper-tight", "one-operator", "operators-profit", "floored-effort"])
def test_is_feasible_and_no_better_than_the_optimum(name):
    result = cran_opt.solve(case(name), "greedy-slicing")
    assert result.status == "feasible"
    assert result.history[-1]["objective"] == result.objective <= OPTIMUM[name]
    assert result.history[-1]["sum_rate_mbps"] == pytest.approx(result.sum_rate_mbps)


@pytest.mark.parametrize(("cloud", "link_mbps", "equation"), [(100, 2.1, "(40)"), (0.2, 60, "(39)")])
def test_names_the_slice_that_is_too_small(cloud, link_mbps, equation):
    result = cran_opt.solve(network([0.2, 1000], [0, 1], cloud, link_mbps), "greedy-slicing")
    assert result.status == "no_solution"
    assert f"slice {equation}" in result.message
    assert "operator A" in result.message
