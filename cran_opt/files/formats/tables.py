"""The one reader of tables, whatever they hold and wherever they come from."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.conditions import meeting
from cran_opt.files.formats.frames import FRAME_SUFFIXES
from cran_opt.files.formats.grids import open_grid
from cran_opt.files.formats.header import HeaderFinder
from cran_opt.files.formats.header import Wanted as Wanted
from cran_opt.files.formats.headings import IN_ONE_MBPS, Column, Heading, indexes
from cran_opt.files.formats.numerals import GAP_WORDS, marker_value, parse_numbers, plain
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Fault, Refuse, Slots, refuse_file, unwrapped, without_strays
from cran_opt.files.formats.source import PathLike, about, reading, suffix_of
from cran_opt.files.formats.table_writer import unprotect
from cran_opt.files.formats.workbooks import WORKBOOK_SUFFIXES
from cran_opt.messages import InputError, quoted, show
from cran_opt.network import Floats, Ints, Mask
from cran_opt.network.names import NameColumn

Source = PathLike | Any
"""A file, or a DataFrame of pandas or Polars. `read_table` also takes a dict of columns or a list of rows as dicts."""

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", *WORKBOOK_SUFFIXES, *FRAME_SUFFIXES)

_MOST_UNREAD = 16
_SENDER = ("cell", "operator", "user", "prb")  # the roles that tell the rows of one slot apart


@dataclass(frozen=True)
class Table:
    """Columns of text, by role.

    Attributes:
        lines: Each row's number as an editor or spreadsheet shows it, or its position in a DataFrame.
        delimiter: What splits the columns, or "" if the source is not text.
        header: The names of all columns. One that has none is called "column1" or the like.
        unread: The columns that play no role, but which `Wanted.watched` asks for.
    """

    columns: dict[str, Column]
    lines: Ints
    delimiter: str = ""
    header: Sequence[str] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    unread: Sequence[Column] = ()

    def place(self, row: int) -> str:
        return f"row {self.lines[row]}"

    def rows(self, rows: Ints) -> "Table":
        picked = rows.tolist()

        def cut(column: Column) -> Column:
            return replace(column, cells=[column.cells[row] for row in picked])

        columns, unread = {role: cut(column) for role, column in self.columns.items()}, list(map(cut, self.unread))
        return replace(self, columns=columns, lines=np.asarray(self.lines)[rows], unread=unread)

    def numbers(
        self, role: str, *, small: bool = False, markers: bool = True, refuse: Refuse = refuse_file
    ) -> tuple[Floats, str | None]:
        """A column's values, with NaN for a gap, and their unit. Any unit of data rate is converted to "mbps".

        Args:
            role: The column.
            small: Whether no value can reach 1,000, so that a comma in it is surely a decimal mark.
            markers: Whether the numbers that the user declares as missing are gaps in this column too.
            refuse: With `Slots.refuse`, a cell that is no number costs its slot alone.
        """
        column, semicolons = self.columns[role], self.delimiter == ";"
        small = small and column.unit not in ("bps", "kbps")
        values, unit = parse_numbers(
            column, self.place, self.options, small=small, semicolons=semicolons, refuse=refuse
        )
        if markers:
            values[readings.marked(values, self.options)] = np.nan
        return (values / IN_ONE_MBPS[unit], "mbps") if unit in IN_ONE_MBPS else (values, unit)

    def labels(self, role: str) -> NameColumn:
        """A label is a gap only if it is empty, or a declared marker by which nothing would be numbered."""
        markers = {plain(marker) for marker in self.options.missing if not marker_value(marker) >= 0} - {"none"}
        found = NameColumn.of(self.columns[role].cells)
        return NameColumn(["" if plain(text) in markers else text for text in map(unprotect, found.texts)], found.index)

    def must_be(self, role: str, rule: str) -> Fault:
        """The error for rows that break a rule, such as "at least 0", as `Slots.refuse` and `refuse_file` take it."""
        name, cells = self.columns[role].name, self.columns[role].cells
        return lambda rows: InputError(f"{self.place(rows[0])}: {name} must be {rule}, not {show(cells[rows[0]])}")

    def complete(self, gaps: Mapping[str, Mask], noun: str = "rows", refuse: Refuse = refuse_file) -> Ints:
        """The rows that have none of these roles' `gaps`. Others are an error, unless the user asks to skip them."""

        def describe(row: int) -> str:
            empty = next(self.columns[role] for role, gap in gaps.items() if gap[row])
            return f"{self.place(row)} ({empty.name} is {show(empty.cells[row]) if empty.cells[row] else 'empty'})"

        return readings.kept(np.any(list(gaps.values()), axis=0), describe, self.options, noun, refuse)

    def by_slot(self) -> tuple["Table", Slots]:
        """The rows that belong to a slot, and the slots. A table with no column of slots is one slot."""
        if "slot" not in self.columns:
            return self, Slots.one(len(self.lines))
        found = NameColumn.of(self.columns["slot"].cells)
        texts = ["" if plain(text) in GAP_WORDS else text for text in map(unprotect, found.texts)]
        labels = NameColumn(without_strays(texts), found.index)
        keep = self.complete({"slot": labels.gaps})
        table = self.rows(keep) if len(keep) < len(self.lines) else self
        return table, Slots.of(labels.take(keep), self.columns["slot"].name)


def is_table(source: object) -> bool:
    """Whether this is a DataFrame, or a file whose suffix is that of a table."""
    if isinstance(source, str | os.PathLike):
        return suffix_of(Path(source)) in TABLE_SUFFIXES
    return hasattr(source, "columns")


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    """The path or the DataFrame, in a block whose errors and notices start with its name."""
    if hasattr(source, "columns"):
        with about("the DataFrame"):
            yield source
    else:
        with reading(source) as path:
            yield path


def read_table(source: Source, wanted: Wanted, options: ReadOptions) -> Table:
    """The `wanted` columns, in the rows that meet `options.where`. Titles, comments and empty rows are passed over."""
    with open_grid(source, HeaderFinder(wanted, options.names), options) as grid:
        names = [name or f"column{at}" for at, name in enumerate(grid.header.names, 1)]
        roles = {role: headings.find(role, names, wanted.roles, options.names, "column") for role in wanted.roles}
        found = {role: heading for role, heading in roles.items() if heading}
        chosen = found | dict(wanted.others(names))
        if wanted.log and options.slot and options.slot != "none":
            chosen["slot"] = _asked_for(options.slot, names)
        asked = [one.column for one in options.where if wanted.log or headings.named(one.column, names)]
        tested = {name: _asked_for(name, names) for name in asked}
        unread = _watched(wanted.watched, names, grid.sample, indexes(chosen.values()))
        lines, cells = grid.cells(found, indexes([*chosen.values(), *tested.values(), *unread]))

    def column(heading: Heading) -> Column:
        if not heading.joined:
            return Column(heading.name, heading.unit, cells[heading.index])
        parts = zip(*(cells[index] for index in indexes([heading])), strict=True)
        return Column(heading.name, None, ["+".join(row) if all(row) else "" for row in parts])

    columns = {role: column(heading) for role, heading in chosen.items()}
    table = Table(columns, lines, grid.header.delimiter, names, options, list(map(column, unread)))
    return _data_rows(table, {name: column(heading) for name, heading in tested.items()}, list(found))


def _asked_for(name: str, names: list[str]) -> Heading:
    if heading := headings.named(name, names):
        return heading
    near = get_close_matches(name, names, n=1)
    hint = f"did you mean {show(near[0])}? " if near else ""
    raise InputError(f"there is no column {show(name)}: {hint}the columns are {quoted(names, 40)}")


def _watched(pattern: str, names: list[str], sample: list[list[str]], read: list[int]) -> list[Heading]:
    """The columns that are not `read`, and whose name or one of whose first cells fits the pattern."""
    fitting = {
        at
        for row in ([names, *sample] if pattern else [])
        for at, text in enumerate(row[: len(names)])
        if re.fullmatch(pattern, headings.squeezed(text))
    }
    return [Heading(at, names[at]) for at in sorted(fitting - set(read))[:_MOST_UNREAD]]


def _data_rows(table: Table, tested: dict[str, Column], roles: list[str]) -> Table:
    """The rows of data that meet the conditions on the `tested` columns."""
    rows = np.arange(len(table.lines))
    if len(rows) and (units := _row_of_units(table, roles)):
        table.columns.update({role: replace(table.columns[role], unit=unit) for role, unit in units.items()})
        rows = rows[1:]
    if not len(rows):
        raise InputError("there are no rows under the header")
    if slot := table.columns.get("slot"):
        senders = [*(table.columns[role] for role in _SENDER if role in table.columns), *tested.values()]
        table.columns["slot"] = unwrapped(slot, senders, table.place)
        for condition in table.options.where:
            if condition.relation == "=" and condition.column in tested and tested[condition.column].name == slot.name:
                tested[condition.column] = table.columns["slot"]  # so that it can pick one round's slot
    if tested:
        labels = {name: NameColumn.of(column.cells).take(rows) for name, column in tested.items()}
        rows = rows[meeting(labels, table.options.where, "row")]
    return table.rows(rows) if len(rows) < len(table.lines) else table


def _row_of_units(table: Table, roles: list[str]) -> dict[str, str | None]:
    """The units of these columns, if their first row holds nothing else."""
    first = {role: table.columns[role].cells[0] for role in roles}
    units = {role: headings.unit_in(cell) for role, cell in first.items() if headings.squeezed(cell)}
    if not all(units.values()):
        return {}
    for role, unit in units.items():
        if (stated := table.columns[role].unit) not in (None, unit):
            raise InputError(f"{table.place(0)} gives the unit {show(first[role])}, but the header says {stated}")
    return units
