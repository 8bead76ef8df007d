import numpy as np
import pytest
from scipy.optimize import linprog

import cran_opt
from cran_opt import Allocation
from cran_opt.network.allocation import use
from cran_opt.network.checker import verify
from tests.support import case
from validation.random_instances import random_instance

SOLVED = [result for seed in range(30) if (result := cran_opt.solve(random_instance(seed))).allocation]


def best_sale(gain, used, capacity):
    """The most that slices no smaller than `used` can add, by a linear program."""
    answer = linprog(-gain, np.ones((1, len(gain))), [capacity + 1e-9], bounds=[(x, None) for x in used])
    return -answer.fun


@pytest.mark.parametrize("result", SOLVED, ids=lambda result: result.instance.n_prbs)
def test_derived_slices_are_the_best_and_both_forms_of_the_objective_agree(result):
    instance, bare = result.instance, Allocation(result.rate, result.bits)
    c, used, verdict = instance.coefficients, use(instance, bare), verify(instance, bare)
    sold = best_sale(c.cloud, used.cloud_mbips, instance.cloud_mbips) + sum(
        best_sale(c.fronthaul[:, k], used.fronthaul_mbps[:, k], limit)
        for k, limit in enumerate(instance.fronthaul_mbps)
    )
    costs = c.cloud_cost @ used.cloud_mbips + (c.fronthaul_cost * used.fronthaul_mbps).sum()
    profits = instance.provider_weight * verdict.provider_profit + instance.weight @ verdict.profit
    for value in (c.rate @ used.rate_mbps + sold, c.constant + c.rate @ used.rate_mbps - costs, profits):
        assert verdict.objective == pytest.approx(value, abs=1e-7)


def test_whole_bits_survive_round_off():
    assert int(1.68 / 0.336) == 4
    assert case("small").whole_bits([1.68, 1.6799]).tolist() == [5, 4]


def test_negative_effort_frees_nothing_for_another_operator():
    instance = cran_opt.Instance(
        cell=[0, 0], operator=[0, 1], sinr_db=[20, 0], operators=["A", "B"], cloud_mbips=0, fronthaul_mbps=10
    )
    allocation = Allocation([520 / 168, 16 / 168], [8, 8])
    effort = use(instance, allocation).effort_mbips
    assert effort.sum() < 0 < effort[1]
    assert [violation.constraint for violation in verify(instance, allocation).violations] == ["12b"]
