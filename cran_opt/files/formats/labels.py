"""The columns of a table that constraints name, as labels."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.types import Mask
from cran_opt.files.formats.headings import Heading, named
from cran_opt.files.formats.tables import Table
from cran_opt.messages import InputError, unknown, unsaid
from cran_opt.network.names import tidy_labels

LABEL = "label:"
"""With a label's name after it, the role of its column."""

_CODE = re.compile("0[0-9]+|[0-9]{16,}")  # such as 007, or too long for a float


def labels_named(given: Mapping[str, Any]) -> list[str]:
    """The labels that the constraints among the keywords of `load` name."""
    return list(dict.fromkeys(key for one in given.get("constraints", ()) for key in (*one.where, *one.per)))


def label_columns_for(given: Mapping[str, Any], own: Collection[str]) -> Callable[[list[str]], dict[str, Heading]]:
    """For `Wanted.others`: the columns of those labels, but for the model's `own`."""

    def find(key: str, header: list[str]) -> Heading:
        if heading := named(key, header):
            return replace(heading, unit=None)
        raise unknown("label", key, dict.fromkeys([*own, *header]))

    return lambda header: {LABEL + key: find(key, header) for key in labels_named(given) if key not in own}


def label_values(table: Table, role: str) -> NDArray[Any]:
    """A column as numbers, unless it has text or that would merge two labels. A gap is NaN."""
    if (truths := as_truths(table.columns[role].cells)) is not None:
        return truths
    with suppress(InputError), unsaid():
        values, unit = table.numbers(role, markers=False)
        texts = [text for text in set(table.columns[role].cells) if text.lower() not in ("", "nan")]
        distinct = len(np.unique(values[~np.isnan(values)]))
        apart = distinct == len(texts) or distinct == len(set(tidy_labels(texts)))
        if apart and not unit and not any(map(_CODE.fullmatch, texts)):
            return whole_if_exact(values)
    found = table.labels(role)
    return np.array([text or np.nan for text in found.texts], object)[found.index]


def as_truths(cells: list[str]) -> Mask | None:
    """A column in which every cell says true or false."""
    return np.char.lower(cells) == "true" if all(cell.lower() in ("true", "false") for cell in cells) else None


def whole_if_exact(values: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers as integers, so that they print as the file has them."""
    return values.astype(np.int64) if ((values == values.round()) & (np.abs(values) < 2**53)).all() else values
