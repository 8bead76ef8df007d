"""Users: the PRBs that share one rate and one number of bits."""

from dataclasses import dataclass

import numpy as np

from cran_opt.network import laws, link
from cran_opt.network.quantisers import Widths
from cran_opt.network.types import Floats, Ints, Mask

_VALUES_PER_PART = 40_000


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
        number, of_prb, size = np.unique(user, return_inverse=True, return_counts=True)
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
        self,
        chosen: Ints,
        sinr: Floats,
        noise: Floats,
        decoder: link.Decoder,
        rates: Floats,
        wanted: Mask | bool = True,
    ) -> Floats:
        """The total of each `chosen` user, [user, noise, rate]; infinite unless decodable and `wanted`."""
        size = self.size[chosen]
        start = np.cumsum(size) - size
        prbs = self.prbs[np.repeat(self.start[chosen] - start, size) + np.arange(size.sum())]
        capacity = link.noisy_capacity(sinr[prbs, None], noise)
        asked = (rates < np.minimum.reduceat(decoder.rate_limit(capacity), start)[:, :, None]) & wanted
        asked = np.repeat(asked, size, axis=0)
        effort = np.full(asked.shape, np.inf)
        rate, capacity = (np.broadcast_to(x, asked.shape)[asked] for x in (rates, capacity[:, :, None]))
        effort[asked] = laws.effort(decoder, rate, capacity)
        return np.add.reduceat(effort, start) if len(prbs) > len(chosen) else effort

    def dead(self, sinr: Floats, widths: Widths, decoder: link.Decoder, rates: Floats) -> Mask:
        """Those for which no rate can be decoded on all their PRBs, at any width."""
        if type(decoder) is link.Decoder:
            return link.noisy_capacity(self.least(sinr), widths.noise.min()) <= rates[0]
        dead = np.ones(len(self.size), bool)
        likeliest = (np.array([widths.noise.min()]), rates[:1])
        for noise, tried in (likeliest, *((noise, rates) for noise in widths.noise[:, None])):
            for part in self.in_parts(np.flatnonzero(dead), len(tried)):
                dead[part] = np.isinf(self.efforts(part, sinr, noise, decoder, tried)).all(axis=(1, 2))
        return dead

    def in_parts(self, chosen: Ints, values_per_prb: int) -> list[Ints]:
        """The `chosen` users in runs small enough that arrays with so many values for each PRB stay in the cache."""
        part = np.cumsum(self.size[chosen]) * values_per_prb // _VALUES_PER_PART
        return np.split(chosen, np.flatnonzero(np.diff(part)) + 1) if len(chosen) else []
