"""Enumeration of every rate and bit count of a few PRBs. It shares no solving code with any other method.

A combination is summed up in one column of totals: its gain, the effort of each operator and the bits in each cell.
The PRBs are cut into two halves, all combinations of each half are listed, and every pair of them is tried, a block
at a time. A combination is passed over only if it loses even when paired with the best of each total in the block.
"""

import math
from dataclasses import dataclass

import numpy as np

from cran_opt.messages import InputError
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Allocation, Floats, Instance, Ints, link
from cran_opt.network.objective import coefficients

MOST_COMBINATIONS = 10**11
_MOST_IN_A_HALF = 10**6
_BLOCK = 2**14


class _Judge:
    """Turns choices into totals, and totals into the objective. Less is better in every total."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.c = instance, coefficients(instance)
        self.owners = np.unique(instance.operator[instance.active]).tolist()
        self.cells = np.unique(instance.cell[instance.active]).tolist()
        self.size = 1 + len(self.owners) + len(self.cells)
        self.budgets = instance.whole_bits(instance.fronthaul_mbps)[self.cells]

    def totals(self, prb: int, rate: Floats, bits: Floats) -> Floats:
        """[total, choice]: minus the gain, then each operator's effort in Mbips, then each cell's bits."""
        instance, c = self.instance, self.c
        o, k = instance.operator[prb], instance.cell[prb]
        effort = instance.decoder.effort(rate, link.capacity(instance.sinr[prb], bits))
        totals = np.zeros((self.size, len(rate)))
        totals[0] = c.fronthaul_cost[o, k] * instance.mbps_per_bit * bits - c.rate[o] * instance.mbps_per_rate * rate
        totals[1 + self.owners.index(o)] = effort * instance.mbps_per_rate
        totals[1 + len(self.owners) + self.cells.index(k)] = bits
        return totals

    def worth(self, totals: Floats) -> Floats:
        """(12a) for totals [total, combination]; minus infinity where a budget is overrun."""
        cloud = np.maximum(totals[1 : 1 + len(self.owners)], 0)
        fits = cloud.sum(axis=0) <= self.instance.cloud_mbips + self.instance.slack
        fits &= (totals[1 + len(self.owners) :] <= self.budgets[:, None]).all(axis=0)
        cost = (self.c.cloud_cost[self.owners, None] * cloud).sum(axis=0)
        return np.where(fits, self.c.constant - totals[0] - cost, -np.inf)


@dataclass(frozen=True)
class _Part:
    """Some combinations of one half: their totals [total, combination], and their numbers within the half."""

    totals: Floats
    numbers: Ints

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, which: Ints) -> "_Part":
        return _Part(self.totals.take(which, axis=1), self.numbers[which])

    def hopes(self, other: "_Part", judge: _Judge) -> Floats:
        """What each combination would be worth with the best of each total of `other`."""
        return judge.worth(self.totals + other.totals.min(axis=1, keepdims=True))

    def halves(self, total: int) -> tuple["_Part", "_Part"]:
        order = np.argpartition(self.totals[total], len(self) // 2)
        return self.take(order[: len(self) // 2]), self.take(order[len(self) // 2 :])


def solve(instance: Instance, options: Options) -> Outcome:
    choices = {int(prb): _choices(instance, prb) for prb in instance.active}
    counts = {prb: len(rate) for prb, (rate, _) in choices.items()}
    halves, judge = _cut(counts), _Judge(instance)
    left, right = (_combine([judge.totals(prb, *choices[prb]) for prb in half], judge.size) for half in halves)
    best, pair, unseen = _search(left, right, judge, options)

    cut_short = unseen > best
    message = "time limit reached" if cut_short else f"enumerated {math.prod(counts.values()):,} combinations"
    if pair is None:
        return Outcome(message=message, infeasible=not cut_short, bound=unseen)
    rate, bits = np.zeros((2, instance.n_prbs))
    for half, number in zip(halves, pair, strict=True):
        for prb in reversed(half):
            number, choice = divmod(number, counts[prb])
            rate[prb], bits[prb] = (values[choice] for values in choices[prb])
    return Outcome(message=message, allocation=Allocation(rate, bits), bound=max(best, unseen))


def _choices(instance: Instance, prb: int) -> tuple[Floats, Floats]:
    """The rate and bits of each choice that obeys (17c) and (17e)-(17g)."""
    rate, bits = np.meshgrid(instance.rate_set, np.arange(instance.min_bits[prb], instance.max_bits + 1))
    usable = rate < link.capacity(instance.sinr[prb], bits)
    return rate[usable], bits[usable]


def _cut(counts: dict[int, int]) -> tuple[list[int], list[int]]:
    """Two groups of PRBs with about equally many combinations. Raises InputError if those are too many."""
    halves: tuple[list[int], list[int]] = ([], [])
    sizes = [1, 1]
    for prb in sorted(counts, key=counts.__getitem__, reverse=True):
        smaller = int(sizes[1] < sizes[0])
        halves[smaller].append(prb)
        sizes[smaller] *= counts[prb]
    if math.prod(sizes) > MOST_COMBINATIONS or max(sizes) > _MOST_IN_A_HALF:
        raise InputError(
            f"brute cannot enumerate the {math.prod(sizes):.2g} combinations of rates and bits of these "
            f"{len(counts)} PRBs: use exact or milp"
        )
    return halves


def _combine(prbs: list[Floats], size: int) -> _Part:
    totals: Floats = np.zeros((size, 1))
    for choices in prbs:
        totals = _pairs(totals, choices)
    return _Part(totals, np.arange(totals.shape[1]))


def _pairs(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] + second[:, None, :]).reshape(len(first), -1)


def _search(left: _Part, right: _Part, judge: _Judge, options: Options) -> tuple[float, tuple[int, int] | None, float]:
    """The best value, its pair of combinations, and a bound on the pairs that the time limit left unseen."""
    best, pair = -math.inf, None
    blocks = [(left, right, 0)]
    while blocks and not options.expired():
        left, right, depth = blocks.pop()
        left = left.take(np.flatnonzero(left.hopes(right, judge) > best))
        if not len(left):
            continue
        right = right.take(np.flatnonzero(right.hopes(left, judge) > best))
        if len(left) * len(right) > _BLOCK:
            total = depth // 2 % judge.size
            if len(left) > len(right):
                blocks += [(half, right, depth + 1) for half in reversed(left.halves(total))]
            else:
                blocks += [(left, half, depth + 1) for half in reversed(right.halves(total))]
        elif len(right):
            worth = judge.worth(_pairs(left.totals, right.totals))
            if worth.max() > best:
                i, j = divmod(int(worth.argmax()), len(right))
                best, pair = float(worth.max()), (int(left.numbers[i]), int(right.numbers[j]))
    return best, pair, max((float(a.hopes(b, judge).max()) for a, b, _ in blocks), default=-math.inf)
