"""The Lagrangian bound of the table at given prices of effort, and the options that it cannot rule out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.pricing.compiled import F1, F2, I1, helper, kernel
from cran_opt.algorithms.pricing.master import EffortPrices
from cran_opt.network.errors import Floats, Ints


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
def _upper_hull(score: F1, first: int, last: int, hull: I1) -> int:
    """Put in `hull` the rows on the rising part of the concave envelope of `score`; return how many."""
    hull[0], size = first, 1
    for row in range(first + 1, last):
        if score[row] <= score[hull[size - 1]]:
            continue
        while size > 1:
            a, b = hull[size - 2], hull[size - 1]
            if (score[b] - score[a]) / (b - a) > (score[row] - score[b]) / (row - b):
                break
            size -= 1
        hull[size] = row
        size += 1
    return size


@kernel
def _price_cells(
    first: I1, owner: I1, gain: F1, bit_cost: F1, rates: F1, budget: I1,
    first_row: I1, row_bits: I1, first_option: I1, effort: F1, price: F1,
) -> tuple[F1, F1, I1, F1, F2]:  # fmt: skip
    """Each cell's LP, a multiple-choice knapsack: take the steps of the PRBs' envelopes in order of slope."""
    rows, prbs = len(row_bits), len(owner)
    score, best, uses = np.empty(rows), np.empty(rows, np.int64), np.empty((rows, 3))
    slope, step_from, step_to = np.empty(rows), np.empty(rows, np.int64), np.empty(rows, np.int64)
    step_prb, hull = np.empty(rows, np.int64), np.empty(rows, np.int64)
    top, at = np.empty(prbs), np.empty(prbs, np.int64)
    link_price, shortfall, total = np.zeros(len(budget)), np.zeros(len(budget)), np.zeros((3, len(gain)))
    for k in range(len(budget)):
        steps, room = 0, budget[k]
        for i in range(first[k], first[k + 1]):
            w, p = gain[owner[i]], price[owner[i]]
            for row in range(first_row[i], first_row[i + 1]):
                start, most, pick = first_option[row], -np.inf, 0
                for j in range(first_option[row + 1] - start):
                    s = w * rates[j] - p * effort[start + j]
                    if s > most:
                        most, pick = s, j
                score[row], best[row] = most - bit_cost[i] * row_bits[row], start + pick
                uses[row, 0], uses[row, 1], uses[row, 2] = effort[start + pick], rates[pick], row_bits[row]
            for h in range(1, _upper_hull(score, first_row[i], first_row[i + 1], hull)):
                a, b = hull[h - 1], hull[h]
                slope[steps] = (score[a] - score[b]) / (b - a)  # negated, to sort the steepest first
                step_from[steps], step_to[steps], step_prb[steps] = a, b, i
                steps += 1
            at[i] = first_row[i]
            room -= row_bits[at[i]]
            for d in range(3):
                total[d, owner[i]] += uses[at[i], d]
        split = False
        for s in np.argsort(slope[:steps]):
            i, a, b = step_prb[s], step_from[s], step_to[s]
            if not split:
                for d in range(3):
                    total[d, owner[i]] += min(room / (b - a), 1.0) * (uses[b, d] - uses[a, d])
                if b - a > room:
                    split, link_price[k] = True, -slope[s]
            if at[i] == a and b - a <= room:
                at[i], room = b, room - (b - a)
        shortfall[k] = link_price[k] * budget[k]
        for i in range(first[k], first[k + 1]):
            top[i] = -np.inf
            for row in range(first_row[i], first_row[i + 1]):
                top[i] = max(top[i], score[row] - link_price[k] * row_bits[row])
            shortfall[k] += top[i] - score[at[i]]
            at[i] = best[at[i]]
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
