"""The named axes of an array: slot, cell and prb, and for gains rx and tx."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WORDS = {"rx": "receiver", "tx": "transmitting cell", "prb": "PRB"}


def in_order(array: NDArray[Any], axes: Sequence[str], order: Sequence[str]) -> NDArray[Any]:
    """`array`, which has these `axes`, with its axes in `order`. Those that it lacks get the length 1."""
    present = [*axes, *(axis for axis in order if axis not in axes)]
    return array.reshape(array.shape + (1,) * (len(order) - array.ndim)).transpose([present.index(a) for a in order])


def fitted(array: NDArray[Any], lengths: Mapping[str, int], orders: Iterable[Sequence[str]]) -> NDArray[Any] | None:
    """`array` spread over the axes of `lengths`, by the first of these `orders` of its own axes that fits its shape.

    Axes of length 1 do not count, since MATLAB adds and drops them freely.
    """
    for axes in orders:
        shape = [lengths[axis] for axis in axes]
        if [length for length in shape if length != 1] == [length for length in array.shape if length != 1]:
            return np.broadcast_to(in_order(array.reshape(shape), axes, list(lengths)), tuple(lengths.values()))
    return None


def worded(axes: Sequence[str]) -> str:
    return f"[{', '.join(_WORDS.get(axis, axis) for axis in axes)}]"
