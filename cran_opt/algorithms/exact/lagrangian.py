"""The Lagrangian bound at given multipliers of effort, and the core: the choices that it cannot rule out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.pricing.compiled import F1, F2, I1, helper, kernel
from cran_opt.algorithms.pricing.master import Multipliers
from cran_opt.network import Floats, Ints
from cran_opt.network.tolerances import ROUND_OFF


@dataclass(frozen=True)
class Lagrangian:
    """A feasible solution is worth at most `bound` less the reduced costs of its choices."""

    table: Table
    multipliers: Multipliers
    link_multiplier: Floats  # per bit, [cell]
    bound: float
    top: Floats  # the best score less the charge for bits, [PRB]
    solution: Ints  # fits the links
    shortfall: Floats  # of `solution` against the bound, [cell]
    value: float  # of the fractional solution that attains the bound, before effort costs
    effort: Floats  # of that solution, [operator]

    @classmethod
    def at(cls, table: Table, multipliers: Multipliers, *, links: bool = True) -> "Lagrangian":
        """The best bound over the links' multipliers; or, without `links`, the bound as if they had no limit."""
        problem = table.problem
        link_bits = table.link_bits if links else np.diff(problem.first) * problem.instance.max_bits
        link_multiplier, top, solution, shortfall, effort = _relax_cells(
            problem.first, problem.owner, problem.gain, problem.bit_cost, table.rates, link_bits,
            table.first_row, table.row_bits, table.first_choice, table.effort, multipliers.effort,
        )  # fmt: skip
        score = float(top.sum() + link_multiplier @ link_bits)
        bound, value = score + multipliers.cloud * problem.cloud, score + float(multipliers.effort @ effort)
        return cls(table, multipliers, link_multiplier, bound, top, solution, shortfall, value, effort)

    @cached_property
    def round_off(self) -> float:
        """Covers the floating-point error of sums of scores."""
        cloud = self.multipliers.cloud * self.table.problem.cloud
        return ROUND_OFF * float(np.abs(self.top).sum() + cloud + abs(self.bound))

    def core(self, threshold: float | Floats) -> tuple[Ints, Floats]:
        """The choices with a reduced cost up to `threshold`, a number or one per PRB, and those costs."""
        table, problem = self.table, self.table.problem
        return _core(
            problem.gain[problem.owner], problem.bit_cost + self.link_multiplier[problem.cell],
            self.multipliers.effort[problem.owner], self.top, np.full(len(problem.prb), threshold + self.round_off),
            table.rates, table.first_row, table.row_bits, table.first_choice, table.effort,
        )  # fmt: skip


@helper
def _upper_hull(score: F1, first: int, last: int, after: I1, slope: F1) -> None:
    """Chain the rows on the rising part of the concave envelope of `score`: each has the one `after` it, or itself."""
    top, after[first] = first, -1  # the chain points backward until it is complete
    for row in range(first + 1, last):
        if score[row] <= score[top]:
            continue
        while top > first and slope[after[top]] <= (score[row] - score[top]) / (row - top):
            top = after[top]
        slope[top], after[row] = (score[row] - score[top]) / (row - top), top
        top = row
    ahead, slope[top] = top, 0.0
    while top >= 0:
        behind, after[top] = after[top], ahead
        ahead, top = top, behind


@helper
def _critical_slope(steps: F2, count: int, room: int) -> float:
    """The slope at which steps (slope, bits), taken steepest first, run out of room; 0 if all fit. A quickselect."""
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
    first: I1, owner: I1, gain: F1, bit_cost: F1, rates: F1, link_bits: I1,
    first_row: I1, row_bits: I1, first_choice: I1, effort: F1, multiplier: F1,
) -> tuple[F1, F1, I1, F1, F1]:  # fmt: skip
    """Each cell's LP, a multiple-choice knapsack: take the steps of the PRBs' envelopes in order of slope."""
    most_rows = 0
    for k in range(len(link_bits)):
        most_rows = max(most_rows, first_row[first[k + 1]] - first_row[first[k]])
    score, slope, steps = np.empty(most_rows), np.empty(most_rows), np.empty((most_rows, 2))
    pick, after = np.empty(most_rows, np.int64), np.empty(most_rows, np.int64)
    top, at = np.empty(len(owner)), np.empty(len(owner), np.int64)
    link_multiplier, shortfall, total = np.zeros(len(link_bits)), np.zeros(len(link_bits)), np.zeros(len(gain))
    for k in range(len(link_bits)):
        base, count, room = first_row[first[k]], 0, link_bits[k]  # rows count from the cell's first
        bits, choices = row_bits[base:], first_choice[base:]
        for i in range(first[k], first[k + 1]):
            w, p, row = gain[owner[i]], multiplier[owner[i]], first_row[i] - base
            for r in range(row, first_row[i + 1] - base):
                efforts, most, best = effort[choices[r] : choices[r + 1]], -np.inf, 0
                for j in range(len(efforts)):
                    s = w * rates[j] - p * efforts[j]
                    best, most = j if s > most else best, s if s > most else most
                score[r], pick[r] = most - bit_cost[i] * bits[r], best
            _upper_hull(score, row, first_row[i + 1] - base, after, slope)
            at[i], room = row, room - bits[row]
            while after[row] != row:
                steps[count, 0], steps[count, 1], row = slope[row], after[row] - row, after[row]
                count += 1
        link_multiplier[k] = critical = _critical_slope(steps, count, room)
        for i in range(first[k], first[k + 1]):
            while slope[at[i]] > critical:
                room, at[i] = room - (after[at[i]] - at[i]), after[at[i]]
            top[i] = score[at[i]] - critical * bits[at[i]]
        left = float(room)  # what the fractional solution has yet to spend, on steps of the critical slope
        for i in range(first[k], first[k + 1]):
            a, b = at[i], after[at[i]]
            share = min(left / (b - a), 1.0) if b > a and slope[a] == critical else 0.0
            left -= share * (b - a)
            for row, weight in ((a, 1 - share), (b, share)):
                total[owner[i]] += weight * effort[choices[row] + pick[row]]
            if share == 1:
                room, at[i] = room - (b - a), b
        while critical > 0 and room > 0:  # spend the few bits that rounding down left
            lucky, steepest = -1, 0.0
            for i in range(first[k], first[k + 1]):
                if slope[at[i]] > steepest and after[at[i]] - at[i] <= room:
                    lucky, steepest = i, slope[at[i]]
            if lucky < 0:
                break
            room, at[lucky] = room - (after[at[lucky]] - at[lucky]), after[at[lucky]]
        shortfall[k] = critical * link_bits[k]
        for i in range(first[k], first[k + 1]):
            shortfall[k] += top[i] - score[at[i]]
            at[i] = choices[at[i]] + pick[at[i]]
    return link_multiplier, top, at, shortfall, total


@kernel
def _core(
    gain: F1, bit_charge: F1, multiplier: F1, top: F1, threshold: F1, rates: F1,
    first_row: I1, row_bits: I1, first_choice: I1, effort: F1,
) -> tuple[I1, F1]:  # fmt: skip
    """Leaves out a choice if a higher rate in its row is kept and needs no more effort."""
    choices, costs, count = np.empty(len(effort), np.int64), np.empty(len(effort)), 0  # untouched pages cost nothing
    for i in range(len(top)):
        for row in range(first_row[i], first_row[i + 1]):
            start, least = first_choice[row], np.inf
            base = top[i] + bit_charge[i] * row_bits[row]
            for j in range(first_choice[row + 1] - start - 1, -1, -1):
                cost = base - gain[i] * rates[j] + multiplier[i] * effort[start + j]
                if cost <= threshold[i] and (effort[start + j] < least):
                    choices[count], costs[count], least = start + j, cost, effort[start + j]
                    count += 1
    return choices[:count], costs[:count]
