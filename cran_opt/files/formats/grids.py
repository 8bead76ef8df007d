"""The header and the cells of a table, alike for text, workbooks, and what pandas holds or reads."""

import io
import json
import re
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats import text_rows
from cran_opt.files.formats.header import Header, Wanted
from cran_opt.files.formats.headings import Column, Heading
from cran_opt.files.formats.numerals import GAP_WORDS, parse_numbers, plain
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.source import parsing, read_bytes, read_text, suffix_of, within
from cran_opt.files.formats.text_rows import COMMENT, HEADER_ROWS, SAMPLE_ROWS, Cells, Rows, cleaned
from cran_opt.messages import InputError, notice, option, quoted, show, unsaid
from cran_opt.network import Floats, limits

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
PARQUET_SUFFIXES = (".parquet", ".pq")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *PARQUET_SUFFIXES, ".jsonl", ".ndjson")

_MOST_SHEETS = 200
_MOST_SHEET_ROWS = 2**20  # as in Excel
_NUMERAL = re.compile(r"[-+]?([\d.,]+(e[-+]?\d+)?|inf)")

Grid = tuple[Header, list[list[str]], Callable[[Mapping[str, Heading], list[int]], Cells]]
"""A table's header, its first rows, and a function that reads some columns once, as `text_rows.collect` does."""


def open_grid(source: Any, wanted: Wanted, options: ReadOptions) -> Grid:
    suffix = suffix_of(source) if isinstance(source, Path) else None
    if suffix in WORKBOOK_SUFFIXES:
        header, rows = _find_sheet(_sheets(source, options.sheet), wanted, options.names)
    elif suffix in TEXT_SUFFIXES:
        header = text_rows.find_header(text := _text(source, options), wanted, options.names)
        rows = text_rows.split_rows(text, header)
    else:
        return _of_frame(_frame(source, options.encoding), wanted, options)
    top = list(islice(rows, SAMPLE_ROWS))
    return header, [row for _, row in top], partial(text_rows.collect, header, chain(top, rows))


def read_matrix(source: Any, options: ReadOptions) -> Floats | None:
    """A table of bare numbers as [row, column], with NaN for a gap. It is None if the first row holds anything else."""
    suffix, delimiter = suffix_of(source) if isinstance(source, Path) else None, ""
    if suffix in WORKBOOK_SUFFIXES and len(sheets := _sheets(source, options.sheet)) == 1:
        rows = _sheet_rows(sheets[0])
    elif suffix in TEXT_SUFFIXES:
        with unsaid():  # the search for a header has read it once
            first = re.search(r"^[^#%\n]*\d.*", text := _text(source, options), re.MULTILINE)
        marks = ";\t|" if options.decimal == "," else ";\t|,"
        delimiter = next((mark for mark in marks if first and mark in first[0].strip()), " ")
        rows = text_rows.split_rows(text, Header([], 0, delimiter))
    else:
        return None
    cells, lines, width, commented = list[str](), list[int](), 0, 0
    for line, raw in rows:
        if not any(row := cleaned(raw)) or COMMENT.match(row[0]):
            commented = len(" ".join(row).lstrip("#% ").split()) or commented  # as many words would be a header
            continue
        if not width and (commented == len(row) or not all(map(_is_numeral, row))):
            return None
        if len(row) != (width := width or len(row)):
            raise InputError(f"row {line} has {len(row)} numbers, but row {lines[0]} has {width}: fill gaps with NaN")
        cells += row
        lines.append(line)
        within(limits.MOST_ARRAY_ENTRIES, len(cells), "numbers or more")
    if not width:
        return None
    how: Any = {"small": options.units.get("sinr") == "db", "semicolons": delimiter == ";"}
    values, _ = parse_numbers(Column("the SINR", None, cells), lambda at: f"row {lines[at // width]}", options, **how)
    trailing = width > 1 and not any(cells[width - 1 :: width])  # each row ends with the delimiter
    return values.reshape(-1, width)[:, : width - trailing]


def _is_numeral(cell: str) -> bool:
    return plain(cell) in GAP_WORDS or bool(_NUMERAL.fullmatch(plain(cell)))


def _text(path: Path, options: ReadOptions) -> str:
    options.mention_unused("sheet")
    text = read_text(path, options.encoding, limits.MOST_TABLE_BYTES)
    within(limits.MOST_ROWS, text.count("\n") - 1, "rows")
    return text


def _sheets(path: Path, asked: str | None) -> list[Any]:
    """The sheet that is `asked` for, or all. They are held in memory, and so need no closing."""
    import openpyxl

    stream = io.BytesIO(read_bytes(path, limits.MOST_TEXT_BYTES))
    with parsing("an .xlsx workbook"):
        unpacked = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
        within(limits.MOST_TEXT_BYTES, unpacked, "bytes", "the workbook unpacks to")
        sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False).worksheets
    chosen = [sheet for sheet in sheets if asked is None or sheet.title.casefold() == asked.casefold()]
    if not chosen:
        raise InputError(f"there is no sheet {show(asked)}: the sheets are {quoted(sheet.title for sheet in sheets)}")
    within(_MOST_SHEETS, len(chosen), "sheets to search", f"without {option('sheet')} there are")
    return chosen


def _find_sheet(sheets: list[Any], wanted: Wanted, chosen: Mapping[str, str]) -> tuple[Header, Rows]:
    """The one sheet that has the header. Any that names the usual columns too goes before the others."""
    tops = [[Header(cleaned(row), at) for at, row in islice(_sheet_rows(one), HEADER_ROWS)] for one in sheets]
    found = {sheet: header for sheet, top in zip(sheets, tops, strict=True) if (header := wanted.header(top, chosen))}
    found = {sheet: header for sheet, header in found.items() if all(wanted.named_in(header, chosen))} or found
    if not found:
        raise wanted.failure([row for top in tops for row in top if any(row.names)], chosen)
    if len(found) > 1:
        raise InputError(f"the sheets {quoted(one.title for one in found)} each hold a table: give {option('sheet')}")
    sheet, header = found.popitem()
    if len(sheets) > 1:
        notice(f"the table is read from the sheet {show(sheet.title)}")
    return header, _sheet_rows(sheet, header.line + 1, len(header.names))


def _sheet_rows(sheet: Any, first: int = 1, width: int | None = None) -> Rows:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
    rows = sheet.iter_rows(min_row=first, max_col=width, values_only=True)
    for line in count(first):
        with parsing("an .xlsx workbook"):
            if (row := next(rows, None)) is None:
                return
        within(_MOST_SHEET_ROWS, line, "rows or more")
        within(limits.MOST_VALUES, line * len(row), "values or more")
        yield line, ["" if value is None else str(value) for value in row]


def _of_frame(frame: Any, wanted: Wanted, options: ReadOptions) -> Grid:
    def text(index: int) -> list[str]:
        """A column as a file would hold it, with the shortest digits that give each number back."""
        column = frame.iloc[:, index]
        codes, values = (column.map(str, na_action="ignore") if column.dtype == object else column).factorize()
        mark = options.decimal if options.decimal and column.dtype.kind == "f" else "."
        texts = [str(value).strip().replace(".", mark) for value in values.to_numpy()]
        return list(np.array([*texts, ""], object)[codes])  # a gap has the code -1

    options.mention_unused("sheet")
    header = Header(cleaned(map(str, frame.columns)))
    if not wanted.header([header], options.names):
        raise wanted.failure([header], options.names)
    sample = [list(map(str, row)) for row in frame.head(SAMPLE_ROWS).itertuples(index=False)]
    return header, sample, lambda _, kept: (frame.index.to_numpy(), {at: text(at) for at in kept})


def _frame(source: Any, encoding: str | None) -> Any:
    """A pandas DataFrame whose index has the numbers that messages give to its rows. A named index becomes columns."""
    import pandas as pd

    if isinstance(source, Path) and suffix_of(source) not in PARQUET_SUFFIXES:
        records = _json_lines(read_text(source, encoding))
        with parsing("a table"):  # a nested object gives columns such as "ue.sinr"
            return pd.json_normalize(list(records.values())).set_axis(list(records))
    with parsing("a Parquet file" if isinstance(source, Path) else "a table"):
        if isinstance(source, Path):
            source = _parquet(io.BytesIO(read_bytes(source, limits.MOST_TABLE_BYTES)))
        elif not isinstance(source, pd.DataFrame | Mapping | list):  # Polars and the like
            source = {name: source[name].to_numpy() for name in source.columns}
        frame = pd.DataFrame(source)
        within(limits.MOST_ROWS, len(frame), "rows", "the table has")
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        return (frame.reset_index(named) if named else frame).reset_index(drop=True)


def _parquet(stream: io.BytesIO) -> Any:
    """It is sized up from its footer. A value counts as at least the two bytes that it would take as text."""
    from pyarrow import parquet

    footer = parquet.read_metadata(stream)
    within(limits.MOST_ROWS, footer.num_rows, "rows")
    size = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
    within(limits.MOST_TABLE_BYTES, max(size, 2 * footer.num_rows * footer.num_columns), "bytes", "the file unpacks to")
    return parquet.read_table(stream, read_dictionary=footer.schema.names).to_pandas()  # repeated text stays one copy


def _json_lines(text: str) -> dict[int, Any]:
    """The objects by their line. Numbers keep their digits, which a time stamp needs."""
    records, decoder = {}, json.JSONDecoder(parse_float=str, parse_int=str)
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            with parsing(f"JSON in line {number}"):
                records[number] = decoder.decode(line)
            if not isinstance(records[number], dict):
                raise InputError(f"line {number} must hold one object, with a key for each column")
    within(limits.MOST_VALUES, len(records) * len(set().union(*records.values())), "values")
    return records
