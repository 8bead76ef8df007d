"""A repair only takes away."""

from dataclasses import replace

import numpy as np
import pytest

import cran_opt
from cran_opt import Allocation, DecoderTable, Instance
from cran_opt.network.allocation import with_slices
from cran_opt.network.checker import verify
from cran_opt.network.repair import repair
from validation.random_instances import random_instance

MEASURED = DecoderTable(rate=[0.5, 0.5, 1, 1, 3, 3], sinr_db=[-1, 4, 3, 9, 11, 18], iterations=[6, 1, 7, 1, 8, 2])
MODELS = {
    "paper": lambda one: one,
    "users": lambda one: one.grouped(2),
    "admission": lambda one: one.replace(idle="any"),
    "minimum rates": lambda one: one.replace(user_min_rate_mbps=0.06 * (one.sinr_db > 8), idle="any"),
    "measured": lambda one: one.replace(decoder=MEASURED, cloud_mbips=one.cloud_mbips + 0.3 * one.n_prbs),
    "constraints": lambda one: one.replace(
        idle="any",
        constraints=["prbs <= 2 per cell", "mbps <= 0.4 per operator", "mbips <= 0.5", "fronthaul_mbps <= 5"],
    ),
    "quantiser": lambda one: one.replace(quantiser="lloyd-max").grouped(3),
}


def wild_answer(instance, rng):
    size = instance.n_prbs
    rate = rng.choice(instance.rate_set, size) if rng.random() < 0.5 else rng.uniform(-0.5, 6, size)
    return Allocation(rate * (rng.random(size) < 0.9), rng.uniform(0, 18, size).round(rng.integers(2)))


def lowest_allowed(instance):
    demand = instance.users.min_rate_mbps[instance.users.of_prb] / instance.mbps_per_rate
    rates = np.append([0] * (instance.idle == "any"), instance.rate_set)
    return rates[np.searchsorted(rates, demand - 1e-9).clip(max=len(rates) - 1)]


@pytest.mark.parametrize("model", MODELS)
def test_it_raises_no_rate_but_to_the_lowest_and_leaves_a_feasible_answer_alone(model):
    rng, mended = np.random.default_rng(0), 0
    for seed in range(40):
        instance = MODELS[model](random_instance(seed, 8))
        answer = wild_answer(instance, rng)
        repaired = repair(instance, answer)
        assert (repaired.rate <= np.maximum(answer.rate, lowest_allowed(instance)) + 1e-9).all(), seed
        if verify(instance, repaired).feasible:
            mended += 1
            assert repair(instance, repaired) is repaired
        else:  # then nothing is feasible, or only a higher rate would be, for its negative effort
            best = cran_opt.solve(instance)
            assert best.status == "infeasible" or (best.rate > np.maximum(repaired.rate, 0)).any(), seed
    assert mended >= 15


@pytest.mark.parametrize("seed", range(10))
def test_given_slices_are_limits_and_never_grow(seed):
    instance, rng = (
        cran_opt.generate(seed=seed, cells=2, prbs=(2, 3), cloud_mbips=2, fronthaul_mbps=9),
        np.random.default_rng(seed),
    )
    bare = wild_answer(instance, rng)
    answer = Allocation(bare.rate, bare.bits, rng.uniform(0.5, 2, 2), rng.uniform(4.1, 6, (2, 2)))
    repaired = repair(instance, answer)
    assert verify(instance, repaired).feasible
    assert (repaired.cloud_mbips <= answer.cloud_mbips).all() and (
        repaired.fronthaul_mbps <= answer.fronthaul_mbps
    ).all()
    assert repair(instance, with_slices(instance, bare)).rate.tolist() == repair(instance, bare).rate.tolist()


TWO = Instance.from_sinr(sinr_db=[[20, 20]], owner=[0, 1], rates=[0.5, 1, 2, 4.5], cloud_mbips=50, fronthaul_mbps=3.36)


@pytest.mark.parametrize(
    ("given", "mended"),
    [
        (([1, 2], [9, 4]), ([1, 2], [6, 4])),  # the link holds 10 bits, and the widest gives way
        (([1.9, 0.1], [4, 1]), ([1, 0.5], [4, 3])),  # down to the table, but up to the lowest rate and to b_min
        (([4.5, 4.5], [3, 5]), ([2, 4.5], [3, 5])),  # 3 bits cannot carry 4.5, and it is the rate that gives way
    ],
)
def test_it_moves_no_more_than_the_limits_need(given, mended):
    repaired = repair(TWO, Allocation(*given))
    assert (repaired.rate.tolist(), repaired.bits.tolist()) == mended


def test_an_operator_keeps_its_minimum_rate_while_another_can_give_way():
    first, second = TWO.operators
    tight = TWO.replace(decoder=MEASURED, cloud_mbips=1.8, operators=[replace(first, min_rate_mbps=0.5), second])
    repaired = repair(tight, Allocation([3, 3], [5, 5]))
    assert repaired.rate.tolist() == [3, 1] and verify(tight, repaired).feasible
