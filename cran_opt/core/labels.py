"""The labels by which a constraint selects and groups *items*: a network's PRBs, a table's rows, a slot's users."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.constraints import Constraint, LabelValue
from cran_opt.core.fields import frozen
from cran_opt.core.types import Ints, Mask
from cran_opt.messages import InputError, errors_at, is_list, listed, notice, show, unknown

OWN_LABELS = ("cell", "operator", "user")
"""Those that a network and a slot have, beside the user's own."""

_MOST_SUGGESTED = 20
_TRUTH = {"true": "1", "false": "0"}


@dataclass(frozen=True, eq=False)
class Label:
    """Item i has the value `values[code[i]]`. Cells, operators and users are numbers from 0, and may have `names`."""

    code: Ints
    values: Sequence[LabelValue]
    names: Sequence[str] | None = None

    @classmethod
    def of(cls, column: NDArray[Any]) -> Label:
        """From a column that `label_column` gave. Its values stand in the order in which they first appear."""
        if column.dtype == object:
            codes = {value: code for code, value in enumerate(dict.fromkeys(column))}
            return cls(np.fromiter(map(codes.__getitem__, column), np.int64, len(column)), list(codes))
        values, first, code = np.unique(column, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return cls(np.argsort(order)[code], values[order].tolist())

    @classmethod
    def numbered(cls, number: Ints, names: Sequence[str] | None = None) -> Label:
        return cls(number, range(len(names) if names else int(number.max(initial=-1)) + 1), names)

    @cached_property
    def _codes(self) -> dict[LabelValue, int]:
        return {value: code for code, value in enumerate(self.values)}

    @cached_property
    def _named(self) -> dict[str, list[int]]:
        named: dict[str, list[int]] = {}
        for code, name in enumerate(self.names or ()):
            named.setdefault(name, []).append(code)  # users of different cells may share a name
        return named

    def find(self, *values: LabelValue) -> list[int]:
        """The codes of these values. Text is a name, or else a number as it was typed, unless names are numbers."""
        return [code for value in values for code in self._find(value)]

    def _find(self, value: LabelValue) -> list[int]:
        if isinstance(value, str) and value not in self._codes:
            name = unicodedata.normalize("NFC", value)
            if name in self._named or any(map(str.isdigit, self._named)):
                return self._named.get(name, [])
            value = next((form for form in (name, unicodedata.normalize("NFD", name)) if form in self._codes), name)
            with suppress(ValueError):
                value = int(value) if value.isdigit() else float(_TRUTH.get(value.lower(), value))
        return [self._codes[value]] if value in self._codes else []

    def name(self, code: int) -> str:
        return self.names[code] if self.names else str(self.values[code])


Labels = Mapping[str, Label]


def label_column(place: str, values: Any, length: int | None = None) -> NDArray[Any]:
    """`values` as a read-only column: numbers stay numbers, and one with any text holds objects. A gap is NaN."""
    if not is_list(values) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{place} must be a list of numbers or of text, not {show(values)}")
    column = np.fromiter(values, object, len(values)) if isinstance(values, list | tuple) else np.array(values)
    if column.dtype in (np.float16, np.float32):  # as it prints, so that three of 0.1 meet a limit of 0.3
        distinct, code = np.unique(column, return_inverse=True)
        column = distinct.astype(str).astype(float)[code]
    if column.dtype.kind not in "biuf":
        column = column.astype(str).astype(object) if column.dtype.kind in "mMS" else column.astype(object)
        kinds = set(map(type, column))
        if gaps := {kind for kind in kinds if kind.__name__ in ("NoneType", "NAType", "NaTType")}:
            column[[type(value) in gaps for value in column]] = np.nan
        kinds -= gaps
        if not all(issubclass(kind, str | int | float | np.number | np.bool_) for kind in kinds):
            at = next(at for at, x in enumerate(column) if not isinstance(x, str | int | float | np.number | np.bool_))
            raise InputError(f"{place}[{at}] must be a number or text, not {show(column[at])}")
        if not any(issubclass(kind, str) for kind in kinds):
            column = np.array(column.tolist())
        elif len(kinds) > 1 and _spells_infinities(column):
            column = column.astype(float)
    if length is not None and len(column) != length:
        raise InputError(f"{place} has {len(column):,} entries, but {length:,} are needed")
    return frozen(column)


def _spells_infinities(column: NDArray[Any]) -> bool:
    """Whether its only text is "inf" or "-inf" among numbers, as in a JSON file. With no number, that is a word."""
    distinct = {x for x in column if x == x} - {"inf", "-inf"}
    return bool(distinct) and not any(isinstance(x, str) for x in distinct)


def label_columns(place: str, given: Any, length: int, taken: Collection[str]) -> dict[str, NDArray[Any]] | None:
    """A user's own labels, or None if there are none. The model's own labels have `taken` some names."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{place} must give a column for each name, not {show(given)}")
    for key in given or ():
        if not isinstance(key, str) or key in taken:
            raise InputError(f"{place}: a label needs a name other than {listed(list(taken))}, not {show(key)}")
    return {key: label_column(f"{place}.{key}", given[key], length) for key in given} if given else None


def selected(constraint: Constraint, labels: Labels) -> Mask:
    """The items that the constraint counts."""
    mask = np.ones(len(next(iter(labels.values())).code), bool)
    for key, values in constraint.where.items():
        wanted = np.zeros(len(labels[key].values), bool)
        wanted[labels[key].find(*values)] = True
        mask &= wanted[labels[key].code]
    return mask


def resolved(constraints: Iterable[Constraint], labels: Labels, sums: Collection[str]) -> tuple[Constraint, ...]:
    """The constraints with each name turned into the label's own value. Raises InputError for any that is unknown."""
    found: list[Constraint] = []
    for constraint in constraints:
        with errors_at(f"constraint {str(constraint)[:200]!r}"):
            if constraint.sum not in sums:
                raise unknown("sum", constraint.sum, sums)
            for key in (*constraint.where, *constraint.per):
                _require_label(key, labels)
            for key, values in constraint.where.items():
                _require_values(key, values, labels[key])
            matching = applicable([constraint], labels)
            if not matching:
                raise InputError("its where matches nothing")
        found += matching
    return tuple(found)


def applicable(constraints: Iterable[Constraint], labels: Labels) -> tuple[Constraint, ...]:
    """For one slot of a batch, the constraints that count any of its items, with the values that it has."""
    found = []
    for constraint in constraints:
        if selected(constraint, labels).any():
            where = {key: [labels[key].values[c] for c in labels[key].find(*x)] for key, x in constraint.where.items()}
            found.append(constraint.changed(where=where))
    return tuple(found)


def by_name(constraint: Constraint, labels: Labels) -> Constraint:
    """A resolved constraint with names in place of numbers, so that it means the same where the numbers differ."""
    where = {key: [labels[key].name(c) for c in labels[key].find(*x)] for key, x in constraint.where.items()}
    return constraint.changed(where=where)


def _require_label(key: str, labels: Labels) -> None:
    if key not in labels:
        raise unknown("label", key, labels)
    label = labels[key]
    if isinstance(label.values, list) and (gaps := [code for code, x in enumerate(label.values) if x != x]):
        at = np.isin(label.code, gaps).argmax()
        raise InputError(f"{key}[{at}] is missing, so it is not known whether the constraint counts it")


def _require_values(key: str, values: Iterable[LabelValue], label: Label) -> None:
    absent = [value for value in values if not label.find(value)]
    for value in values:
        if isinstance(value, str) and label.names and value.isdigit() and value not in (*label.names, *absent):
            notice(f"no {key} is named {value}, so that counts from 0 and means {show(label.name(*label.find(value)))}")
    for value in absent:
        if isinstance(value, str) or len(absent) == len(list(values)):
            known = [label.name(code) for code in range(len(label.values))]
            few = f"it has {len(known):,} values, such as {', '.join(known[:3])}"
            cause = unknown(key, value, known) if len(known) <= _MOST_SUGGESTED else f"no {key} is {show(value)}; {few}"
            counting = (
                "" if isinstance(value, str) or not label.names else ". A number counts from 0, and text is a name"
            )
            raise InputError(f"its where matches nothing: {cause}{counting}")
        notice(f"a constraint names the {key} {value}, but there is none")
