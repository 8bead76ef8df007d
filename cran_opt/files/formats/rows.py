"""Finding the table in a CSV, TSV or xlsx file, and the text of the columns that matter."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from cran_opt.files.formats import headings
from cran_opt.files.formats.headings import Heading, Roles
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.source import parsing, read_text, require_size
from cran_opt.messages import InputError, notice, option, quoted, show
from cran_opt.network import Ints, Mask, limits

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")

_HEADER_ROWS = 200  # how far down the header may stand
_HEADER_CHARACTERS = 1_000_000
_MOST_SHEETS = 200
_BLANK = " \t\n\0\u00a0\u200b\u202f\u3000\ufeff"

Needs = Sequence[Sequence[str]]
"""The roles that make a row the header: at least one from each group."""


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """`lines` holds each row's number as an editor or spreadsheet shows it. `delimiter` is "" for a workbook."""

    columns: dict[str, Column]
    lines: list[int]
    delimiter: str

    def place(self, row: int) -> str:
        return f"row {self.lines[row]}"

    def rows(self, rows: Ints) -> "Table":
        picked = rows.tolist()
        columns = {role: replace(one, cells=[one.cells[i] for i in picked]) for role, one in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[i] for i in picked])

    def describe_gap(self, row: int, gaps: Mapping[str, Mask]) -> str:
        """The first cell of the row that `gaps` marks."""
        empty = next(self.columns[role] for role, gap in gaps.items() if gap[row])
        return f"{self.place(row)} ({empty.name} is {show(empty.cells[row]) if empty.cells[row] else 'empty'})"


def read_table(path: Path, roles: Roles, needs: Needs, options: ReadOptions, *, renamable: bool = True) -> Table:
    """The columns that play `roles`. Titles, comments, empty rows and other columns are passed over."""
    finder = _HeaderFinder(roles, needs, options, renamable)
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _read_workbook(path, finder, options.sheet)
    options.mention_unused("sheet")
    return _read_delimited(read_text(path, options.encoding), finder)


class _HeaderFinder:
    """Recognises the header, and remembers the row that came nearest in case there is none."""

    def __init__(self, roles: Roles, needs: Needs, options: ReadOptions, renamable: bool) -> None:
        self.roles, self.needs, self.chosen, self.renamable = roles, needs, options.names, renamable
        self.nearest: tuple[tuple[int, int], list[str], list[Sequence[str]]] = ((0, 0), [], list(needs))

    def accepts(self, row: list[str]) -> bool:
        if len(row) > limits.MOST_COLUMNS:
            raise InputError(f"a row has {len(row):,} columns; the limit is {limits.MOST_COLUMNS:,}")
        names = [name for name in row if name]
        lacking = [
            group
            for group in self.needs
            if not any(headings.present(role, names, self.roles, self.chosen) for role in group)
        ]
        score = (len(self.needs) - len(lacking), min(len(names), 2))
        if score > self.nearest[0]:
            self.nearest = (score, names, lacking)
        return not lacking

    def failure(self) -> InputError:
        _, names, lacking = self.nearest
        titles = {"sinr": "sinr_db (or linear sinr)"} | {role: repr(name) for role, name in self.chosen.items()}
        wanted = " and no column ".join(" or ".join(titles.get(role, role) for role in group) for group in lacking)
        naming = (
            f"say which it is with {option('names', {lacking[0][0]: 'COLUMN'})}" if self.renamable else "rename one"
        )
        return InputError(f"no column {wanted} among {quoted(names, 12)}: add a header, or {naming}")

    def columns(self, header: list[str]) -> dict[str, Heading]:
        found = {role: headings.find(role, header, self.roles, self.chosen, "column") for role in self.roles}
        return {role: heading for role, heading in found.items() if heading}


def _cleaned(row: Iterable[str]) -> list[str]:
    return [cell.strip(_BLANK) for cell in row]


def _read_delimited(text: str, finder: _HeaderFinder) -> Table:
    if text.count("\n") > limits.MOST_ROWS:
        raise InputError(f"more than {limits.MOST_ROWS:,} rows; the limit is {limits.MOST_PRBS:,} PRBs")
    delimiter, header, skipped = _find_header(text[:_HEADER_CHARACTERS], finder)
    if text.count(delimiter) > limits.MOST_VALUES:
        raise InputError(f"the table passes the limit of {limits.MOST_VALUES:,} values")
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="\n")
    reader = csv.reader(islice(lines, skipped, None), delimiter=delimiter, skipinitialspace=True, strict=True)
    found = finder.columns(header)

    def rows() -> Iterator[tuple[int, list[str]]]:
        line = skipped + 1
        try:
            for row in reader:
                if len(row) > len(header) and not row[0].startswith("# "):
                    _refuse_spill(row, header, found, line, delimiter)
                yield line, row
                line = skipped + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"row {line}: a quote is not closed properly, or a cell is too long ({error})") from None

    return _collect(rows(), header, found, delimiter)


def _find_header(head: str, finder: _HeaderFinder) -> tuple[str, list[str], int]:
    """The delimiter, the header, and the number of the line on which the header ends."""
    lines = head.split("\n")[:_HEADER_ROWS]
    for delimiter in ",;\t| ":
        for start, line in enumerate(lines):
            if delimiter not in line and '"' not in line and (delimiter != "," or finder.nearest[1]):
                continue
            # Each line is tried afresh, so that a stray quote in a title cannot swallow the header.
            reader = csv.reader(
                (f"{later.removeprefix('# ')}\n" for later in lines[start : start + 8]),
                delimiter=delimiter,
                skipinitialspace=True,
            )
            with parsing("a table"):
                row = _cleaned(next(reader))
            if finder.accepts(row):
                return delimiter, row, start + reader.line_num
        if delimiter == "|" and finder.nearest[0][0]:
            break  # the header is faulty; spaces would only find its words in a title
    raise finder.failure()


def _refuse_spill(row: list[str], header: list[str], found: dict[str, Heading], line: int, delimiter: str) -> None:
    """A row longer than the header has shifted cells, unless the surplus is only trailing delimiters."""
    split = delimiter == "," and any(
        re.fullmatch(r"\s*[-+\u2212]?\d+,\d+\s*", ",".join(row[heading.index : heading.index + 2]))
        for role, heading in found.items()
        if role in ("sinr", "rate")
    )
    if any(_cleaned(row[len(header) :])) or (split and len(header) > len(found)):
        cause = "a decimal comma needs quotes, or semicolons" if split else f"a cell with {delimiter!r} needs quotes"
        raise InputError(f"row {line} has {len(row)} cells, but the header has {len(header)}: {cause}")


def _collect(
    rows: Iterable[tuple[int, list[str]]], header: list[str], found: dict[str, Heading], delimiter: str
) -> Table:
    indexes = [heading.index for heading in found.values()]
    width, titles = max(indexes) + 1, [header[index] for index in indexes]
    units = [heading.unit for heading in found.values()]
    lines: list[int] = []
    cells: list[list[str]] = [[] for _ in indexes]
    for line, row in rows:
        picked = [row[index].strip(_BLANK) if index < len(row) else "" for index in indexes]
        if not all(picked):
            filled = [cell for cell in _cleaned(row) if cell]
            if not filled or (filled[0].startswith("#") and len(row) < width):
                continue
        if picked == titles:
            notice(f"row {line} repeats the header and is passed over")
            continue
        if not lines and _is_units_row(picked):
            units = [_agreed_unit(*pair, line) for pair in zip(units, picked, strict=True)]
            continue
        lines.append(line)
        for column, cell in zip(cells, picked, strict=True):
            column.append(cell)
    if not lines:
        raise InputError("there are no rows under the header")
    return Table(dict(zip(found, map(Column, titles, units, cells), strict=True)), lines, delimiter)


def _is_units_row(cells: list[str]) -> bool:
    worded = [cell for cell in cells if headings.squeezed(cell)]
    return bool(worded) and all(map(headings.unit_in, worded))


def _agreed_unit(in_header: str | None, cell: str, line: int) -> str | None:
    below = headings.unit_in(cell)
    if in_header and below and below != in_header:
        raise InputError(f"row {line} gives the unit {show(cell)}, but the header says {in_header}")
    return in_header or below


def _read_workbook(path: Path, finder: _HeaderFinder, wanted: str | None) -> Table:
    import openpyxl

    require_size(path, limits.MOST_TEXT_BYTES)
    with path.open("rb") as stream, parsing("an .xlsx workbook"):
        unpacked = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
        if unpacked > limits.MOST_TEXT_BYTES:
            most = limits.MOST_TEXT_BYTES // limits.MIB
            raise InputError(f"the workbook unpacks to {unpacked:,} bytes; the limit is {most} MiB")
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book:
            sheet, header, line = _find_sheet(book.worksheets, finder, wanted)
            found = finder.columns(header)
            width = max(heading.index for heading in found.values()) + 1
            return _collect(_sheet_rows(sheet, line + 1, width), header, found, "")


def _find_sheet(sheets: list[Any], finder: _HeaderFinder, wanted: str | None) -> tuple[Any, list[str], int]:
    chosen = [sheet for sheet in sheets if wanted is None or sheet.title.casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f"there is no sheet {show(wanted)}: the sheets are {quoted(sheet.title for sheet in sheets)}")
    if len(chosen) > _MOST_SHEETS:
        raise InputError(f"{len(chosen):,} sheets are too many to search: give {option('sheet')}")
    tables = [table for sheet in chosen for table in islice(_headers(sheet, finder.accepts), 1)]
    if not tables:
        raise finder.failure()
    if len(tables) > 1:
        titles = quoted(table[0].title for table in tables)
        raise InputError(f"the sheets {titles} each hold a table: give {option('sheet')}")
    if len(chosen) > 1:
        notice(f"the table is read from the sheet {show(tables[0][0].title)}")
    return tables[0]


def _headers(sheet: Any, accepts: Callable[[list[str]], bool]) -> Iterator[tuple[Any, list[str], int]]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
    for line, row in islice(_sheet_rows(sheet, 1, None), _HEADER_ROWS):
        if any(row) and accepts(_cleaned(row)):
            yield sheet, _cleaned(row), line


def _sheet_rows(sheet: Any, first: int, width: int | None) -> Iterator[tuple[int, list[str]]]:
    for line, row in enumerate(sheet.iter_rows(min_row=first, max_col=width, values_only=True), first):
        if line > limits.MOST_ROWS or line * len(row) > limits.MOST_VALUES:
            raise InputError(
                f"the sheet passes the limit of {limits.MOST_ROWS:,} rows or {limits.MOST_VALUES:,} values"
            )
        yield line, ["" if value is None else str(value) for value in row]
