"""What a model supplies: its choices, its own checker and its words. All else is written once, on this class."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cran_opt.core.certificate import Certificate, priced_limits
from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Labels
from cran_opt.core.limits import Limits
from cran_opt.core.tolerances import FINEST_GAP
from cran_opt.core.types import Floats
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import SUM_RATE, Columns, Grid, Section
from cran_opt.messages import InputError, Shown, option, show

if TYPE_CHECKING:  # SciPy loads only when something is solved
    from cran_opt.core.choices import Choices


class Model(Shown, ABC):
    """An instance of one of the models. It never changes once it is made.

    `kind` is the model's name in files and options. An answer is an `answer_type`, and has `answer_keys` in a result.
    `row_kinds` say what a row of `answer_table` may stand for, the default first.
    """

    kind: ClassVar[str]
    answer_type: ClassVar[type]
    answer_keys: ClassVar[tuple[str, ...]]
    row_kinds: ClassVar[tuple[str, ...]] = ("entry",)
    constraints: tuple[Constraint, ...]

    @property
    def n_users(self) -> int:
        """How many pick among choices, which tells whether a method can take the instance."""
        return len(self.item_labels["user"].values)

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

    def prepare(self) -> None:
        """Load what `choices` needs, before a clock starts."""

    def choices_by_checker(self) -> Choices:
        """The same for `brute`, from the checker's equations alone, and with nothing left out."""
        raise InputError(f"the model {self.kind} does not list its choices by its checker: use exact or milp")

    def bracketing_choices(self) -> tuple[Choices, Choices] | None:
        """If `choices` raises TooManyChoices: some of them, and an easier problem's, whose optimum is a bound."""
        return None

    def certificate(self, choices: Choices, prices: Floats, bound: float) -> Certificate:
        """From a price for each limit of `choices`, and the bound on the objective that those give."""
        return Certificate(bound=bound, prices=prices[: len(self.limits)], limits=priced_limits(choices, prices))

    # Its checker.

    @abstractmethod
    def verify(self, answer: Any) -> Verdict:
        """Hold an answer against the model's equations, without a look at `choices`."""

    def judge(self, answer: Any, *, relaxed: bool) -> Verdict:
        """As `verify`, or with `relaxed` for the paper's relaxed problem."""
        if relaxed:
            self.require_paper_model("the relaxed problem")
        return self.verify(answer)

    def require_paper_model(self, asker: str, advice: str = "use exact or milp") -> None:
        """Raise InputError if `asker`, which rests on the paper's formulas, cannot honour the instance."""
        raise InputError(f"{asker} rests on the paper's formulas and cannot handle the model {self.kind}: {advice}")

    def owes_to_tolerance(self, verdict: Verdict, excess: float, price: float) -> bool:
        """Whether the checker's tolerance explains a value this far past a bound. No shadow price is above `price`."""
        return False

    # Its answers.

    @property
    def answer_columns(self) -> Mapping[str, tuple[str, ...]]:
        """What `read_answer` takes, each with the headings that it goes by, in letters and digits alone.

        One with no headings goes by its own name alone.
        """
        return dict.fromkeys(self.answer_keys, ())

    @property
    def answer_labels(self) -> Collection[str]:
        """Those of `answer_columns` that are text, even where they look like numbers."""
        return ()

    @abstractmethod
    def read_answer(self, columns: Mapping[str, Any]) -> Any:
        """An answer from the `answer_keys` of a result, or a table's columns. A saved one has `status` too."""

    @abstractmethod
    def write_answer(self, verdict: Verdict) -> dict[str, Any]:
        """The `answer_keys` of a result, as JSON can hold them."""

    def answer_table(self, verdict: Verdict | None, per: str) -> Columns:
        """An answer with a row `per` one of `row_kinds`, for DataFrames and files. Without one, empty columns."""
        written = self.write_answer(verdict) if verdict else dict.fromkeys(self.answer_keys, ())
        return {key: np.ravel(values).tolist() for key, values in written.items()}

    def repairer(self) -> Callable[[Any], Any]:
        """The function that cuts an answer down to the limits."""
        raise InputError(f"the model {self.kind} has no repair: leave out {option('repair', True)}")

    def gap_steps(self, verdict: Verdict) -> Iterator[tuple[str, Choices | None]]:
        """Ever freer problems around a feasible answer, each with what it sets free. None is the whole problem."""
        return iter(())

    def losses(self, given: Verdict, best: Verdict) -> Any:
        """Where `given` loses against `best`, as a dataclass with a method `sections(rival)`; or None."""
        return None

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

    @property
    def objective_unit(self) -> str:
        return "Mbps" if self.objective_name == SUM_RATE else ""

    @property
    def users_name(self) -> str:
        """What `n_users` counts."""
        return "users"

    def notes(self, verdict: Verdict | None) -> tuple[str, ...]:
        """What to know when reading a result."""
        return ()

    def sections(self, verdict: Verdict) -> list[Section]:
        """What a report shows of one answer."""
        return []

    def summary(self) -> list[Section]:
        """What a notebook shows of the instance itself."""
        return []

    def grids(self, verdict: Verdict | None) -> dict[str, Grid]:
        """The pictures of an answer, or without one of the instance itself, by the names that `plot` takes."""
        return {}

    def measures(self, verdict: Verdict | None) -> dict[str, float | None]:
        """The model's own columns in a sweep's tables. Those that need an answer are None without one."""
        return {}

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


@dataclasses.dataclass(frozen=True, init=False, eq=False, repr=False)
class ModelOfFields(Model):
    """A model that is a dataclass. It stores each field in one form, so that equal instances have the same fields."""

    def _with(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some fields changed. One that is given as `...` stays."""
        return type(self)(**self._keywords() | {key: value for key, value in changes.items() if value is not ...})

    def _keywords(self) -> dict[str, Any]:
        """Those that make this instance."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ModelOfFields) and same(self._keywords(), other._keywords())


class TooManyChoices(InputError):
    """The choices were counted, and are too many to list."""


def require_model(instance: object) -> Model:
    """`instance` itself. Raises InputError for anything else, such as the path of an instance file."""
    if not isinstance(instance, Model):
        many = "solve_batch, check_batch and compare_batch take many"
        raise InputError(f"expected an Instance, not {show(instance)}: cran_opt.load reads one from a file, and {many}")
    return instance


def same(first: Any, second: Any) -> bool:
    """Whether two fields are equal. They may be arrays, or mappings of arrays."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(same(first[key], second[key]) for key in first)
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return first.shape == second.shape and bool(((first == second) | ((first != first) & (second != second))).all())
    if isinstance(first, tuple) and isinstance(second, tuple):  # which may be ragged
        return first == second
    return np.array_equal(first, second)
