"""The best solution and the best bound so far."""

import math

import numpy as np

from cran_opt.algorithms.slicing.table import Table
from cran_opt.core.lattice import ON_A_STEP, common_step
from cran_opt.methods.contract import Watch
from cran_opt.network import Ints


class Incumbent:
    """Where all values lie on a lattice, bounds are rounded down to it."""

    def __init__(self, table: Table, gap: float, watch: Watch | None = None) -> None:
        self._watch = watch or Watch()
        self._table, self._gap, problem = table, gap, table.problem
        self.solution: Ints | None = None
        self.value, self.bound = problem.lowest, math.inf
        self.handover: str | None = None  # what HiGHS was last given
        self.history: list[dict[str, float]] = []
        terms = np.append(table.worth, table.load_cost)
        self.step = 0.0 if problem.effort_cost[table.kind_owner].any() else common_step(terms)

    @property
    def enough(self) -> float:
        """A bound this low ends the search."""
        if self.solution is None:
            return self.value + 0.5  # every solution is worth at least 1 more than `lowest`
        return self._round_down(self.value + self._table.problem.allowance(self.value, self._gap))

    @property
    def target(self) -> float:
        """Showing that nothing is worth this much ends the search."""
        return self.enough + (self.step * (1 - 10 * ON_A_STEP) if self.solution is not None else 0.0)

    @property
    def done(self) -> bool:
        return self.bound <= self.enough

    def offer(self, solution: Ints) -> float | None:
        """Keep `solution` if it is feasible and the best so far. Returns its value, or None if it is infeasible."""
        value = self._table.value(solution)
        if value is not None and value > self.value:
            self.solution, self.value = solution, value
            self._record()
        return value

    def tighten(self, bound: float) -> None:
        if (rounded := self._round_down(min(bound, self._table.problem.highest))) < self.bound:
            self.bound = rounded
            self._record()

    def _round_down(self, value: float) -> float:
        return math.floor(value / self.step + ON_A_STEP) * self.step if self.step else value

    def _record(self) -> None:
        row = {"iteration": float(len(self.history))}
        if self.solution is not None:
            row["objective"] = self._table.problem.objective(self.value)
        if math.isfinite(self.bound):
            row["bound"] = self._table.problem.objective(max(self.bound, self.value))
        self.history.append(row)
        self._watch.note(row.get("objective"), row.get("bound"))
