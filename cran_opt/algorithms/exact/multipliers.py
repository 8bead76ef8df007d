"""The multipliers with the lowest Lagrangian bound, which is that of the LP relaxation, by column generation."""

import math
from collections.abc import Callable

from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.pricing.master import Master, Multipliers
from cran_opt.methods.contract import Options

# How near the LP's value the bound has to be, in units of one PRB's rate.
ROUGH = 1e-3  # well under the threshold of a first search, so that its core is hardly larger
CONVERGED = 1e-6  # the ties among choices, which the later searches rely on, then show

_FIRST_MULTIPLIER = 10.0  # high, so that the first solution most likely fits the cloud
_TRIALS_IN_DOUBT = 3  # a mixture of trials far apart may have a negative effort that the optimum has not
_NARROW = 1.02  # within such a ratio of multipliers the bound has only a few linear pieces
_TOTALS = ("value", "effort", "rate")


class ColumnGeneration:
    """Each trial's solution and bound go to the incumbent.

    As long as all efforts are positive and no least rate is missed, the cloud's multiplier is the only unknown, and
    two trials bracket it. Otherwise the master LP takes over, with all the trials so far.
    """

    def __init__(
        self, table: Table, incumbent: Incumbent, relax: Callable[[Table, Multipliers], Lagrangian] = Lagrangian.at
    ) -> None:
        self._table, self._incumbent, self._relax = table, incumbent, relax
        self._next: Multipliers | None = Multipliers.full(table.problem, _FIRST_MULTIPLIER)
        self._master: Master | None = None
        self._trials: list[Lagrangian] = []  # those that the master has yet to get
        self._best: Lagrangian | None = None
        self._gap, self._trials_left = math.inf, 100 + 50 * (len(table.problem.gain) + (table.least_rate > 0).sum())

    def run(self, options: Options, tolerance: float) -> Lagrangian:
        """Go on until the bound is within `tolerance` of the LP's value, and return the best Lagrangian."""
        incumbent = self._incumbent
        while self._next and self._trials_left and not self._near(tolerance, options.gap):
            trial, self._next, self._trials_left = self._relax(self._table, self._next), None, self._trials_left - 1
            self._best = min(self._best or trial, trial, key=lambda lagrangian: lagrangian.bound + lagrangian.round_off)
            if trial.may_fit:
                incumbent.offer(trial.solution)
            incumbent.tighten(trial.bound + trial.round_off)
            if incumbent.done or options.expired():
                break
            self._trials.append(trial)
            if step := (not self._master and self._bracket()) or self._solve_master(self._best.bound):
                self._next, self._gap = step[0], self._best.bound - step[1]
        assert self._best is not None
        return self._best

    def _bracket(self) -> tuple[Multipliers, float] | None:
        """The next multipliers, and the value of a feasible mixture of two trials; None if the master is needed."""
        problem, trials = self._table.problem, sorted(self._trials, key=lambda trial: trial.multipliers.cloud)
        excess = [float(trial.effort.sum()) - problem.cloud for trial in trials]
        at = sum(x > 0 for x in excess)  # the first trial that fits the cloud
        if at == len(trials) or (at and not excess[at - 1] > 0 >= excess[at]):
            return None
        if len(trials) == 1:
            return Multipliers.full(problem, 0.0), -math.inf
        low, high = trials[max(at - 1, 0)], trials[at]
        share = excess[at] / (excess[at] - excess[at - 1]) if at else 1.0
        value, effort, rate = (share * getattr(low, key) + (1 - share) * getattr(high, key) for key in _TOTALS)
        if (effort < 0).any() or (rate < self._table.least_rate).any():
            return None if not at or len(trials) > _TRIALS_IN_DOUBT else (self._between(low, high, share), -math.inf)
        return self._between(low, high, share) if at else low.multipliers, value - float(problem.effort_cost @ effort)

    def _between(self, low: Lagrangian, high: Lagrangian, share: float) -> Multipliers:
        """Effort falls about linearly in the logarithm of its multiplier. The tangents' crossing is slower but sure."""
        problem, (a, b) = self._table.problem, (low.multipliers.cloud, high.multipliers.cloud)
        if a > 0 and len(self._trials) % 3 and b > _NARROW * a:
            return Multipliers.full(problem, a**share * b ** (1 - share))
        falls = float((low.effort - high.effort).sum())
        crossing = (low.value - high.value - float(problem.effort_cost @ (low.effort - high.effort))) / falls
        return Multipliers.full(problem, min(max(crossing, a), b))

    def _solve_master(self, bound: float) -> tuple[Multipliers, float] | None:
        self._master = self._master or Master(self._table.problem, self._table.least_rate)
        while self._trials:
            trial = self._trials.pop(0)
            self._master.add(trial.value, trial.effort, trial.rate)
        mixture = self._master.solve(bound)
        return (mixture.multipliers.snapped(self._table.problem), mixture.value) if mixture else None

    def _near(self, tolerance: float, gap: float) -> bool:
        return bool(
            self._best and self._gap < max(self._table.problem.allowance(self._best.bound, gap) / 50, tolerance)
        )
