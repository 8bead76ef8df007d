"""The steps (32) and (34), against general-purpose optimisers on the objectives as the paper states them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from cran_opt import Decoder, Instance
from cran_opt.algorithms.paper.cells import alternate, alternate_as_printed, bit_step, not_concave, rate_step
from cran_opt.algorithms.paper.prbs import Prbs
from cran_opt.algorithms.paper.water_filling import project
from cran_opt.network import link


def one_cell(sinr_db, floor=False):
    zeros = np.zeros(len(sinr_db))
    instance = Instance(
        cell=zeros, operator=zeros, sinr_db=sinr_db, operators=["A"], cloud_mbips=1, fronthaul_mbps=1,
        decoder=Decoder(floor_at_zero=floor),
    )  # fmt: skip
    return replace(Prbs.of(instance), weight=zeros + 1)


@pytest.mark.parametrize("floor", [False, True])
@pytest.mark.parametrize("multiplier", [1e-3, 0.2, 1.5, 40.0])
def test_rate_step_maximises_the_lagrangian(multiplier, floor):
    prbs = one_cell(np.linspace(-5, 35, 9), floor)
    capacity = link.capacity(prbs.sinr, prbs.bits_low + 1.3)
    for t, rate in zip(capacity, rate_step(prbs, np.array([multiplier]), capacity), strict=True):
        best = minimize_scalar(
            lambda r, t=t: multiplier * float(prbs.decoder.effort(r, t)) - r,
            bounds=(prbs.rate_low[0], min(t, prbs.rate_high[0])),
            options={"xatol": 1e-10},
        )
        assert rate == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_bit_step_solves_problem_33(seed):
    rng = np.random.default_rng(seed)
    prbs = one_cell(rng.uniform(0, 25, 5))
    known = prbs.bits_low + rng.uniform(0.1, 1.5, 5)
    rate = link.capacity(prbs.sinr, known) * rng.uniform(0.3, 0.9, 5)
    least = np.maximum(prbs.bits_low, link.bits_for_capacity(prbs.sinr, rate) + 1e-6)
    best = minimize(
        lambda bits: -rate @ np.log2(link.capacity(prbs.sinr, bits) - rate),
        known,
        method="SLSQP",
        bounds=[(b, 16) for b in least],
        constraints={"type": "ineq", "fun": lambda bits: known.sum() - bits.sum()},
        options={"ftol": 1e-13},
    )
    assert bit_step(prbs, rate, known.sum(keepdims=True), prbs.bits_low) == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("multiplier", [0.1, 0.5])
def test_both_alternations_reach_the_same_fixed_point(multiplier):
    prbs, price = one_cell([2, 7, 11, 16, 24]), np.array([multiplier])
    budget = prbs.bits_low.sum(keepdims=True) + 4
    fast = alternate(prbs, price, budget, prbs.fewest)
    assert bit_step(prbs, fast.rate, budget, prbs.fewest) == pytest.approx(fast.bits, abs=1e-5)
    bits, rate = prbs.fewest, prbs.rate_low
    for _ in range(40):
        slow = alternate_as_printed(prbs, price, budget, bits, rate)
        bits, rate = slow.bits, slow.rate
    assert bits == pytest.approx(fast.bits, abs=1e-3)
    assert rate == pytest.approx(fast.rate, abs=1e-3)


def test_concavity_fails_only_when_effort_is_dear():
    prbs = one_cell([8.0])
    assert not_concave(prbs, np.array([10.0])).all()
    assert not not_concave(prbs, np.array([0.05])).any()


@pytest.mark.parametrize("seed", range(5))
def test_projection_is_the_nearest_feasible_point(seed):
    rng = np.random.default_rng(seed)
    point, least = rng.normal(1, 2, (4, 3)), rng.uniform(0, 1, (4, 3))
    capacity = least.sum(axis=0) + np.array([0, 1, 20])
    best = minimize(
        lambda x: ((x - point.ravel()) ** 2).sum(),
        least.ravel(),
        method="SLSQP",
        bounds=[(low, None) for low in least.ravel()],
        constraints={"type": "ineq", "fun": lambda x: capacity - x.reshape(4, 3).sum(axis=0)},
        options={"ftol": 1e-12},
    )
    assert project(point, least, capacity).ravel() == pytest.approx(best.x, abs=1e-5)
