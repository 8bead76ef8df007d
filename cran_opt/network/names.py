"""From the names that a file or an array gives cells, operators and users to their numbers in an instance."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.batch import MOST_BATCH_PRBS
from cran_opt.core.types import Ints, Mask
from cran_opt.messages import InputError, Place, notice, option, quoted, show
from cran_opt.network import limits

_WHOLE = re.compile(r"0|[1-9][0-9]{0,14}")
_SPELT_WHOLE = re.compile(r"(0|[1-9][0-9]{0,14})([.,]0*)?|[0-9]\.[0-9]+[eE]\+?[0-9]{1,2}")
_TYPESET = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014\u2212", "''\"\"---")


@dataclass(frozen=True)
class NameColumn:
    """A label for each of many rows: the distinct `texts`, and each row's `index` among them. "" marks a gap."""

    texts: list[str]
    index: Ints

    @classmethod
    def of(cls, cells: Sequence[str]) -> "NameColumn":
        places = {text: at for at, text in enumerate(dict.fromkeys(cells))}
        return cls(list(places), np.fromiter(map(places.__getitem__, cells), np.int64, len(cells)))

    @classmethod
    def same(cls, text: str, count: int) -> "NameColumn":
        return cls([text], np.zeros(count, np.int64))

    @property
    def gaps(self) -> Mask:
        return np.array([not text for text in self.texts])[self.index]

    def take(self, rows: Ints) -> "NameColumn":
        return NameColumn(self.texts, self.index[rows])

    def first_rows(self) -> dict[str, int]:
        """The texts that occur, in the order in which they first do, each with that row."""
        first = np.full(len(self.texts), len(self.index))
        np.minimum.at(first, self.index, np.arange(len(self.index)))
        found: dict[str, int] = {}
        for at in np.argsort(first)[: np.count_nonzero(first < len(self.index))].tolist():
            found.setdefault(self.texts[at], int(first[at]))
        return found


def first_alike(*keys: Ints | Mask) -> Ints:
    """For each row, the first row that has the same value in all `keys`, which are numbers from 0."""
    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        _, first, group = np.unique(group * (key.max(initial=0) + 1) + key, return_index=True, return_inverse=True)
    return first[group]


def number_labels(
    kind: str, labels: NameColumn, declared: Sequence[str] | None, first_index: int | None, place: Place
) -> tuple[list[str], Ints]:
    """The names of the cells or operators in order, and each label's index among them.

    Labels are `declared` names or numbers that count through them. Operators may be declared in part.
    """
    spellings = labels.first_rows()
    most = {"cell": limits.MOST_CELLS, "operator": limits.MOST_OPERATORS, "user": MOST_BATCH_PRBS}[kind]
    if len(spellings) > most:
        raise InputError(f"{len(spellings):,} different {kind}s pass the limit of {most:,}")
    tidy = dict(zip(spellings, tidy_labels(list(spellings), declared or ()), strict=True))
    found = list(dict.fromkeys(tidy.values()))
    _refuse_twins(kind, tidy, set(declared or ()), lambda raw: place(spellings[raw]))
    if kind != "cell" or all(map(_WHOLE.fullmatch, found)):
        found.sort(key=_natural)
    names, index = _match(kind, found, declared, first_index)
    return names, np.array([index[tidy[raw]] if raw in tidy else -1 for raw in labels.texts])[labels.index]


def number_users(labels: NameColumn, cell: Ints, place: Place) -> tuple[list[str], Ints]:
    """The users' names, and each PRB's user. Users go by their labels' order, and by cell where cells share a label."""
    names, index = number_labels("user", labels, None, None, place)
    pairs, user = np.unique(index * (cell.max() + 1) + cell, return_inverse=True)
    if len(pairs) > len(names):
        notice("some users' labels occur in several cells; each is taken as a different user in each cell")
    return [names[at] for at in pairs // (cell.max() + 1)], user


def tidy_labels(labels: list[str], declared: Sequence[str] = ()) -> list[str]:
    """Accents composed, and whole numbers in one spelling: 2.0 and 2.000e+00 are 2."""
    labels = [unicodedata.normalize("NFC", label) for label in labels]
    if all(map(_SPELT_WHOLE.fullmatch, labels)) and not set(labels) <= set(declared):
        values = [float(label.replace(",", ".")) for label in labels]
        if all(value.is_integer() for value in values):
            return [str(int(value)) for value in values]
    return labels


def array_labels(name: str, values: NDArray[Any], place: Place) -> NameColumn:
    """The entries of an array of owners or cells as text. NaN and negative numbers, which mark gaps, become ""."""
    flat = values.ravel()
    if flat.dtype.kind in "US":
        texts = (text.decode(errors="replace") if isinstance(text, bytes) else text for text in flat.tolist())
        return NameColumn.of([text.strip() for text in texts])
    if flat.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold names or whole numbers, not {flat.dtype}")
    flat = np.where(flat >= 0, flat.astype(float), -1)
    wrong = (flat != np.floor(flat)) | (flat >= 1e15)
    if wrong.any():
        at = wrong.argmax()
        raise InputError(f"{place(at)}: {name} must be a whole number, not {show(flat[at])}")
    distinct, inverse = np.unique(flat.astype(np.int64), return_inverse=True)
    return NameColumn([str(value) if value >= 0 else "" for value in distinct.tolist()], inverse)


def likeness(label: str) -> str:
    """What is left of a label when letter case, spacing and typesetting are set aside."""
    plain = re.sub(r"\x1b\[[0-9;]*m", "", unicodedata.normalize("NFKC", label)).casefold().translate(_TYPESET)
    plain = "".join(filter(str.isprintable, " ".join(plain.split()))).removesuffix(".")
    return plain.lstrip("0") if plain.isdigit() else plain


def doubt_twins(labels: Mapping[str, NDArray[Any]]) -> None:
    """Warn of values that make two groups, but differ only in letter case or typing, as 3 and "3" do."""
    for name, column in labels.items():
        first: dict[str, object] = {}
        for value in dict.fromkeys(column) if column.dtype == object else ():
            if value == value and (twin := first.setdefault(likeness(str(value)), value)) != value:
                notice(f"{name} has both {show(twin)} and {show(value)}, which count as different")
                break


def _natural(label: str) -> list[tuple[int, str]]:
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(re.split("([0-9]+)", label))]


def _refuse_twins(kind: str, tidy: dict[str, str], declared: set[str], place: Place) -> None:
    first: dict[str, str] = {}
    for raw, label in tidy.items():
        twin = first.setdefault(likeness(label), raw)
        if tidy[twin] != label and not {tidy[twin], label} <= declared:
            how = option("operators" if kind == "operator" else "cell_names")
            declaring = "" if kind == "user" else f", or declare both with {how}"
            raise InputError(
                f"{kind}s {show(twin)} ({place(twin)}) and {show(raw)} ({place(raw)}) differ only in letter case or "
                f"typing: spell them alike{declaring}"
            )


def _match(
    kind: str, found: list[str], declared: Sequence[str] | None, first_index: int | None
) -> tuple[list[str], dict[str, int]]:
    numbered = all(map(_WHOLE.fullmatch, found))
    if declared is None:
        names = found
    elif numbered and first_index is not None:
        return list(declared), _count_through(kind, found, declared, first_index)
    elif set(found) <= set(declared):
        names = list(declared)
        if len(names) > len(found):
            notice(f"no PRB belongs to {kind} {quoted(sorted(set(names) - set(found)))}")
    elif kind == "operator" and set(declared) <= set(found):
        names = found
        notice(f"operator {quoted(sorted(set(found) - set(declared)))} not declared: weight and prices are 1")
    elif numbered:
        return list(declared), _count_through(kind, found, declared, None)
    else:
        raise InputError(f"the PRBs' {kind}s are {quoted(found)}, but those declared are {quoted(declared)}")
    return names, {name: index for index, name in enumerate(names)}


def _count_through(kind: str, found: list[str], declared: Sequence[str], first_index: int | None) -> dict[str, int]:
    low, high = min(map(int, found)), max(map(int, found))
    starts = (0, 1) if first_index is None else (first_index,)
    fitting = [start for start in starts if start <= low and high < start + len(declared)]
    span = f"the PRBs' {kind}s are numbered {low} to {high}"
    if not fitting:
        counted = " or ".join(map(str, starts))
        raise InputError(f"{span}, which does not fit the {len(declared)} declared, {quoted(declared)}, from {counted}")
    if len(fitting) > 1:
        raise InputError(f"{span} and {len(declared)} are declared: give {option('first_index', 0)} or 1")
    if first_index is None and fitting[0]:
        notice(f"{kind}s are taken as numbered from 1, so 1 is {show(declared[0])}")
    return {label: int(label) - fitting[0] for label in found}
