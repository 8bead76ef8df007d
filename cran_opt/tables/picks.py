"""The answer to a table of choices, and the forms in which users give it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.labels import Labels, label_column
from cran_opt.core.model import same
from cran_opt.core.types import Ints
from cran_opt.messages import InputError, indices, notice, show

RESULT_COLUMNS = ("picks", "slot", "method", "label", "status", "objective", "feasible", "optimum", "bound", "gap")
"""Those that stand beside the picked rows in a result's table. The table's own of such a name get a prefix there."""

_FLOAT32_ERROR = 1.2e-7


@dataclass(frozen=True)
class Picks:
    """An answer to a choice table: the numbers of the rows that are picked, from 0."""

    picks: Ints


@dataclass(frozen=True, eq=False)
class PicksReader:
    """Finds the rows of a table that an answer means."""

    columns: Mapping[str, NDArray[Any]]
    labels: Labels

    def read(self, answer: Mapping[str, Any]) -> Picks:
        """From `picks` or their mask, from the picked rows, or from both. The rows' columns win over a row number."""
        numbered = "picks" in answer
        shared = [key for key in self.columns if key in answer and not (numbered and key in RESULT_COLUMNS)]
        given = {key: label_column(key, answer[key]).tolist() for key in shared} if "user" in shared else {}
        if not numbered:
            if not given:
                raise InputError("an answer needs picks, as row numbers from 0, or the picked rows with their user")
            return Picks(np.array([self._row(given, at) for at in range(len(given["user"]))], np.int64))
        picks, count = np.ravel(answer["picks"]), len(self.columns["user"])
        if any(len(column) != len(picks) for column in given.values()):
            raise InputError(f"picks has {len(picks)} entries, so {', '.join(given)} beside it must have as many")
        is_mask = self._is_mask(picks, beside_rows=bool(given) and "status" not in answer)
        places = np.flatnonzero(picks) if is_mask else np.arange(len(picks))
        stated = indices("picks", places if is_mask else picks, count)
        if not given:
            return Picks(stated)
        found = np.array(
            [self._row(given, *pair) for pair in zip(places.tolist(), stated.tolist(), strict=True)], np.int64
        )
        if (found != stated).any():
            notice(f"the answer numbers its rows in another order than the table, so they go by {', '.join(given)}")
        return Picks(found)

    def _is_mask(self, picks: NDArray[Any], *, beside_rows: bool) -> bool:
        """Ones and zeros for all rows are a mask, unless they could be row numbers and stand alone or in a result."""
        values = set(picks.tolist())
        if len(picks) != len(self.columns["user"]) or not values <= {0, 1}:
            return False
        return picks.dtype == bool or beside_rows or values != set(range(len(picks)))

    @cached_property
    def _rows_by_user(self) -> list[Ints]:
        user = self.labels["user"].code
        return np.split(np.argsort(user, kind="stable"), np.bincount(user).cumsum()[:-1])

    def _row(self, given: Mapping[str, list[Any]], at: int, stated: int | None = None) -> int:
        """The table's row that fits row `at` of the answer. Of several, it is the one that is `stated`."""
        wanted = {key: column[at] for key, column in given.items()}
        user = self.labels["user"].find(wanted["user"])
        rows = self._rows_by_user[user[0]] if user else np.empty(0, np.int64)
        for key, value in wanted.items():
            column = self.columns[key][rows]
            if value != value or value == "":
                rows = rows[(column != column) | (column.astype(str) == "")]
            elif column.dtype.kind == "f" and not isinstance(value, str):  # a file or a tensor may hold fewer digits
                rows = rows[np.isclose(column, value, rtol=_FLOAT32_ERROR, atol=0)]
            elif key != "user":
                rows = rows[np.isin(self.labels[key].code[rows], self.labels[key].find(value))]
        if stated is not None and stated in rows:
            return stated
        alike = all(same(column[rows], column[rows[:1]].repeat(len(rows))) for column in self.columns.values())
        if not len(rows) or not alike:
            other = ", or picks" if stated is None else f", since row {stated}, which picks names, is not among them"
            advice = f": give more columns{other}" if len(rows) else ""
            raise InputError(f"row {at} of the answer, {show(wanted)}, fits {len(rows)} rows of the table{advice}")
        return int(rows[0])
