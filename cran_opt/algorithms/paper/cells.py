"""The cell problems (30) at given multipliers: the rate step (32), the bit step (34), and their alternation.

Everything is per channel use, and all operators and cells advance together in flat arrays.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import wrightomega

from cran_opt.algorithms.paper.prbs import Prbs
from cran_opt.algorithms.paper.water_filling import fill
from cran_opt.network import Floats, link

_AT_EDGE = 1e-11  # bits
_LEAST_BEND = 0.02  # stands in for the curvature where Theorem 1 fails
_MOST_PASSES = 60
_MOST_PRINTED_PASSES = 5
_SIDES = np.array([[1.0], [-1.0]])  # towards more bits, towards fewer


@dataclass(frozen=True)
class Point:
    """Rates, bits and efforts, [PRB], and how they answer the multipliers."""

    rate: Floats
    bits: Floats
    effort: Floats
    mu: Floats  # the multiplier of (34), [group]
    width: Floats  # -d bits / d ln mu, [group]
    response: Floats  # -d effort / d ln lambda, [operator]


def _balance(prbs: Prbs, multiplier: Floats) -> Floats:
    """With u = t - r, the stationarity condition (62) reads r/u - ln u = this."""
    return (1 / multiplier[prbs.owner] - prbs.decoder.scale * prbs.decoder.offset) / prbs.decoder.log_weight


def rate_step(prbs: Prbs, multiplier: Floats, capacity: Floats) -> Floats:
    """(32), for lambda > 0 per operator. Wright's omega, the root of y + ln y = x, solves (62) with y = t/u."""
    margin = capacity / wrightomega(_balance(prbs, multiplier) + 1 + np.log(capacity))
    rate = capacity - np.minimum(margin, prbs.decoder.free_margin)
    return np.minimum(np.maximum(rate, prbs.rate_low), prbs.rate_high)


def bit_step(prbs: Prbs, rate: Floats, budget: Floats, bits: Floats) -> Floats:
    """(34): the best bits for fixed rates, `budget` to a group, searched from `bits`. No lambda > 0 changes them."""
    held = replace(prbs, rate_low=rate, rate_high=rate, decoder=replace(prbs.decoder, floor_at_zero=False))
    return alternate(held, np.ones(prbs.n_operators), budget, bits).bits


def alternate_as_printed(prbs: Prbs, multiplier: Floats, budget: Floats, bits: Floats, rate: Floats) -> Point:
    """Lines 4 to 7 of Algorithm 1: (34) and (32) in turn, each solved in full."""
    for _ in range(_MOST_PRINTED_PASSES):
        before, bits = rate, bit_step(prbs, rate, budget, bits)
        rate = rate_step(prbs, multiplier, link.capacity(prbs.sinr, bits))
        if np.abs(rate - before).max() < 1e-6:
            break
    return at_bits(prbs, multiplier, bits)


def alternate(
    prbs: Prbs,
    multiplier: Floats,
    budget: Floats,
    bits: Floats,
    tolerance: float = 1e-6,
    expired: Callable[[], bool] = bool,
) -> Point:
    """Lines 4 to 7 of Algorithm 1, with a bit step that allows for how (32) will answer it.

    Each pass levels the marginal values of (34) by one Newton step and then applies (32). It stops where neither
    moves, as the printed alternation does, but does not crawl when the rates sit just under the capacities.
    """
    budget = np.clip(budget, prbs.per_group(prbs.fewest), prbs.per_group(prbs.most))
    now = _Cells(prbs, multiplier, _spread(prbs, budget, bits), _edges(prbs, multiplier))
    stuck = np.zeros(len(budget), bool)
    for _ in range(_MOST_PASSES):
        step = now.newton_step(budget)
        size = np.abs(step) * np.maximum(now.bend.max(axis=0), 1)
        moving = (prbs.per_group(size > tolerance) > 0) & ~stuck
        if not moving.any() or expired():
            break
        now, failed = now.climb(step * moving[prbs.group], prbs.per_group(size) > 1e-3)
        stuck |= failed
    return now.point()


def at_bits(prbs: Prbs, multiplier: Floats, bits: Floats) -> Point:
    """The point with these bits and the rates of (32)."""
    return _Cells(prbs, multiplier, bits, _edges(prbs, multiplier)).point()


def not_concave(prbs: Prbs, multiplier: Floats) -> np.ndarray:
    """The PRBs whose term of (29), with the rate of (32), is not concave in the bits. That shows at low rates first."""
    edges = _edges(prbs, multiplier)
    return _Cells(prbs, multiplier, np.clip(edges[0], prbs.fewest, prbs.most), edges).bend[0] <= _LEAST_BEND


def _edges(prbs: Prbs, multiplier: Floats) -> Floats:
    """The bits at which (32) leaves the lowest rate and reaches the highest. The curvature jumps there."""
    ends, loose = np.array([prbs.rate_low, prbs.rate_high]), prbs.rate_low < prbs.rate_high
    if not loose.any():
        return np.full(ends.shape, -1.0)
    margin = np.minimum(ends / wrightomega(_balance(prbs, multiplier) + np.log(ends)), prbs.decoder.free_margin)
    return np.where(loose, link.bits_for_capacity(prbs.sinr, ends + margin), -1.0)


def _spread(prbs: Prbs, budget: Floats, bits: Floats) -> Floats:
    """`bits`, stretched within their ranges to spend each group's budget."""
    bits = np.minimum(np.maximum(bits, prbs.fewest), prbs.most)
    room = budget - prbs.per_group(bits)
    reach = np.where(room[prbs.group] > 0, prbs.most - bits, bits - prbs.fewest)
    share = np.where(np.abs(room) > 1e-11, room, 0) / np.maximum(prbs.per_group(reach), 1e-300)
    return bits + reach * np.clip(share, -1, 1)[prbs.group]


class _Cells:
    """The problems (30) at these multipliers and bits, with the rates of (32).

    Each PRB has a model on either side of its bits, [side, PRB]. `marginal` is dz/db of (34), and `bend` is
    -d ln marginal / db. The rate is `free` where it is strictly inside its range and costs effort, and `tied` where it
    follows the capacity at zero effort.
    """

    def __init__(self, prbs: Prbs, multiplier: Floats, bits: Floats, edges: Floats) -> None:
        self.prbs, self.multiplier, self.bits, self.edges = prbs, multiplier, bits, edges
        self.price, self.capacity = multiplier[prbs.owner], link.capacity(prbs.sinr, bits)
        self.rate = rate_step(prbs, multiplier, self.capacity)
        self.effort = prbs.decoder.effort(self.rate, self.capacity)
        self.lagrangian = prbs.per_group(prbs.weight * (self.rate - self.price * self.effort))  # (29)

        self.margin = np.maximum(self.capacity - self.rate, 1e-300)
        slope, ratio = link.capacity_slope(prbs.sinr, bits), self.rate / self.margin
        beside = bits + _AT_EDGE * _SIDES
        inside = (beside > edges[0]) & (beside < edges[1])
        self.tied = inside & (self.margin > prbs.decoder.free_margin * (1 - 1e-9))
        self.free = inside & ~self.tied
        worth = self.price * prbs.decoder.log_weight * ratio
        bend = slope * np.where(inside, self.free / -(self.rate * (2 + ratio)), 1 / self.margin)
        self.bend = np.maximum(bend - link.capacity_curvature(prbs.sinr, bits) / slope, _LEAST_BEND)
        self.marginal = prbs.weight * slope * np.where(self.tied, np.minimum(worth, 1), worth)

    def newton_step(self, budget: Floats) -> Floats:
        """The change of bits that levels the logarithms of the marginal values, up to the next edge."""
        prbs, bits, (leave, reach) = self.prbs, self.bits, self.edges
        above, below = bits + _AT_EDGE, bits - _AT_EDGE
        top = np.minimum(prbs.most, np.where(above < leave, leave, np.where(above < reach, reach, np.inf)))
        bottom = np.maximum(prbs.fewest, np.where(below > reach, reach, np.where(below > leave, leave, 0)))
        width = 1 / self.bend
        # At a rate that cannot fall, the effort has a pole about one width below.
        fall = np.where((below > leave) & (leave > 0), 20, 0.9) * width[1]
        low, high = np.zeros((2, 2, len(bits)))
        high[0] = np.minimum(np.maximum(top - bits, 0), np.minimum(20 * width[0], 2))
        low[1] = -np.minimum(np.maximum(bits - bottom, 0), np.minimum(fall, 2))
        groups, room = np.concatenate([prbs.group, prbs.group]), budget - prbs.per_group(bits)
        step = fill(np.log(self.marginal).ravel(), width.ravel(), low.ravel(), high.ravel(), groups, room)
        return step[: len(bits)] + step[len(bits) :]

    def climb(self, step: Floats, doubted: np.ndarray) -> tuple[_Cells, np.ndarray]:
        """Take the step, shortened in each `doubted` group until (29) rises. Also returns where it never did."""
        for shrink in (0.5, 0.4, 0.3, 0.2, 0.1, 0.0):
            trial = _Cells(self.prbs, self.multiplier, self.bits + step, self.edges)
            worse = doubted & (trial.lagrangian < self.lagrangian - 1e-13 * np.abs(self.lagrangian))
            if not worse.any():
                return trial, worse
            step = np.where(worse[self.prbs.group], shrink * step, step)
        return _Cells(self.prbs, self.multiplier, self.bits + step, self.edges), worse

    def point(self) -> Point:
        prbs, margin = self.prbs, self.margin
        rising = self.bits < prbs.most - _AT_EDGE
        mu = np.zeros(len(prbs.group_owner))
        np.maximum.at(mu, prbs.group, self.marginal[0] * rising)
        # The effort answers lambda through the rates, and through bits that move between PRBs.
        fall = self.free.max(axis=0) * margin**2 / (self.price * prbs.decoder.log_weight * (self.capacity + margin))
        pull = 1 - self.tied[0] - fall * self.capacity / (self.rate * margin)
        level = np.abs(self.marginal[1] - mu[prbs.group]) < 1e-2 * self.marginal[1]
        width = (rising & level & (self.bits > prbs.fewest + _AT_EDGE)) / self.bend[0]
        mean = prbs.per_group(width * pull) / np.maximum(prbs.per_group(width), 1e-300)
        response = (fall + mu[prbs.group] * width * (pull - mean[prbs.group]) ** 2) / self.price
        return Point(self.rate, self.bits, self.effort, mu, prbs.per_group(width), prbs.per_operator(response))
