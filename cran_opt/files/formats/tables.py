"""The one reader of tables, whatever they hold and wherever they come from."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.core.batch import Layout
from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.conditions import meeting
from cran_opt.files.formats.grids import TABLE_SUFFIXES as TABLE_SUFFIXES
from cran_opt.files.formats.grids import open_grid
from cran_opt.files.formats.header import Wanted as Wanted
from cran_opt.files.formats.headings import IN_ONE_MBPS, Column, Heading, indexes
from cran_opt.files.formats.numerals import GAP_WORDS, marker_value, parse_numbers, plain
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Fault, Refuse, Slots, refuse_file, unwrapped, without_strays
from cran_opt.files.formats.source import PathLike, suffix_of
from cran_opt.files.formats.table_writer import unprotect
from cran_opt.messages import InputError, show
from cran_opt.network import Floats, Ints, Mask
from cran_opt.network.names import NameColumn

Source = PathLike | Any
"""A file, or a DataFrame of pandas or Polars. `read_table` also takes a dict of columns or a list of rows as dicts."""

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
        ignored: The names of all columns that neither play a role nor are tested by `where`.
        all_cells: The labels in the column of cells as they first appear, also in rows that `where` leaves out.
    """

    columns: dict[str, Column]
    lines: Ints
    delimiter: str = ""
    header: Sequence[str] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    unread: Sequence[Column] = ()
    ignored: Sequence[str] = ()
    all_cells: Sequence[str] = ()

    def place(self, row: int) -> str:
        return f"row {self.lines[row]}"

    def rows(self, rows: Ints) -> "Table":
        if np.array_equal(rows, np.arange(len(self.lines))):
            return self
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
        column = self.columns[role]
        how = {"small": small and column.unit not in ("bps", "kbps"), "semicolons": self.delimiter == ";"}
        values, unit = parse_numbers(column, self.place, self.options, refuse, **how)
        if markers:
            values[readings.marked(values, self.options)] = np.nan
        return (values / IN_ONE_MBPS[unit], "mbps") if unit in IN_ONE_MBPS else (values, unit)

    def sinr(self, refuse: Refuse) -> tuple[Floats, str | None]:
        """The column of SINRs, and the unit that the user gives or else the file states."""
        column = self.columns["sinr"]
        values, unit = self.numbers("sinr", small=self.options.units.get("sinr", column.unit) == "db", refuse=refuse)
        return values, readings.unit_of("sinr", column.name, unit, self.options)

    def layout(self, slots: Slots, rows: Ints) -> Layout:
        """That of a batch whose answers have a row for each of these."""
        column = self.columns["slot"].name if slots.stacked else "slot"
        return Layout(slots.labels, slots.stacked, column=column, of_row=slots.of_row[rows])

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
        return self.rows(keep), Slots.of(labels.take(keep), self.columns["slot"].name)


def is_table(source: object) -> bool:
    """Whether this is a DataFrame, or a file whose suffix is that of a table."""
    if isinstance(source, str | os.PathLike):
        return suffix_of(Path(source)) in TABLE_SUFFIXES
    return hasattr(source, "columns")


def origin_of(source: object) -> tuple[str, ...] | None:
    """What tells a table when it comes again: a file's path, or a DataFrame's columns."""
    if isinstance(source, str | os.PathLike):
        return (os.path.realpath(source),)
    return tuple(map(str, getattr(source, "columns", ()))) or None


def read_table(source: Source, wanted: Wanted, options: ReadOptions) -> Table:
    """The `wanted` columns, in the rows that meet `options.where`. Titles, comments and empty rows are passed over."""
    header, sample, read = open_grid(source, wanted, options)
    names = [name or f"column{at}" for at, name in enumerate(header.names, 1)]
    roles = {role: headings.find(role, names, wanted.roles, options.names, "column") for role in wanted.roles}
    found = {role: heading for role, heading in roles.items() if heading}
    chosen = found | dict(wanted.others(names))
    if wanted.log and options.slot and options.slot != "none":
        chosen["slot"] = headings.required(options.slot, names)
    asked = [one.column for one in options.where if wanted.log or headings.named(one.column, names)]
    tested = {name: headings.required(name, names) for name in asked}
    unread = _watched(wanted.watched, names, sample, indexes(chosen.values()))
    lines, cells = read(found, indexes([*chosen.values(), *tested.values(), *unread]))

    def column(heading: Heading) -> Column:
        if not heading.joined:
            return Column(heading.name, heading.unit, cells[heading.index])
        parts = zip(*(cells[index] for index in indexes([heading])), strict=True)
        return Column(heading.name, None, ["+".join(row) if all(row) else "" for row in parts])

    columns = {role: column(heading) for role, heading in chosen.items()}
    used = indexes([*chosen.values(), *tested.values()])
    ignored = [name for at, name in enumerate(header.names) if name and at not in used]
    all_cells = [unprotect(x) for x in dict.fromkeys(columns["cell"].cells) if x] if "cell" in columns else []
    table = Table(columns, lines, header.delimiter, names, options, list(map(column, unread)), ignored, all_cells)
    return _data_rows(table, {name: column(heading) for name, heading in tested.items()}, list(found))


def _watched(pattern: str, names: list[str], sample: list[list[str]], read: list[int]) -> list[Heading]:
    """The columns that are not `read`, and whose name or one of whose first cells fits the pattern."""
    texts = [(at, text) for row in (names, *sample) for at, text in enumerate(row[: len(names)]) if at not in read]
    fitting = {at for at, text in texts if pattern and re.fullmatch(pattern, headings.squeezed(text))}
    return [Heading(at, names[at]) for at in sorted(fitting)[:_MOST_UNREAD]]


def _data_rows(table: Table, tested: dict[str, Column], roles: list[str]) -> Table:
    """The rows that meet the conditions on the `tested` columns, less a first one in which these `roles` have units."""
    first = {role: cell for role in roles for cell in table.columns[role].cells[:1] if headings.squeezed(cell)}
    units = first if all(map(headings.unit_in, first.values())) else {}
    for role, cell in units.items():
        if table.columns[role].unit not in (None, unit := headings.unit_in(cell)):
            raise InputError(f"{table.place(0)} has the unit {cell}, but the header says {table.columns[role].unit}")
        table.columns[role] = replace(table.columns[role], unit=unit)
    rows = np.arange(bool(units), len(table.lines))
    if not len(rows):
        raise InputError("there are no rows under the header")
    if slot := table.columns.get("slot"):
        senders = [*(table.columns[role] for role in _SENDER if role in table.columns), *tested.values()]
        table.columns["slot"] = unwrapped(slot, senders, table.place)
        equal = {one.column for one in table.options.where if one.relation == "="}  # these can pick one round's slot
        tested |= {name: table.columns["slot"] for name in equal & tested.keys() if tested[name].name == slot.name}
    if tested:
        labels = {name: NameColumn.of(column.cells).take(rows) for name, column in tested.items()}
        rows = rows[meeting(labels, table.options.where, "row")]
    return table.rows(rows)
