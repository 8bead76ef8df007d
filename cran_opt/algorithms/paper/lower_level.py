"""Algorithm 1: the relaxed lower-level problem (21), by subgradient steps on the cloud multiplier lambda."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.algorithms.paper.cells import Point, alternate, alternate_as_printed, at_bits
from cran_opt.algorithms.paper.prbs import Prbs
from cran_opt.core.model import require_model
from cran_opt.messages import InputError, unknown, whole
from cran_opt.methods.contract import History, Prices, checked_limit
from cran_opt.network import Allocation, Floats, Instance, Mask
from cran_opt.network.feasibility import plain_obstacle

LEAST_MULTIPLIER = 1e-6
"""Stands in for lambda = 0, where (32) gives r = t and infinite effort. It costs about 1e-6 of the rate."""
MOST_MULTIPLIER = 1e7
"""Stands in for infinity: here the cells minimise their effort, so a slice that still overruns is given up."""
FIRST_MULTIPLIER = 0.2

_MOST_ITERATIONS = 60
_LOG_RANGE = math.log(LEAST_MULTIPLIER), math.log(MOST_MULTIPLIER)


@dataclass(frozen=True)
class Lower:
    """Algorithm 1's answer for every operator, per channel use."""

    point: Point
    multiplier: Floats  # lambda, [operator]
    rate: Floats  # [operator]
    excess: Floats  # effort less the cloud slice, [operator]
    fits: Mask  # (17b) holds, [operator]

    @property
    def cloud_value(self) -> Floats:
        """The rate that a unit more of cloud would add: lambda, or 0 where the slice does not bind."""
        slack = self.fits & (self.multiplier < 1.01 * LEAST_MULTIPLIER)
        return np.where(slack | (self.rate == 0), 0, self.multiplier)

    @property
    def dual_value(self) -> Floats:
        """(25). It estimates the optimal rate to second order in what the iteration left undone."""
        return self.rate - self.cloud_value * self.excess


@dataclass(frozen=True)
class LowerLevels:
    """Algorithm 1 for all operators side by side. Cloud slices are [operator] and bit budgets [group].

    `allowance` is the round-off by which effort may pass a slice, and `tolerance` the relative error in the rate.
    `watch` sees the multipliers and the point of every iterate.
    """

    prbs: Prbs
    allowance: float
    printed: bool = False
    printed_iterations: int = 30
    tolerance: float = 1e-8
    expired: Callable[[], bool] = bool
    watch: Callable[[Floats, Point], None] = lambda *_: None

    @classmethod
    def of(cls, instance: Instance, *, printed: bool = False, expired: Callable[[], bool] = bool) -> "LowerLevels":
        allowance = min(1e-7 / instance.mbps_per_rate / instance.n_operators, 1e-8)
        return cls(Prbs.of(instance), allowance, printed, expired=expired)

    def solve(self, cloud: Floats, budget: Floats, near: Lower | None = None) -> Lower:
        """Solve (21), starting from the answer `near` if there is one."""
        bits = near.point.bits if near else self.prbs.fewest
        if self.printed:
            multiplier = near.multiplier if near else np.full(len(cloud), LEAST_MULTIPLIER)
            return self._as_printed(cloud, budget, multiplier, bits)
        return self.resume(cloud, budget, near.multiplier if near else np.full(len(cloud), FIRST_MULTIPLIER), bits)

    def resume(self, cloud: Floats, budget: Floats, multiplier: Floats, bits: Floats) -> Lower:
        """Solve (21) with the adaptive step, from these multipliers and bits."""

        def cells(multiplier: Floats, bits: Floats) -> Point:
            point = alternate(self.prbs, multiplier, budget, bits, 0.01 * math.sqrt(self.tolerance), self.expired)
            self.watch(multiplier, point)
            return point

        found, settled, (over, under) = self._search(cloud, multiplier, bits, cells, self.expired)
        if settled.all():
            return found
        # The effort jumps across the slice, as it can where Theorem 1 fails, or time ran out.
        tries = [self.fit_rates(cloud, found.multiplier, mix * over + (1 - mix) * under) for mix in (0, 0.5, 1)]
        for other in tries:
            better = ~settled & other.fits & (~found.fits | (other.rate > found.rate))
            found = self.merged(found, other, better)
        return found

    def merged(self, first: Lower, second: Lower, take: Mask) -> Lower:
        """`first`, with the operators in `take` as they are in `second`."""
        a, b, prb, group = first.point, second.point, take[self.prbs.owner], take[self.prbs.group_owner]
        point = Point(
            np.where(prb, b.rate, a.rate), np.where(prb, b.bits, a.bits), np.where(prb, b.effort, a.effort),
            np.where(group, b.mu, a.mu), np.where(group, b.width, a.width), np.where(take, b.response, a.response),
        )  # fmt: skip
        totals = (np.where(take, getattr(second, key), getattr(first, key)) for key in ("multiplier", "rate", "excess"))
        multiplier, rate, excess = totals
        return Lower(point, multiplier, rate, excess, excess <= self.allowance)

    def _totals(self, cloud: Floats, multiplier: Floats, point: Point) -> Lower:
        excess = self.prbs.per_operator(point.effort) - cloud
        return Lower(point, multiplier, self.prbs.per_operator(point.rate), excess, excess <= self.allowance)

    def _search(
        self,
        cloud: Floats,
        multiplier: Floats,
        bits: Floats,
        cells: Callable[[Floats, Floats], Point],
        expired: Callable[[], bool] = bool,
    ) -> tuple[Lower, Mask, tuple[Floats, Floats]]:
        """(27) with Newton's step in ln lambda, kept inside a bracket.

        Returns the last iterate, which operators converged, and the bits last seen over and under the slice.
        """
        least, most = _LOG_RANGE
        x, owner, over, under = np.log(multiplier), self.prbs.owner, bits, bits
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        stride, moved = np.full(len(x), 1.5), np.full(len(x), np.inf)
        for iteration in range(_MOST_ITERATIONS):
            now = self._totals(cloud, np.exp(x), cells(np.exp(x), bits))
            bits, unused = now.point.bits, self.tolerance * now.rate / now.multiplier
            fits = now.fits[owner]
            over, under = np.where(fits & (iteration > 0), over, bits), np.where(fits | (iteration == 0), bits, under)
            settled = np.where(now.fits, (-now.excess <= unused) | (x <= least + 1e-9), x >= most - 1e-9)
            low, high = np.where(now.fits, low, x), np.where(now.fits, x, high)
            done = settled | (high - low < 0.1 * self.tolerance)
            if done.all() or expired():
                break
            newton = (now.excess + np.minimum(unused / 2, 1e-3)) / np.maximum(now.point.response, 1e-100)
            target = x + np.clip(newton, -stride, stride)
            stride = np.where(np.abs(newton) > stride, 2.5 * stride, stride)
            slow = (target <= low) | (target >= high) | (np.abs(target - x) > 0.7 * moved)
            bracketed = np.isfinite(high - low)
            middle = (np.maximum(low, least) + np.minimum(high, most)) / 2
            target = np.where(done, x, np.clip(np.where(bracketed & slow, middle, target), least, most))
            x, moved = target, np.where(bracketed, np.abs(target - x), np.inf)
        return now, settled, (over, under)

    def fit_rates(self, cloud: Floats, multiplier: Floats, bits: Floats) -> Lower:
        """The best rates for fixed bits. This problem is convex, so (32) meets the slice exactly."""
        held = replace(self.prbs, bits_low=bits, bits_high=bits)
        found, _, _ = self._search(cloud, multiplier, bits, lambda multiplier, _: at_bits(held, multiplier, bits))
        return self._totals(cloud, found.multiplier, at_bits(self.prbs, found.multiplier, bits))

    def _as_printed(self, cloud: Floats, budget: Floats, multiplier: Floats, bits: Floats) -> Lower:
        """(27) with the step 1/sqrt(l). Its iterates overrun the slice, so the rates are fitted at the end."""
        rate = self.prbs.rate_low
        for iteration in range(1, self.printed_iterations + 1):
            now = self._totals(cloud, multiplier, alternate_as_printed(self.prbs, multiplier, budget, bits, rate))
            self.watch(multiplier, now.point)
            rate, bits = now.point.rate, now.point.bits
            multiplier = np.clip(multiplier + now.excess / math.sqrt(iteration), LEAST_MULTIPLIER, MOST_MULTIPLIER)
            if np.abs(multiplier - now.multiplier).max() < 1e-6 or self.expired():
                break
        return self.fit_rates(cloud, multiplier, bits)


@dataclass(frozen=True)
class LowerLevelSolution:
    """`allocation` covers the operator's own PRBs in order, as `Instance.lower_level` does.

    `prices` are Mbps of rate per extra Mbips of cloud (lambda) and per extra Mbps of each fronthaul slice.
    Without a feasible point both are None. Rows of `history` hold iteration, multiplier, sum_rate_mbps and
    effort_mbips; they may overrun the slice.
    """

    allocation: Allocation | None
    sum_rate_mbps: float | None
    prices: Prices | None
    history: History
    message: str


def solve_lower_level(
    instance: Instance,
    operator: int,
    cloud_mbips: float,
    fronthaul_mbps: ArrayLike,
    *,
    step: str = "adaptive",
    time_limit: float | None = None,
) -> LowerLevelSolution:
    """Run Algorithm 1 for one operator, numbered from 0, inside a slice. `step` is "adaptive" or "printed"."""
    if step not in ("adaptive", "printed"):
        raise unknown("step", step, ("adaptive", "printed"))
    require_model(instance).require_paper_model("Algorithm 1")
    operator = whole("operator", operator, most=instance.n_operators - 1)
    if not (instance.operator[instance.active] == operator).any():
        raise InputError(f"operator {instance.operators[operator].name} has no active PRB")
    deadline = time.perf_counter() + (checked_limit(time_limit) or math.inf)
    own = instance.lower_level(operator, cloud_mbips, fronthaul_mbps)
    if obstacle := plain_obstacle(own, relaxed=True):
        return LowerLevelSolution(None, None, None, (), obstacle)

    rows: list[dict[str, float]] = []
    mega = own.mbps_per_rate

    def watch(multiplier: Floats, point: Point) -> None:
        totals = {"sum_rate_mbps": float(point.rate.sum() * mega), "effort_mbips": float(point.effort.sum() * mega)}
        rows.append({"iteration": len(rows), "multiplier": float(multiplier[0]), **totals})

    levels = LowerLevels.of(own, printed=step == "printed", expired=lambda: time.perf_counter() >= deadline)
    levels = replace(levels, printed_iterations=300, watch=watch)  # Algorithm 2 runs fewer, but resumes
    cells = levels.prbs.group_cell
    found = levels.solve(np.array([own.cloud_mbips / mega]), own.fronthaul_mbps[cells] / own.mbps_per_bit)
    ending = f"{'the time limit came' if levels.expired() else 'stopped'} after {len(rows)} iterations"
    if levels.printed:
        ending += " of the printed step; the rates were then fitted to the slice"
    if not found.fits[0]:
        message = f"{ending}, with the effort {found.excess[0] * mega:.6g} Mbips over the cloud slice"
        return LowerLevelSolution(None, None, None, tuple(rows), message)
    prices = Prices(
        float(found.cloud_value[0]), np.bincount(cells, found.point.mu, own.n_cells) * mega / own.mbps_per_bit
    )
    allocation = Allocation.of_active(own, found.point.rate, found.point.bits)
    return LowerLevelSolution(allocation, float(found.rate[0] * mega), prices, tuple(rows), ending)
