"""The header and the cells of a table, alike for text, workbooks and DataFrames."""

from array import array
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats.frames import FRAME_SUFFIXES, column_text, read_frame
from cran_opt.files.formats.header import SAMPLE_ROWS, Header, HeaderFinder
from cran_opt.files.formats.headings import Heading, indexes
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.source import suffix_of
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
from cran_opt.messages import notice
from cran_opt.network import Ints

_Cells = tuple[Ints, dict[int, list[str]]]


@dataclass(frozen=True)
class Grid:
    """A table whose header is found, and whose columns are not yet read.

    Attributes:
        sample: The first rows under the header.
        cells: Takes the columns with a role, which tell data from comments, and the indexes of all columns to read.
            It gives each row's number and those columns' text, and can be called once.
    """

    header: Header
    sample: list[list[str]]
    cells: Callable[[Mapping[str, Heading], list[int]], _Cells]


@contextmanager
def open_grid(source: Any, finder: HeaderFinder, options: ReadOptions) -> Iterator[Grid]:
    suffix = suffix_of(source) if isinstance(source, Path) else None
    if suffix in WORKBOOK_SUFFIXES:
        with open_sheets(source, options.sheet) as sheets:
            sheet, header = find_sheet(sheets, finder)
            yield _of_rows(header, sheet_rows(sheet, header.line + 1, len(header.names)))
        return
    options.mention_unused("sheet")
    if suffix is None or suffix in FRAME_SUFFIXES:
        yield _of_frame(read_frame(source, options.encoding), finder, options.decimal)
    else:
        text = read_table_text(source, options.encoding)
        header = find_header(text, finder)
        yield _of_rows(header, split_rows(text, header))


def _of_frame(frame: Any, finder: HeaderFinder, decimal: str | None) -> Grid:
    header = Header(cleaned(map(str, frame.columns)))
    if not finder.partial([header]):
        raise finder.failure([header])
    sample = [list(map(str, row)) for row in frame.head(SAMPLE_ROWS).itertuples(index=False)]
    return Grid(
        header, sample, lambda _, kept: (frame.index.to_numpy(), {at: column_text(frame, at, decimal) for at in kept})
    )


def _of_rows(header: Header, rows: Rows) -> Grid:
    rest = iter(rows)
    top = list(islice(rest, SAMPLE_ROWS))
    return Grid(header, [row for _, row in top], lambda found, kept: _collect(chain(top, rest), header, found, kept))


def _collect(rows: Rows, header: Header, found: Mapping[str, Heading], kept: list[int]) -> _Cells:
    """Empty rows, comments and the header again are passed over."""
    clean = cache(lambda cell: cell.strip(BLANK))  # one copy of each text, since a log repeats most of them
    names, telling = header.names, indexes(found.values())
    first, width, least = telling[0], max(len(names), 2), max(*telling, 1) + 1
    fractional = [found[role].index for role in ("sinr", "rate") if role in found]
    lines, cells = array("q"), list[str]()
    for line, row in aligned_rows(rows, header, telling, fractional):
        if len(row) < width or clean(row[first]) in ("", names[first]):
            filled = list(filter(None, cleaned(row)))
            if not filled or (len(row) < least and COMMENT.match(filled[0])):
                continue
            row.extend([""] * (width - len(row)))
            if all(clean(row[at]) == names[at] for at in telling):
                notice(f"row {line} repeats the header and is passed over")
                continue
        lines.append(line)
        cells.extend(map(clean, map(row.__getitem__, kept)))
    return np.array(lines), {index: cells[at :: len(kept)] for at, index in enumerate(kept)}
