"""The Lagrangian bound at given multipliers, and the core: the choices that it cannot rule out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cran_opt.algorithms.pricing.master import Multipliers
from cran_opt.algorithms.slicing.table import Table
from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.network import Floats, Ints
from cran_opt.system.compiled import F1, F2, I1, S1, helper, kernel

_NEARLY = 1e-9  # a sum of efforts this near the cloud is left to the incumbent to judge


@dataclass(frozen=True)
class Lagrangian:
    """A feasible solution is worth at most `bound` less the reduced costs of its choices."""

    table: Table
    multipliers: Multipliers
    link_multiplier: Floats  # per unit of load, [cell]
    worth: Floats  # `table.worth` with the reward for rate, [kind, level]
    bound: float
    top: Floats  # the best score less the charge for load, [user]
    solution: Ints  # fits the links
    shortfall: Floats  # of `solution` against the bound, [cell]
    may_fit: bool  # False if `solution` overruns the cloud
    value: float  # of the fractional solution that attains the bound, before effort costs
    effort: Floats  # of that solution, [operator]
    rate: Floats  # likewise

    @classmethod
    def at(cls, table: Table, multipliers: Multipliers, *, links: bool = True) -> "Lagrangian":
        """The best bound over the links' multipliers; or, without `links`, the bound as if they had no limit."""
        problem, choices = table.problem, table.choices
        link_load = table.link_load if links else np.diff(problem.first) * table.row_load.max()
        reward = multipliers.rate * np.ones(len(problem.gain))
        worth = table.worth + reward[table.kind_owner, None] * table.rate
        link_multiplier, top, solution, shortfall, (effort, rate, whole) = _relax_cells(
            problem.first, problem.owner, table.kind, worth, table.rate, table.load_cost, link_load,
            choices.first_row, table.row_load, choices.first_choice, choices.level, choices.effort, multipliers.effort,
        )  # fmt: skip
        score = float(top.sum() + link_multiplier @ link_load)
        bound = score + multipliers.cloud * problem.cloud - float(reward @ table.least_rate)
        value = score + float(multipliers.effort @ effort - reward @ rate)
        fits = np.maximum(whole, 0).sum() <= problem.cloud + _NEARLY * (1 + problem.cloud)
        multipliers = Multipliers(multipliers.cloud, multipliers.effort, reward)
        return cls(
            table, multipliers, link_multiplier, worth, bound, top, solution, shortfall, fits, value, effort, rate
        )

    @property
    def reward(self) -> Floats:
        """The multipliers of the minimum rates, [operator]."""
        return np.asarray(self.multipliers.rate)

    @cached_property
    def excess(self) -> float:
        """By how much the total of `effort` passes the cloud."""
        return float(self.effort.sum()) - self.table.problem.cloud

    @cached_property
    def round_off(self) -> float:
        """Covers the floating-point error of sums of scores."""
        limits = self.multipliers.cloud * self.table.problem.cloud + self.reward @ self.table.least_rate
        return ROUND_OFF * float(np.abs(self.top).sum() + limits + abs(self.bound))

    def core(self, threshold: float | Floats) -> tuple[Ints, Floats]:
        """The choices with a reduced cost up to `threshold`, a number or one per user, and those costs."""
        table, problem, choices = self.table, self.table.problem, self.table.choices
        return _core(
            table.kind, self.worth, table.load_cost + self.link_multiplier[problem.cell],
            self.multipliers.effort[problem.owner], self.top, np.full(len(self.top), threshold + self.round_off),
            choices.first_row, table.row_load, choices.first_choice, choices.level, choices.effort,
        )  # fmt: skip


@helper
def _upper_hull(score: F1, load: I1, first: int, last: int, after: I1, slope: F1) -> int:
    """Chain the rows on the rising part of the concave envelope of `score`, and return the first of them.

    Each has the one `after` it, or itself.
    """
    for row in range(first + 1, last):
        if load[row] > load[first]:
            break
        first = row if score[row] > score[first] else first
    top, after[first] = first, -1  # the chain points backward until it is complete
    for row in range(first + 1, last):
        if score[row] <= score[top]:
            continue
        while top > first and slope[after[top]] * (load[row] - load[top]) <= score[row] - score[top]:
            top = after[top]
        slope[top], after[row] = (score[row] - score[top]) / (load[row] - load[top]), top
        top = row
    ahead, slope[top] = top, 0.0
    while top >= 0:
        behind, after[top] = after[top], ahead
        ahead, top = top, behind
    return first


@helper
def _best(worth: F1, multiplier: float, level: S1, effort: F1, first: int, last: int) -> int:
    """The first of the choices from `first` to before `last` that has the highest score."""
    best, most = first, -np.inf
    for j in range(first, last):
        score = worth[level[j]] - multiplier * effort[j]
        if score > most:
            best, most = j, score
    return best


@helper
def _critical_slope(steps: F2, count: int, room: int) -> float:
    """The slope at which steps (slope, load), taken steepest first, run out of room; 0 if all fit. A quickselect."""
    while count:
        pivot, steeper, equal = steps[count // 2, 0], 0.0, 0.0
        for s in range(count):
            steeper += steps[s, 1] * (steps[s, 0] > pivot)
            equal += steps[s, 1] * (steps[s, 0] == pivot)
        if steeper <= room < steeper + equal:
            return pivot
        sign, kept = 1.0 if steeper > room else -1.0, 0
        if sign < 0:
            room -= int(steeper + equal)
        for s in range(count):
            steps[kept, 0], steps[kept, 1] = steps[s, 0], steps[s, 1]
            kept += sign * (steps[kept, 0] - pivot) > 0
        count = kept
    return 0.0


@kernel
def _relax_cells(
    first: I1, owner: I1, kind: I1, worth: F2, rate: F2, load_cost: F1, link_load: I1,
    first_row: I1, row_load: I1, first_choice: I1, level: S1, effort: F1, multiplier: F1,
) -> tuple[F1, F1, I1, F1, F2]:  # fmt: skip
    """Each cell's LP, a multiple-choice knapsack: take the steps of the users' envelopes in order of slope."""
    most_rows = 0
    for k in range(len(link_load)):
        most_rows = max(most_rows, first_row[first[k + 1]] - first_row[first[k]])
    score, slope, steps = np.empty(most_rows), np.empty(most_rows), np.empty((most_rows, 2))
    after = np.empty(most_rows, np.int64)
    top, at = np.empty(len(owner)), np.empty(len(owner), np.int64)
    link_multiplier, shortfall, total = (
        np.zeros(len(link_load)),
        np.zeros(len(link_load)),
        np.zeros((3, len(multiplier))),
    )
    for k in range(len(link_load)):
        base, count, room = first_row[first[k]], 0, link_load[k]  # rows count from the cell's first
        load, choices = row_load[base:], first_choice[base:]
        for i in range(first[k], first[k + 1]):
            w, p, row = worth[kind[i]], multiplier[owner[i]], first_row[i] - base
            for r in range(row, first_row[i + 1] - base):
                most = -np.inf
                for j in range(np.uint64(choices[r]), np.uint64(choices[r + 1])):  # unsigned, so that nothing wraps
                    s = w[level[j]] - p * effort[j]
                    most = s if s > most else most
                score[r] = most - load_cost[i] * load[r]
            at[i] = row = _upper_hull(score, load, row, first_row[i + 1] - base, after, slope)
            room -= load[row]
            while after[row] != row:
                steps[count, 0], steps[count, 1], row = slope[row], load[after[row]] - load[row], after[row]
                count += 1
        link_multiplier[k] = critical = _critical_slope(steps, count, room)
        for i in range(first[k], first[k + 1]):
            while slope[at[i]] > critical:
                room, at[i] = room - (load[after[at[i]]] - load[at[i]]), after[at[i]]
            top[i] = score[at[i]] - critical * load[at[i]]
        left = float(room)  # what the fractional solution has yet to spend, on steps of the critical slope
        for i in range(first[k], first[k + 1]):
            a, b = at[i], after[at[i]]
            step = load[b] - load[a]
            share = min(left / step, 1.0) if b > a and slope[a] == critical else 0.0
            left -= share * step
            for row, weight in ((a, 1 - share), (b, share)):
                if weight > 0:
                    j = _best(worth[kind[i]], multiplier[owner[i]], level, effort, choices[row], choices[row + 1])
                    total[0, owner[i]] += weight * effort[j]
                    total[1, owner[i]] += weight * rate[kind[i], level[j]]
            if share == 1:
                room, at[i] = room - step, b
        while critical > 0 and room > 0:  # spend the little that rounding down left
            lucky, steepest = -1, 0.0
            for i in range(first[k], first[k + 1]):
                if slope[at[i]] > steepest and load[after[at[i]]] - load[at[i]] <= room:
                    lucky, steepest = i, slope[at[i]]
            if lucky < 0:
                break
            room, at[lucky] = room - (load[after[at[lucky]]] - load[at[lucky]]), after[at[lucky]]
        shortfall[k] = critical * link_load[k]
        for i in range(first[k], first[k + 1]):
            shortfall[k] += top[i] - score[at[i]]
            at[i] = _best(worth[kind[i]], multiplier[owner[i]], level, effort, choices[at[i]], choices[at[i] + 1])
            total[2, owner[i]] += effort[at[i]]
    return link_multiplier, top, at, shortfall, total


@kernel
def _core(
    kind: I1, worth: F2, load_charge: F1, multiplier: F1, top: F1, threshold: F1,
    first_row: I1, row_load: I1, first_choice: I1, level: S1, effort: F1,
) -> tuple[I1, F1]:  # fmt: skip
    """Leaves out a choice if a higher rate in its row is kept and needs no more effort."""
    choices, costs, count = np.empty(len(effort), np.int64), np.empty(len(effort)), 0  # untouched pages cost nothing
    for i in range(len(top)):
        for row in range(first_row[i], first_row[i + 1]):
            base, least = top[i] + load_charge[i] * row_load[row], np.inf
            for j in range(first_choice[row + 1] - 1, first_choice[row] - 1, -1):
                cost = base - worth[kind[i], level[j]] + multiplier[i] * effort[j]
                if cost <= threshold[i] and effort[j] < least:
                    choices[count], costs[count], least = j, cost, effort[j]
                    count += 1
    return choices[:count], costs[:count]
