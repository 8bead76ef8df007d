"""Writing tables in which users' text stays text."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats.source import PathLike
from cran_opt.system.atomic import replacing

_FORMULA = re.compile(r"'*+(?:[\t\r]|\s*+[=+\-@\uff1d\uff0b\uff0d\uff20])")


def write_table(path: PathLike, rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None) -> None:
    """Write UTF-8 CSV atomically, with tabs if the suffix is .tsv. Floats keep every digit and None is empty.

    With `columns`, rows stream and their other keys are left out. Without, the columns are all keys of all rows.
    """
    if columns is None:
        rows = list(rows)
        columns = list({key: None for row in rows for key in row})
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        writer = csv.writer(stream, delimiter="\t" if Path(path).suffix.lower() == ".tsv" else ",")
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)


def protect(text: str) -> str:
    """`text` with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """The inverse of `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    return value if value is None or isinstance(value, int | float) else protect(str(value))
