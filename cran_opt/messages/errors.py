"""The error that bad input raises, and the small checks that raise it."""

import math
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray


class InputError(ValueError):
    """Something the user supplied cannot be used. The message is one line with the place and the cause."""


class Mendable(InputError):
    """An error that the keywords in `remedy` would probably mend."""

    def __init__(self, message: str, **remedy: Any) -> None:
        super().__init__(message)
        self.remedy = remedy


def show(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value).replace("\n", " ")


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """A block whose errors start with `place`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def describe_failure(failure: BaseException) -> str:
    """An exception on one line."""
    return f"{type(failure).__name__}: {' '.join(str(failure).split())}"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one if it looks like a slip."""
    names = list(known)
    return InputError(f"unknown {kind} {show(name)}: {did_you_mean(name, names)}known are {', '.join(names) or 'none'}")


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A question with a space after it, or nothing if no known name is near."""
    near = get_close_matches(str(name).lower(), list(known), n=1)
    return f"did you mean {near[0]!r}? " if near else ""


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def number(place: str, value: object, *, least: float = 0.0, most: float = 1e15, above: bool = False) -> float:
    """`value` as a finite float from `least` (exclusive if `above`) to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{place} must be a number, not {show(value)}")
    if not isinstance(value, int) and not math.isfinite(value):
        raise InputError(f"{place} must be finite, not {show(value)}")
    if value < least or (above and value == least):
        raise InputError(f"{place} must be {'above' if above else 'at least'} {least:.15g}, not {show(value)}")
    if not value <= most:
        raise InputError(f"{place} must be at most {most:.15g}, not {show(value)}")
    return float(value)


def whole(place: str, value: object, *, least: int = 0, most: float = 1e15) -> int:
    """`value` as an int from `least` to `most`. A float with no fraction will do."""
    checked = number(place, value, least=least, most=most)
    if not checked.is_integer():
        raise InputError(f"{place} must be a whole number, not {show(value)}")
    return int(checked)


def numbers(place: str, values: object, *, least: float = 0.0, most: float = 1e15, ndim: int = 1) -> NDArray[Any]:
    """`values` as a read-only float array with `ndim` axes, each entry finite and from `least` to `most`."""
    if isinstance(values, list | tuple) and ndim == 1:
        for index, value in enumerate(values):
            if type(value) is not float and not (type(value) is int and abs(value) <= most):
                number(f"{place}[{index}]", value, least=least, most=most)
    shape = "a list of numbers" if ndim == 1 else f"an array of numbers with {ndim} axes"
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(f"{place} must be {shape}, but its rows differ in length") from None
    if given.ndim != ndim or given.dtype.kind not in "iuf":
        found = f"an array of {given.dtype} with shape {given.shape}" if given.ndim else show(values)
        raise InputError(f"{place} must be {shape}, not {found}")
    array = given.astype(np.float64)
    if not (array.min(initial=most) >= least and array.max(initial=least) <= most):
        at = np.argwhere(~((array >= least) & (array <= most)))[0]
        number(f"{place}[{', '.join(map(str, at))}]", array[tuple(at)], least=least, most=most)
    array.flags.writeable = False
    return array


def indices(place: str, values: object, count: int) -> NDArray[np.int64]:
    """`values` as a read-only array of whole numbers from 0 to `count` - 1."""
    array = numbers(place, values, most=count - 1)
    fractional = np.flatnonzero(array != np.floor(array))
    if len(fractional):
        whole(f"{place}[{fractional[0]}]", array[fractional[0]])
    result = array.astype(np.int64)
    result.flags.writeable = False
    return result
