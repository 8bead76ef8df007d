"""Algorithm 2: the relaxed upper-level problem (22), by projected subgradient steps on the slices."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cran_opt.algorithms.paper.bundle_step import Planes
from cran_opt.algorithms.paper.cells import not_concave
from cran_opt.algorithms.paper.lower_level import MOST_MULTIPLIER, Lower, LowerLevels
from cran_opt.algorithms.paper.slices import Anchor, Market, find_anchor
from cran_opt.algorithms.paper.water_filling import project
from cran_opt.methods.contract import Options, Outcome, Prices
from cran_opt.network import Allocation, Floats, Instance
from cran_opt.network.allocation import with_slices

_MOST_ITERATIONS = 500
_PRINTED_ITERATIONS = 50
_PATIENCE = 25  # steps in a row without gain
_SHAKES = 5
_MOST_SHAKEN_PRBS = 64  # in a larger network, local optima differ too little to repay the search
_TOLERANCE = 1e-5  # of the gain that a step still promises, relative to the objective
_DIFFERENCE = 1e-4  # Delta of (38), in units of effort and in bits


@dataclass(frozen=True)
class _Iterate:
    slices: Floats
    lower: Lower
    objective: float


def solve(instance: Instance, options: Options) -> Outcome:
    """A local solution of (22). Theorem 1 is false, so the multipliers prove no bound."""
    printed = options.settings.get("step") == "printed"
    levels = LowerLevels.of(instance, printed=printed, expired=options.expired)
    market = Market(instance, levels.prbs)
    anchor = find_anchor(market, levels)
    if anchor is None:
        cause = "the time limit came before it found" if options.expired() else "it found no"
        return Outcome(message=f"{cause} slices in which every operator can decode its PRBs")
    run = _Run(market, levels, anchor, differences=options.settings.get("gradient") == "differences")
    converged = run.printed_steps() if printed else run.adaptive_steps()
    ending = "converged" if converged else "reached the time limit" if options.expired() else "stopped unconverged"
    prices = run.prices / market.unit + market.spare_price
    return Outcome(
        message=f"Algorithm 2 {ending} after {len(run.rows) - 1} iterations; it proves no bound",
        allocation=run.allocation(),
        prices=Prices(float(prices[0]), prices[1:]),
        history=tuple(run.rows),
    )


class _Run:
    """One run of Algorithm 2. `best` is always feasible."""

    def __init__(self, market: Market, levels: LowerLevels, anchor: Anchor, *, differences: bool) -> None:
        self.instance, self.market, self.levels, self.anchor = market.instance, market, levels, anchor
        self.differences, self.planes = differences, Planes(len(market.capacity))
        self.rows: list[dict[str, float]] = []
        self.scale = self._scale()
        equal = np.minimum(market.capacity / self.instance.n_operators, self._useful())
        self.best = self._visit(project(equal, market.least, market.capacity), None) or self._at_anchor()
        self.prices = self._marginal_prices(self.best)
        self._record(self.best)

    def _scale(self) -> float:
        """What a unit of rate or of slice is typically worth, so that steps do not depend on the currency."""
        market = self.market
        total = market.worth @ market.count[:, 0] + (market.cost * market.count).sum() / 10
        return float(total / market.count[:, 0].sum()) or 1.0

    def _useful(self) -> Floats:
        """Slices beyond which nothing more can be used."""
        prbs = self.levels.prbs
        effort = prbs.decoder.effort(prbs.rate_high, prbs.rate_high + 1e-10)
        return self.market.table(prbs.per_operator(np.maximum(effort, 0)), prbs.per_group(prbs.most))

    def printed_steps(self) -> bool:
        """(35) with tau = 1/sqrt(l), on slices in Mbps and Mbips."""
        market, now = self.market, self.best
        for iteration in range(1, _PRINTED_ITERATIONS + 1):
            if self.levels.expired():
                break
            ascent = market.worth[:, None] * self._gradient(now.slices, now.lower) - market.cost  # (37)
            target = now.slices + ascent / market.unit**2 / math.sqrt(iteration)
            before, now = now, self._visit(project(target, market.least, market.capacity), now.lower) or now
            self._record(now)
            if now.objective > self.best.objective:
                self.best, self.prices = now, self._marginal_prices(now)
            if now is not before and np.abs(now.slices - before.slices).max() < 1e-6:
                return True
        return False

    def adaptive_steps(self) -> bool:
        """(35) with blended subgradients. Where (21) is not convex, a few shaken starts look for a better optimum."""
        self._climb(self.best, 2.0, _TOLERANCE)
        converged, rng = self._confirm(), np.random.default_rng(0)
        doubtful = not_concave(self.levels.prbs, self.best.lower.multiplier)
        if converged and doubtful.any() and len(doubtful) <= _MOST_SHAKEN_PRBS:
            settled = self.best
            for _ in range(_SHAKES):
                if start := self._shaken(rng, doubtful):
                    self._climb(start, 0.2, 10 * _TOLERANCE)
            if self.best is not settled:
                self._record(self.best)
                converged = self._confirm()
        return converged

    def _confirm(self) -> bool:
        """Climb afresh until that gains nothing: where Theorem 2 fails, old planes can fence off better slices."""
        while True:
            reached = self.best
            self.planes.forget()
            self._remember(reached.slices, reached.lower)
            prices = self._climb(reached, 0.02, _TOLERANCE)
            if prices is None:
                self.prices = self._marginal_prices(self.best)
                return False
            # A resource that only just covers the needs has no unique multiplier.
            pinned = self.market.capacity - self.market.least.sum(axis=0) < 1e-6
            self.prices = np.where(pinned, self._marginal_prices(self.best), prices)
            if self.best.objective - reached.objective <= 3 * _TOLERANCE * self._size(reached):
                return True

    def _shaken(self, rng: np.random.Generator, doubtful: np.ndarray) -> _Iterate | None:
        """Algorithm 1's answer after the bits of the doubtful PRBs, and the slices with them, move at random."""
        if self.levels.expired():
            return None
        market, prbs, lower = self.market, self.levels.prbs, self.best.lower
        noise = doubtful * rng.uniform(-1.5, 1.5, len(doubtful))
        bits = np.clip(lower.point.bits + noise, prbs.fewest, prbs.most)
        slices = self.best.slices + market.table(np.zeros(prbs.n_operators), prbs.per_group(bits - lower.point.bits))
        self.planes.forget()
        near = replace(lower, point=replace(lower.point, bits=bits))
        return self._visit(project(slices, market.least, market.capacity), near)

    def _size(self, now: _Iterate) -> float:
        """The objective's magnitude, kept from vanishing where income and bills cancel."""
        return max(abs(now.objective), 1e-2 * float(self.market.worth @ now.lower.rate), 1e-2 * self.scale)

    def _climb(self, here: _Iterate, tau: float, tolerance: float) -> Floats | None:
        """Step until the planes promise no more, and return the multipliers of (36); None if a limit comes first.

        Only steps that gain are taken, and tau grows while they deliver what they promise.
        """
        market, idle = self.market, 0
        self._keep(here)
        while len(self.rows) <= _MOST_ITERATIONS and not self.levels.expired():
            income, enough = market.worth * here.lower.rate / self.scale, tolerance * self._size(here)
            least = market.least + 0.15 * market.pole * (here.slices - market.least)
            size = self._step_sizes(here, tau)
            step = self.planes.step(here.slices, income, market.cost / self.scale, size, least, market.capacity)
            promise, target = step.promise * self.scale, project(step.slices, market.least, market.capacity)
            if promise <= enough or np.abs(target - here.slices).max() < 1e-9 or idle >= _PATIENCE:
                if tau >= 1e3 or idle >= _PATIENCE:
                    return step.prices * self.scale
                tau *= 30  # a short step promises little even far from the optimum
                continue
            trial = self._visit(target, here.lower)
            gain = trial.objective - here.objective if trial else -promise
            idle = 0 if gain > 0.1 * enough else idle + 1
            if trial and gain > 0:
                here = trial
            self._keep(here)
            self._record(self.best)
            tau = min(max(tau * (2 if gain > 0.6 * promise else 0.7 if gain < -0.5 * promise else 1), 1e-3), 1e4)
        return None

    def _step_sizes(self, here: _Iterate, tau: float) -> Floats:
        """tau for each PRB that shares a slice, and less where the operator's income bends sharply."""
        market, point = self.market, here.lower.point
        slope = market.table(here.lower.cloud_value, point.mu) * market.worth[:, None] / self.scale
        width, count = market.table(point.response, point.width), np.maximum(market.count, 1)
        bend = np.divide(slope, width, out=np.zeros_like(slope), where=width > 0)
        return tau / (1 / count + np.minimum(3 * bend, 1e3))

    def _keep(self, now: _Iterate) -> None:
        if now.objective > self.best.objective:
            self.best = now

    def _visit(self, slices: Floats, near: Lower | None) -> _Iterate | None:
        """Run Algorithm 1 at `slices`. If an operator does not fit, move towards the anchor until all do."""
        lower = self._evaluate(slices, near)
        if not lower.fits.all() and not self.levels.expired():
            short = np.where(lower.fits, 0, lower.excess)
            share = min(1.02 * float((short / np.maximum(short + self.anchor.room, 1e-300)).max()), 1.0)
            slices = slices + share * (self.anchor.slices - slices)
            lower = self._evaluate(slices, near or lower)
        return _Iterate(slices, lower, self.market.objective(slices, lower.rate)) if lower.fits.all() else None

    def _at_anchor(self) -> _Iterate:
        """The anchor as an iterate, whatever the time left."""
        slices, levels = self.anchor.slices, self.levels
        lower = levels.fit_rates(slices[:, 0], np.full(len(slices), MOST_MULTIPLIER), self.anchor.bits)
        self._remember(slices, lower)
        return _Iterate(slices, lower, self.market.objective(slices, lower.rate))

    def _evaluate(self, slices: Floats, near: Lower | None) -> Lower:
        lower = self.levels.solve(*self.market.split(slices), near)
        self._remember(slices, lower)
        return lower

    def _remember(self, slices: Floats, lower: Lower) -> None:
        """Keep each operator's tangent plane: of its income where it fits, and of its need where it does not."""
        if self.levels.printed:
            return
        factor = np.where(lower.fits, self.market.worth / self.scale, 1 / lower.multiplier)
        value = np.where(lower.fits, factor * lower.dual_value, -lower.excess)
        self.planes.add(slices, value, factor[:, None] * self._gradient(slices, lower), lower.fits)

    def _gradient(self, slices: Floats, lower: Lower) -> Floats:
        """The derivatives of each operator's rate in (37): Algorithm 1's multipliers, or the differences (38)."""
        gradient = self.market.table(lower.cloud_value, lower.point.mu)
        if not self.differences:
            return gradient
        for resource in np.flatnonzero(self.market.count.any(axis=0)):
            if self.levels.expired():
                break
            more = slices.copy()
            more[:, resource] += _DIFFERENCE
            beside = self.levels.solve(*self.market.split(more), lower)
            difference = np.maximum(beside.dual_value - lower.dual_value, 0) / _DIFFERENCE
            gradient[:, resource] = np.where(lower.fits & beside.fits, difference, gradient[:, resource])
        return gradient

    def _marginal_prices(self, now: _Iterate) -> Floats:
        """What the operator that values it most would add with one more unit of each resource."""
        market = self.market
        gain = market.worth[:, None] * market.table(now.lower.cloud_value, now.lower.point.mu) - market.cost
        return np.maximum(gain.max(axis=0), 0)

    def _record(self, now: _Iterate) -> None:
        mbps = now.lower.rate * self.instance.mbps_per_rate
        row = {"iteration": len(self.rows), "objective": now.objective, "sum_rate_mbps": float(mbps.sum())}
        self.rows.append(row | {f"rate_mbps_{o}": float(rate) for o, rate in enumerate(mbps)})

    def allocation(self) -> Allocation:
        """The best iterate, with unused slices given back and spare capacity sold; buyers then use what they bought."""
        instance, market, lower = self.instance, self.market, self.best.lower
        sliced = with_slices(instance, Allocation.of_active(instance, lower.point.rate, lower.point.bits))
        assert sliced.cloud_mbips is not None and sliced.fronthaul_mbps is not None
        if market.spare_price.any() and not self.levels.expired():
            slices = np.column_stack([sliced.cloud_mbips, sliced.fronthaul_mbps]) / market.unit
            again = self.levels.solve(*market.split(slices), lower)
            lower = self.levels.merged(lower, again, again.fits & (again.rate > lower.rate))
        final = Allocation.of_active(instance, lower.point.rate, lower.point.bits)
        return Allocation(final.rate, final.bits, sliced.cloud_mbips, sliced.fronthaul_mbps)
