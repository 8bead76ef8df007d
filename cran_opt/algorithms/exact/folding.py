"""One search: fold the smallest blocks, price what they share, and go on until no row is left."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cran_opt.algorithms.exact.blocks import Block, Effort, Labels, core, find_blocks
from cran_opt.algorithms.exact.pricing import Priced, priced
from cran_opt.algorithms.exact.problem import Problem
from cran_opt.core.ranges import ranges, starts
from cran_opt.core.types import Floats, Ints, Mask

FIRST_ROOM, GROWTH = 32, 4
_LOOSE_CHOICES_PER_LABEL = 64  # of the room
_MUCH_OF_THE_WINDOW = 0.3
_FEW_ROWS = 3
_FIRST_MOVE = 0.1  # of a price; the fronts tell only of prices nearby
_MOVES_AT_A_TIME = 2


class Found(NamedTuple):
    """A solution that beats the target, or None, with its value. No other solution is worth more than `unseen`."""

    solution: Ints | None
    value: float
    unseen: float

    @classmethod
    def nothing(cls, unseen: float) -> Found:
        return cls(None, -np.inf, unseen)


class Level:
    """A priced problem with its blocks. It remembers each block's least loss, for searches with more room."""

    def __init__(self, at: Priced) -> None:
        self.blocks, self._loose = find_blocks(at.problem)
        self._shared = np.bincount(at.problem.reach.row, minlength=len(at.prices)) > 0
        for block in self.blocks:
            self._shared[block.own] = False
        self._floors, self._move = _Floors(at, self.blocks), _FIRST_MOVE
        self._wanted: Floats | None = None  # the prices of the shared rows that suit the last fronts, if these do not
        self._reach = np.zeros(len(self.blocks))  # how far beyond its floor each block's last front was complete

    @property
    def priced(self) -> Priced:
        return self._floors.priced

    @property
    def bound(self) -> float:
        return self._floors.bound

    @property
    def structured(self) -> bool:
        """Whether few rows are left to the dynamic program, or it has blocks that share few."""
        parts, shared = len(self.blocks) + bool(len(self._loose)), int(self._shared.sum())
        return len(self._shared) <= _FEW_ROWS or 0 < shared < parts + _FEW_ROWS

    def search(self, target: float, effort: Effort) -> Found:
        problem = self.priced.problem
        if (problem.leeway < 0).any():
            return Found.nothing(-np.inf)
        self._floors.raise_them(target, effort)
        self._move_prices(target, effort)
        at, window = self.priced, self.bound - target  # how much more than its least a block may lose
        if window <= 0:
            return Found.nothing(target)

        fronts = []
        for k, (block, best, floor) in enumerate(zip(self.blocks, self._floors.best, self._floors.loss, strict=True)):
            front = block.solve(at, floor + window, effort, floor) if len(block.shared) else best
            complete = not len(block.shared) and best.loss.min(initial=np.inf) <= best.unseen
            self._reach[k] = window if complete else front.unseen - floor
            fronts.append(front.picks if len(front.picks) else best.picks)
        unseen = self.bound - self._reach.min(initial=window)
        if not all(len(picks) for picks in fronts):
            return Found.nothing(unseen)

        if not self._shared.any():
            return self._joined(fronts, target, unseen)
        loose, cut = core(at, self._loose, window, _LOOSE_CHOICES_PER_LABEL * effort.room)
        above = priced(self._folded(fronts, loose), effort.options, -np.inf, at.prices[self._shared])
        if self.bound - above.bound > _MUCH_OF_THE_WINDOW * window:
            self._wanted = above.prices
        found = Level(above).search(target, effort) if above.bound > target else Found.nothing(target)
        return found._replace(unseen=max(unseen, self.bound - cut, found.unseen))

    def _joined(self, fronts: list[Ints], target: float, unseen: float) -> Found:
        """With no row to share, each block and each other user takes its best."""
        problem = self.priced.problem
        chosen = np.sort(np.concatenate([*(picks[0] for picks in fronts), self.priced.best[self._loose]]))
        value = problem.constant + float(problem.value[chosen].sum())
        return Found(problem.origin(chosen), value, unseen) if value > target else Found.nothing(max(unseen, value))

    def dive(self, target: float, effort: Effort) -> Found:
        """After a search, fix the half of the blocks that it saw most of, and search the rest at their own prices."""
        best = [self._floors.best[k].picks for k in np.argsort(-self._reach).tolist()]
        fixed = [picks[0] for picks in best if len(picks)][: (len(self.blocks) + bool(len(self._loose))) // 2]
        while fixed and self._shared.any():
            rest, rows = _without(self.priced.problem, np.concatenate(fixed))
            if (rest.leeway >= 0).all():
                at = priced(rest.with_rows(rows), effort.options, target, self.priced.prices[rows])
                if at.bound > (target + self.bound) / 2:
                    break
            del fixed[len(fixed) // 2 :]  # they do not suit each other
        else:
            return Found.nothing(np.inf)
        level = Level(at)
        found = level.search(target, effort)
        if found.unseen > max(found.value, target):
            found = max(found, level.dive(max(found.value, target), effort), key=lambda one: one.value)
        return found._replace(unseen=np.inf)

    def _move_prices(self, target: float, effort: Effort) -> None:
        """Go toward the prices that were wanted, if that lowers the bound."""
        wanted, self._wanted = self._wanted, None
        if wanted is None:
            return
        old = self.priced.prices[self._shared]
        unit = np.maximum(np.where(old > 0, old, wanted), np.finfo(float).tiny)
        for _ in range(_MOVES_AT_A_TIME):
            prices, shares = self.priced.prices.copy(), np.clip((wanted - old) / unit, -self._move, self._move)
            prices[self._shared] += shares * unit
            moved = _Floors(Priced.at(self.priced.problem, prices), self.blocks)
            moved.raise_them(target, effort)
            if moved.bound < self.bound:
                self._floors = moved
                return
            self._move = np.abs(shares).max() / 3

    def _folded(self, fronts: list[Ints], loose: Ints) -> Problem:
        """The problem with a user for each block, and without their own rows."""
        problem = self.priced.problem
        counts = [*map(len, fronts), *np.diff(loose.searchsorted(problem.first))[self._loose]]
        sizes = np.repeat([picks.shape[1] for picks in fronts] + [1], [*map(len, fronts), len(loose)])
        parts = np.concatenate([*(picks.ravel() for picks in fronts), loose])
        members = sparse.csr_array((np.ones(len(parts)), parts, starts(sizes)), (len(sizes), len(problem.value)))

        def origin(solution: Ints) -> Ints:
            return problem.origin(np.sort(members[solution].indices).astype(np.int64))

        first, use = starts(np.array(counts, np.int64)), members @ problem.use
        folded = replace(problem, first=first, value=members @ problem.value, use=use, origin=origin)
        return folded.with_rows(self._shared)


class _Floors:
    """At some prices, the best known solution of each block, and a `loss` that none of its solutions is under."""

    def __init__(self, at: Priced, blocks: list[Block]) -> None:
        self.priced, self._blocks = at, blocks
        self.best = [Labels(np.empty((0, 0), np.int64), np.empty(0), 0.0)] * len(blocks)
        self.loss = np.zeros(len(blocks))
        self._room = 0  # with which the blocks were last solved

    @property
    def bound(self) -> float:
        """The bound in which each block is solved whole."""
        return self.priced.bound - float(self.loss.sum())

    def raise_them(self, target: float, effort: Effort) -> None:
        """Most blocks need little room for that, so they first get the least."""
        for room in (FIRST_ROOM, effort.room):
            if room <= self._room:
                continue
            self._room = room
            for k, (block, best) in enumerate(zip(self._blocks, self.best, strict=True)):
                cutoff = min(self.loss[k] + self.bound - target, best.loss.min(initial=np.inf))
                if cutoff > self.loss[k]:
                    found = block.solve(self.priced, cutoff, effort._replace(room=room))
                    self.best[k] = found if len(found.loss) else best._replace(unseen=found.unseen)
                    self.loss[k] = max(self.loss[k], found.loss.min(initial=found.unseen))


def _without(problem: Problem, fixed: Ints) -> tuple[Problem, Mask]:
    """What is left of the problem once the choices `fixed` are taken, and the rows that it still adds to."""
    left = np.ones(problem.n_users, bool)
    left[problem.user_of(fixed)] = False
    counts = np.diff(problem.first)[left]
    kept = ranges(problem.first[:-1][left], counts)
    rest = Problem(
        first=starts(counts),
        value=problem.value[kept],
        use=problem.use[kept],
        cap=problem.cap - problem.sums(fixed),
        whole=problem.whole,
        constant=problem.constant + float(problem.value[fixed].sum()),
        origin=lambda solution: problem.origin(np.sort(np.concatenate([fixed, kept[solution]]))),
    )
    return rest, np.bincount(rest.reach.row, minlength=len(rest.cap)) > 0
