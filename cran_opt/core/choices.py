"""The one problem behind every model: users with choices, and limits on sums. It is all that a solver is given."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cran_opt.core.constraints import Constraint
from cran_opt.core.limits import Limits
from cran_opt.core.ranges import ranges, starts
from cran_opt.core.tolerances import SOLVER_TOLERANCE
from cran_opt.core.types import Floats, Ints

_RIVALS_AT_A_TIME = 512


@dataclass(frozen=True)
class Slices:
    """Amounts that are bought, and are never negative, as the paper's operators buy their slices of the cloud.

    Slice s is a variable of at least 0. It is taken off the sum of the limit `covers[s]`, whose upper bound is 0, and
    it is added to that of the limit `pool`. So at best it is max(0, that sum). A unit costs `cost[s]`, which is >= 0.
    """

    covers: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    cost: Floats = field(default_factory=lambda: np.empty(0))
    pool: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Choices:
    """Each user takes exactly one of its choices; staying idle is one, where it is allowed. The total is maximised.

    A *solution* has the number of one choice for each user.

    Attributes:
        first: User i has the choices `first[i]:first[i + 1]`, [user + 1]. With none, there is no solution.
        value: What each choice adds to the objective, times the model's `sign`, [choice].
        use: What each choice adds to each limit's sum, [choice, limit].
        lower, upper: The limits' bounds, or infinite. They already have the room that the checker allows, [limit].
        limits: The model's `limits`, and then any that only its choices need, such as one for each RBG.
        answer: Turns a solution into the model's own answer.
        constant: What the total has besides.
        slices: Continuous variables, which most models lack.
    """

    first: Ints
    value: Floats
    use: sparse.csr_array
    lower: Floats
    upper: Floats
    limits: Sequence[Limits]
    answer: Callable[[Ints], Any]
    constant: float = 0.0
    slices: Slices = field(default_factory=Slices)

    @classmethod
    def of(
        cls, first: Ints, value: Floats, answer: Callable[[Ints], Any], *uses: tuple[Limits, sparse.csr_array]
    ) -> Choices:
        """From one or more sets of limits, each with what `use_of` gives for it."""
        lower, upper = (np.concatenate([getattr(limits, side) for limits, _ in uses]) for side in ("lower", "upper"))
        return cls(
            first=first,
            value=value,
            use=sparse.hstack([use for _, use in uses], format="csr") if uses[1:] else uses[0][1],
            lower=lower - SOLVER_TOLERANCE * np.maximum(np.abs(lower), 1),
            upper=upper + SOLVER_TOLERANCE * np.maximum(np.abs(upper), 1),
            limits=[limits for limits, _ in uses],
            answer=answer,
        )

    @property
    def n_users(self) -> int:
        return len(self.first) - 1

    @cached_property
    def user(self) -> Ints:
        """Whose each choice is, [choice]."""
        return np.repeat(np.arange(self.n_users), np.diff(self.first))

    def limit(self, at: int) -> Constraint:
        limits, place = self._locate(at)
        return limits[place]

    def name(self, at: int) -> str:
        """A limit as a user would type it."""
        limits, place = self._locate(at)
        return limits.name(place)

    def _locate(self, at: int) -> tuple[Limits, int]:
        for limits in self.limits:
            if at < len(limits):
                return limits, at
            at -= len(limits)
        raise IndexError(at)

    def sums(self, solution: Ints) -> Floats:
        """What a solution's choices add to each limit."""
        entries = ranges(self.use.indptr[solution], self.use.indptr[solution + 1] - self.use.indptr[solution])
        return np.bincount(self.use.indices[entries], self.use.data[entries], len(self.upper)).astype(float)

    def judge(self, solution: Ints) -> tuple[float, Floats]:
        """A solution's total and each limit's sum, with the smallest slices that cover it."""
        sums = self.sums(solution)
        bought = np.maximum(sums[self.slices.covers], 0)
        if len(bought):
            sums[self.slices.covers] -= bought
            sums[self.slices.pool] += bought.sum()
        return self.constant + float(self.value[solution].sum() - self.slices.cost @ bought), sums

    def only(self, kept: Ints) -> Choices:
        """The same problem with only these choices, which stand in rising order."""
        return replace(
            self,
            first=np.searchsorted(kept, self.first),
            value=self.value[kept],
            use=self.use[kept],
            answer=lambda solution: self.answer(kept[solution]),
        )

    def undominated(self) -> Ints:
        """The choices that no other of their user beats. Which way is better for a sum depends on its bounds."""
        kept = [np.empty(0, np.int64)]
        for start, end in zip(self.first[:-1], self.first[1:], strict=True):
            own = self.use[start:end]
            touched = np.unique(own.indices)
            sums = own[:, touched].toarray().T
            above, below = np.isfinite(self.upper[touched]), np.isfinite(self.lower[touched])
            kept.append(start + _pareto(np.vstack([-self.value[start:end], sums[above], -sums[below]])))
        return np.concatenate(kept)


def use_of(
    limits: Limits, item: Ints, amounts: Mapping[str, Floats], first_part: Ints | None = None
) -> sparse.csr_array:
    """What each choice adds to each limit, [choice, limit].

    A choice has one *part*, or with `first_part` the parts `first_part[j]:first_part[j + 1]`. Each part belongs to an
    `item`, and adds its `amounts` to the sums of their names. Only the sums in `limits.members` are looked up.
    """
    first_part = np.arange(len(item) + 1) if first_part is None else first_part
    totals, shape = list(limits.members), (len(first_part) - 1, len(limits))
    if not totals:
        return sparse.csr_array(shape)
    # It is one product: of each choice's amounts by item and sum, and of the limits that count each item and sum.
    count = len(totals)
    term = np.concatenate([members[0] * count + at for at, members in enumerate(limits.members.values())])
    limit = np.concatenate([members[1] for members in limits.members.values()])[np.argsort(term, kind="stable")]
    first_limit = starts(np.bincount(term, minlength=limits.n_items * count))
    counted = _matrix(np.ones(len(limit)), limit, first_limit, len(limits))
    terms, values = np.empty((len(item), count), np.int32), np.empty((len(item), count))
    for at, total in enumerate(totals):
        terms[:, at], values[:, at] = item * count + at, amounts[total]
    return _matrix(values.ravel(), terms.ravel(), first_part * count, limits.n_items * count) @ counted


def _matrix(values: Floats, columns: NDArray[np.integer], first: Ints, width: int) -> sparse.csr_array:
    """With short indices, which halve the memory and which kernels take as they are."""
    arrays = values, columns.astype(np.int32, copy=False), first.astype(np.int32)
    return sparse.csr_array(arrays, shape=(len(first) - 1, width))


def _pareto(costs: Floats) -> Ints:
    """The columns that no other matches or undercuts in every row. Of equal ones, the first stays."""
    order, kept = np.lexsort(costs[::-1]), np.empty(0, np.int64)
    for start in range(0, len(order), _RIVALS_AT_A_TIME):
        new = order[start : start + _RIVALS_AT_A_TIME]
        rivals = np.concatenate([kept, new])
        beaten = np.tri(len(new), len(rivals), len(kept) - 1, bool)  # only one that comes earlier can be better
        for row in costs[1:]:
            beaten &= row[rivals] <= row[new, None]
        kept = np.concatenate([kept, new[~beaten.any(axis=1)]])
    return np.sort(kept)
