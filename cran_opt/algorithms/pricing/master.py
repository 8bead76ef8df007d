"""Kelley's cutting planes for the prices of effort, as a Dantzig-Wolfe master with one row per operator."""

from dataclasses import dataclass
from itertools import product

import highspy
import numpy as np

from cran_opt.algorithms.pricing.net import Net
from cran_opt.network.types import Floats

_FIRST_CEILING, _LAST_CEILING = 10.0, 1e7
_NO_TOTALS = np.empty(0)


@dataclass(frozen=True)
class EffortPrices:
    """`cloud` >= 0 and 0 <= `operator` <= effort_cost + cloud. Any such prices give a valid Lagrangian bound."""

    cloud: float
    operator: Floats

    @classmethod
    def full(cls, net: Net, cloud: float) -> "EffortPrices":
        """The prices if every operator's effort is positive."""
        return cls(cloud, net.effort_cost + cloud)

    def snapped(self, net: Net) -> "EffortPrices":
        """With those within round-off of the full price set to it."""
        full = net.effort_cost + self.cloud
        return EffortPrices(self.cloud, np.where(self.operator > full * (1 - 1e-9), full, self.operator))

    def raised(self, net: Net, share: float) -> "EffortPrices":
        """Dearer prices, under which the PRBs spend less effort."""
        operator = self.operator * (1 + share) + share**2
        return EffortPrices(max(float((operator - net.effort_cost).max()), 0.0), operator)


@dataclass(frozen=True)
class Mixture:
    """The best convex combination of the columns. Unless it `overruns` a row, its value is attained in their hull."""

    value: float
    weights: Floats  # [column]
    prices: EffortPrices
    total_prices: Floats  # what one more of each total costs: positive at its upper limit, negative at its lower
    overruns: bool


class Master:
    """A column is an allocation that fits the links, reduced to its value before effort costs and its efforts.

    A column may also have `totals`, further sums that `limit` can confine. The cloud and those limits may be overrun
    at a price, the ceiling, which rises while that pays. It keeps the LP feasible.
    """

    def __init__(self, net: Net, totals: int = 0) -> None:
        self._net, self._operators = net, len(net.gain)
        self._origin: Floats | None = None  # columns are stored relative to the first
        self._ceiling = _FIRST_CEILING
        self._lp = lp = highspy.Highs()
        lp.setOptionValue("output_flag", False)
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("simplex_strategy", 4)  # primal: a new column keeps the basis feasible
        lp.setOptionValue("primal_feasibility_tolerance", 1e-10)
        lp.setOptionValue("dual_feasibility_tolerance", 1e-10)
        lp.setOptionValue("small_matrix_value", 1e-12)
        # Rows: efforts within slices, totals, weights, cloud. Columns: slices, overruns, then the allocations.
        self._rows = np.arange(self._operators + totals + 1, dtype=np.int32)
        self._total_rows, cloud_row = self._rows[self._operators : -1], len(self._rows)
        for lower, upper in [(-np.inf, np.inf)] * (cloud_row - 1) + [(1, 1), (-np.inf, net.cloud)]:
            lp.addRow(lower, upper, 0, np.empty(0, np.int32), np.empty(0))
        for o, cost in enumerate(net.effort_cost):
            lp.addCol(cost, 0, np.inf, 2, np.array([o, cloud_row], np.int32), np.array([-1.0, 1.0]))
        for row, sign in [(cloud_row, -1.0), *product(self._total_rows, (-1.0, 1.0))]:
            lp.addCol(self._ceiling, 0, np.inf, 1, np.array([row], np.int32), np.array([sign]))
        self._overruns = np.arange(self._operators, lp.getNumCol(), dtype=np.int32)

    def add(self, value: float, effort: Floats, totals: Floats = _NO_TOTALS) -> None:
        column = np.concatenate([effort, totals, [value]])
        if self._origin is None:
            self._origin = column
            for o in range(self._operators):
                self._lp.changeRowBounds(o, -np.inf, -effort[o])
        entries = column - self._origin
        cost, entries[-1] = -entries[-1], 1.0
        self._lp.addCol(cost, 0, np.inf, len(entries), self._rows, entries)

    def limit(self, least: Floats, most: Floats) -> None:
        """Confine the totals."""
        assert self._origin is not None
        for row, low, high in zip(self._total_rows, least, most, strict=True):
            self._lp.changeRowBounds(row, low - self._origin[row], high - self._origin[row])
        self._set_ceiling(_FIRST_CEILING)

    def solve(self, bound: float) -> Mixture | None:
        """None if the LP solver fails, which costs a caller only the tightness of its bound.

        `bound` is the best Lagrangian bound so far. If a mixture comes near it by overrunning, the ceiling rises.
        """
        mixture = self._solve()
        while mixture and mixture.overruns and self._ceiling < _LAST_CEILING:
            if bound - mixture.value > 1e-3 * (1 + abs(bound)):
                break
            self._set_ceiling(10 * self._ceiling)
            mixture = self._solve()
        return mixture

    def _set_ceiling(self, ceiling: float) -> None:
        self._ceiling = ceiling
        self._lp.changeColsCost(len(self._overruns), self._overruns, np.full(len(self._overruns), ceiling))

    def _solve(self) -> Mixture | None:
        assert self._origin is not None
        lp = self._lp
        lp.run()
        if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            lp.clearSolver()
            lp.run()
            if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
        solution = lp.getSolution()
        columns, duals = np.array(solution.col_value), -np.array(solution.row_dual)
        cloud = max(float(duals[-1]), 0.0)
        prices = EffortPrices(cloud, np.clip(duals[: self._operators], 0, self._net.effort_cost + cloud))
        weights = np.maximum(columns[self._overruns[-1] + 1 :], 0)
        value, overruns = self._origin[-1] - lp.getObjectiveValue(), columns[self._overruns].max() > 1e-10
        return Mixture(float(value), weights / weights.sum(), prices, duals[self._total_rows], bool(overruns))
