"""A table with a row for each thing that a user could get."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cran_opt.core.constraints import LARGEST, Constraint, ConstraintLike, as_constraints
from cran_opt.core.fields import model_keys, one_of, switch
from cran_opt.core.labels import Label, Labels, label_column, resolved
from cran_opt.core.model import ModelOfFields, TooManyChoices
from cran_opt.core.ranges import starts
from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.core.types import Floats, Ints
from cran_opt.core.verdict import Verdict, Violation
from cran_opt.core.views import Columns, Grid, Section
from cran_opt.messages import InputError, checks_keywords, counted, indices, notice, numbers, quoted, show, strict
from cran_opt.network.names import doubt_twins
from cran_opt.tables.picks import RESULT_COLUMNS, Picks, PicksReader

if TYPE_CHECKING:
    from cran_opt.core.choices import Choices

MOST_ROWS = 10_000_000
_MOST_ROWS_ONE_BY_ONE = 20_000  # the time grows with their square
SENSES = ("max", "min")

_KEYS = ("choices", "constraints", "must_choose", "sense")


class _Columns(Mapping[str, Label]):
    """Every column is a label, but most are never used as one, so each is worked out on first use."""

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self._columns, self._labels = columns, dict[str, Label]()

    def __getitem__(self, key: str) -> Label:
        if key not in self._labels:
            self._labels[key] = Label.of(self._columns[key])
        return self._labels[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ChoiceTable(ModelOfFields):
    """Each user gets at most one of its rows. The objective is the sum of the picked rows' `value`.

    Args:
        choices: A DataFrame, or a column for each name. `user` and `value` are required. Its rows count from 0.
        constraints: Limits on the sum of any column of numbers, or on "users", which counts picks: Constraints, or
            their text. Any column may be a label.
        must_choose: Whether each user must get a row.
        sense: "max" or "min".

    Attributes:
        columns: An array for each column, so that `pandas.DataFrame(table.columns)` gives the rows.
    """

    kind = "choices"
    answer_type = Picks
    answer_keys = ("picks",)
    row_kinds = ("pick",)

    columns: Mapping[str, NDArray[Any]]
    constraints: tuple[Constraint, ...]
    must_choose: bool
    sense: str

    @checks_keywords
    def __init__(
        self,
        choices: Mapping[str, ArrayLike],
        constraints: ConstraintLike | Iterable[ConstraintLike] | None = (),
        *,
        must_choose: bool = False,
        sense: str = "max",
    ) -> None:
        vars(self).update(must_choose=switch("must_choose", must_choose), sense=one_of("sense", sense, SENSES))
        vars(self).update(columns=_checked_columns(choices))
        stated = resolved(as_constraints(constraints), self.item_labels, ["users", *self.columns])
        if "users" in self.columns and any(constraint.sum == "users" for constraint in stated):
            raise InputError("the sum 'users' counts picks, but a column has that name too: rename the column")
        vars(self).update(constraints=stated)
        _ = self.amounts  # checks them
        if hasattr(choices, "columns"):  # a DataFrame, which no reader has looked over
            _doubt_index(getattr(choices, "index", None))
            doubt_twins({key: self.columns[key] for key in {"user"}.union(*([*c.where, *c.per] for c in stated))})

    @cached_property
    def amounts(self) -> Mapping[str, Floats]:
        """The columns that are summed, as checked numbers."""
        return {key: self._summed(key) for key in dict.fromkeys(["value", *(limit.sum for limit in self.constraints)])}

    def _summed(self, key: str) -> Floats:
        if key == "users":
            return np.ones(self.n_rows)
        column = self.columns[key]
        values = column.tolist() if column.dtype == object else column.astype(float)  # a list names its first text
        return numbers(f"choices.{key}", values, least=-LARGEST)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> ChoiceTable:
        """From the keys of an instance file."""
        return cls(**model_keys(cls.kind, document, _KEYS, ["choices"]))

    def to_dict(self) -> dict[str, Any]:
        """The keys of its instance file."""
        settings = {"format": 3, "model": self.kind, "sense": self.sense, "must_choose": self.must_choose}
        stated = [constraint.to_dict() for constraint in self.constraints]
        return settings | {"constraints": stated, "choices": strict(self.columns, keep_inf=True)}

    def replace(self, **changes: Any) -> ChoiceTable:
        """A copy with some of `choices`, `constraints`, `must_choose` and `sense` changed."""
        return self._with(changes)

    def _keywords(self) -> dict[str, Any]:
        return {key: getattr(self, "columns" if key == "choices" else key) for key in _KEYS}

    def __repr__(self) -> str:
        return f"<ChoiceTable: {counted(self.n_rows, 'row')}, {counted(self.n_users, 'user')}>"

    @property
    def n_rows(self) -> int:
        return len(self.columns["user"])

    @property
    def value(self) -> Floats:
        return self.amounts["value"]

    @cached_property
    def item_labels(self) -> Labels:
        return _Columns(self.columns)

    @property
    def sign(self) -> int:
        return 1 if self.sense == "max" else -1

    @cached_property
    def resolution(self) -> float:
        return ROUND_OFF * float(np.abs(self.value).max()) * self.n_users

    def choices(self) -> Choices:
        from cran_opt.core.choices import use_of  # loads SciPy

        row = self._offered
        there, item = row >= 0, np.maximum(row, 0)
        amounts = {key: column[item] * there for key, column in self.amounts.items()}
        return self._listed(amounts["value"], use_of(self.limits, item, amounts))

    def choices_by_checker(self) -> Choices:
        from scipy import sparse

        if self.n_rows > _MOST_ROWS_ONE_BY_ONE:
            raise TooManyChoices(f"{self.n_rows:,} rows are too many to put to the checker one by one: use exact")
        alone = (self.verify(Picks(np.array([row] if row >= 0 else [], np.int64))) for row in self._offered)
        value, use = zip(*((verdict.objective, sparse.csr_array(verdict.use[None])) for verdict in alone), strict=True)
        return self._listed(np.array(value), sparse.vstack(use, format="csr"))

    @cached_property
    def _offered(self) -> Ints:
        """The rows user by user, each user's after -1 if it may stay without one."""
        user = self.item_labels["user"].code
        rows = np.argsort(user, kind="stable")
        return rows if self.must_choose else np.insert(rows, np.searchsorted(user[rows], range(self.n_users)), -1)

    def _listed(self, value: Floats, use: Any) -> Choices:
        from cran_opt.core.choices import Choices

        def answer(solution: Ints) -> Picks:
            rows = self._offered[solution]
            return Picks(np.sort(rows[rows >= 0]))

        first = starts(np.bincount(self.item_labels["user"].code) + (not self.must_choose))
        return Choices.of(first, self.sign * value, answer, (self.limits, use))

    def verify(self, answer: Picks) -> Verdict:
        picks, users = indices("picks", answer.picks, self.n_rows), self.item_labels["user"]
        times, count = np.bincount(picks, minlength=self.n_rows), np.bincount(users.code[picks], minlength=self.n_users)
        violations = [
            Violation("one_pick", f"user {users.name(user)}", count[user] - 1.0, "rows", "it has more than one pick")
            for user in np.flatnonzero(count > 1).tolist()
        ]
        if self.must_choose:
            violations += [
                Violation("must_choose", f"user {users.name(user)}", 1.0, "rows", "it has no pick")
                for user in np.flatnonzero(count == 0).tolist()
            ]
        use = self.limits.use({key: column * times for key, column in self.amounts.items()})
        violations += self.limits.violations(use)
        objective = float(self.value[picks].sum())
        return Verdict(allocation=Picks(picks), violations=tuple(violations), objective=objective, use=use)

    def read_answer(self, columns: Mapping[str, Any]) -> Picks:
        return self._picks_reader.read(columns)

    @cached_property
    def _picks_reader(self) -> PicksReader:
        return PicksReader(self.columns, self.item_labels)

    def write_answer(self, verdict: Verdict) -> dict[str, Any]:
        return {"picks": verdict.allocation.picks.tolist()}

    def measures(self, verdict: Verdict | None) -> dict[str, float | None]:
        """The total of each column that a constraint sums."""
        summed = {f"sum.{key}": column for key, column in self.amounts.items() if key != "value"}
        return {key: float(x[verdict.allocation.picks].sum()) if verdict else None for key, x in summed.items()}

    def describe(self) -> str:
        rows, users = counted(self.n_rows, "row"), counted(self.n_users, "user")
        return f"Table: {rows} for {users}, with {counted(len(self.limits), 'limit')}"

    def freedom(self) -> str:
        rule, aim = "exactly" if self.must_choose else "at most", "highest" if self.sense == "max" else "lowest"
        return f"The optimum picks {rule} one row for each user, for the {aim} sum of value. The rows are held fixed."

    def notes(self, verdict: Verdict | None) -> tuple[str, ...]:
        if self.sense == "min" and self.value.min() >= 0 and verdict and not len(verdict.allocation.picks):
            return ("Nobody must choose and no value is negative, so the least is 0. Did you mean must_choose?",)
        return ()

    @property
    def answer_columns(self) -> Mapping[str, tuple[str, ...]]:
        return dict.fromkeys(self.columns, ()) | {"picks": ("picks",), "user": ("user",)}

    @property
    def answer_labels(self) -> list[str]:
        return [key for key, column in self.columns.items() if column.dtype.kind in "Ob" and key != "picks"]

    def answer_table(self, verdict: Verdict | None, per: str) -> Columns:
        picks = verdict.allocation.picks if verdict else np.empty(0, np.int64)
        own = {"table_" * (key in RESULT_COLUMNS) + key: column[picks].tolist() for key, column in self.columns.items()}
        return {"picks": picks.tolist(), **own}

    def sections(self, verdict: Verdict) -> list[Section]:
        table = self.answer_table(verdict, "pick")
        return [Section("Picks", header=["row", *list(table)[1:]], rows=list(zip(*table.values(), strict=True)))]

    def grids(self, verdict: Verdict | None) -> dict[str, Grid]:
        picked = np.isin(np.arange(self.n_rows), verdict.allocation.picks) if verdict else True
        values, axes = np.where(picked, self.value, np.nan), ("row among its user's", "user")
        return {"value": Grid("value", values, self.item_labels["user"], axes)}


def _doubt_index(index: Any) -> None:
    numbers_rows = index is not None and index.name is None and index.dtype.kind in "iu" and index.is_unique
    if numbers_rows and (index != np.arange(len(index))).any():
        notice("picks count the rows from 0 as iloc does, and not by the DataFrame's index")


def _checked_columns(choices: Any) -> dict[str, NDArray[Any]]:
    if "user" in getattr(getattr(choices, "index", None), "names", ()) and "user" not in choices:
        choices = choices.reset_index([name for name in choices.index.names if name and name not in choices])
    names = list(getattr(choices, "columns", choices if isinstance(choices, Mapping) else ()))
    if not names:
        raise InputError(f"choices must be a DataFrame or give a column for each name, not {show(choices)}")
    for at, name in enumerate(names):
        if not isinstance(name, str) or name in names[:at]:
            raise InputError(f"choices: each column needs a name of its own, which {show(name)} is not")
    for needed in ("user", "value"):
        if needed not in names:
            raise InputError(f"choices needs the column {needed!r}, but has only {quoted(names, 40)}")
    length = len(choices["user"]) if hasattr(choices["user"], "__len__") else 0
    if not 0 < length <= MOST_ROWS:
        raise InputError(f"a choice table has 1 to {MOST_ROWS:,} rows, not {length:,}")
    columns = {name: label_column(f"choices.{name}", choices[name], length) for name in ["user", *names]}
    nobody = columns["user"] != columns["user"]
    if nobody.any():
        raise InputError(f"choices.user[{nobody.argmax()}] is missing")
    return columns
