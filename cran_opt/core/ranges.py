"""Runs of whole numbers, laid end to end."""

import numpy as np

from cran_opt.core.types import Ints


def starts(lengths: Ints) -> Ints:
    """Where runs of these lengths start, one after another, and where the last ends."""
    found = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=found[1:])
    return found


def ranges(start: Ints, length: Ints) -> Ints:
    """The runs of whole numbers with these starts and lengths, one after another."""
    end = length.cumsum()
    numbers = (start - end + length).repeat(length)
    numbers += np.arange(len(numbers))
    return numbers
