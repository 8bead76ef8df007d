"""The multipliers with the lowest Lagrangian bound, which is that of the LP relaxation, by column generation."""

import math
from collections.abc import Callable

from cran_opt.algorithms.pricing.master import PROHIBITIVE_PRICE, USUAL_PRICE, Master, Multipliers
from cran_opt.algorithms.slicing.incumbent import Incumbent
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.algorithms.slicing.table import Table
from cran_opt.methods.contract import Options

# How near the LP's value the bound has to be, in units of one PRB's rate.
ROUGH = 1e-3  # well under the threshold of a first search, so that its core is hardly larger
CONVERGED = 1e-6  # the ties among choices, which the later searches rely on, then show

_CERTIFIED = 1e-4  # relative; the multipliers go on to this even after a proof, for the sake of the certificate
# Multipliers to try, until two bracket the best. At 0 effort is spent wantonly, which a tiny one prevents.
_LADDER = (0.0, 1e-6, 0.06, USUAL_PRICE, 0.7, PROHIBITIVE_PRICE)
_TRIALS_IN_DOUBT = 4  # a mixture of trials far apart may have a negative effort that the optimum has not
_WORTH_AN_OFFER = 1.0  # with a wider gap than this, a better solution is about to come
_NARROW = 0.005  # in the logarithm of the price; within this the bound has only a few linear pieces
_GUESSES = 8  # trials after which every other one is at the tangents' crossing, which is slower but sure


class ColumnGeneration:
    """Each trial's solution and bound go to the incumbent.

    As long as all efforts are positive and no minimum rate is missed, the cloud's multiplier is the only unknown, and
    two trials bracket it. Otherwise the master LP takes over, with all the trials so far.
    """

    def __init__(
        self, table: Table, incumbent: Incumbent, relax: Callable[[Table, Multipliers], Lagrangian] = Lagrangian.at
    ) -> None:
        self._table, self._incumbent, self._relax = table, incumbent, relax
        self._next: Multipliers | None = Multipliers.first_guess(table.problem)
        self._master: Master | None = None
        self._trials: list[Lagrangian] = []  # those that the master has yet to get
        self._best: Lagrangian | None = None
        self._shift = float(table.problem.effort_cost.mean()) + _LADDER[2] / 10  # from a multiplier to a price above 0
        self._gap, self._trials_left = math.inf, 100 + 50 * (len(table.problem.gain) + (table.least_rate > 0).sum())

    def run(self, options: Options, tolerance: float) -> Lagrangian:
        """Go on until the bound is within `tolerance` of the LP's value, and return the best Lagrangian."""
        incumbent = self._incumbent
        while self._next and self._trials_left and not self._near(tolerance, options.gap):
            trial, self._next, self._trials_left = self._relax(self._table, self._next), None, self._trials_left - 1
            if self._best is None or trial.bound + trial.round_off < self._best.bound + self._best.round_off:
                self._best = trial
                incumbent.tighten(trial.bound + trial.round_off)
            late = self._gap < _WORTH_AN_OFFER or trial.multipliers.cloud <= _LADDER[1]
            if trial.may_fit and (late or incumbent.solution is None):
                incumbent.offer(trial.solution)
            if self._finished() or options.expired():
                break
            self._trials.append(trial)
            if step := (not self._master and self._bracket()) or self._solve_master(self._best.bound):
                self._next, self._gap = step[0], self._best.bound - step[1]
        return self.best

    @property
    def best(self) -> Lagrangian:
        assert self._best is not None
        return self._best

    def _finished(self) -> bool:
        """Whether the incumbent is proven, and better multipliers would hardly tighten the certificate."""
        incumbent = self._incumbent
        room = min(self._gap, self.best.bound - incumbent.value)
        close = incumbent.solution is None or room <= self._table.problem.allowance(incumbent.value, 2 * _CERTIFIED)
        return close and incumbent.done

    def _bracket(self) -> tuple[Multipliers, float] | None:
        """The next multipliers, and the value of a feasible mixture of two trials; None if the master is needed."""
        problem, count = self._table.problem, len(self._trials)
        low = max((trial for trial in self._trials if trial.excess > 0), key=_cloud_multiplier, default=None)
        high = min((trial for trial in self._trials if trial.excess <= 0), key=_cloud_multiplier, default=None)
        if high is None:
            higher = [rung for rung in _LADDER[2:] if low and rung > low.multipliers.cloud]
            return (Multipliers.full(problem, higher[0]), -math.inf) if higher else None
        if low is None and high.multipliers.cloud:
            met = (high.rate >= self._table.least_rate).all() and high.effort.min() >= 0
            lower = Multipliers.full(problem, max(rung for rung in _LADDER if rung < high.multipliers.cloud))
            return lower, high.value - float(problem.effort_cost @ high.effort) if met else -math.inf
        if low and low.multipliers.cloud >= high.multipliers.cloud:
            return None
        share, other = (high.excess / (high.excess - low.excess), low) if low else (0.0, high)
        effort, rate = high.effort + share * (other.effort - high.effort), high.rate + share * (other.rate - high.rate)
        if effort.min() < 0 or (rate < self._table.least_rate).any():
            return (self._between(low, high), -math.inf) if low and count <= _TRIALS_IN_DOUBT else None
        value = high.value + share * (other.value - high.value) - float(problem.effort_cost @ effort)
        return self._between(low, high) if low else high.multipliers, value

    def _between(self, low: Lagrangian, high: Lagrangian) -> Multipliers:
        """Effort falls about linearly in the logarithm of its price. Two trials on one side call for a longer step."""
        problem, (a, b), (before, last) = self._table.problem, map(_cloud_multiplier, (low, high)), self._trials[-2:]
        span = math.log((b + self._shift) / (a + self._shift))
        if span > _NARROW and (len(self._trials) <= _GUESSES or len(self._trials) % 2):
            share = abs(last.excess) / (low.excess - high.excess)  # of the way from the last trial to the other end
            if (before.excess > 0) == (last.excess > 0):
                share = max(share, min(3 * share + _NARROW / span / 2, 0.7))
            steps = share * span * (1 if last is low else -1)
            guess = (last.multipliers.cloud + self._shift) * math.exp(steps) - self._shift
            if a < guess < b:
                return Multipliers.full(problem, guess)
        worth = low.value - high.value - float(problem.effort_cost @ (low.effort - high.effort))
        return Multipliers.full(problem, min(max(worth / (low.excess - high.excess), a), b))

    def _solve_master(self, bound: float) -> tuple[Multipliers, float] | None:
        self._master = self._master or Master(self._table.problem, self._table.least_rate)
        while self._trials:
            trial = self._trials.pop(0)
            self._master.add(trial.value, trial.effort, trial.rate)
        mixture = self._master.solve(bound)
        return (mixture.multipliers.snapped(self._table.problem), mixture.value) if mixture else None

    def _near(self, tolerance: float, gap: float) -> bool:
        """A rough bound is also near enough if the LP's value rounds down to the same point of the lattice."""
        if self._best is None or self._gap == math.inf:
            return False
        bound, incumbent = self._best.bound, self._incumbent
        if tolerance == ROUGH and self._gap < min(incumbent.step / 2, bound - incumbent.bound):
            return True
        return self._gap < max(self._table.problem.allowance(bound, min(gap / 50, _CERTIFIED)), tolerance)


def _cloud_multiplier(trial: Lagrangian) -> float:
    return trial.multipliers.cloud
