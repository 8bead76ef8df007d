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
    cells = _Cells(prbs, multiplier)
    budget = np.clip(budget, prbs.per_group(prbs.fewest), prbs.per_group(prbs.most))
    now, stuck = cells.at(_spread(prbs, budget, bits)), np.zeros(len(budget), bool)
    for _ in range(_MOST_PASSES):
        slopes = cells.slopes(now)
        step = cells.newton_step(now, slopes, budget)
        size = np.abs(step) * np.maximum(slopes.bend.max(axis=0), 1)
        moving = (prbs.per_group(size > tolerance) > 0) & ~stuck
        if not moving.any() or expired():
            return cells.summary(now, slopes)
        now, failed = cells.climb(now, step * moving[prbs.group], prbs.per_group(size) > 1e-3)
        stuck |= failed
    return cells.summary(now, cells.slopes(now))


def at_bits(prbs: Prbs, multiplier: Floats, bits: Floats) -> Point:
    """The point with these bits and the rates of (32)."""
    cells = _Cells(prbs, multiplier)
    now = cells.at(bits)
    return cells.summary(now, cells.slopes(now))


def not_concave(prbs: Prbs, multiplier: Floats) -> np.ndarray:
    """The PRBs whose term of (29), with the rate of (32), is not concave in the bits. That shows at low rates first."""
    cells = _Cells(prbs, multiplier)
    return cells.slopes(cells.at(np.clip(cells.edges[0], prbs.fewest, prbs.most))).bend[0] <= _LEAST_BEND


def _spread(prbs: Prbs, budget: Floats, bits: Floats) -> Floats:
    """`bits`, stretched within their ranges to spend each group's budget."""
    bits = np.minimum(np.maximum(bits, prbs.fewest), prbs.most)
    room = budget - prbs.per_group(bits)
    reach = np.where(room[prbs.group] > 0, prbs.most - bits, bits - prbs.fewest)
    share = np.where(np.abs(room) > 1e-11, room, 0) / np.maximum(prbs.per_group(reach), 1e-300)
    return bits + reach * np.clip(share, -1, 1)[prbs.group]


@dataclass(frozen=True)
class _State:
    bits: Floats
    capacity: Floats
    rate: Floats
    effort: Floats
    lagrangian: Floats  # (29), [group]


@dataclass(frozen=True)
class _Slopes:
    """Each PRB's model on either side of its bits, [side, PRB]."""

    marginal: Floats  # dz/db of (34)
    bend: Floats  # -d ln marginal / db
    free: Floats  # 1 where the rate is strictly inside its range and costs effort
    tied: Floats  # 1 where the rate follows the capacity at zero effort


class _Cells:
    """The problems (30) at one value of the multipliers."""

    def __init__(self, prbs: Prbs, multiplier: Floats) -> None:
        self.prbs, self.multiplier, self.price = prbs, multiplier, multiplier[prbs.owner]
        # The bits at which (32) leaves the lowest rate and reaches the highest. The curvature jumps there.
        ends, self.edges = np.array([prbs.rate_low, prbs.rate_high]), np.full((2, len(prbs.sinr)), -1.0)
        loose = prbs.rate_low < prbs.rate_high
        if loose.any():
            margin = np.minimum(ends / wrightomega(_balance(prbs, multiplier) + np.log(ends)), prbs.decoder.free_margin)
            self.edges = np.where(loose, link.bits_for_capacity(prbs.sinr, ends + margin), -1.0)

    def at(self, bits: Floats) -> _State:
        prbs = self.prbs
        capacity = link.capacity(prbs.sinr, bits)
        rate = rate_step(prbs, self.multiplier, capacity)
        effort = prbs.decoder.effort(rate, capacity)
        return _State(bits, capacity, rate, effort, prbs.per_group(prbs.weight * (rate - self.price * effort)))

    def slopes(self, now: _State) -> _Slopes:
        prbs, margin = self.prbs, np.maximum(now.capacity - now.rate, 1e-300)
        slope, ratio = link.capacity_slope(prbs.sinr, now.bits), now.rate / margin
        beside = now.bits + _AT_EDGE * _SIDES
        inside = (beside > self.edges[0]) & (beside < self.edges[1])
        tied = inside & (margin > prbs.decoder.free_margin * (1 - 1e-9))
        worth = self.price * prbs.decoder.log_weight * ratio
        bend = slope * np.where(inside, ~tied / -(now.rate * (2 + ratio)), 1 / margin)
        bend -= link.capacity_curvature(prbs.sinr, now.bits) / slope
        marginal = prbs.weight * slope * np.where(tied, np.minimum(worth, 1), worth)
        return _Slopes(marginal, np.maximum(bend, _LEAST_BEND), 1.0 * (inside & ~tied), 1.0 * tied)

    def newton_step(self, now: _State, slopes: _Slopes, budget: Floats) -> Floats:
        """The change of bits that levels the logarithms of the marginal values, up to the next edge."""
        prbs, bits, (leave, reach) = self.prbs, now.bits, self.edges
        above, below = bits + _AT_EDGE, bits - _AT_EDGE
        top = np.minimum(prbs.most, np.where(above < leave, leave, np.where(above < reach, reach, np.inf)))
        bottom = np.maximum(prbs.fewest, np.where(below > reach, reach, np.where(below > leave, leave, 0)))
        width = 1 / slopes.bend
        # At a rate that cannot fall, the effort has a pole about one width below.
        fall = np.where((below > leave) & (leave > 0), 20, 0.9) * width[1]
        low, high = np.zeros((2, 2, len(bits)))
        high[0] = np.minimum(np.maximum(top - bits, 0), np.minimum(20 * width[0], 2))
        low[1] = -np.minimum(np.maximum(bits - bottom, 0), np.minimum(fall, 2))
        groups, room = np.concatenate([prbs.group, prbs.group]), budget - prbs.per_group(bits)
        step = fill(np.log(slopes.marginal).ravel(), width.ravel(), low.ravel(), high.ravel(), groups, room)
        return step[: len(bits)] + step[len(bits) :]

    def climb(self, now: _State, step: Floats, doubted: np.ndarray) -> tuple[_State, np.ndarray]:
        """Take the step, shortened in each `doubted` group until (29) rises. Also returns where it never did."""
        group = self.prbs.group
        for shrink in (0.5, 0.4, 0.3, 0.2, 0.1, 0.0):
            trial = self.at(now.bits + step)
            worse = doubted & (trial.lagrangian < now.lagrangian - 1e-13 * np.abs(now.lagrangian))
            if not worse.any():
                return trial, worse
            step = np.where(worse[group], shrink * step, step)
        return self.at(now.bits + step), worse

    def summary(self, now: _State, slopes: _Slopes) -> Point:
        prbs = self.prbs
        rising = now.bits < prbs.most - _AT_EDGE
        mu = np.zeros(len(prbs.group_owner))
        np.maximum.at(mu, prbs.group, slopes.marginal[0] * rising)
        # The effort answers lambda through the rates, and through bits that move between PRBs.
        margin = np.maximum(now.capacity - now.rate, 1e-300)
        fall = slopes.free.max(axis=0) * margin**2 / (self.price * prbs.decoder.log_weight * (now.capacity + margin))
        pull = 1 - slopes.tied[0] - fall * now.capacity / (now.rate * margin)
        level = np.abs(slopes.marginal[1] - mu[prbs.group]) < 1e-2 * slopes.marginal[1]
        width = (rising & level & (now.bits > prbs.fewest + _AT_EDGE)) / slopes.bend[0]
        mean = prbs.per_group(width * pull) / np.maximum(prbs.per_group(width), 1e-300)
        response = (fall + mu[prbs.group] * width * (pull - mean[prbs.group]) ** 2) / self.price
        return Point(now.rate, now.bits, now.effort, mu, prbs.per_group(width), prbs.per_operator(response))
