"""The two exponential-cone identities, with a line in place of the one term of each that bends the wrong way.

    chi(r, u) = A B r + c rel_entr(r, u) + c entr(r),    c = 2A / ln 2,  u = t(b) - r
    t(b) ln 2 = ln(1 + g) + logistic(ln kappa - b ln 4) - logistic(ln(kappa (1 + g)) - b ln 4)

Effort must be convex, yet `entr` is concave; capacity must be concave, yet the first `logistic` is convex.
"""

import math
from collections.abc import Callable

import cvxpy as cp
import numpy as np
from scipy import special

from cran_opt.network import Decoder, Floats
from cran_opt.network.link import KAPPA

_LN2, _LN4 = math.log(2), math.log(4)


class Line:
    """A line for each entry of `x`, standing in for one curve. Slopes and intercepts are parameters."""

    def __init__(self, x: cp.Expression, curve: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]) -> None:
        self._curve, self._slope_at = curve, slope
        self._slope, self._intercept = cp.Parameter(x.shape), cp.Parameter(x.shape)
        self.expression = cp.multiply(self._slope, x) + self._intercept

    def tangent(self, at: Floats) -> None:
        self._through(at, self._slope_at(at))

    def secant(self, low: Floats, high: Floats) -> None:
        wide = high - low > 1e-7  # on a narrower interval the tangent is the secant, to round-off
        chord = (self._curve(high) - self._curve(low)) / np.where(wide, high - low, 1)
        self._through(low, np.where(wide, chord, self._slope_at(low)))

    def _through(self, at: Floats, slope: Floats) -> None:
        self._slope.value, self._intercept.value = slope, self._curve(at) - slope * at


def entropy_line(rate: cp.Expression) -> Line:
    """Stands in for entr(r). Concave, so tangents lie above it and secants below."""
    return Line(rate, special.entr, lambda r: -1 - np.log(r))


def noise_line(bits: cp.Expression) -> Line:
    """Stands in for logistic(ln kappa - b ln 4). Convex, so tangents lie below it and secants above."""
    return Line(bits, lambda b: np.log1p(KAPPA * 4.0**-b), lambda b: -_LN4 / (1 + 4.0**b / KAPPA))


def capacity(sinr: Floats, bits: cp.Expression, noise: cp.Expression) -> cp.Expression:
    """t(b) of (7), with `noise` for the first logistic. Concave if `noise` is affine."""
    return (np.log1p(sinr) + noise - cp.logistic(np.log(KAPPA * (1 + sinr)) - _LN4 * bits)) / _LN2


def effort(decoder: Decoder, rate: cp.Expression, margin: cp.Expression, entropy: cp.Expression) -> cp.Expression:
    """chi of (8), with `entropy` for entr(r). Convex if `entropy` is affine."""
    return _effort(decoder, rate, cp.rel_entr(rate, margin) + entropy)


def effort_at_fixed_rate(decoder: Decoder, rate: cp.Parameter, margin: cp.Expression) -> cp.Expression:
    """chi of (8) for given rates: exact, and convex in the margin."""
    return _effort(decoder, rate, -cp.multiply(rate, cp.log(margin)))


def _effort(decoder: Decoder, rate: cp.Expression, log_term: cp.Expression) -> cp.Expression:
    chi = decoder.scale * decoder.offset * rate + decoder.log_weight * log_term
    return cp.pos(chi) if decoder.floor_at_zero else chi
