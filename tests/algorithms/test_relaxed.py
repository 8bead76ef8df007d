import numpy as np
import pytest

import cran_opt
from cran_opt import Decoder, Instance, Operator
from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.algorithms.pricing.master import Multipliers
from cran_opt.algorithms.relaxed.box import Box, Cells
from cran_opt.network import link
from tests.support import INFEASIBLE, RELAXED_RANGE, case
from validation.random_instances import random_instance


@pytest.mark.parametrize("name", RELAXED_RANGE)
def test_reference_cases(name):
    result, (low, high) = cran_opt.solve(case(name), "relaxed"), RELAXED_RANGE[name]
    assert result.status == "optimal"
    assert low * (1 - 1e-6) <= result.objective <= high + 2e-7
    assert result.bound >= low - 2e-7


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible_cases(name):
    assert cran_opt.solve(case(name), "relaxed").status == "infeasible"


def priced_values(instance, problem, prb, price, bits):
    """The best priced value of one PRB at each number of bits, over a fine grid of rates."""
    rates = np.linspace(instance.rate_set[0], instance.rate_set[-1], 1500)[:, None]
    effort = instance.decoder.effort(rates, link.capacity(problem.sinr[prb], bits))
    return (problem.gain[0] * rates - price * effort).max(axis=0) - problem.load_cost[prb] * bits


@pytest.mark.parametrize("seed", range(60))
def test_a_cell_of_two_prbs_is_solved_globally_at_any_price(seed):
    """The link is thin, so that the bits fall where the effort is not convex."""
    rng = np.random.default_rng(seed)
    sinr_db = rng.uniform(-5, 30, 2) if seed % 2 else np.full(2, rng.uniform(5, 30))
    least = link.least_bits(10 ** (np.sort(sinr_db) / 10))
    spare, price = rng.uniform(0.05, 2), float(np.exp(rng.uniform(-2, 3)))
    instance = Instance(
        cell=[0, 0], operator=[0, 0], sinr_db=sinr_db, cloud_mbips=0, fronthaul_mbps=(least.sum() + spare) * 0.336,
        operators=[Operator("A", compute_price=0, fronthaul_price=rng.choice([0, rng.uniform(0, 0.5)]))],
        provider_weight=0, decoder=Decoder(floor_at_zero=seed % 3 == 0),
    )  # fmt: skip
    problem, extra = Knapsack.of(instance), np.linspace(0, spare, 200)
    first, second = (priced_values(instance, problem, prb, price, least[prb] + extra) for prb in (0, 1))
    sampled = (first + np.maximum.accumulate(second)[::-1]).max()
    column = Cells(problem).answer(Box.whole(problem), Multipliers.full(problem, price), 1e-9)
    rate, bits, _ = column.point.T
    attained = (
        problem.worth(rate, bits) - price * instance.decoder.effort(rate, link.capacity(problem.sinr, bits)).sum()
    )
    assert bits.sum() <= least.sum() + spare + 1e-8
    assert sampled - 1e-8 <= attained <= column.bound <= attained + 1e-6


def test_the_twins_beat_the_even_split():
    result = cran_opt.solve(case("twins"), "relaxed")
    assert result.bound < 0.391898
    assert abs(result.bits[0] - result.bits[1]) > 0.3


@pytest.mark.parametrize("seed", range(60))
def test_random_instances_are_certified_above_the_discrete_optimum(seed):
    instance = random_instance(seed, 24)
    relaxed, discrete = cran_opt.solve(instance, "relaxed"), cran_opt.solve(instance)
    assert relaxed.status == "optimal" or relaxed.status == discrete.status == "infeasible"
    assert discrete.objective is None or relaxed.bound >= discrete.objective - 1e-8


@pytest.mark.parametrize("name", ["small", "provider-first", "operators-profit"])
def test_shadow_prices_are_the_slopes_of_the_optimum(name):
    instance, step = case(name), 1e-3

    def slope(cloud, links):
        low, high = (
            cran_opt.solve(
                instance.replace(
                    cloud_mbips=instance.cloud_mbips + s * cloud, fronthaul_mbps=instance.fronthaul_mbps + s * links
                ),
                "relaxed",
                gap=1e-9,
            ).objective
            for s in (-step, step)
        )
        return (high - low) / (2 * step)

    prices = cran_opt.solve(instance, "relaxed").prices
    assert prices.cloud == pytest.approx(slope(1, 0), rel=5e-3, abs=1e-4)
    assert prices.fronthaul == pytest.approx([slope(0, unit) for unit in np.eye(instance.n_cells)], rel=5e-3, abs=1e-4)


def test_without_time_it_still_holds_a_point_and_a_bound():
    result = cran_opt.solve(case("paper"), "relaxed", time_limit=1e-9)
    assert result.status == "feasible"
    assert result.objective < RELAXED_RANGE["paper"][0] < result.bound


@pytest.mark.parametrize("method", ["round-ir", "round-ra"])
def test_the_roundings_can_start_from_it(method):
    named = cran_opt.solve(case("small"), method, relaxation="relaxed")
    given = cran_opt.solve(case("small"), method, start=cran_opt.solve(case("small"), "relaxed"))
    assert named.status == "feasible"
    assert named.objective == given.objective
