"""Quantisers: for each number of bits, the noise that it adds and the load that it puts on the fronthaul."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError, checks_keywords, errors_at, indices, option
from cran_opt.network import laws, limits
from cran_opt.network.link import KAPPA

SUBCARRIERS = 12
"""Of one PRB. Each has two real samples, so the paper's load is 24 bits for each quantisation bit."""


@dataclass(frozen=True)
class Quantiser:
    """The paper's quantiser, (3) and (5). For another, subclass it and override `noise`, `load` or both.

    Each gets an array of widths in bits, and returns that shape. (17e) binds the paper's quantiser alone.
    """

    def noise(self, bits: Floats) -> ArrayLike:
        """The quantisation noise over the received power; infinite for a width that is not on offer."""
        return KAPPA * 4.0**-bits

    def load(self, bits: Floats) -> ArrayLike:
        """The whole fronthaul bits for one PRB and symbol."""
        return 2 * SUBCARRIERS * bits


@checks_keywords
@dataclass(frozen=True, kw_only=True)
class QuantiserTable:
    """A quantiser that offers the listed widths alone. The SINR g becomes g / (1 + noise (1 + g)).

    Args:
        bits: The widths, in bits.
        noise: Each width's quantisation noise over the received power.
        load: Each width's whole fronthaul bits for one PRB and symbol. The paper has 24 for each bit.
    """

    bits: ArrayLike
    noise: ArrayLike
    load: ArrayLike

    def __post_init__(self) -> None:
        ranges = {"bits": (1, limits.MOST_BITS), "noise": (0, limits.MOST_LAW_VALUE), "load": (1, limits.MOST_LOAD)}
        laws.set_columns(self, "quantiser", ranges)
        for key in ("bits", "load"):
            whole = indices(f"quantiser.{key}", getattr(self, key), limits.MOST_LOAD + 1)
            object.__setattr__(self, key, tuple(whole.tolist()))
        widths, counts = np.unique(self.bits, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"quantiser.bits lists the width {widths[counts.argmax()]} twice: give each once")


@dataclass(frozen=True)
class Widths:
    """A quantiser's widths up to some limit, rising. `load` counts in units of `unit` bits for one PRB and symbol."""

    bits: Ints
    noise: Floats
    load: Ints
    unit: int

    @classmethod
    def of(cls, quantiser: Quantiser | QuantiserTable, max_bits: int) -> Widths:
        if isinstance(quantiser, QuantiserTable):
            order = np.argsort(quantiser.bits)
            bits, noise, load = (np.take(column, order) for column in (quantiser.bits, quantiser.noise, quantiser.load))
        else:
            bits = np.arange(1, max_bits + 1)
            noise = laws.evaluate(quantiser, quantiser.noise, bits=bits.astype(float))
            bits, noise = bits[noise < np.inf], noise[noise < np.inf]
            load = laws.evaluate(quantiser, quantiser.load, bits=bits.astype(float))
            if len(bits) and type(quantiser) is not Quantiser:
                with errors_at(type(quantiser).__name__):
                    QuantiserTable(bits=bits, noise=noise, load=load)
        offered = bits <= max_bits
        if not offered.any():
            raise InputError(f"the quantiser offers no width up to {max_bits} bits: raise {option('max_bits')}")
        load = load[offered].astype(np.int64)
        return cls(bits[offered], noise[offered], load // math.gcd(*load), math.gcd(*load))

    def table(self) -> QuantiserTable:
        return QuantiserTable(bits=self.bits, noise=self.noise, load=self.load * self.unit)


@cache
def paper_widths(max_bits: int) -> Widths:
    return Widths.of(Quantiser(), max_bits)


# The distortion of the best quantiser of a Gaussian signal (J. Max, "Quantizing for minimum distortion", 1960).
_LLOYD_MAX = np.append([0.3634, 0.1175, 0.03454, 0.009497, 0.002499], KAPPA * 4.0 ** -np.arange(6, 17))
# O-RAN's block floating point: a PRB's 24 samples share an exponent, sent in 8 bits. With rounding, Gaussian samples
# keep a signal-to-noise ratio of 6.02 dB a bit less 5.8 dB. Truncation errs by up to a whole step in place of half a
# step, which makes four times the noise.
_MANTISSA = np.arange(2, 17)

QUANTISERS: dict[str, Quantiser | QuantiserTable] = {
    "paper": Quantiser(),
    "lloyd-max": QuantiserTable(bits=np.arange(1, 17), noise=_LLOYD_MAX / (1 - _LLOYD_MAX), load=24 * np.arange(1, 17)),
    "bfp": QuantiserTable(bits=_MANTISSA, noise=3.8 * 4.0**-_MANTISSA, load=24 * _MANTISSA + 8),
    "bfp-truncated": QuantiserTable(bits=_MANTISSA, noise=15.2 * 4.0**-_MANTISSA, load=24 * _MANTISSA + 8),
}
