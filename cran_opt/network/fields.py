"""Checking an instance's fields, and putting each in one form, so that equal instances compare equal."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.messages import InputError, indices, is_list, number, numbers, show, unknown
from cran_opt.network import limits
from cran_opt.network.labels import composed
from cran_opt.network.operators import Operator
from cran_opt.network.rates import RATE_TABLES
from cran_opt.network.users import places_within


def one_of(kind: str, name: object, known: Collection[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def checked_law(kind: str, given: object, named: Mapping[str, object], expected: Any) -> object:
    law = named[one_of(kind, given.lower(), named)] if isinstance(given, str) else given
    if not isinstance(law, expected):
        hint = ", which is a class: add ()" if isinstance(law, type) else ""
        raise InputError(f"{kind} must be a {kind.title()} or one of {', '.join(named)}, not {show(law)}{hint}")
    return law


def per_cell(place: str, value: object, cells: int) -> Floats:
    if not is_list(value):
        value = np.full(cells, number(place, value))
    values = numbers(place, value)
    if len(values) != cells:
        raise InputError(f"{place} must be one number or one for each of the {cells} cells, but has {len(values)}")
    return values


def checked_names(kind: str, names: Sequence[str], most: int) -> tuple[str, ...]:
    if not is_list(names) or not 0 < len(names) <= most or not all(isinstance(name, str) for name in names):
        raise InputError(f"{kind}s must be a list of 1 to {most:,} names, not {show(names)}")
    labels = tuple(map(composed, names))
    name, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} {kind}s are named {show(name)}: names must differ")
    return labels


def as_operators(operators: Sequence[Operator | str]) -> tuple[Operator, ...]:
    if not is_list(operators):
        raise InputError(f"operators must be a list, not {show(operators)}")
    return tuple(op if isinstance(op, Operator) else Operator(op) for op in operators)


def checked_operators(operators: Sequence[Operator | str]) -> tuple[Operator, ...]:
    owners = as_operators(operators)
    checked_names("operator", [op.name for op in owners], limits.MOST_OPERATORS)
    return owners


def checked_rates(rates: object) -> str | tuple[float, ...]:
    if isinstance(rates, str):
        if rates.lower() not in RATE_TABLES:
            raise unknown("rate table", rates, RATE_TABLES)
        return rates.lower()
    values = numbers("rates", rates, least=limits.LEAST_RATE, most=limits.MOST_RATE)
    if not 0 < len(values) <= limits.MOST_RATES:
        raise InputError(f"rates must list 1 to {limits.MOST_RATES:,} rates, not {len(values):,}")
    return tuple(values.tolist())


def user_fields(
    n_prbs: int, user: ArrayLike | None, weight: ArrayLike, min_rate_mbps: ArrayLike, names: Sequence[str] | None
) -> dict[str, Any]:
    """`user` is None if each PRB is the user of its own number, and a value that all users share is one number."""
    own = np.arange(n_prbs)
    numbered = own if user is None else indices("prbs.user", user, limits.MOST_PRBS)
    if len(numbered) != n_prbs:
        raise InputError(f"prbs: the lengths differ: user has {len(numbered)} entries, and the others {n_prbs}")
    count, least = int(numbered.max()) + 1, _per_user("users.min_rate_mbps", min_rate_mbps, numbered)
    if is_list(min_rate_mbps):
        for absent in np.setdiff1d(np.flatnonzero(min_rate_mbps), numbered)[:1]:
            raise InputError(f"users.min_rate_mbps: user {absent} has a least rate, but no PRB")
    if names is not None and not (is_list(names) and len(names) >= count and all(isinstance(n, str) for n in names)):
        raise InputError(f"users.name must list a name for each of the {count} users, not {show(names)}")
    unnamed = names is None or all(name == str(index) for index, name in enumerate(names))
    return {
        "user": None if np.array_equal(numbered, own) else numbered,
        "user_weight": _per_user("users.weight", weight, numbered),
        "user_min_rate_mbps": least,
        "user_names": None if names is None or unnamed else tuple(map(composed, names)),
    }


def in_groups(slices: Ints, alone: Mask, size: int) -> Ints:
    """User numbers that put the PRBs of each slice in groups of `size`, but for those that stay `alone`."""
    key = np.where(alone, -1 - np.arange(len(slices)), slices)
    group = key * len(key) + places_within(key) // size
    _, first, member = np.unique(group, return_index=True, return_inverse=True)
    return np.unique(first[member], return_inverse=True)[1]


def _per_user(place: str, values: object, user: Ints) -> float | Floats:
    if not is_list(values):
        return number(place, values)
    listed = numbers(place, values)
    if len(listed) <= user.max():
        raise InputError(
            f"{place} must be one number or one for each of the {user.max() + 1} users, but has {len(listed)}"
        )
    return float(listed[user[0]]) if (listed[user] == listed[user[0]]).all() else listed
