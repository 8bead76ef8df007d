"""Kelley's cutting planes for the multipliers of effort, as a Dantzig-Wolfe master with one row per operator."""

from dataclasses import dataclass, replace

import highspy
import numpy as np

from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.network import Floats

USUAL_PRICE, PROHIBITIVE_PRICE = 0.25, 10.0
"""Of effort: about its worth on the paper's network, and one at which the users nearly always fit the cloud."""

_FIRST_PENALTY, _LAST_PENALTY = 10.0, 1e7
_NONE = np.empty(0)
_LP_TOLERANCE = 1e-10  # the tightest that HiGHS takes
_SAME_MULTIPLIER = 1e-9  # relative; the LP's duals are no more accurate
_NEAR_THE_BOUND = 1e-3  # relative; a mixture that gets this near by overrunning shows that the penalty is too low


@dataclass(frozen=True)
class Multipliers:
    """`cloud`, `rate` >= 0 and 0 <= `effort` <= effort_cost + cloud. Any such multipliers give a valid bound."""

    cloud: float
    effort: Floats  # [operator]
    rate: Floats | float = 0.0  # of the minimum rates, [operator]

    @classmethod
    def full(cls, problem: Knapsack, cloud: float) -> "Multipliers":
        """Those of effort at their upper limit, as when every operator's effort is positive."""
        return cls(cloud, problem.effort_cost + cloud)

    @classmethod
    def first_guess(cls, problem: Knapsack) -> "Multipliers":
        """Where effort has a cost of about the usual price already, the cloud often needs none."""
        return cls.full(problem, USUAL_PRICE * (problem.effort_cost.min() < USUAL_PRICE / 2))

    def snapped(self, problem: Knapsack) -> "Multipliers":
        """With those within round-off of their upper limit set to it."""
        full = problem.effort_cost + self.cloud
        return replace(self, effort=np.where(self.effort > full * (1 - _SAME_MULTIPLIER), full, self.effort))

    def raised(self, problem: Knapsack, share: float) -> "Multipliers":
        """Higher ones, under which the users spend less effort, and minimum rates are met with more to spare."""
        effort = self.effort * (1 + share) + share**2
        return Multipliers(max(float((effort - problem.effort_cost).max()), 0.0), effort, self.rate * (1 + 4 * share))


@dataclass(frozen=True)
class Mixture:
    """The best convex combination of the columns. Unless it `overruns` a row, their hull attains its value."""

    value: float
    weights: Floats  # [column]
    multipliers: Multipliers
    overruns: bool


class Master:
    """A column is an allocation that fits the links, reduced to its value before effort costs, efforts and rates.

    The cloud and the `least_rate` of each operator may be overrun at a penalty, which keeps the LP feasible, and which
    rises while overrunning pays.
    """

    def __init__(self, problem: Knapsack, least_rate: Floats = _NONE) -> None:
        self._problem, self._demanding = problem, np.flatnonzero(least_rate)
        self._origin: Floats | None = None  # columns are stored relative to the first
        self._penalty = _FIRST_PENALTY
        self._lp = lp = highspy.Highs()
        lp.setOptionValue("output_flag", False)
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("simplex_strategy", 4)  # primal: a new column keeps the basis feasible
        lp.setOptionValue("primal_feasibility_tolerance", _LP_TOLERANCE)
        lp.setOptionValue("dual_feasibility_tolerance", _LP_TOLERANCE)
        lp.setOptionValue("small_matrix_value", 1e-12)
        # Rows: efforts within slices, negated rates, weights, cloud. Columns: slices, overruns, then the allocations.
        operators = len(problem.gain)
        self._limits = np.append(np.zeros(operators), -least_rate[self._demanding])
        self._rows = np.arange(len(self._limits) + 1, dtype=np.int32)
        for lower, upper in [(-np.inf, np.inf)] * len(self._limits) + [(1, 1), (-np.inf, problem.cloud)]:
            lp.addRow(lower, upper, 0, np.empty(0, np.int32), np.empty(0))
        for o, cost in enumerate(problem.effort_cost):
            lp.addCol(cost, 0, np.inf, 2, np.array([o, len(self._rows)], np.int32), np.array([-1.0, 1.0]))
        for row in (len(self._rows), *self._rows[operators:-1]):
            lp.addCol(self._penalty, 0, np.inf, 1, np.array([row], np.int32), np.array([-1.0]))
        self._overruns = np.arange(operators, lp.getNumCol(), dtype=np.int32)

    def add(self, value: float, effort: Floats, rate: Floats = _NONE) -> None:
        column = np.concatenate([effort, -rate[self._demanding], [value]])
        if self._origin is None:
            self._origin = column
            for row, limit in enumerate(self._limits):
                self._lp.changeRowBounds(row, -np.inf, limit - column[row])
        entries = column - self._origin
        cost, entries[-1] = -entries[-1], 1.0
        self._lp.addCol(cost, 0, np.inf, len(entries), self._rows, entries)

    def solve(self, bound: float) -> Mixture | None:
        """None if the LP solver fails, which costs only tightness. `bound` is the best Lagrangian bound so far."""
        mixture = self._solve()
        while mixture and mixture.overruns and self._penalty < _LAST_PENALTY:
            if bound - mixture.value > _NEAR_THE_BOUND * (1 + abs(bound)):
                break
            self._penalty *= 10
            self._lp.changeColsCost(len(self._overruns), self._overruns, np.full(len(self._overruns), self._penalty))
            mixture = self._solve()
        return mixture

    def _solve(self) -> Mixture | None:
        assert self._origin is not None
        lp, count = self._lp, len(self._problem.gain)
        lp.run()
        if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            lp.clearSolver()
            lp.run()
            if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
        solution = lp.getSolution()
        columns, duals = np.array(solution.col_value), -np.array(solution.row_dual)
        cloud, rate = max(float(duals[-1]), 0.0), np.zeros(count)
        rate[self._demanding] = np.maximum(duals[count:-2], 0)
        multipliers = Multipliers(cloud, np.clip(duals[:count], 0, self._problem.effort_cost + cloud), rate)
        weights, value = np.maximum(columns[self._overruns[-1] + 1 :], 0), self._origin[-1] - lp.getObjectiveValue()
        overruns = bool(columns[self._overruns].max() > _LP_TOLERANCE)
        return Mixture(float(value), weights / weights.sum(), multipliers, overruns)
