"""The physics of one PRB. Only the unquantised SINR g = D/I enters; every function broadcasts."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.fields import switch
from cran_opt.core.types import Floats
from cran_opt.messages import InputError, checks_keywords, number

KAPPA = math.sqrt(3) * math.pi / 2
"""Quantisation noise over received power is KAPPA * 4^-bits, (3)."""


def _noise(sinr: ArrayLike, bits: ArrayLike) -> Floats:
    """Quantisation noise over interference plus noise, q/I."""
    return KAPPA * (1 + np.asarray(sinr, float)) * 4.0 ** -np.asarray(bits, float)


def capacity(sinr: ArrayLike, bits: ArrayLike) -> Floats:
    """t(b) = log2(1 + gamma(b)) in bits per channel use, (7). Rising, and concave from `least_bits` on."""
    return np.log2(1 + np.asarray(sinr, float) / (1 + _noise(sinr, bits)))


def noisy_capacity(sinr: ArrayLike, noise: ArrayLike) -> Floats:
    """The capacity with any quantiser, from its noise over the received power."""
    g = np.asarray(sinr, float)
    return np.log2(1 + g / (1 + np.asarray(noise, float) * (1 + g)))


def capacity_slope(sinr: ArrayLike, bits: ArrayLike) -> Floats:
    """dt/db."""
    g, q = np.asarray(sinr, float), _noise(sinr, bits)
    return 2 * g * q / ((1 + q) * (1 + g + q))


def capacity_curvature(sinr: ArrayLike, bits: ArrayLike) -> Floats:
    """d2t/db2."""
    g, q = np.asarray(sinr, float), _noise(sinr, bits)
    return -math.log(4) * capacity_slope(sinr, bits) * (1 + g - q * q) / ((1 + q) * (1 + g + q))


def bits_for_capacity(sinr: ArrayLike, rate: ArrayLike) -> Floats:
    """The inverse of `capacity` in the bits; infinite where the unquantised link cannot carry `rate`."""
    g = np.asarray(sinr, float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        noise = g / np.expm1(math.log(2) * np.asarray(rate, float)) - 1
        return np.where(noise > 0, np.log2(KAPPA * (1 + g) / noise) / 2, np.inf)


def whole_bits_for(sinr: ArrayLike, rate: ArrayLike) -> Floats:
    """The fewest whole bits whose capacity is above `rate`, whichever way round-off goes; or infinity."""
    bits = np.round(bits_for_capacity(sinr, rate))
    return bits + (capacity(sinr, bits) <= np.asarray(rate))


def least_bits(sinr: ArrayLike) -> Floats:
    """b_min, the ceiling of (16): the fewest quantisation bits that (17e) allows."""
    return np.ceil(np.log2(KAPPA * np.sqrt(1 + np.asarray(sinr, float))) / 2)


@checks_keywords
@dataclass(frozen=True, kw_only=True)
class Decoder:
    """The turbo decoder of (8), whose parameters have no unit. For another law, override `effort` in a subclass.

    Args:
        zeta: The connectivity of the decoder.
        t_prime: The calibration constant T'.
        outage: The target probability of an outage, epsilon_ch.
        floor_at_zero: Whether to count max(effort, 0) for each PRB. The paper's effort is negative on strong ones.
    """

    zeta: float = 6.0
    t_prime: float = 0.2
    outage: float = 0.1
    floor_at_zero: bool = False

    def __post_init__(self) -> None:
        for name, least in (("zeta", 2.0), ("t_prime", 0.0), ("outage", 0.0)):
            object.__setattr__(self, name, number(f"decoder.{name}", getattr(self, name), least=least, above=True))
        if self.outage >= 1:
            raise InputError(f"decoder.outage must be below 1, not {self.outage:g}")
        object.__setattr__(self, "floor_at_zero", switch("decoder.floor_at_zero", self.floor_at_zero))

    @property
    def scale(self) -> float:
        """A in (8)."""
        return 1 / math.log2(self.zeta - 1)

    @property
    def offset(self) -> float:
        """B in (8)."""
        return math.log2((self.zeta - 2) / self.zeta * -math.log10(self.outage)) - math.log2(self.t_prime)

    @property
    def log_weight(self) -> float:
        """c = 2A / ln 2, the weight of -r ln(t - r) in chi."""
        return 2 * self.scale / math.log(2)

    @property
    def free_margin(self) -> float:
        """The margin t - r beyond which more saves no effort: where chi is 0 if it is floored, and otherwise none."""
        return 2 ** min(self.offset / 2, 100) if self.floor_at_zero else math.inf

    @property
    def rates(self) -> tuple[float, ...]:
        """The only rates that the law knows, which then are the rate set; or none."""
        return ()

    def rate_limit(self, capacity: Floats) -> Floats:
        """What a rate has to stay below, (17c)."""
        return capacity

    def parameters(self) -> dict[str, Any]:
        """The fields that a file or an option may set."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.init}

    def effort(self, rate: ArrayLike, capacity: ArrayLike) -> Floats:
        """chi of (8) in bit-iterations per channel use: 0 at rate 0, and infinite unless rate < capacity.

        `rate` and `capacity`, which is log2(1 + the quantised SINR), are in bits per channel use. An override gets two
        arrays of one shape with 0 < rate < capacity, and returns that shape, with infinity where it cannot decode.
        """
        r = np.asarray(rate, float)
        margin = np.asarray(capacity, float) - r
        if margin.ndim and margin.min(initial=1) > 0:  # quicker, on long lists
            chi = np.log2(margin, out=margin)
            chi *= -2
            chi += self.offset
            chi *= self.scale * r
        else:
            with np.errstate(divide="ignore", invalid="ignore"):
                chi = np.where(margin > 0, self.scale * r * (self.offset - 2 * np.log2(margin)), np.inf)
            chi = np.where(r == 0, 0.0, chi)
        return np.maximum(chi, 0) if self.floor_at_zero else chi
