"""Every usable (rate, bits) pair of every PRB, with its effort."""

from dataclasses import dataclass

import numpy as np

from cran_opt.algorithms.pricing.interrupts import stop_if_interrupted
from cran_opt.algorithms.pricing.net import Net
from cran_opt.messages.errors import InputError
from cran_opt.network import link
from cran_opt.network.allocation import Allocation
from cran_opt.network.types import Floats, Ints

_MOST_OPTIONS = 250_000_000  # 2 GB
_OPTIONS_PER_CHUNK = 16_384  # keeps the temporaries in cache


@dataclass(frozen=True)
class Table:
    """A row is one PRB with one number of bits. Its options are the rates below its capacity, lowest first.

    PRB i has rows `first_row[i]:first_row[i + 1]`, one per bit, and row j has options from `first_option[j]` on.
    A *choice* is an array with one option for each PRB.
    """

    net: Net
    rates: Floats
    budget: Ints  # whole bits, [cell]
    first_row: Ints
    row_prb: Ints
    row_bits: Ints
    first_option: Ints
    effort: Floats  # [option]

    @classmethod
    def of(cls, net: Net) -> "Table":
        instance = net.instance
        rates, all_bits = instance.rate_set.copy(), np.arange(instance.max_bits + 1)
        capacity = link.capacity(net.sinr[:, None], all_bits)
        usable = (all_bits >= instance.min_bits[net.prb, None]) & (capacity > rates[0])
        row_prb, row_bits = np.nonzero(usable)
        capacity = capacity[usable]
        count = np.searchsorted(rates, capacity)
        first_option = np.append(0, np.cumsum(count))
        if first_option[-1] > _MOST_OPTIONS:
            raise InputError(
                f"exact takes at most {_MOST_OPTIONS:,} (rate, bits) pairs, not {first_option[-1]:,}: "
                "list fewer rates, lower max_bits, or use relaxed"
            )
        effort = np.empty(first_option[-1])
        step = _OPTIONS_PER_CHUNK // int(count.max())
        for row in range(0, len(count), step):
            stop_if_interrupted()
            counts, starts = count[row : row + step], first_option[:-1][row : row + step]
            options = np.arange(starts[0], starts[-1] + counts[-1])
            rate = rates[options - np.repeat(starts, counts)]
            effort[starts[0] : options[-1] + 1] = instance.decoder.effort(
                rate, np.repeat(capacity[row : row + step], counts)
            )
        first_row = np.append(0, np.cumsum(usable.sum(axis=1)))
        budget = instance.whole_bits(instance.fronthaul_mbps)
        return cls(net, rates, budget, first_row, row_prb.copy(), row_bits.copy(), first_option, effort)

    def describe(self, options: Ints) -> tuple[Ints, Floats, Ints]:
        """The PRB, rate and bits of each option."""
        row = np.searchsorted(self.first_option, options, side="right") - 1
        return self.row_prb[row], self.rates[options - self.first_option[row]], self.row_bits[row]

    def choice(self, allocation: Allocation) -> Ints:
        """The choice that a feasible allocation makes."""
        rate, bits = allocation.rate[self.net.prb], allocation.bits[self.net.prb].round().astype(np.int64)
        row = self.first_row[:-1] + bits - self.row_bits[self.first_row[:-1]]
        nearest = np.searchsorted((self.rates[1:] + self.rates[:-1]) / 2, rate)
        return np.minimum(self.first_option[row] + nearest, self.first_option[row + 1] - 1)
