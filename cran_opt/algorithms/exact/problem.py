"""The choices in the one form that the search works on: rows with a cap, in whole numbers wherever that is possible."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cran_opt.core.choices import Choices, Slices
from cran_opt.core.lattice import common_step
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.system.compiled import F1, F2, H1, I1, I2, kernel


class Reach(NamedTuple):
    """For each pair of a user and a row that it can add to, the least and the most that it adds."""

    user: Ints
    row: Ints
    least: Floats
    most: Floats

    @classmethod
    def of(cls, first: Ints, use: sparse.csr_array) -> Reach:
        pairs, amounts = _reach(first, *_arrays(use), use.shape[1])
        return cls(*pairs, *amounts)


@dataclass(frozen=True, eq=False)
class Problem:
    """As `Choices`, with rows in place of limits. `origin` turns a solution into one of those `Choices`."""

    first: Ints
    value: Floats
    use: sparse.csr_array  # [choice, row]
    cap: Floats
    whole: Mask  # whether all of a row's amounts are whole numbers
    constant: float
    origin: Callable[[Ints], Ints]
    slices: Slices = field(default_factory=Slices)

    @property
    def n_users(self) -> int:
        return len(self.first) - 1

    @cached_property
    def arrays(self) -> tuple[H1, H1, F1]:
        return _arrays(self.use)

    @cached_property
    def reach(self) -> Reach:
        return Reach.of(self.first, self.use)

    @cached_property
    def leeway(self) -> Floats:
        """How far each cap lies above the least sum that is possible."""
        return self.cap - np.bincount(self.reach.row, self.reach.least, len(self.cap))

    @cached_property
    def spread(self) -> float:
        """How far the values differ, which is the unit in which prices are found. It is never 0."""
        return float(np.ptp(self.value) or self.slices.cost.max(initial=0) or 1)

    @cached_property
    def size(self) -> Floats:
        """The largest amount of each row, or 1 if it has none."""
        size = np.zeros(len(self.cap))
        np.maximum.at(size, self.reach.row, np.maximum(self.reach.most, -self.reach.least))
        return np.where(size > 0, size, 1)

    def user_of(self, choices: Ints) -> Ints:
        return self.first.searchsorted(choices, side="right") - 1

    def sums(self, solution: Ints) -> Floats:
        return totals(solution, *self.arrays, len(self.cap))

    def with_rows(self, kept: Mask) -> Problem:
        """The problem with only these rows. It has no slices."""
        return self if kept.all() else replace(self, use=self.use[:, kept], cap=self.cap[kept], whole=self.whole[kept])


@dataclass(frozen=True)
class Rows:
    """Row r is `factor[r]` times the limit `limit[r]`. The factor is negative for a lower bound."""

    limit: Ints
    factor: Floats
    n_limits: int

    def to_limits(self, prices: Floats) -> Floats:
        return np.bincount(self.limit, prices * self.factor, self.n_limits).astype(float)

    def from_limits(self, prices: Floats) -> Floats:
        return np.maximum(prices[self.limit] / self.factor, 0)


def in_rows(choices: Choices) -> tuple[Problem, Rows]:
    """Leaves out each side of a limit that no solution can break, and rounds the caps of whole rows down."""
    reach, slices, count = Reach.of(choices.first, choices.use), choices.slices, len(choices.upper)
    sliced = np.zeros(count, bool)
    if len(slices.covers):
        sliced[[slices.pool, *slices.covers]] = True
    above = np.flatnonzero((np.bincount(reach.row, reach.most, count) > choices.upper) | sliced)
    below = np.flatnonzero(np.bincount(reach.row, reach.least, count) < choices.lower)
    limit, by_limit = np.concatenate([above, below]), choices.use.tocsc()
    step = np.zeros(count)
    for at in np.unique(limit[~sliced[limit]]).tolist():
        step[at] = common_step(by_limit.data[by_limit.indptr[at] : by_limit.indptr[at + 1]])

    whole = step[limit] > 0
    factor = np.repeat([1.0, -1.0], [len(above), len(below)]) / np.where(whole, step[limit], 1)
    use = by_limit[:, limit].tocsr()
    use.data *= factor[use.indices]
    np.rint(use.data, out=use.data, where=whole[use.indices])
    cap = np.concatenate([choices.upper[above], choices.lower[below]]) * factor
    rows = replace(slices, covers=above.searchsorted(slices.covers), pool=int(above.searchsorted(slices.pool)))
    problem = Problem(
        choices.first, choices.value, use, np.where(whole, np.floor(cap), cap), whole, choices.constant, _same, rows
    )
    return problem, Rows(limit, factor, count)


def within_own_limits(choices: Choices) -> Choices:
    """Without the choices that break a limit which names their user alone. Such a limit then needs no row."""
    named = np.concatenate([limits.of_one_user() for limits in choices.limits])
    if not named.any():
        return choices
    reach, use = Reach.of(choices.first, choices.use), choices.use
    own = named & (np.bincount(reach.row, minlength=len(named)) == 1)

    def breaks(limit: Ints, amount: Floats | float) -> Floats:
        return (own[limit] & ((amount < choices.lower[limit]) | (amount > choices.upper[limit]))).astype(float)

    # A choice breaks those of its user's limits that 0 would break, but for the ones that it has an amount for.
    changes = sparse.csr_array(
        (breaks(use.indices, use.data) - breaks(use.indices, 0), use.indices, use.indptr), use.shape
    )
    broken = np.bincount(reach.user, breaks(reach.row, 0), choices.n_users)[choices.user] + changes.sum(axis=1)
    return choices.only(np.flatnonzero(broken == 0))


def without_slices(choices: Choices, charged: Mask, signed: Mask) -> Choices:
    """Each `charged` slice is taken to equal the sum that it covers, and any other to be 0.

    Neither is more than the true slice, so no solution is lost or worth less. Where a slice is `signed`, a limit keeps
    that sum on the side of 0 on which this is exact.
    """
    slices, count = choices.slices, len(choices.upper)
    if not len(slices.covers):
        return choices
    paid = slices.covers[charged]
    into_pool = sparse.csr_array((np.ones(len(paid)), (paid, np.full(len(paid), slices.pool))), shape=(count, count))
    lower, upper = choices.lower.copy(), choices.upper.copy()
    lower[slices.covers[charged & signed]], upper[slices.covers[charged | ~signed]] = 0, np.inf
    value = choices.value - choices.use @ np.bincount(paid, slices.cost[charged], count)
    use = choices.use + choices.use @ into_pool
    return replace(choices, value=value, use=use, lower=lower, upper=upper, slices=Slices())


def _arrays(use: sparse.csr_array) -> tuple[H1, H1, F1]:
    """A matrix as kernels take it: where each choice's entries start, their rows and their amounts."""
    return use.indptr.astype(np.int32, copy=False), use.indices.astype(np.int32, copy=False), use.data


def _same(solution: Ints) -> Ints:
    return solution


@kernel
def totals(chosen: I1, start: H1, row: H1, amount: F1, n_rows: int) -> F1:
    sums = np.zeros(n_rows)
    for choice in chosen:
        for entry in range(start[choice], start[choice + 1]):
            sums[row[entry]] += amount[entry]
    return sums


@kernel
def _reach(first: I1, start: H1, row: H1, amount: F1, n_rows: int) -> tuple[I2, F2]:
    room = min(len(row), (len(first) - 1) * n_rows)
    pairs, amounts, entries = np.empty((2, room), np.int64), np.empty((2, room)), np.empty(room, np.int64)
    pair_of, count = np.full(n_rows, -1), 0
    for user in range(len(first) - 1):
        own = count
        for entry in range(start[first[user]], start[first[user + 1]]):
            if pair_of[row[entry]] < own:
                pair_of[row[entry]], pairs[0, count], pairs[1, count] = count, user, row[entry]
                amounts[0, count], amounts[1, count], entries[count] = np.inf, -np.inf, 0
                count += 1
            pair = pair_of[row[entry]]
            amounts[0, pair] = min(amounts[0, pair], amount[entry])
            amounts[1, pair] = max(amounts[1, pair], amount[entry])
            entries[pair] += 1
        for pair in range(own, count):
            if entries[pair] < first[user + 1] - first[user]:  # some choice adds nothing
                amounts[0, pair], amounts[1, pair] = min(amounts[0, pair], 0), max(amounts[1, pair], 0)
    return pairs[:, :count].copy(), amounts[:, :count].copy()
