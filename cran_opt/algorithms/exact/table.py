"""Every choice of every PRB, with its effort."""

from dataclasses import dataclass

import numpy as np

from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.messages import InputError
from cran_opt.network import Allocation, Floats, Ints, link
from cran_opt.system import interrupts

_MOST_CHOICES = 250_000_000  # 2 GB
_CHOICES_PER_CHUNK = 16_384  # keeps the temporaries in cache


@dataclass(frozen=True)
class Table:
    """A row is one PRB with one number of bits. Its choices are the rates below its capacity, lowest first.

    PRB i has rows `first_row[i]:first_row[i + 1]`, one per bit, and row j has choices from `first_choice[j]` on.
    """

    problem: Knapsack
    rates: Floats
    link_bits: Ints  # the whole bits that fit, [cell]
    first_row: Ints
    row_prb: Ints
    row_bits: Ints
    first_choice: Ints
    effort: Floats  # [choice]

    @classmethod
    def of(cls, problem: Knapsack) -> "Table":
        instance = problem.instance
        rates, all_bits = instance.rate_set.copy(), np.arange(instance.max_bits + 1)
        capacity = link.capacity(problem.sinr[:, None], all_bits)
        usable = (all_bits >= instance.min_bits[problem.prb, None]) & (capacity > rates[0])
        row_prb, row_bits = np.nonzero(usable)
        capacity = capacity[usable]
        count = np.searchsorted(rates, capacity)
        first_choice = np.append(0, np.cumsum(count))
        if first_choice[-1] > _MOST_CHOICES:
            raise InputError(
                f"exact takes at most {_MOST_CHOICES:,} (rate, bits) pairs, not {first_choice[-1]:,}: "
                "list fewer rates, lower max_bits, or use relaxed"
            )
        effort = np.empty(first_choice[-1])
        step = _CHOICES_PER_CHUNK // int(count.max())
        for row in range(0, len(count), step):
            interrupts.let_through()
            counts, starts = count[row : row + step], first_choice[:-1][row : row + step]
            choices = np.arange(starts[0], starts[-1] + counts[-1])
            rate = rates[choices - np.repeat(starts, counts)]
            effort[starts[0] : choices[-1] + 1] = instance.decoder.effort(
                rate, np.repeat(capacity[row : row + step], counts)
            )
        first_row = np.append(0, np.cumsum(usable.sum(axis=1)))
        link_bits = instance.whole_bits(instance.fronthaul_mbps)
        return cls(problem, rates, link_bits, first_row, row_prb.copy(), row_bits.copy(), first_choice, effort)

    def describe(self, choices: Ints) -> tuple[Ints, Floats, Ints]:
        """The PRB, rate and bits of each choice."""
        row = np.searchsorted(self.first_choice, choices, side="right") - 1
        return self.row_prb[row], self.rates[choices - self.first_choice[row]], self.row_bits[row]

    def solution(self, allocation: Allocation) -> Ints:
        """A feasible allocation as a solution."""
        rate, bits = allocation.rate[self.problem.prb], allocation.bits[self.problem.prb].round().astype(np.int64)
        row = self.first_row[:-1] + bits - self.row_bits[self.first_row[:-1]]
        nearest = np.searchsorted((self.rates[1:] + self.rates[:-1]) / 2, rate)
        return np.minimum(self.first_choice[row] + nearest, self.first_choice[row + 1] - 1)
