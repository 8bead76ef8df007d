"""Kelley's cutting planes for the prices of effort, as a Dantzig-Wolfe master with one row per operator."""

from dataclasses import dataclass

import highspy
import numpy as np

from cran_opt.algorithms.pricing.net import Net
from cran_opt.network.errors import Floats

_FIRST_CEILING, _LAST_CEILING = 10.0, 1e7


@dataclass(frozen=True)
class EffortPrices:
    """`cloud` >= 0 and 0 <= `operator` <= effort_cost + cloud. Any such prices give a valid Lagrangian bound."""

    cloud: float
    operator: Floats

    @classmethod
    def full(cls, net: Net, cloud: float) -> "EffortPrices":
        """The prices if every operator's effort is positive."""
        return cls(cloud, net.effort_cost + cloud)

    def raised(self, net: Net, share: float) -> "EffortPrices":
        """Dearer prices, under which the PRBs spend less effort."""
        operator = self.operator * (1 + share) + share**2
        return EffortPrices(max(float((operator - net.effort_cost).max()), 0.0), operator)


@dataclass(frozen=True)
class Mixture:
    """The best convex combination of the columns. Unless it `overruns` the cloud, its value is attained in the hull."""

    value: float
    weights: Floats
    prices: EffortPrices
    overruns: bool


class Master:
    """A column is an allocation that fits the links, reduced to its value before effort costs and its efforts.

    The cloud may be overrun at a price, the ceiling, which rises while that pays. It keeps the LP feasible.
    """

    def __init__(self, net: Net) -> None:
        self._net, self._count = net, len(net.gain)
        self._ceiling = _FIRST_CEILING
        self._origin: tuple[float, Floats] | None = None  # columns are stored relative to the first
        self._rows = np.arange(self._count + 1, dtype=np.int32)
        self._lp = lp = highspy.Highs()
        lp.setOptionValue("output_flag", False)
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("simplex_strategy", 4)  # primal: a new column keeps the basis feasible
        lp.setOptionValue("primal_feasibility_tolerance", 1e-10)
        lp.setOptionValue("dual_feasibility_tolerance", 1e-10)
        lp.setOptionValue("small_matrix_value", 1e-12)

    def add(self, value: float, effort: Floats) -> None:
        if self._origin is None:
            self._origin = value, effort
            self._build(effort)
        entries = np.append(effort - self._origin[1], 1.0)
        self._lp.addCol(self._origin[0] - value, 0, np.inf, len(entries), self._rows, entries)

    def solve(self, bound: float) -> Mixture | None:
        """None if the LP solver fails, which costs a caller only the tightness of its bound.

        `bound` is the best Lagrangian bound so far. If a mixture comes near it by overrunning, the ceiling rises.
        """
        mixture = self._solve()
        while mixture and mixture.overruns and self._ceiling < _LAST_CEILING:
            if bound - mixture.value > 1e-3 * (1 + abs(bound)):
                break
            self._ceiling *= 10
            self._lp.changeColCost(self._count, self._ceiling)
            mixture = self._solve()
        return mixture

    def _solve(self) -> Mixture | None:
        assert self._origin is not None
        lp, count = self._lp, self._count
        lp.run()
        if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            lp.clearSolver()
            lp.run()
            if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
        solution = lp.getSolution()
        columns, duals = np.array(solution.col_value), -np.array(solution.row_dual)
        cloud = max(float(duals[-1]), 0.0)
        prices = EffortPrices(cloud, np.clip(duals[:count], 0, self._net.effort_cost + cloud))
        weights = np.maximum(columns[count + 1 :], 0)
        value = self._origin[0] - lp.getObjectiveValue()
        return Mixture(value, weights / weights.sum(), prices, bool(columns[count] > 1e-10))

    def _build(self, effort: Floats) -> None:
        """Rows: each operator's effort within its slice, the weights, the cloud. Columns: slices, the overrun."""
        lp, cloud_row = self._lp, self._count + 1
        for lower, upper in (*((-np.inf, -e) for e in effort), (1, 1), (-np.inf, self._net.cloud)):
            lp.addRow(lower, upper, 0, np.empty(0, np.int32), np.empty(0))
        for o, cost in enumerate(self._net.effort_cost):
            lp.addCol(cost, 0, np.inf, 2, np.array([o, cloud_row], np.int32), np.array([-1.0, 1.0]))
        lp.addCol(self._ceiling, 0, np.inf, 1, np.array([cloud_row], np.int32), np.array([-1.0]))
