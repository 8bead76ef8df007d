"""Searches with ever more room. Rows with no price, and the signs of slices, count once a solution needs them."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from cran_opt.algorithms.exact.blocks import Effort, OutOfTime
from cran_opt.algorithms.exact.folding import FIRST_ROOM, GROWTH, Level
from cran_opt.algorithms.exact.greedy import greedy
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.pricing import Priced, priced
from cran_opt.algorithms.exact.problem import Rows, in_rows, without_slices
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.methods.contract import Options

_MOST_ROOM = 2**19
_MOST_LABELS = 2**27  # for all users together; each keeps 8 bytes
_USUAL_ROWS = 6  # of a block; with more, each label takes longer
_ROOM_FOR_DIVES = 512
_MOST_REGIONS = 24
_FAR = 4  # a solution is far from the bound if it is so many times as far as the search reached
_FEW_VALUES = 2  # a row whose sum can take no more is cheap to watch from the start
_SAME_PRICE = 1e-6  # relative


class _Region:
    """A problem without slices that is at least as good as the true one, for the solutions with some signs."""

    def __init__(self, incumbent: Incumbent, at: Priced, rows: Rows, charged: Mask, signed: Mask) -> None:
        self._incumbent, self._priced, self._rows, self._charged, self._signed = incumbent, at, rows, charged, signed
        self.bound, self.room, self._last_drop = at.bound, FIRST_ROOM, 0.0
        self._watch((at.prices > 0) | (at.problem.whole & (at.problem.leeway < _FEW_VALUES)) | (at.problem.leeway < 0))
        if self.bound > incumbent.target:
            incumbent.offer(greedy(at))

    @classmethod
    def of_signs(
        cls, incumbent: Incumbent, charged: Mask, signed: Mask, prices: Floats, options: Options, enough: float
    ) -> _Region:
        problem, rows = in_rows(without_slices(incumbent.choices, charged, signed))
        return cls(incumbent, priced(problem, options, enough, rows.from_limits(prices)), rows, charged, signed)

    def _watch(self, rows: Mask) -> None:
        self._watched, self.level = rows, Level(self._priced.with_rows(rows))

    def may_go_on(self, labels: float) -> bool:
        """Whether another search fits the memory, and so many `labels` in all. One that may be the last gets more."""
        needed = self.room * self._priced.problem.n_users
        if self.room > _MOST_ROOM or needed > _MOST_LABELS:
            return False
        rows = max((len(block.own) for block in self.level.blocks), default=0)
        closing = self.bound - self._incumbent.target < self._last_drop
        return self.room == FIRST_ROOM or needed * max(rows / _USUAL_ROWS, 1) <= labels * (GROWTH if closing else 1)

    def search(self, effort: Effort) -> list[_Region]:
        """Search once more. Returns the regions that take this one's place."""
        incumbent, problem = self._incumbent, self._priced.problem
        solution, value, unseen = self.level.search(incumbent.target, effort)
        bound = min(self.bound, self.level.bound, max(unseen, value))
        self.bound, self._last_drop = bound, self.bound - bound
        reached, left = self.level.bound - self.bound, self.bound - max(value, incumbent.target)
        if self.room >= _ROOM_FOR_DIVES and left > _FAR * reached:
            deeper = self.level.dive(max(value, incumbent.target), effort)
            if deeper.value > value:
                solution, value, _ = deeper
        if solution is not None:
            incumbent.offer(solution)
        if solution is not None and value > incumbent.target:  # so in truth it is infeasible, or worth less
            broken = (problem.sums(solution) > problem.cap) & ~self._watched
            if broken.any():
                self._watch(self._watched | broken)
                return [self]
            if halves := self._split(solution, effort.options):
                return halves
        self.room *= GROWTH
        return [self]

    def _split(self, solution: Ints, options: Options) -> list[_Region]:
        """By the sign of the slice that the solution is most wrong about."""
        choices = self._incumbent.choices
        covered = choices.sums(solution)[choices.slices.covers]
        error = np.where(self._charged, -covered, covered) * ~self._signed
        if error.max(initial=0) <= 0:
            return []
        wrong, prices = np.arange(len(error)) == error.argmax(), self._rows.to_limits(self._priced.prices)
        halves = [
            self.of_signs(self._incumbent, charged, self._signed | wrong, prices, options, self._incumbent.target)
            for charged in (self._charged, self._charged ^ wrong)
        ]
        for half in halves:
            half.bound = min(half.bound, self.bound)
        return halves


class Search:
    """The regions that together hold every solution. The one with the highest bound is searched next."""

    def __init__(self, root: Priced, rows: Rows, incumbent: Incumbent, options: Options) -> None:
        self._incumbent, self._options = incumbent, options
        self._regions = [_first_region(root, rows, incumbent, options)]

    @property
    def structured(self) -> bool:
        return all(region.level.structured for region in self._regions)

    def run(self, labels: float) -> None:
        """Go on until the incumbent is proven, or the next search would need more than so many `labels`."""
        regions = self._regions
        with suppress(OutOfTime):
            while not self._incumbent.done and len(regions) <= _MOST_REGIONS:
                region = max(regions, key=lambda region: region.bound)
                if not region.may_go_on(labels):
                    return
                following = region.search(Effort(self._options, region.room))
                regions.remove(region)
                regions += following
                self._incumbent.tighten(max(region.bound for region in regions))


def _first_region(root: Priced, rows: Rows, incumbent: Incumbent, options: Options) -> _Region:
    """It charges the slices that the root's prices buy. If each is plainly bought or not, those prices are its best."""
    slices = root.problem.slices
    if not len(slices.covers):
        return _Region(incumbent, root, rows, np.empty(0, bool), np.empty(0, bool))
    full = slices.cost + root.prices[slices.pool]
    charged, enough = root.prices[slices.covers] >= full / 2, root.bound + _SAME_PRICE * abs(root.bound)
    return _Region.of_signs(incumbent, charged, np.zeros_like(charged), rows.to_limits(root.prices), options, enough)
