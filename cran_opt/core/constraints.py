"""A limit on a sum, as a user states it: in Python, in a file, or in one line of text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from cran_opt.core.fields import stated_keys
from cran_opt.messages import InputError, checks_keywords, errors_at, is_list, number, show, strict
from cran_opt.messages.keywords import Field

LabelValue = int | float | str

LARGEST = 1e15
"""No bound, value or amount lies further from 0."""

_KEYS = ("sum", "where", "per", "at_most", "at_least")
_FORM = "SUM <= NUMBER, or >= or =, then optionally per LABELS and where LABEL=VALUES"
_PLAIN = re.compile(r"""(?:(?![!~]=)[^\s,<>="'])+""")
_TOKEN = re.compile(rf"""\s*(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[<>=!~]=|[=,<>]|{_PLAIN.pattern}))""")
_RESERVED = ("<=", ">=", "==", "=", "!=", "~=", "<", ">", ",", "per", "where", "and")


@dataclass(frozen=True, init=False, repr=False)
class Constraint:
    """A limit on a sum over what is picked. `Constraint.parse("mbips <= 9 where cell=north")` reads one from text.

    Args:
        sum: What is added up, such as "mbips" or a column of a choice table.
        where: Count only what has one of these values, for each label that is named. For a cell, an operator or a
            user, text is its name, and a number counts from 0.
        per: Labels, for each combination of which the limit holds separately.
        at_most: The largest sum that is allowed.
        at_least: The smallest sum that is allowed. It also binds a group in which nothing is picked.
    """

    sum: str
    where: Mapping[str, tuple[LabelValue, ...]]
    per: tuple[str, ...]
    at_most: float | None
    at_least: float | None

    @checks_keywords
    def __init__(
        self,
        sum: str,
        *,
        where: Mapping[str, LabelValue | Iterable[LabelValue]] | None = None,
        per: str | Iterable[str] = (),
        at_most: float | None = None,
        at_least: float | None = None,
    ) -> None:
        if not isinstance(where, Mapping | None):
            raise InputError(f"where must give the values of each label, as in {{'cell': [0, 1]}}, not {show(where)}")
        if at_most is None and at_least is None:
            raise InputError(f"the constraint on {show(sum)} needs at_most or at_least")
        vars(self).update(
            sum=_name("sum", sum),
            where={_name("a label in where", key): _values(key, values) for key, values in (where or {}).items()},
            per=tuple(dict.fromkeys(_name("a label in per", key) for key in _as_list(per))),
            at_most=None if at_most is None else number("at_most", at_most, least=-LARGEST),
            at_least=None if at_least is None else number("at_least", at_least, least=-LARGEST),
        )
        if at_most is not None and at_least is not None and at_least > at_most:
            raise InputError(f"the bounds on {show(sum)} cross: at_least {at_least:g} is above at_most {at_most:g}")

    @classmethod
    def parse(cls, text: str) -> Constraint:
        """Read `text` such as "prbs <= 12 per cell,operator where operator=A,B". Quote a name that has spaces."""
        with errors_at(f"constraint {text[:200]!r}"):
            words = _Words(text)
            total, bounds = words.name("a sum"), words.bounds()
            per: list[str] = []
            where: dict[str, list[str]] = {}
            while words:
                if words.skip("per"):
                    per += words.names("a label")
                elif words.skip("where") or (where and (words.skip("and") or words.skip(",") or words.assigns(0))):
                    label = words.name("a label")
                    if label in where:
                        raise InputError(f"where names {label} twice; list its values once, with commas between them")
                    if not words.skip("=", "=="):
                        raise words.expected(f"= after {label}")
                    where[label] = words.names("a value")
                else:
                    raise words.expected("per or where (quote a name that has spaces)")
            return cls(total, where=where, per=per, **bounds)

    def changed(self, **changes: Any) -> Constraint:
        """A copy with some fields changed."""
        return Constraint(**vars(self) | changes)

    def to_dict(self) -> dict[str, Any]:
        """The constraint as an instance file holds it."""
        stated = vars(self) | {"where": strict(self.where, keep_inf=True) or None, "per": list(self.per) or None}
        return {key: value for key, value in stated.items() if value is not None}

    def __hash__(self) -> int:
        return hash((self.sum, self.per, self.at_most, self.at_least))

    def __str__(self) -> str:
        sides = {"=": self.at_most} if self.at_least == self.at_most else {">=": self.at_least, "<=": self.at_most}
        bounds = " and ".join(f"{sign} {bound:.12g}" for sign, bound in sides.items() if bound is not None)
        text = f"{_typed([self.sum])} {bounds}"
        if self.per:
            text += f" per {_typed(self.per)}"
        if self.where:
            text += " where " + " ".join(f"{_typed([key])}={_typed(values)}" for key, values in self.where.items())
        return text

    def __repr__(self) -> str:
        return f"<Constraint: {self}>"


ConstraintLike = Constraint | str | Mapping[str, Any]


def as_constraints(given: ConstraintLike | Iterable[ConstraintLike] | None) -> tuple[Constraint, ...]:
    """Constraints from objects, lines of text, or the mappings of a file."""
    found = []
    for at, item in enumerate([] if given is None else _as_list(given)):
        if isinstance(item, Constraint):
            found.append(item)
        elif isinstance(item, str):
            found.append(Constraint.parse(item))
        else:
            with errors_at(f"constraints[{at}]"):
                found.append(_of_mapping(item))
    return tuple(found)


ConstraintsField = Annotated[
    ConstraintLike | Iterable[ConstraintLike] | None, Field((), lambda _, given: as_constraints(given))
]
"""The field `constraints` of a model."""


def _of_mapping(item: object) -> Constraint:
    if not isinstance(item, Mapping):
        raise InputError(f"expected the keys sum and at_most or at_least, or a line of text, not {show(item)}")
    return Constraint(**stated_keys("", item, _KEYS, ["sum"]))


def _as_list(given: Any) -> list[Any]:
    several = is_list(given) or (isinstance(given, Iterable) and not isinstance(given, str | Mapping | np.ndarray))
    return list(given) if several else [given]


def _name(what: str, name: object) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be a name, not {show(name)}")
    return str(name)


def _values(label: object, given: Any) -> tuple[LabelValue, ...]:
    values = [value.item() if isinstance(value, np.generic) else value for value in _as_list(given)]
    if not values:
        raise InputError(f"where lists no value for {label}, so it matches nothing")
    for value in values:
        if not isinstance(value, LabelValue) or value != value:
            raise InputError(f"where: a value of {label} must be a number or text, not {show(value)}")
    return tuple(dict.fromkeys(values))


def _typed(values: Iterable[LabelValue]) -> str:
    """Names and values with commas between them, in quotes where `parse` needs those."""

    def quoted(text: str) -> str:
        if _PLAIN.fullmatch(text) and text.lower() not in _RESERVED:
            return text
        return f"'{text}'" if '"' in text else f'"{text}"'

    return ",".join(quoted(str(value)) for value in values)


class _Words:
    """The words of a typed constraint that are still to be read. One in quotes is a name, whatever it holds."""

    def __init__(self, text: str) -> None:
        self._words: list[tuple[str, str]] = []  # each word, and what it means if it is reserved
        at, text = 0, text.rstrip()
        while at < len(text):
            token = _TOKEN.match(text, at)
            if token is None or token.lastgroup is None:
                raise InputError("a quotation mark is not closed")
            word, at = token[token.lastgroup], token.end()
            self._words.append((word, word.lower() if token["bare"] and word.lower() in _RESERVED else ""))

    def __bool__(self) -> bool:
        return bool(self._words)

    def expected(self, what: str) -> InputError:
        found = show(self._words[0][0]) if self._words else "the end"
        return InputError(f"expected {what}, but found {found}; write {_FORM}")

    def skip(self, *reserved: str) -> str:
        """Pass over the next word if it is one of these, and return it."""
        return self._words.pop(0)[1] if self._words and self._words[0][1] in reserved else ""

    def assigns(self, at: int) -> bool:
        """Whether the word at this place is followed by =, and so is a label."""
        return len(self._words) > at + 1 and self._words[at + 1][1] in ("=", "==")

    def name(self, what: str) -> str:
        if not self._words or self._words[0][1]:
            raise self.expected(what)
        return self._words.pop(0)[0]

    def names(self, what: str) -> list[str]:
        found = [self.name(what)]
        while not self.assigns(1) and self.skip(","):
            found.append(self.name(what))
        return found

    def bounds(self) -> dict[str, float]:
        """As in "<= 4", "= 4" or ">= 3 and <= 4"."""
        found: dict[str, float] = {}
        while not found or self.skip("and"):
            sign = self.skip("<=", ">=", "=", "==")
            if not sign:
                raise self.expected("<=, >= or =")
            try:
                bound = float(self._words[0][0])
            except (ValueError, IndexError):
                raise self.expected("a number") from None
            self._words.pop(0)
            for key in {"<=": ["at_most"], ">=": ["at_least"]}.get(sign, ["at_most", "at_least"]):
                if key in found:
                    raise InputError(f"{key} is given twice")
                found[key] = bound
        return found
