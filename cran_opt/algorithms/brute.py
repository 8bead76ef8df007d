"""Enumeration of all combinations of a few users' choices, as the checker lists them. It shares no solving code.

A combination is summed up in one column of totals: minus its value, and what it adds to each side of each limit.
The users are cut into two halves, all combinations of each half are listed, and every pair of them is tried, a block
at a time. A combination is passed over only if it loses even when paired with the best of each total in the block.
"""

import math
from dataclasses import dataclass

import numpy as np

from cran_opt.core.choices import Choices
from cran_opt.core.model import Model
from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError
from cran_opt.methods.contract import Options, Outcome

MOST_COMBINATIONS = 10**11
_MOST_TOTALS = 4 * 10**7  # in a half
_BLOCK = 2**14


class _Judge:
    """Turns totals into the objective. Less is better in every total."""

    def __init__(self, choices: Choices, sign: int) -> None:
        self.sign = sign
        above, below = np.flatnonzero(choices.upper < np.inf), np.flatnonzero(choices.lower > -np.inf)
        if len(choices.value) * (len(above) + len(below)) > _MOST_TOTALS:
            raise InputError(f"brute cannot enumerate {len(choices.value):,} choices: use exact or milp")
        use = choices.use.toarray().T
        self.totals = np.vstack([-choices.value, use[above], -use[below]])  # [total, choice]
        self._limits = np.concatenate([choices.upper[above], -choices.lower[below]])
        self._covers, self._pool = above.searchsorted(choices.slices.covers), above.searchsorted(choices.slices.pool)
        self._limits[self._covers] = np.inf
        self._cost, self._constant = choices.slices.cost, choices.constant

    def worth(self, totals: Floats) -> Floats:
        """The objective of totals [total, combination]; minus infinity where a limit is broken."""
        sums, value = totals[1:], self._constant - totals[0]
        fits = (sums <= self._limits[:, None]).all(axis=0)
        if len(self._covers):
            bought = np.maximum(sums[self._covers], 0)
            fits &= sums[self._pool] + bought.sum(axis=0) <= self._limits[self._pool]
            value = value - self._cost @ bought
        return np.where(fits, value, -np.inf)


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


def solve(instance: Model, options: Options) -> Outcome:
    choices = instance.choices_by_checker()
    counts = np.diff(choices.first).tolist()
    if not all(counts):
        return Outcome(message="a user has no choice", infeasible=True)
    judge = _Judge(choices, instance.sign)
    halves, own = _cut(counts, len(judge.totals)), np.split(judge.totals, choices.first[1:-1], axis=1)
    left, right = (_combine([own[user] for user in half], len(judge.totals)) for half in halves)
    best, pair, unseen = _search(left, right, judge, options)

    cut_short = unseen > best
    message = "time limit reached" if cut_short else f"enumerated {math.prod(counts):,} combinations"
    if pair is None:
        return Outcome(message=message, infeasible=not cut_short, bound=instance.sign * unseen)
    solution = choices.first[:-1].copy()
    for half, number in zip(halves, pair, strict=True):
        for user in reversed(half):
            number, choice = divmod(number, counts[user])
            solution[user] += choice
    return Outcome(message=message, allocation=choices.answer(solution), bound=instance.sign * max(best, unseen))


def _cut(counts: list[int], totals: int) -> tuple[list[int], list[int]]:
    """Two groups of users with about equally many combinations. Raises InputError if those are too many."""
    halves: tuple[list[int], list[int]] = ([], [])
    sizes = [1, 1]
    for user in sorted(range(len(counts)), key=counts.__getitem__, reverse=True):
        smaller = int(sizes[1] < sizes[0])
        halves[smaller].append(user)
        sizes[smaller] *= counts[user]
    if math.prod(sizes) > MOST_COMBINATIONS or max(sizes) * totals > _MOST_TOTALS:
        raise InputError(
            f"brute cannot enumerate the {math.prod(sizes):.2g} combinations of the choices of these "
            f"{len(counts)} users: use exact or milp"
        )
    return halves


def _combine(users: list[Floats], size: int) -> _Part:
    totals: Floats = np.zeros((size, 1))
    for choices in users:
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
            total = depth // 2 % len(judge.totals)
            if len(left) > len(right):
                blocks += [(half, right, depth + 1) for half in reversed(left.halves(total))]
            else:
                blocks += [(left, half, depth + 1) for half in reversed(right.halves(total))]
        elif len(right):
            worth = judge.worth(_pairs(left.totals, right.totals))
            if worth.max() > best:
                i, j = divmod(int(worth.argmax()), len(right))
                best, pair = float(worth.max()), (int(left.numbers[i]), int(right.numbers[j]))
                options.watch.note(judge.sign * best)
    return best, pair, max((float(a.hopes(b, judge).max()) for a, b, _ in blocks), default=-math.inf)
