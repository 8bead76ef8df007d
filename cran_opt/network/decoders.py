"""Decoders besides the paper's: a table of measurements, and a law fitted to such a table."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.types import Floats, Mask
from cran_opt.messages import InputError, checks_keywords, notice, number
from cran_opt.network import limits
from cran_opt.network.laws import set_columns
from cran_opt.network.link import Decoder
from cran_opt.network.rates import nearest

SAME_DB = 1e-9
"""An SINR this little under a threshold is on it, but for round-off."""


def shannon_db(capacity: ArrayLike) -> Floats:
    """The SINR that has this capacity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.expm1(math.log(2) * np.asarray(capacity, float)))


def above_shannon(rate: ArrayLike, sinr_db: ArrayLike) -> Mask:
    """Where no code could carry this rate, in bits per channel use."""
    return np.asarray(sinr_db) < shannon_db(rate) - SAME_DB


def distinct_points(curve: ArrayLike, sinr_db: ArrayLike, iterations: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """A decoder's table in order of curve and SINR, with repeated points averaged."""
    points, point = np.unique(np.column_stack([curve, sinr_db]), axis=0, return_inverse=True)
    mean = np.bincount(point.ravel(), np.asarray(iterations, float)) / np.bincount(point.ravel())
    return points[:, 0], points[:, 1].copy(), mean


@dataclass(frozen=True, kw_only=True)
class _OtherLaw(Decoder):
    """Hides the parameters of (8), which mean nothing here."""

    zeta: float = field(default=Decoder.zeta, init=False, repr=False)
    t_prime: float = field(default=Decoder.t_prime, init=False, repr=False)
    outage: float = field(default=Decoder.outage, init=False, repr=False)
    floor_at_zero: bool = field(default=False, init=False, repr=False)


@checks_keywords
@dataclass(frozen=True, kw_only=True, repr=False)
class DecoderTable(_OtherLaw):
    """A measured decoder. Its rates are the rate set, and a PRB's effort is its rate times the iterations.

    For each rate, the iterations are interpolated linearly in dB. Above the last point they stay the same, and below
    the first the rate cannot be decoded. Repeated points are averaged.

    Args:
        rate: Each point's rate, in bits per channel use.
        sinr_db: Its SINR after quantisation, in dB.
        iterations: The decoder's mean number of iterations there.
    """

    rate: ArrayLike
    sinr_db: ArrayLike
    iterations: ArrayLike

    def __post_init__(self) -> None:
        ranges = {
            "rate": (limits.LEAST_RATE, limits.MOST_RATE),
            "sinr_db": (-limits.MOST_SINR_DB, limits.MOST_SINR_DB),
            "iterations": (0, limits.MOST_LAW_VALUE / limits.MOST_RATE),
        }
        set_columns(self, "decoder.table", ranges)
        if len(self.rates) > limits.MOST_RATES:
            raise InputError(f"decoder.table has {len(self.rates):,} rates; the limit is {limits.MOST_RATES:,}")
        if above := above_shannon(self.rate, self.sinr_db).sum():
            notice(
                f"decoder.table lies above the Shannon limit at {above:,} of its {np.size(self.rate):,} points. They "
                "are taken as they stand, but no decoder can reach them: check that the rates are bits per channel use"
            )

    def __repr__(self) -> str:
        return f"<DecoderTable: {np.size(self.rate)} points at {len(self.rates)} rates>"

    @cached_property
    def _points(self) -> tuple[Floats, Floats, Floats]:
        return distinct_points(self.rate, self.sinr_db, self.iterations)

    @cached_property
    def rates(self) -> tuple[float, ...]:
        return tuple(np.unique(self.rate).tolist())

    def rate_limit(self, capacity: Floats) -> Floats:
        """The measurements take the place of (17c)."""
        return np.full_like(capacity, np.inf)

    def effort(self, rate: ArrayLike, capacity: ArrayLike) -> Floats:
        """A rate that is not listed takes the curve of the nearest one that is."""
        rate, sinr_db = np.broadcast_arrays(np.asarray(rate, float), shannon_db(capacity))
        listed, (at_rate, at_db, iterations) = np.array(self.rates), self._points
        curve = nearest(listed, rate)
        first = np.searchsorted(at_rate, listed)[curve]
        last = np.searchsorted(at_rate, listed, "right")[curve] - 1
        # Laid end to end, the curves make one function of the SINR, shifted by a span for each rate.
        span = 4 * limits.MOST_SINR_DB
        shifted = np.clip(sinr_db, at_db[first], at_db[last]) + span * curve
        value = np.interp(shifted, at_db + span * np.searchsorted(listed, at_rate), iterations)
        return np.where((sinr_db < at_db[first] - SAME_DB) & (rate != 0), np.inf, rate * value)


@checks_keywords
@dataclass(frozen=True, kw_only=True)
class FittedDecoder(_OtherLaw):
    """A decoder that needs a margin over the Shannon limit, and whose iterations then fall to 1.

    The defaults are fitted to srsLTE 19.03, as measured by Ayala-Romero et al. See validation/srslte_fit.md.

    Args:
        threshold_db: The least margin, in dB, at which a rate can be decoded.
        extra_iterations: The iterations beyond the first at that margin.
        decay_db: The further margin, in dB, over which those shrink by the factor e.
    """

    threshold_db: float = 6.9
    extra_iterations: float = 2.43
    decay_db: float = 1.72

    def __post_init__(self) -> None:
        for name, value in self.parameters().items():
            object.__setattr__(self, name, number(f"decoder.{name}", value, most=1e6, above=name == "decay_db"))

    def iterations(self, margin_db: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return 1 + self.extra_iterations * np.exp((self.threshold_db - margin_db) / self.decay_db)

    def effort(self, rate: ArrayLike, capacity: ArrayLike) -> Floats:
        with np.errstate(invalid="ignore"):
            margin_db = shannon_db(capacity) - shannon_db(rate)
            chi = np.where(margin_db >= self.threshold_db, np.multiply(rate, self.iterations(margin_db)), np.inf)
        return np.where(np.equal(rate, 0), 0.0, chi)


DECODERS: dict[str, Decoder] = {"paper": Decoder(), "srslte": FittedDecoder()}
DECODER_KEYS = tuple(key for law in DECODERS.values() for key in law.parameters())


def decoder_document(decoder: Decoder, advice: str) -> dict[str, Any]:
    """A decoder as an instance file holds it. The `advice` is for a user's own class."""
    if type(decoder) is Decoder:
        return decoder.parameters()
    if type(decoder) is DecoderTable:
        return {"table": decoder.parameters()}
    if type(decoder) is FittedDecoder:
        return {"name": "srslte", **decoder.parameters()}
    raise InputError(f"cannot write the decoder {type(decoder).__name__}, since a file holds no code: {advice}")
