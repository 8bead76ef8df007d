"""Checking and calling a *law*: a decoder or a quantiser, which may be the user's own table or code."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.fields import one_of
from cran_opt.core.types import Floats
from cran_opt.messages import InputError, describe_failure, numbers, show
from cran_opt.network import limits
from cran_opt.network.link import Decoder


def checked_law(kind: str, given: object, named: Mapping[str, object], expected: Any) -> object:
    law = named[one_of(kind, given.lower(), named)] if isinstance(given, str) else given
    if not isinstance(law, expected):
        hint = ", which is a class: add ()" if isinstance(law, type) else ""
        raise InputError(f"{kind} must be a {kind.title()} or one of {', '.join(named)}, not {show(law)}{hint}")
    return law


def set_columns(law: object, place: str, ranges: Mapping[str, tuple[float, float]]) -> None:
    """Check the columns of a law's table against their `ranges`, and store them as tuples."""
    for key, (least, most) in ranges.items():
        column = numbers(f"{place}.{key}", getattr(law, key), least=least, most=most)
        if not 0 < len(column) <= limits.MOST_LAW_POINTS:
            raise InputError(f"{place}.{key} must list 1 to {limits.MOST_LAW_POINTS:,} numbers, not {len(column):,}")
        object.__setattr__(law, key, tuple(column.tolist()))
    lengths = {key: len(getattr(law, key)) for key in ranges}
    if len(set(lengths.values())) > 1:
        raise InputError(f"{place}: the lengths differ: {', '.join(f'{key} has {n}' for key, n in lengths.items())}")


def effort(decoder: Decoder, rate: ArrayLike, capacity: ArrayLike) -> Floats:
    """The effort per channel use under any law: 0 at rate 0, and infinite where the rate cannot be decoded."""
    if type(decoder) is Decoder:
        return decoder.effort(rate, capacity)
    rates, capacities = np.broadcast_arrays(np.asarray(rate, float), np.asarray(capacity, float))
    values, asked = np.where(rates == 0, 0.0, np.inf), (rates > 0) & (rates < decoder.rate_limit(capacities))
    if asked.any():
        values[asked] = evaluate(decoder, decoder.effort, rate=rates[asked], capacity=capacities[asked])
    return values


def evaluate(law: object, function: Callable[..., ArrayLike], **arguments: Floats) -> Floats:
    """One number from `function` for each entry of the `arguments`, or an InputError that says what it gave instead."""
    name, shape = f"{type(law).__name__}.{function.__name__}", next(iter(arguments.values())).shape
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(*(array.copy() for array in arguments.values())))
    except Exception as failure:
        raise InputError(f"{name} fails on arrays of {shape[0]} entries: {describe_failure(failure)}") from None
    if values.shape != shape or values.dtype.kind not in "iuf":
        found = f"{values.dtype} with shape {values.shape}"
        raise InputError(f"{name} must return one real number for each entry, shape {shape}, but returns {found}")
    sound = (np.abs(values) <= limits.MOST_LAW_VALUE) | (values == np.inf)
    if not sound.all():
        at = sound.argmin()
        place = " and ".join(f"{key} {array[at]:.6g}" for key, array in arguments.items())
        allowed = f"a number within \u00b1{limits.MOST_LAW_VALUE:g}, or infinity for what is not possible"
        raise InputError(f"{name} returns {values[at]:g} at {place}: it must return {allowed}")
    return values.astype(float)
