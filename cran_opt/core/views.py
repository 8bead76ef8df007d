"""What a model hands to reports. It says what to show, and leaves the layout to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cran_opt.core.labels import Label
from cran_opt.core.types import Floats

Columns = Mapping[str, Sequence[Any]]

SUM_RATE = "sum rate Mbps"
"""The name of an objective that is the sum of all rates."""


@dataclass(frozen=True)
class Section:
    """A part of a report in a model's own words: a heading, some sentences, and a table if there is a `header`."""

    title: str
    lines: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()


@dataclass(frozen=True)
class Grid:
    """A picture of one quantity, with a box for each item.

    Attributes:
        title: The quantity.
        values: Each item's value, or NaN for a blank.
        row: Each item's row. The items of one row stand side by side, in their order.
        axes: What is counted across, and what the rows are.
        unit: The unit of the values.
        names: Where the values are the numbers of users or operators, their names.
        subtracts: Whether the difference between two answers' values means something, box by box.
    """

    title: str
    values: Floats
    row: Label
    axes: tuple[str, str]
    unit: str = ""
    names: Sequence[str] = ()
    subtracts: bool = False
