"""Prices for the rows. Any that are not negative give a bound, and column generation finds those with the lowest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import highspy
import numpy as np

from cran_opt.algorithms.exact.problem import Problem
from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.core.types import Floats, Ints
from cran_opt.methods.contract import Options
from cran_opt.system.compiled import F1, H1, I1, kernel

_FEWEST_GROUPS, _GROUPS_PER_ROW, _MANY_GROUPS = 24, 3, 300  # more groups take fewer rounds, but slower ones
_FIRST_PENALTY, _LAST_PENALTY = 1e2, 1e8  # for overrunning a row by its largest amount, in units of the largest value
_CONVERGED = 1e-7  # of the largest value; the LP is no more accurate
_FEWEST_ROUNDS, _MOST_ROUNDS = 8, 300  # even at the time limit, a good solution needs fair prices
_HEAVY = 1e6  # a price at which values hardly count, in largest values for a row's largest amount


@dataclass(frozen=True, eq=False)
class Priced:
    """A problem at some prices. No solution is worth more than `bound`, which has room for round-off."""

    problem: Problem
    prices: Floats
    best: Ints  # each user's choice with the highest score
    top: Floats  # that score
    bound: float

    @classmethod
    def at(cls, problem: Problem, prices: Floats) -> Priced:
        slices, prices = problem.slices, np.maximum(prices, 0)
        if len(slices.covers):  # at a higher price, buying a larger slice would pay without end
            prices[slices.covers] = np.minimum(prices[slices.covers], slices.cost + prices[slices.pool])
        best, top, size = _best_choices(problem.first, problem.value, *problem.arrays, prices)
        round_off = ROUND_OFF * (abs(problem.constant) + size + prices @ np.abs(problem.cap))
        return cls(problem, prices, best, top, float(problem.constant + top.sum() + prices @ problem.cap + round_off))

    @cached_property
    def loss(self) -> Floats:
        """[choice]"""
        problem = self.problem
        loss = np.maximum(self.top.repeat(np.diff(problem.first)) - problem.value + problem.use @ self.prices, 0)
        loss[self.best] = 0
        return loss

    @cached_property
    def lightest(self) -> Ints:
        """Each user's choice that adds least to the upper limits."""
        problem = self.problem
        rises = np.bincount(problem.reach.row, problem.reach.most, len(problem.cap)) > 0
        return Priced.at(problem, rises * _HEAVY * problem.spread / problem.size).best

    def with_rows(self, kept: np.ndarray) -> Priced:
        """Without some rows that have no price."""
        fewer = replace(self, problem=self.problem.with_rows(kept), prices=self.prices[kept])
        vars(fewer)["loss"] = self.loss
        return fewer


def priced(problem: Problem, options: Options, enough: float, start: Floats | None = None) -> Priced:
    """The problem at its best prices, or at the first that bring the bound down to `enough`."""
    best = trial = Priced.at(problem, np.zeros(len(problem.cap)) if start is None else start)
    if best.bound <= enough or not len(problem.cap) or not problem.n_users:
        return best
    if len(problem.cap) == 1 and not len(problem.slices.covers):
        return _with_one_price(best, enough)
    master = _Master(problem, best.best)
    for done in range(_MOST_ROUNDS):
        if best.bound <= enough or (done >= _FEWEST_ROUNDS and options.expired()):
            break
        if not (master.add(trial) or master.raise_penalty()) or (prices := master.solve()) is None:
            break
        trial = Priced.at(problem, prices)
        best = min(trial, best, key=lambda found: found.bound)
    return best


def _with_one_price(trial: Priced, enough: float) -> Priced:
    """The bound is convex in the price. Try where its tangents from the left and from the right meet."""
    problem, best, tangents = trial.problem, trial, {}
    usual = problem.spread / problem.size[0]
    for _ in range(_MOST_ROUNDS):
        price, slope = trial.prices[0], problem.cap[0] - problem.sums(trial.best)[0]
        tangents[slope >= 0] = trial.bound - slope * price, slope
        if best.bound <= enough or slope == 0 or (slope > 0 and price == 0) or price > _LAST_PENALTY * usual:
            break
        if len(tangents) == 1:
            price = 0.0 if slope > 0 else max(4 * price, usual)
        else:
            (left, falling), (right, rising) = tangents[False], tangents[True]
            price = (left - right) / (rising - falling)
            if best.bound - (left + falling * price) <= _CONVERGED * usual * problem.size[0]:
                break
        trial = Priced.at(problem, np.array([price]))
        best = min(trial, best, key=lambda found: found.bound)
    return best


class _Master:
    """The LP that mixes solutions. Neighbouring users form *groups*, and a column has a choice for each of a group.

    A row may be overrun at a penalty, which keeps the LP feasible. Columns are stored less the `origin`'s.
    """

    def __init__(self, problem: Problem, origin: Ints) -> None:
        self._problem, self._origin, rows = problem, origin, len(problem.cap)
        groups = min(problem.n_users, max(_FEWEST_GROUPS, min(_GROUPS_PER_ROW * rows, _MANY_GROUPS), rows))
        self._groups = np.linspace(0, problem.n_users, groups + 1).astype(np.int64)
        self._unit = problem.spread
        self._penalty = _FIRST_PENALTY
        self._worth = np.full(groups, -np.inf)  # the score that a new column of each group must beat

        self._lp = lp = highspy.Highs()
        lp.setOptionValue("output_flag", False)
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("simplex_strategy", 4)  # primal: a new column keeps the basis feasible
        left = (problem.cap - problem.sums(origin)) / problem.size
        lower, upper = np.append(np.full(rows, -np.inf), np.ones(groups)), np.append(left, np.ones(groups))
        lp.addRows(rows + groups, lower, upper, 0, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        self._add(np.full(rows, self._penalty), np.arange(rows), np.arange(rows), -np.ones(rows))
        if count := len(problem.slices.covers):
            size, covers, pool = problem.size, problem.slices.covers, problem.slices.pool
            entries = np.column_stack([covers, np.full(count, pool)]).ravel()
            amounts = np.column_stack([-np.ones(count), size[covers] / size[pool]]).ravel()
            self._add(problem.slices.cost * size[covers] / self._unit, 2 * np.arange(count), entries, amounts)

    def _add(self, cost: F1, start: Ints, row: Ints, amount: F1) -> None:
        bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
        self._lp.addCols(len(cost), cost, *bounds, len(row), start.astype(np.int32), row.astype(np.int32), amount)

    def add(self, trial: Priced) -> bool:
        """Add the best choices of each group that gains by them. Returns whether any does."""
        problem, needed = self._problem, self._worth + _CONVERGED * self._unit
        gain, *columns = _columns(
            self._groups,
            trial.best,
            self._origin,
            problem.value,
            *problem.arrays,
            problem.size,
            trial.prices,
            needed,
        )
        self._add(-gain / self._unit, *columns)
        return len(gain) > 0

    def raise_penalty(self) -> bool:
        """If the best mixture overruns a row, make that dearer. Returns whether it did."""
        rows = len(self._problem.cap)
        if self._penalty >= _LAST_PENALTY or max(self._lp.getSolution().col_value[:rows]) <= _CONVERGED:
            return False
        self._penalty *= 100
        self._lp.changeColsCost(rows, np.arange(rows, dtype=np.int32), np.full(rows, self._penalty))
        return True

    def solve(self) -> Floats | None:
        """The next prices to try. None if the LP solver fails, which costs only tightness."""
        self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        duals, rows = -np.array(self._lp.getSolution().row_dual) * self._unit, len(self._problem.cap)
        self._worth = duals[rows:]
        return duals[:rows] / self._problem.size


@kernel
def _best_choices(first: I1, value: F1, start: H1, row: H1, amount: F1, prices: F1) -> tuple[I1, F1, float]:
    """Each user's best choice and its score, and the size of all the terms in those scores."""
    best, top, size = first[:-1].copy(), np.full(len(first) - 1, -np.inf), 0.0
    for user in range(len(best)):
        highest = -np.inf
        for choice in range(first[user], first[user + 1]):
            score = value[choice]
            for entry in range(start[choice], start[choice + 1]):
                score -= prices[row[entry]] * amount[entry]
            if score > highest:
                best[user], highest = choice, score
        top[user] = highest
        size += abs(value[best[user]])
        for entry in range(start[best[user]], start[best[user] + 1]):
            size += abs(prices[row[entry]] * amount[entry])
    return best, top, size


@kernel
def _columns(
    groups: I1, best: I1, origin: I1, value: F1, start: H1, row: H1, amount: F1, size: F1, prices: F1, needed: F1
) -> tuple[F1, I1, I1, F1]:
    """For each group whose `best` choices score what is `needed`, their value and amounts less the `origin`'s."""
    room = len(groups)
    for user in range(len(best)):
        room += start[best[user] + 1] - start[best[user]] + start[origin[user] + 1] - start[origin[user]]
    gains, starts, rows, amounts = (
        np.empty(len(needed)),
        np.empty(len(needed), np.int64),
        np.empty(room, np.int64),
        np.empty(room),
    )
    place, count, end = np.full(len(size), -1), 0, 0
    for group in range(len(needed)):
        begin, gain, charge = end, 0.0, 0.0
        for user in range(groups[group], groups[group + 1]):
            for choice, sign in ((best[user], 1.0), (origin[user], -1.0)):
                gain += sign * value[choice]
                for entry in range(start[choice], start[choice + 1]):
                    at = row[entry]
                    if place[at] < 0:
                        place[at], rows[end], amounts[end], end = end, at, 0.0, end + 1
                    amounts[place[at]] += sign * amount[entry] / size[at]
                    charge += sign * amount[entry] * prices[at]
        for entry in range(begin, end):
            place[rows[entry]] = -1
        if gain - charge > needed[group]:
            gains[count], starts[count], rows[end], amounts[end] = gain, begin, len(size) + group, 1.0
            count, end = count + 1, end + 1
        else:
            end = begin
    return gains[:count], starts[:count], rows[:end], amounts[:end]
