"""A cell's PRBs: their groups, and the runs of groups that reserved PRBs leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from cran_opt.core.types import Ints


@dataclass(frozen=True)
class Band:
    """`n_prbs` PRBs in groups of `rbg`, of which the last may be short. No grant may have a `reserved` PRB."""

    n_prbs: int
    rbg: int
    contiguous: bool
    reserved: tuple[int, ...]

    @staticmethod
    @lru_cache(maxsize=256)
    def of(n_prbs: int, rbg: int, contiguous: bool, reserved: tuple[int, ...]) -> Band:
        """Equal bands are one object, so that what follows from them is worked out once."""
        return Band(n_prbs, rbg, contiguous, reserved)

    @property
    def n_rbgs(self) -> int:
        return -(-self.n_prbs // self.rbg)

    @cached_property
    def rbg_prbs(self) -> Ints:
        """The size of each group."""
        return np.bincount(np.arange(self.n_prbs) // self.rbg)

    @cached_property
    def free(self) -> Ints:
        """The groups without a reserved PRB."""
        return np.setdiff1d(np.arange(self.n_rbgs), np.array(self.reserved, np.int64) // self.rbg)

    @cached_property
    def short(self) -> int | None:
        """The last group, if it is short and free."""
        return self.n_rbgs - 1 if self.n_prbs % self.rbg and self.n_rbgs - 1 in self.free else None

    @cached_property
    def runs(self) -> list[Ints]:
        """The sets of free groups, within one of which each grant lies."""
        breaks = np.flatnonzero((np.diff(self.free) > 1) & self.contiguous) + 1
        return np.split(self.free, breaks) if len(self.free) else []

    def prbs(self, rbgs: Ints) -> Ints:
        """The PRBs of some groups, in rising order."""
        prbs = (np.sort(rbgs)[:, None] * self.rbg + np.arange(self.rbg)).ravel()
        return prbs[prbs < self.n_prbs]

    def laid_out(self, run: Ints, counts: Sequence[int]) -> list[Ints]:
        """PRBs for grants that have only a size, side by side in a run. Those that find no room overlap at its end."""
        prbs, start, found = self.prbs(run), 0, []
        ends_short = [run[-1] == self.short and count % self.rbg == self.n_prbs % self.rbg for count in counts]
        last = ends_short.index(True) if any(ends_short) else None
        for at, count in enumerate(counts):
            room = len(prbs) - count
            first = room if at == last else min(start, room - room % self.rbg)
            found.append(prbs[first : first + count] if room >= 0 else np.arange(count))
            if at != last:
                start += count + -count % self.rbg
        return found
