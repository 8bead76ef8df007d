"""The labels by which a constraint selects and groups *items*: a network's PRBs, a table's rows, a slot's users."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.constraints import Constraint, LabelValue
from cran_opt.core.types import Ints, Mask
from cran_opt.messages import InputError, errors_at, is_list, notice, show, unknown

_MOST_SUGGESTED = 20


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
            codes: dict[LabelValue, int] = {}
            code = np.fromiter((codes.setdefault(value, len(codes)) for value in column), np.int64, len(column))
            return cls(code, list(codes))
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
    def _named(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self.names or ())}

    def find(self, value: LabelValue) -> int | None:
        """The code of a value. Text is a name, or else a number as it was typed, unless names look like numbers."""
        if value in self._codes or not isinstance(value, str):
            return self._codes.get(value)
        if value in self._named or any(name.isdigit() for name in self._named):
            return self._named.get(value)
        truth = {"true": 1, "false": 0}
        try:
            return self._codes.get(int(value) if value.isdigit() else float(truth.get(value.lower(), value)))
        except ValueError:
            return None

    def name(self, code: int) -> str:
        return self.names[code] if self.names else str(self.values[code])


Labels = Mapping[str, Label]


def label_column(place: str, values: Any, length: int | None = None) -> NDArray[Any]:
    """`values` as a read-only column: numbers stay numbers, and a column with any text holds Python objects."""
    if not is_list(values) or np.ndim(values[:1]) != 1:
        raise InputError(f"{place} must be a list of numbers or of text, not {show(values)}")
    column = np.array(values, object if isinstance(values, list | tuple) else None)
    if column.dtype.kind not in "biuf":
        column = column.astype(object)
        kinds = set(map(type, column))
        if not all(issubclass(kind, str | int | float | np.number | np.bool_) for kind in kinds):
            at = next(at for at, x in enumerate(column) if not isinstance(x, str | int | float | np.number | np.bool_))
            raise InputError(f"{place}[{at}] must be a number or text, not {show(column[at])}")
        if not any(issubclass(kind, str) for kind in kinds):
            column = np.array(column.tolist())
    if length is not None and len(column) != length:
        raise InputError(f"{place} has {len(column):,} entries, but {length:,} are needed")
    column.flags.writeable = False
    return column


def selected(constraint: Constraint, labels: Labels) -> Mask:
    """The items that the constraint counts."""
    mask = np.ones(len(next(iter(labels.values())).code), bool)
    for key, values in constraint.where.items():
        wanted = np.zeros(len(labels[key].values), bool)
        wanted[[code for code in map(labels[key].find, values) if code is not None]] = True
        mask &= wanted[labels[key].code]
    return mask


def resolved(constraints: Iterable[Constraint], labels: Labels, sums: Collection[str]) -> tuple[Constraint, ...]:
    """The constraints with each name turned into the label's own value. Raises InputError for any that is unknown."""
    found = []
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
            codes = {key: map(labels[key].find, values) for key, values in constraint.where.items()}
            where = {key: [labels[key].values[code] for code in codes[key] if code is not None] for key in codes}
            found.append(constraint.changed(where=where))
    return tuple(found)


def by_name(constraint: Constraint, labels: Labels) -> Constraint:
    """A resolved constraint with names in place of numbers, so that it means the same where the numbers differ."""
    codes = {key: map(labels[key].find, values) for key, values in constraint.where.items()}
    return constraint.changed(where={key: [labels[key].name(c) for c in codes[key] if c is not None] for key in codes})


def _require_label(key: str, labels: Labels) -> None:
    if key not in labels:
        raise unknown("label", key, labels)
    if any(value != value for value in labels[key].values):
        at = next(
            at for at, code in enumerate(labels[key].code) if labels[key].values[code] != labels[key].values[code]
        )
        raise InputError(f"{key}[{at}] is missing, so it is not known whether the constraint counts it")


def _require_values(key: str, values: Iterable[LabelValue], label: Label) -> None:
    absent = [value for value in values if label.find(value) is None]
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
