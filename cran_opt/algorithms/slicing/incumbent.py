"""The best solution and the best bound so far, in the units of the `Knapsack`."""

import numpy as np

from cran_opt.algorithms.incumbent import BestSoFar
from cran_opt.algorithms.slicing.table import Table
from cran_opt.core.lattice import ON_A_STEP, common_step
from cran_opt.methods.contract import Watch
from cran_opt.network import Ints


class Incumbent(BestSoFar):
    def __init__(self, table: Table, gap: float, watch: Watch | None = None) -> None:
        self._table, self._gap, problem = table, gap, table.problem
        terms = np.append(table.worth, table.load_cost)
        step = 0.0 if problem.effort_cost[table.kind_owner].any() else common_step(terms)
        super().__init__(watch or Watch(), problem.lowest, step)

    @property
    def enough(self) -> float:
        if self.solution is None:
            return self.value + 0.5  # every solution is worth at least 1 more than `lowest`
        return self._round_down(self.value + self._table.problem.allowance(self.value, self._gap))

    @property
    def target(self) -> float:
        """Showing that nothing is worth this much ends the search."""
        return self.enough + (self.step * (1 - 10 * ON_A_STEP) if self.solution is not None else 0.0)

    def worth(self, solution: Ints) -> float | None:
        return self._table.value(solution)

    def objective(self, value: float) -> float:
        return self._table.problem.objective(value)

    def tighten(self, bound: float) -> None:
        super().tighten(min(bound, self._table.problem.highest))
