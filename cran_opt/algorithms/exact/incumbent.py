"""The best solution and the best bound so far."""

import math
from fractions import Fraction

import numpy as np

from cran_opt.algorithms.exact.table import Table
from cran_opt.network import Floats, Ints

_ON_A_STEP = 1e-6  # of a step; a bound this little under a lattice point may be that point, but for round-off
_WHOLE_RATIO = 4e-15  # relative; two terms whose ratio is this near a whole number are multiples
_FINEST_STEP = 1e-4  # of the largest term; a finer lattice would close no gap


class Incumbent:
    """Where all values lie on a lattice, bounds are rounded down to it."""

    def __init__(self, table: Table, gap: float) -> None:
        self._table, self._gap, problem = table, gap, table.problem
        self.solution: Ints | None = None
        self.value, self.bound = problem.lowest, math.inf
        self.history: list[dict[str, float]] = []
        owners = np.unique(problem.owner)
        terms = np.append(np.outer(problem.gain[owners], table.rates), problem.bit_cost)
        self.step = 0.0 if problem.effort_cost[owners].any() else common_step(terms)

    @property
    def enough(self) -> float:
        """A bound this low ends the search."""
        if self.solution is None:
            return self.value + 0.5  # every solution is worth at least 1 more than `lowest`
        return self._round_down(self.value + self._table.problem.allowance(self.value, self._gap))

    @property
    def target(self) -> float:
        """Showing that nothing is worth this much ends the search."""
        return self.enough + (self.step * (1 - 10 * _ON_A_STEP) if self.solution is not None else 0.0)

    @property
    def done(self) -> bool:
        return self.bound <= self.enough

    def offer(self, solution: Ints) -> float | None:
        """Keep `solution` if it is feasible and the best so far. Returns its value, or None if it is infeasible."""
        table, problem = self._table, self._table.problem
        _, rate, bits = table.describe(solution)
        value, overrun = problem.value(rate, bits, table.effort[solution])
        if overrun > 0 or (np.bincount(problem.cell, bits, len(table.link_bits)) > table.link_bits).any():
            return None
        if value > self.value:
            self.solution, self.value = solution, value
            self._record()
        return value

    def tighten(self, bound: float) -> None:
        if (rounded := self._round_down(min(bound, self._table.problem.highest))) < self.bound:
            self.bound = rounded
            self._record()

    def _round_down(self, value: float) -> float:
        return math.floor(value / self.step + _ON_A_STEP) * self.step if self.step else value

    def _record(self) -> None:
        row = {"iteration": float(len(self.history))}
        if self.solution is not None:
            row["objective"] = self._table.problem.objective(self.value)
        if math.isfinite(self.bound):
            row["bound"] = self._table.problem.objective(max(self.bound, self.value))
        self.history.append(row)


def common_step(terms: Floats) -> float:
    """The largest number of which all `terms` are whole multiples, or 0 if none is coarse enough to help."""
    terms = np.unique(terms[terms > 0])
    if not len(terms):
        return 1.0
    step = float(terms[0])
    while step > _FINEST_STEP * terms[-1]:
        ratio = terms / step
        off = np.abs(ratio - ratio.round()) > _WHOLE_RATIO * ratio
        if not off.any():
            return step
        divisor = Fraction(float(ratio[off][0])).limit_denominator(round(1 / _FINEST_STEP)).denominator
        if divisor == 1:
            break
        step /= divisor
    return 0.0
