"""What a model supplies: its choices, its own checker and its words. All else is written once, on this class."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Labels
from cran_opt.core.limits import Limits
from cran_opt.core.tolerances import FINEST_GAP
from cran_opt.core.verdict import Verdict
from cran_opt.messages import InputError, Shown, show

if TYPE_CHECKING:  # SciPy loads only when something is solved
    from cran_opt.core.choices import Choices


@dataclass(frozen=True)
class Section:
    """A part of a report in a model's own words: a heading, some sentences, and a table if there is a `header`."""

    title: str
    lines: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()


class Model(Shown, ABC):
    """An instance of one of the models. It never changes once it is made.

    `kind` is the model's name in files and options, and `answer_keys` are the keys of an answer in a result.
    """

    kind: ClassVar[str]
    answer_keys: ClassVar[tuple[str, ...]]
    constraints: tuple[Constraint, ...] = ()

    # Its limits.

    @property
    @abstractmethod
    def item_labels(self) -> Labels:
        """The labels that a constraint may name."""

    @property
    def own_constraints(self) -> tuple[Constraint, ...]:
        """The limits that other fields stand for, such as the capacities."""
        return ()

    @cached_property
    def limits(self) -> Limits:
        """The model's own limits, and then those of `constraints`."""
        return Limits((*self.own_constraints, *self.constraints), self.item_labels)

    # Its choices.

    @abstractmethod
    def choices(self) -> Choices:
        """Every choice of every user. One may be left out only if another is as good under these limits."""

    def choices_by_checker(self) -> Choices:
        """The same for `brute`, from the checker's equations alone, and with nothing left out."""
        raise InputError(f"the model {self.kind} does not list its choices by its checker: use exact or milp")

    def bracketing_choices(self) -> tuple[Choices, Choices] | None:
        """If `choices` raises TooManyChoices: some of them, and an easier problem's, whose optimum is a bound."""
        return None

    # Its checker.

    @abstractmethod
    def verify(self, answer: Any) -> Verdict:
        """Hold an answer against the model's equations, without a look at `choices`."""

    @abstractmethod
    def read_answer(self, columns: Mapping[str, Any]) -> Any:
        """An answer from the `answer_keys` of a result, or from the columns of a table."""

    @abstractmethod
    def write_answer(self, verdict: Verdict) -> dict[str, Any]:
        """The `answer_keys` of a result, as JSON can hold them."""

    # Its words.

    @abstractmethod
    def describe(self) -> str:
        """One line on the instance, such as "Table: 64 choices for 16 users"."""

    @abstractmethod
    def freedom(self) -> str:
        """One sentence on what the optimum is free to choose, and what is held fixed."""

    @property
    def objective_name(self) -> str:
        return "objective"

    def sections(self, verdict: Verdict) -> list[Section]:
        """What a report shows of one answer."""
        return []

    # Its objective.

    @property
    def sign(self) -> int:
        """1 if the objective is maximised, and -1 if it is minimised."""
        return 1

    @property
    def resolution(self) -> float:
        """The round-off of an objective near 0."""
        return 0.0

    def gap(self, value: float, best: float) -> float:
        """How far `value` falls short of `best`, as a fraction of that: 0 within round-off, and infinite if it is 0."""
        short = self.sign * (best - value)
        if abs(short) <= FINEST_GAP * abs(best) or abs(short) <= self.resolution:
            return 0.0
        return short / abs(best) if best else math.copysign(math.inf, short)

    def proven(self, value: float, bound: float, gap: float) -> bool:
        """Whether `bound` shows that `value` is within the relative `gap` of the optimum."""
        return math.isfinite(bound) and self.gap(value, bound) <= gap


class TooManyChoices(InputError):
    """The choices were counted, and are too many to list."""


def require_model(instance: object) -> Model:
    """`instance` itself. Raises InputError for anything else, such as the path of an instance file."""
    if not isinstance(instance, Model):
        many = "solve_batch, check_batch and compare_batch take many"
        raise InputError(f"expected an Instance, not {show(instance)}: cran_opt.load reads one from a file, and {many}")
    return instance
