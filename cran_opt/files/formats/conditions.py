"""The conditions of `where`, such as DL/UL=UL or time>=0.5, and which texts meet them."""

import operator
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from cran_opt.files.formats.headings import squeezed
from cran_opt.messages import InputError, counted, is_list, notice, option, quoted, show
from cran_opt.network import Mask
from cran_opt.network.names import NameColumn, likeness

Where = str | Sequence[str] | Mapping[str, Any]

_RELATIONS = {
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(rf"(.+?)({'|'.join(_RELATIONS)})=?(.*)", re.DOTALL)
_DOTTED = re.compile(r"([0-9]{1,9})\.([0-9]{1,3})")
_NUMBER = re.compile(r"[-+]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})(e[-+]?\d{1,2})?", re.IGNORECASE)


@dataclass(frozen=True)
class Condition:
    column: str
    relation: str
    value: str

    def __str__(self) -> str:
        return f"{self.column}{self.relation}{self.value}"

    def met_by(self, texts: Sequence[str]) -> Mask:
        """Numbers compare as numbers, so 0.1 is 0.10. Other text compares without regard to letter case."""
        counted_in_slots = _counters(self.value) is not None and are_counters(self.column, texts)
        value_of: Callable[[str], Any] = _counters if counted_in_slots else as_number
        holds, number, word = _RELATIONS[self.relation], value_of(self.value), likeness(self.value)

        def met(text: str) -> bool:
            if number is None:
                return holds(likeness(text), word)
            found = value_of(text)
            return self.relation == "!=" if found is None else holds(found, number)

        return np.fromiter(map(met, texts), bool)


def are_counters(name: str, texts: Iterable[str]) -> bool:
    """Whether a column holds a frame and a slot with a dot between them, so that 100.10 follows 100.9.

    Decimals are printed with equally many digits, or else without a last 0. A column named as a time holds decimals.
    """
    ends = {found[2] for text in texts if (found := _DOTTED.fullmatch(text))}
    uneven = len(set(map(len, ends))) > 1 and any(end[0] != "0" and end[-1] == "0" for end in ends)
    return uneven and not re.search(r"time|sec|^t(m?s)?$", squeezed(name))


def _counters(text: str) -> tuple[int, int] | None:
    found = _DOTTED.fullmatch(text)
    return (int(found[1]), int(found[2])) if found else None


def as_number(text: str) -> Decimal | None:
    """The exact value of a label that is a number. A float would merge the time stamps of a long log."""
    text = unicodedata.normalize("NFKC", text).replace(",", ".").replace("\u2212", "-")
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def conditions(where: object) -> tuple[Condition, ...]:
    """From text, a table of columns with a value or a list of values for each, or a list of such."""
    if isinstance(where, Mapping):
        lists = {column: values if is_list(values) else [values] for column, values in where.items()}
        return tuple(Condition(str(column), "=", str(value)) for column in lists for value in lists[column])
    if isinstance(where, list | tuple):
        return tuple(found for item in where for found in conditions(item))
    if not isinstance(where, str) or not (parts := _CONDITION.fullmatch(where)):
        raise InputError(
            f"{option('where')} takes COLUMN=VALUE, not {show(where)}; in place of = may stand !=, <, <=, > or >=, "
            "and in a shell a condition with < or > needs quotes"
        )
    return (Condition(parts[1].strip(), parts[2], parts[3].strip()),)


def meeting(columns: Mapping[str, NameColumn], where: Iterable[Condition], noun: str) -> Mask:
    """The rows that meet all conditions on these `columns`. Of several values for one column, any will do."""
    kept = np.ones(len(next(iter(columns.values())).index), bool)
    for name, labels in columns.items():
        own = [condition for condition in where if condition.column == name]
        either = [condition.met_by(labels.texts) for condition in own if condition.relation == "="]
        each = [condition.met_by(labels.texts) for condition in own if condition.relation != "="]
        met = np.all([np.any(either, axis=0), *each] if either else each, axis=0)[labels.index]
        if not (kept & met).any():
            found, other = labels.take(np.flatnonzero(kept)).first_rows(), "" if kept.all() else " that is left"
            several = any(re.search("[,;=&]", condition.value) for condition in own)
            hint = f"; each value or condition needs its own {option('where')}" if several else ""
            raise InputError(f"no {noun}{other} has {', '.join(map(str, own))}: {name} is {quoted(found)}{hint}")
        if others := labels.take(np.flatnonzero(kept & ~met)).first_rows():
            notice(f"{counted(int((kept & ~met).sum()), noun)} left out, in which {name} is {quoted(others, 5)}")
        kept &= met
    return kept
