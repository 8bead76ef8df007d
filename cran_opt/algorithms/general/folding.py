"""One search: fold the smallest blocks, price what they share, and go on until no row is left."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from cran_opt.algorithms.general.blocks import Effort, Labels, core, find_blocks
from cran_opt.algorithms.general.pricing import Priced, priced
from cran_opt.algorithms.general.problem import Problem
from cran_opt.core.ranges import starts
from cran_opt.core.types import Floats, Ints

FIRST_ROOM, GROWTH = 32, 4
_LOOSE_CHOICES_PER_LABEL = 64  # of the room


class Level:
    """A priced problem with its blocks. It remembers each block's least loss, for searches with more room."""

    def __init__(self, at: Priced) -> None:
        self.priced = at
        self.blocks, self._loose = find_blocks(at.problem)
        self._best = [Labels(np.empty((0, 0), np.int64), np.empty(0), 0.0)] * len(self.blocks)
        self._floor = np.zeros(len(self.blocks))
        self._room = FIRST_ROOM // GROWTH  # with which the blocks were last solved

    @property
    def bound(self) -> float:
        """The bound in which each block is solved whole."""
        return self.priced.bound - float(self._floor.sum())

    def search(self, target: float, effort: Effort) -> tuple[Ints | None, float]:
        """A solution worth more than `target` if one is found, and a value that no other passes."""
        at = self.priced
        if not len(at.problem.cap):
            return at.problem.origin(at.best), -np.inf
        if (at.problem.leeway < 0).any():
            return None, -np.inf
        self._solve_blocks(target, effort)
        window = self.bound - target  # how much more than its least a block may lose
        if window <= 0:
            return None, target

        fronts, seen = [], window
        for block, best, floor in zip(self.blocks, self._best, self._floor.tolist(), strict=True):
            front = block.solve(at, floor + window, effort, floor) if len(block.shared) else best
            if len(block.shared) or not _is_proven(best):
                seen = min(seen, front.unseen - floor)
            fronts.append(front.picks if len(front.picks) else best.picks)
        loose, cut = core(at, self._loose, window, _LOOSE_CHOICES_PER_LABEL * effort.room)
        unseen = self.bound - min(seen, cut)
        if not all(len(picks) for picks in fronts):
            return None, unseen

        problem, prices = self._folded(fronts, loose)
        above = priced(problem, effort.options, np.inf if len(prices) < 2 else target, prices)
        solution, rest = Level(above).search(target, effort) if above.bound > target else (None, target)
        return solution, max(unseen, rest)

    def _solve_blocks(self, target: float, effort: Effort) -> None:
        """Raise the floors. Most blocks need little room for that, so they get more only step by step."""
        while self._room < effort.room:
            self._room = min(self._room * GROWTH, effort.room) if self._room * GROWTH**2 > effort.room else effort.room
            small = replace(effort, room=self._room, work=0)
            for at, (block, best) in enumerate(zip(self.blocks, self._best, strict=True)):
                cutoff = min(self._floor[at] + self.bound - target, best.loss.min(initial=np.inf))
                if cutoff > self._floor[at]:
                    found = block.solve(self.priced, cutoff, small)
                    self._best[at] = found if len(found.loss) else best._replace(unseen=found.unseen)
                    self._floor[at] = max(self._floor[at], found.loss.min(initial=found.unseen))
            effort.work += small.work

    def _folded(self, fronts: list[Ints], loose: Ints) -> tuple[Problem, Floats]:
        """The problem with a user for each block and without their own rows, and the prices of its rows."""
        problem = self.priced.problem
        counts = [*map(len, fronts), *np.diff(loose.searchsorted(problem.first))[self._loose]]
        sizes = np.repeat([picks.shape[1] for picks in fronts] + [1], [*map(len, fronts), len(loose)])
        parts = np.concatenate([*(picks.ravel() for picks in fronts), loose])
        members = sparse.csr_array((np.ones(len(parts)), parts, starts(sizes)), (len(sizes), len(problem.value)))
        shared = np.zeros(len(problem.cap), bool)
        shared[problem.reach.row] = True
        shared[np.concatenate([block.own for block in self.blocks] + [np.empty(0, np.int64)])] = False

        def origin(solution: Ints) -> Ints:
            return problem.origin(np.sort(members[solution].indices).astype(np.int64))

        first, use = starts(np.array(counts, np.int64)), members @ problem.use
        folded = replace(problem, first=first, value=members @ problem.value, use=use, origin=origin)
        return folded.with_rows(shared), self.priced.prices[shared]


def _is_proven(best: Labels) -> bool:
    return len(best.loss) > 0 and best.loss[0] <= best.unseen
