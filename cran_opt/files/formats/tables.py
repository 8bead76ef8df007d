"""The one reader of tables, whatever they hold and wherever they come from."""

import os
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.conditions import meeting
from cran_opt.files.formats.frames import FRAME_SUFFIXES, column_text, read_frame
from cran_opt.files.formats.header import SAMPLE_ROWS, Header, HeaderFinder
from cran_opt.files.formats.header import Wanted as Wanted
from cran_opt.files.formats.headings import IN_ONE_MBPS, Column, Heading
from cran_opt.files.formats.numerals import GAP_WORDS, marker_value, parse_numbers, plain
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Fault, Refuse, Slots, refuse_file, unwrapped, without_strays
from cran_opt.files.formats.source import PathLike, about, reading, suffix_of
from cran_opt.files.formats.table_writer import unprotect
from cran_opt.files.formats.text_rows import (
    BLANK,
    COMMENT,
    Rows,
    aligned_rows,
    cleaned,
    find_header,
    read_table_text,
    split_rows,
)
from cran_opt.files.formats.workbooks import WORKBOOK_SUFFIXES, find_sheet, open_sheets, sheet_rows
from cran_opt.messages import InputError, notice, quoted, show
from cran_opt.network import Floats, Ints, Mask
from cran_opt.network.labels import Labels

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

    def labels(self, role: str) -> Labels:
        """A label is a gap only if it is empty, or a declared marker by which nothing would be numbered."""
        markers = {plain(marker) for marker in self.options.missing if not marker_value(marker) >= 0} - {"none"}
        found = Labels.of(self.columns[role].cells)
        return Labels(["" if plain(text) in markers else text for text in map(unprotect, found.texts)], found.index)

    def must_be(self, role: str, rule: str) -> Fault:
        """The error for rows that break a rule, such as "at least 0", as `Slots.refuse` and `refuse_file` take it."""
        name, cells = self.columns[role].name, self.columns[role].cells
        return lambda rows: InputError(f"{self.place(rows[0])}: {name} must be {rule}, not {show(cells[rows[0]])}")

    def complete(self, gaps: Mapping[str, Mask], noun: str = "rows", refuse: Refuse = refuse_file) -> Ints:
        """The rows that have none of these roles' `gaps`. Others are an error, unless the user asks to skip them."""
        unused = np.any(list(gaps.values()), axis=0)
        return readings.kept(unused, lambda row: self.describe_gap(row, gaps), self.options, noun, refuse)

    def describe_gap(self, row: int, gaps: Mapping[str, Mask]) -> str:
        """The first cell of the row that `gaps` marks."""
        empty = next(self.columns[role] for role, gap in gaps.items() if gap[row])
        return f"{self.place(row)} ({empty.name} is {show(empty.cells[row]) if empty.cells[row] else 'empty'})"

    def by_slot(self) -> tuple["Table", Slots]:
        """The rows that belong to a slot, and the slots. A table with no column of slots is one slot."""
        if "slot" not in self.columns:
            return self, Slots.one(len(self.lines))
        found = Labels.of(self.columns["slot"].cells)
        texts = ["" if plain(text) in GAP_WORDS else text for text in map(unprotect, found.texts)]
        labels = Labels(without_strays(texts), found.index)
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
    finder = HeaderFinder(wanted, options.names)
    suffix = suffix_of(source) if isinstance(source, Path) else None
    if suffix not in WORKBOOK_SUFFIXES:
        options.mention_unused("sheet")
    if suffix is None or suffix in FRAME_SUFFIXES:
        table = _from_frame(read_frame(source, options.encoding), finder, options)
    else:
        table = _from_rows(source, finder, options)
    if not len(table.lines):
        raise InputError("there are no rows under the header")
    columns = {key: column for key, column in table.columns.items() if not key.startswith(("where ", "unread "))}
    tested = {key.removeprefix("where "): one for key, one in table.columns.items() if key.startswith("where ")}
    unread = [column for key, column in table.columns.items() if key.startswith("unread ")]
    if slot := columns.get("slot"):
        senders = [*(columns[role] for role in _SENDER if role in columns), *tested.values()]
        columns["slot"] = unwrapped(slot, senders, table.place)
        tested = {name: columns["slot"] if one.name == slot.name else one for name, one in tested.items()}
    table = replace(table, columns=columns, unread=unread)
    if not tested:
        return table
    labels = {name: Labels.of(column.cells) for name, column in tested.items()}
    return table.rows(np.flatnonzero(meeting(labels, options.where, "row")))


def _from_frame(frame: Any, finder: HeaderFinder, options: ReadOptions) -> Table:
    header = Header(cleaned(map(str, frame.columns)))
    if not finder.partial([header]):
        raise finder.failure([header])
    sample = [list(map(str, row)) for row in frame.head(SAMPLE_ROWS).itertuples(index=False)]
    names, found, others = _chosen(header, sample, finder.wanted, options)
    cells = {index: column_text(frame, index, options.decimal) for index in _indexes(found | others)}
    return Table(_columns(found | others, cells), frame.index.to_numpy(), "", names, options)


def _from_rows(path: Path, finder: HeaderFinder, options: ReadOptions) -> Table:
    with ExitStack() as stack:
        if suffix_of(path) in WORKBOOK_SUFFIXES:
            sheet, header = find_sheet(stack.enter_context(open_sheets(path, options.sheet)), finder)
            rows = iter(sheet_rows(sheet, header.line + 1, len(header.names)))
        else:
            text = read_table_text(path, options.encoding)
            header = find_header(text, finder)
            rows = iter(split_rows(text, header))
        top = list(islice(rows, SAMPLE_ROWS))
        names, found, others = _chosen(header, [row for _, row in top], finder.wanted, options)
        fractional = [found[role].index for role in ("sinr", "rate") if role in found]
        below = aligned_rows(chain(top, rows), header, _indexes(found), fractional)
        lines, cells = _collect(below, header.names, _indexes(found), _indexes(found | others))
    table = Table(_columns(found | others, cells), lines, header.delimiter, names, options)
    return _below_units(table, list(found)) if len(lines) else table


def _chosen(
    header: Header, sample: list[list[str]], wanted: Wanted, options: ReadOptions
) -> tuple[list[str], dict[str, Heading], dict[str, Heading]]:
    """The names of all columns; those that play a role; and those that are kept for the options or for warnings."""
    names = [name or f"column{at}" for at, name in enumerate(header.names, 1)]
    found = {
        role: one for role in wanted.roles if (one := headings.find(role, names, wanted.roles, options.names, "column"))
    }
    asked = {f"where {condition.column}": condition.column for condition in options.where}
    if wanted.log and options.slot not in (None, "none"):
        asked["slot"] = str(options.slot)
    others = dict(wanted.others(names))
    for key, name in asked.items():
        if heading := headings.named(name, names):
            others[key] = heading
        elif wanted.log:
            hint = "".join(f"did you mean {show(near)}? " for near in get_close_matches(name, names, n=1))
            raise InputError(f"there is no column {show(name)}: {hint}the columns are {quoted(names, 40)}")
    if wanted.watched:
        read = _indexes(found | {key: one for key, one in others.items() if not key.startswith("where ")})
        words = [[name, *(row[at] for row in sample if at < len(row))] for at, name in enumerate(names)]
        pattern = re.compile(wanted.watched)
        alike = [
            at
            for at, own in enumerate(words)
            if at not in read and any(pattern.fullmatch(headings.squeezed(word)) for word in own)
        ]
        others |= {f"unread {at}": Heading(at, names[at]) for at in alike[:_MOST_UNREAD]}
    return names, found, others


def _indexes(chosen: Mapping[str, Heading]) -> list[int]:
    return list(dict.fromkeys(index for heading in chosen.values() for index in (heading.index, *heading.joined)))


def _collect(rows: Rows, names: list[str], telling: list[int], kept: list[int]) -> tuple[Ints, dict[int, list[str]]]:
    """The rows' numbers and the `kept` columns. The `telling` ones tell data from a comment or the header again."""
    clean = cache(lambda cell: cell.strip(BLANK))  # one copy of each text, since a log repeats most of them
    first, least = telling[0], max(*telling, 1) + 1
    lines, cells = array("q"), list[str]()
    for line, row in rows:
        if len(row) < max(len(names), 2) or clean(row[first]) in ("", names[first]):
            filled = list(filter(None, cleaned(row)))
            if not filled or (len(row) < least and COMMENT.match(filled[0])):
                continue
            row.extend([""] * (len(names) - len(row)))
            if all(clean(row[at]) == names[at] for at in telling):
                notice(f"row {line} repeats the header and is passed over")
                continue
        lines.append(line)
        cells.extend(map(clean, map(row.__getitem__, kept)))
    return np.array(lines), {index: cells[at :: len(kept)] for at, index in enumerate(kept)}


def _columns(chosen: Mapping[str, Heading], cells: Mapping[int, list[str]]) -> dict[str, Column]:
    def text(heading: Heading) -> list[str]:
        if not heading.joined:
            return cells[heading.index]
        parts = zip(*(cells[index] for index in (heading.index, *heading.joined)), strict=True)
        return ["+".join(row) if all(row) else "" for row in parts]

    return {key: Column(heading.name, heading.unit, text(heading)) for key, heading in chosen.items()}


def _below_units(table: Table, roles: list[str]) -> Table:
    """If the first row has only units in these columns, they are the columns' units."""
    first = {role: cell for role in roles if headings.squeezed(cell := table.columns[role].cells[0])}
    if not first or not all(map(headings.unit_in, first.values())):
        return table
    for role, cell in first.items():
        column = table.columns[role]
        if column.unit not in (None, headings.unit_in(cell)):
            raise InputError(f"{table.place(0)} gives the unit {show(cell)}, but the header says {column.unit}")
        table.columns[role] = replace(column, unit=headings.unit_in(cell))
    return table.rows(np.arange(1, len(table.lines)))
