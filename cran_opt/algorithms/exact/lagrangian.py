"""The Lagrangian bound of the table at given prices of effort, and the options that it cannot rule out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.pricing.compiled import F1, F2, I1, helper, kernel
from cran_opt.algorithms.pricing.master import EffortPrices
from cran_opt.network.types import Floats, Ints


@dataclass(frozen=True)
class Tolls:
    """Multipliers of limits on each operator's total rate and total bits, and what the limits are worth at them."""

    rate: Floats
    bits: Floats
    credit: float


@dataclass(frozen=True)
class Lagrangian:
    """An option's *score* is its value less its priced effort and tolls. Its *reduced cost* is how far its score, less
    its priced bits, falls below the best of its PRB. A feasible choice is worth at most `bound` less its reduced costs.
    """

    table: Table
    prices: EffortPrices
    tolls: Tolls
    link_price: Floats  # per bit, [cell]
    bound: float
    top: Floats  # the best score less priced bits, [PRB]
    choice: Ints  # fits the links
    shortfall: Floats  # of `choice` against the bound, [cell]
    value: float  # of the fractional solution that attains the bound, before effort costs
    effort: Floats  # of that solution, [operator]
    totals: Floats  # its total rates and then its total bits, [2 x operator]

    @classmethod
    def at(cls, table: Table, prices: EffortPrices, tolls: Tolls | None = None, *, links: bool = True) -> "Lagrangian":
        """The best bound over link prices; or, without `links`, the bound as if they had no limit."""
        net = table.net
        tolls = tolls or Tolls(np.zeros(len(net.gain)), np.zeros(len(net.gain)), 0.0)
        budget = table.budget if links else np.diff(net.first) * net.instance.max_bits
        link_price, top, choice, shortfall, (effort, rate, bits) = _price_cells(
            net.first, net.owner, net.gain - tolls.rate, net.bit_cost + tolls.bits[net.owner], table.rates, budget,
            table.first_row, table.row_bits, table.first_option, table.effort, prices.operator,
        )  # fmt: skip
        score = float(top.sum() + link_price @ budget)
        bound = score + prices.cloud * net.cloud + tolls.credit
        value = score + float(prices.operator @ effort + tolls.rate @ rate + tolls.bits @ bits)
        return cls(
            table, prices, tolls, link_price, bound, top, choice, shortfall, value, effort, np.append(rate, bits)
        )

    @cached_property
    def round_off(self) -> float:
        """Covers the floating-point error of sums of scores."""
        cloud = self.prices.cloud * self.table.net.cloud
        return 1e-14 * float(np.abs(self.top).sum() + cloud + abs(self.tolls.credit) + abs(self.bound))

    def survivors(self, limit: float | Floats) -> tuple[Ints, Floats]:
        """The options with a reduced cost up to `limit`, a number or one per PRB, and those costs."""
        table, net, tolls = self.table, self.table.net, self.tolls
        return _survivors(
            (net.gain - tolls.rate)[net.owner], net.bit_cost + tolls.bits[net.owner] + self.link_price[net.cell],
            self.prices.operator[net.owner], self.top, np.full(len(net.prb), limit + self.round_off), table.rates,
            table.first_row, table.row_bits, table.first_option, table.effort,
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
def _price_cells(
    first: I1, owner: I1, gain: F1, bit_cost: F1, rates: F1, budget: I1,
    first_row: I1, row_bits: I1, first_option: I1, effort: F1, price: F1,
) -> tuple[F1, F1, I1, F1, F2]:  # fmt: skip
    """Each cell's LP, a multiple-choice knapsack: take the steps of the PRBs' envelopes in order of slope."""
    most_rows = 0
    for k in range(len(budget)):
        most_rows = max(most_rows, first_row[first[k + 1]] - first_row[first[k]])
    score, slope, steps = np.empty(most_rows), np.empty(most_rows), np.empty((most_rows, 2))
    pick, after = np.empty(most_rows, np.int64), np.empty(most_rows, np.int64)
    top, at = np.empty(len(owner)), np.empty(len(owner), np.int64)
    link_price, shortfall, total = np.zeros(len(budget)), np.zeros(len(budget)), np.zeros((3, len(gain)))
    for k in range(len(budget)):
        base, count, room = first_row[first[k]], 0, budget[k]  # rows count from the cell's first
        bits, options = row_bits[base:], first_option[base:]
        for i in range(first[k], first[k + 1]):
            w, p, row = gain[owner[i]], price[owner[i]], first_row[i] - base
            for r in range(row, first_row[i + 1] - base):
                efforts, most, best = effort[options[r] : options[r + 1]], -np.inf, 0
                for j in range(len(efforts)):
                    s = w * rates[j] - p * efforts[j]
                    best, most = j if s > most else best, s if s > most else most
                score[r], pick[r] = most - bit_cost[i] * bits[r], best
            _upper_hull(score, row, first_row[i + 1] - base, after, slope)
            at[i], room = row, room - bits[row]
            while after[row] != row:
                steps[count, 0], steps[count, 1], row = slope[row], after[row] - row, after[row]
                count += 1
        link_price[k] = critical = _critical_slope(steps, count, room)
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
                total[0, owner[i]] += weight * effort[options[row] + pick[row]]
                total[1, owner[i]] += weight * rates[pick[row]]
                total[2, owner[i]] += weight * bits[row]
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
        shortfall[k] = critical * budget[k]
        for i in range(first[k], first[k + 1]):
            shortfall[k] += top[i] - score[at[i]]
            at[i] = options[at[i]] + pick[at[i]]
    return link_price, top, at, shortfall, total


@kernel
def _survivors(
    gain: F1, bit_price: F1, price: F1, top: F1, limit: F1, rates: F1,
    first_row: I1, row_bits: I1, first_option: I1, effort: F1,
) -> tuple[I1, F1]:  # fmt: skip
    """Leaves out an option if a higher rate in its row is kept and needs no more effort."""
    options, costs, count = np.empty(len(effort), np.int64), np.empty(len(effort)), 0  # untouched pages cost nothing
    for i in range(len(top)):
        for row in range(first_row[i], first_row[i + 1]):
            start, least = first_option[row], np.inf
            base = top[i] + bit_price[i] * row_bits[row]
            for j in range(first_option[row + 1] - start - 1, -1, -1):
                cost = base - gain[i] * rates[j] + price[i] * effort[start + j]
                if cost <= limit[i] and (effort[start + j] < least or gain[i] < 0):
                    options[count], costs[count], least = start + j, cost, effort[start + j]
                    count += 1
    return options[:count], costs[:count]
