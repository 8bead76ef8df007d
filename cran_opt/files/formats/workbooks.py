"""The rows of an .xlsx workbook, as text."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from cran_opt.files.formats.header import HEADER_ROWS, Header, HeaderFinder
from cran_opt.files.formats.source import parsing, read_bytes
from cran_opt.files.formats.text_rows import Rows, cleaned
from cran_opt.messages import InputError, notice, option, quoted, show
from cran_opt.network import limits

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

_MOST_SHEETS = 200
_MOST_ROWS = 2**20  # as in Excel


@contextmanager
def open_sheets(path: Path, wanted: str | None) -> Iterator[list[Any]]:
    """The `wanted` sheet, or all."""
    import openpyxl

    stream = io.BytesIO(read_bytes(path, limits.MOST_TEXT_BYTES))
    with parsing("an .xlsx workbook"):
        unpacked = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
        if unpacked > limits.MOST_TEXT_BYTES:
            most = limits.MOST_TEXT_BYTES // limits.MIB
            raise InputError(f"the workbook unpacks to {unpacked:,} bytes; the limit is {most} MiB")
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book:
            chosen = [one for one in book.worksheets if wanted is None or one.title.casefold() == wanted.casefold()]
            if not chosen:
                titles = quoted(sheet.title for sheet in book.worksheets)
                raise InputError(f"there is no sheet {show(wanted)}: the sheets are {titles}")
            if len(chosen) > _MOST_SHEETS:
                raise InputError(f"{len(chosen):,} sheets are too many to search: give {option('sheet')}")
            for sheet in chosen:
                sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
            yield chosen


def find_sheet(sheets: list[Any], finder: HeaderFinder) -> tuple[Any, Header]:
    """The one sheet that has the header."""
    tops = {
        sheet: [Header(cleaned(row), line) for line, row in islice(sheet_rows(sheet), HEADER_ROWS) if any(row)]
        for sheet in sheets
    }
    for search in (finder.full, finder.partial):
        tables = [(sheet, header) for sheet, top in tops.items() if (header := search(top))]
        if len(tables) > 1:
            titles = quoted(sheet.title for sheet, _ in tables)
            raise InputError(f"the sheets {titles} each hold a table: give {option('sheet')}")
        if tables:
            if len(sheets) > 1:
                notice(f"the table is read from the sheet {show(tables[0][0].title)}")
            return tables[0]
    raise finder.failure(row for top in tops.values() for row in top)


def sheet_rows(sheet: Any, first: int = 1, width: int | None = None) -> Rows:
    for line, row in enumerate(sheet.iter_rows(min_row=first, max_col=width, values_only=True), first):
        if line > _MOST_ROWS or line * len(row) > limits.MOST_VALUES:
            raise InputError(f"the sheet passes the limit of {_MOST_ROWS:,} rows or {limits.MOST_VALUES:,} values")
        yield line, ["" if value is None else str(value) for value in row]
