"""From which SINR on each MCS can be decoded, and in how many iterations."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.messages import InputError, checks_keywords, errors_at, indices, is_list, number
from cran_opt.network import laws
from cran_opt.network.decoders import SAME_DB, DecoderTable, FittedDecoder, distinct_points, shannon_db
from cran_opt.network.limits import MOST_SINR_DB
from cran_opt.network.link import Decoder
from cran_opt.uplink import standard

_SAME_RATE = 0.01  # relative; a measured rate this little under an MCS's stands for that MCS
_MOST_ITERATIONS = _MOST_BETA = 1e6
_NEVER_DB = -1e6  # below any SINR


@checks_keywords
@dataclass(frozen=True, kw_only=True)
class GapDecoder:
    """A decoder that starts `gap_db` above the Shannon limit of each MCS, and needs one iteration.

    The default is fitted to the block error rates that NVIDIA's Sionna gives for the PUSCH.
    """

    gap_db: float = 2.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "gap_db", number("decoder.gap_db", self.gap_db, least=-100, most=100))


@checks_keywords
@dataclass(frozen=True, kw_only=True, repr=False)
class McsDecoder:
    """A decoder as a table of points. An MCS can be decoded from its first point on, and never if it has none.

    Args:
        mcs: Each point's MCS.
        sinr_db: Its effective SINR after quantisation, in dB.
        iterations: The mean number of iterations there, by default 1. They are interpolated linearly in dB, and stay
            the same above the last point. Repeated points are averaged.
        beta: The MCS's linear parameter of EESM, or None to average the capacities of a grant's PRBs.
    """

    mcs: ArrayLike
    sinr_db: ArrayLike
    iterations: ArrayLike | None = None
    beta: ArrayLike | None = None

    def __post_init__(self) -> None:
        mcs = indices("decoder.table.mcs", self.mcs, standard.MCS_INDICES)
        for key, default in (("iterations", 1), ("beta", 0)):  # a beta of 0 stands for none
            given = [None] * len(mcs) if getattr(self, key) is None else getattr(self, key)
            filled = [default if x is None or x != x else x for x in given] if is_list(given) else given
            object.__setattr__(self, key, filled)
        ranges = {
            "mcs": (0, standard.MCS_INDICES),
            "sinr_db": (-MOST_SINR_DB, MOST_SINR_DB),
            "iterations": (0, _MOST_ITERATIONS),
            "beta": (0, _MOST_BETA),
        }
        laws.set_columns(self, "decoder.table", ranges)
        object.__setattr__(self, "mcs", tuple(mcs.tolist()))
        beta = np.zeros(standard.MCS_INDICES)
        beta[mcs] = self.beta
        differs = beta[mcs] != self.beta
        if differs.any():
            raise InputError(f"decoder.table: the points of MCS {mcs[differs][0]} differ in beta, but an MCS has one")

    def __repr__(self) -> str:
        return f"<McsDecoder: {np.size(self.mcs)} points at {len(np.unique(self.mcs))} MCS>"


AnyDecoder = GapDecoder | McsDecoder | Decoder


@dataclass(frozen=True, eq=False)
class Curves:
    """A decoder by MCS. MCS m has the points `first[m]:first[m + 1]`, by rising SINR, and `beta[m]`, which may be 0.

    Above the last point, the iterations beyond the first shrink by the factor e with every `decay_db`.
    """

    first: Ints
    sinr_db: Floats
    iterations: Floats
    beta: Floats
    decay_db: float = np.inf

    @classmethod
    def of(cls, mcs: ArrayLike, sinr_db: ArrayLike, iterations: ArrayLike, beta: Floats) -> Curves:
        mcs, sinr_db, iterations = distinct_points(mcs, sinr_db, iterations)
        return cls(np.searchsorted(mcs, np.arange(len(beta) + 1)), sinr_db, iterations, beta)

    @classmethod
    def starting_at(cls, sinr_db: Floats, iterations: float = 1.0, decay_db: float = np.inf) -> Curves:
        count = len(sinr_db)
        return cls(np.arange(count + 1), sinr_db, np.full(count, iterations), np.zeros(count), decay_db)

    @cached_property
    def threshold_db(self) -> Floats:
        """Where each MCS starts, or infinity."""
        return np.where(np.diff(self.first) > 0, np.append(self.sinr_db, np.inf)[self.first[:-1]], np.inf)

    def decodes(self, sinr_db: Floats) -> Mask:
        """For SINRs whose last axis is the MCS, or broadcasts to it."""
        return sinr_db >= self.threshold_db - SAME_DB

    def iterations_at(self, mcs: int, sinr_db: float) -> float:
        """Infinite where the MCS cannot be decoded."""
        if sinr_db < self.threshold_db[mcs] - SAME_DB:
            return np.inf
        own = slice(self.first[mcs], self.first[mcs + 1])
        iterations = float(np.interp(sinr_db, self.sinr_db[own], self.iterations[own]))
        return iterations + (iterations - 1) * math.expm1(min(self.sinr_db[own][-1] - sinr_db, 0) / self.decay_db)

    def hopeful(self) -> tuple[Receiver, bool]:
        """A receiver that does at any SINR what this one does at best up to there; and whether its iterations hold."""
        fewest = [np.minimum.accumulate(own) for own in np.split(self.iterations, self.first[1:-1])]
        return replace(self, iterations=np.concatenate(fewest)), True


@dataclass(frozen=True, eq=False)
class Law:
    """A decoder of the open model, taken at each MCS's `rate`. Its methods are those of `Curves`."""

    decoder: Decoder
    rate: Floats

    @cached_property
    def beta(self) -> Floats:
        return np.zeros(len(self.rate))

    @cached_property
    def threshold_db(self) -> Floats:
        """To a twentieth of a dB, for messages."""
        grid = np.arange(-40, 80, 0.05)
        decoded = self.decodes(grid[:, None])
        return np.where(decoded.any(axis=0), grid[decoded.argmax(axis=0)], np.inf)

    def all_iterations(self, sinr_db: Floats, mcs: int | slice = slice(None)) -> Floats:
        capacity = np.log1p(10 ** (sinr_db / 10)) / np.log(2)
        return laws.effort(self.decoder, self.rate[mcs], capacity) / self.rate[mcs]

    def decodes(self, sinr_db: Floats) -> Mask:
        return self.all_iterations(sinr_db) < np.inf

    def iterations_at(self, mcs: int, sinr_db: float) -> float:
        return float(self.all_iterations(np.array([sinr_db]), mcs)[0])

    def hopeful(self) -> tuple[Receiver, bool]:
        """The paper's law only gains from more SINR. Of a user's own, no more is known than its limit on the rate."""
        if type(self.decoder) is Decoder:
            return self, True
        if type(self.decoder).rate_limit is Decoder.rate_limit:
            return Curves.starting_at(shannon_db(self.rate)), False
        return Curves.starting_at(np.full(len(self.rate), _NEVER_DB)), False


Receiver = Curves | Law


def receiver(decoder: AnyDecoder, table: str) -> Receiver:
    """A decoder for the MCS of one table."""
    if isinstance(decoder, GapDecoder | McsDecoder):
        return _curves(decoder, table)
    rate = standard.efficiency(table)
    if table == "lte":  # the open model counts all elements of a subframe
        rate = rate * standard.LTE_DATA_RE / standard.LTE_RE
    if type(decoder) is FittedDecoder:
        threshold_db = shannon_db(rate) + decoder.threshold_db
        return Curves.starting_at(threshold_db, 1 + decoder.extra_iterations, decoder.decay_db)
    if type(decoder) is not DecoderTable:
        return Law(decoder, rate)
    # An MCS takes the curve of the next measured rate, as that of a lower one would promise too much.
    measured = np.append(decoder.rates, np.inf)[np.searchsorted(decoder.rates, rate * (1 - _SAME_RATE))]
    mcs, point = np.nonzero(measured[:, None] == decoder.rate)
    return Curves.of(mcs, np.take(decoder.sinr_db, point), np.take(decoder.iterations, point), np.zeros(len(rate)))


@lru_cache(maxsize=16)  # all slots of a log have the same
def _curves(decoder: GapDecoder | McsDecoder, table: str) -> Curves:
    if isinstance(decoder, GapDecoder):
        return Curves.starting_at(shannon_db(standard.efficiency(table)) + decoder.gap_db)
    with errors_at("decoder.table"):
        standard.require_mcs(table, np.max(decoder.mcs))
    beta = np.zeros(len(standard.efficiency(table)))
    beta[np.asarray(decoder.mcs)] = decoder.beta
    return Curves.of(decoder.mcs, decoder.sinr_db, np.asarray(decoder.iterations), beta)
