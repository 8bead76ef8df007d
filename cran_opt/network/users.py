"""Users: the PRBs that share one rate and one number of bits."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.ranges import ranges, starts
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.network import laws, link
from cran_opt.network.names import first_alike
from cran_opt.network.quantisers import Widths

_VALUES_PER_PART = 1_000_000
_TERMS_PER_RUN = 15_000  # keeps the temporaries in the cache


@dataclass(frozen=True)
class Users:
    """The users that have PRBs, by rising `number`. Arrays are [user] unless they say otherwise."""

    number: Ints
    of_prb: Ints  # the index of each PRB's user, [PRB]
    prbs: Ints  # user by user, [PRB]
    start: Ints  # where each user begins in `prbs`
    size: Ints  # its number of PRBs
    weight: Floats
    min_rate_mbps: Floats

    @classmethod
    def of(cls, user: Ints, weight: float | Floats, min_rate_mbps: float | Floats) -> "Users":
        """From each PRB's user number, and values that are one for all or listed by number."""
        counts = np.bincount(user)
        number = np.flatnonzero(counts)
        of_prb, size = (np.cumsum(counts > 0) - 1)[user], counts[number]
        values = (np.take(x, number) if np.ndim(x) else np.full(len(number), x) for x in (weight, min_rate_mbps))
        return cls(number, of_prb, np.argsort(of_prb, kind="stable"), np.cumsum(size) - size, size, *values)

    @property
    def first(self) -> Ints:
        """Each user's first PRB."""
        return self.prbs[self.start]

    def least(self, values: Floats) -> Floats:
        """The least of the PRBs' `values` for each user."""
        return np.minimum.reduceat(values[self.prbs], self.start)

    def most(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values[self.prbs], self.start)

    def efforts(
        self, user: Ints, noise: Floats, lowest: Ints, sinr: Floats, decoder: link.Decoder, rates: Floats
    ) -> tuple[Ints, NDArray[np.uint16], Floats]:
        """What can be decoded in *rows*, each a `user` with a `noise` and the `rates` from `lowest` on.

        Returns how many rates each row has, and for each of those its index and the total effort.
        """
        size, alone = self.size[user], len(self.size) == len(self.prbs)
        if alone:  # as in the paper's model, which is worth a shorter way
            limit = decoder.rate_limit(capacity := link.noisy_capacity(sinr[self.prbs[user]], noise))
        else:
            capacity = link.noisy_capacity(sinr[self.prbs[ranges(self.start[user], size)]], noise.repeat(size))
            limit = np.minimum.reduceat(decoder.rate_limit(capacity), size.cumsum() - size)
        count = np.maximum(rates.searchsorted(limit) - lowest, 0)
        prb, choice = starts(size), starts(count)
        level, effort = np.empty(choice[-1], np.uint16), np.empty(choice[-1])
        for a, b in _runs(size * count, _TERMS_PER_RUN):
            here, levels = slice(choice[a], choice[b]), ranges(lowest[a:b], count[a:b])
            terms = count[a:b] if alone else count[a:b].repeat(size[a:b])
            level[here], each = levels, capacity[prb[a] : prb[b]].repeat(terms)
            if len(each) == len(levels):
                effort[here] = laws.effort(decoder, rates.take(levels), each)
            else:
                place = ranges(np.repeat(choice[a:b] - choice[a], size[a:b]), terms)
                effort[here] = np.bincount(place, laws.effort(decoder, rates[levels[place]], each), len(levels))
        if effort.max(initial=0) < np.inf:
            return count, level, effort
        kept = effort < np.inf
        return np.diff(starts(kept.astype(np.int64))[choice]), level[kept], effort[kept]

    def dead(self, sinr: Floats, widths: Widths, decoder: link.Decoder, rates: Floats) -> Mask:
        """Those for which no rate can be decoded on all their PRBs, at any width."""
        if type(decoder) is link.Decoder:
            return link.noisy_capacity(self.least(sinr), widths.noise.min()) <= rates[0]
        dead = np.ones(len(self.size), bool)
        likeliest = widths.noise.min(keepdims=True), rates[:1]
        for noises, tried in (likeliest, (widths.noise, rates)):
            for part in self.in_parts(np.flatnonzero(dead), len(noises) * len(tried)):
                user, noise = np.repeat(part, len(noises)), np.tile(noises, len(part))
                count, _, _ = self.efforts(user, noise, np.zeros_like(user), sinr, decoder, tried)
                dead[part] = ~count.reshape(len(part), -1).any(axis=1)
        return dead

    def in_parts(self, chosen: Ints, values_per_prb: int) -> list[Ints]:
        """The `chosen` users in parts small enough for arrays with so many values for each PRB."""
        return [chosen[a:b] for a, b in _runs(self.size[chosen] * values_per_prb, _VALUES_PER_PART)]


def _runs(sizes: Ints, most: int) -> Iterator[tuple[int, int]]:
    """The first and end of runs of items, whose sizes pass `most` by no more than one item's."""
    total = sizes.cumsum()
    cuts = total.searchsorted(range(most, int(total[-1]), most)).tolist() if len(sizes) else []
    return pairwise(dict.fromkeys([0, *cuts, len(sizes)]))


def in_groups(slices: Ints, alone: Mask, size: int) -> Ints:
    """User numbers that put the PRBs of each slice in groups of `size`, but for those that stay `alone`."""
    key = np.where(alone, slices.max() + 1 + np.arange(len(slices)), slices)
    return np.unique(first_alike(key, places_within(key) // size), return_inverse=True)[1]


def places_within(group: Ints) -> Ints:
    """Each item's place among the items of its group, counted from 0 in their order."""
    order, places = np.argsort(group, kind="stable"), np.empty(len(group), np.int64)
    places[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return places
