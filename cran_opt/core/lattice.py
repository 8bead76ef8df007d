"""Sums of whole multiples of one step lie on a lattice, to which a bound or a demand can be rounded."""

from fractions import Fraction

import numpy as np

from cran_opt.core.types import Floats

ON_A_STEP = 1e-6  # of a step; a number this near a lattice point may be that point, but for round-off
_WHOLE_RATIO = 4e-15  # relative; two terms whose ratio is this near a whole number are multiples
_FINEST_STEP = 1e-6  # of the largest term; a finer lattice would close no gap
_MOST_DIVISOR = 100_000
_SAMPLE = 200


def common_step(terms: Floats) -> float:
    """The largest number of which all `terms` are whole multiples, or 0 if none is coarse enough to help."""
    terms = np.abs(terms[terms != 0])
    if not len(terms):
        return 1.0
    step, largest = float(terms.min()), float(terms.max())
    if len(terms) > _SAMPLE and step < largest:  # a few mostly show the step, or that there is none
        step = _dividing(terms[:: len(terms) // _SAMPLE], step, largest)
    return step if step == largest else _dividing(terms, step, largest)


def _dividing(terms: Floats, step: float, largest: float) -> float:
    """The largest part of `step` that divides all `terms`, or 0."""
    while step > _FINEST_STEP * largest:
        ratio = terms / step
        off = np.abs(ratio - ratio.round()) > _WHOLE_RATIO * ratio
        if not off.any():
            return step
        divisor = Fraction(float(ratio[off].min())).limit_denominator(_MOST_DIVISOR).denominator
        if divisor == 1:
            break
        step /= divisor
    return 0.0
