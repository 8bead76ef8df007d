"""A table of bare numbers with no header, as `csvwrite` and `numpy.savetxt` save a matrix."""

import re
from pathlib import Path

from cran_opt.core.batch import MOST_BATCH_PRBS
from cran_opt.files.formats.frames import FRAME_SUFFIXES
from cran_opt.files.formats.header import Header
from cran_opt.files.formats.headings import Column
from cran_opt.files.formats.numerals import GAP_WORDS, parse_numbers, plain
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.source import suffix_of
from cran_opt.files.formats.text_rows import COMMENT, Rows, cleaned, read_table_text, split_rows
from cran_opt.files.formats.workbooks import WORKBOOK_SUFFIXES, open_sheets, sheet_rows
from cran_opt.messages import InputError, unsaid
from cran_opt.network import Floats

_NUMERAL = re.compile(r"[-+]?([\d.,]+(e[-+]?\d+)?|inf)")


def read_matrix(path: Path, options: ReadOptions) -> Floats | None:
    """[row, column], with NaN for a gap. It is None unless the first row holds only numbers."""
    if suffix_of(path) in FRAME_SUFFIXES:
        return None
    if suffix_of(path) in WORKBOOK_SUFFIXES:
        with open_sheets(path, options.sheet) as sheets:
            return _matrix(sheet_rows(sheets[0]), "", options) if len(sheets) == 1 else None
    with unsaid():  # the search for a header has read it once
        text = read_table_text(path, options.encoding)
    first = re.search(r"^[^#%\n]*\d.*", text, re.MULTILINE)
    marks = ";\t|" if options.decimal == "," else ";\t|,"
    delimiter = next((mark for mark in marks if first and mark in first[0].strip()), " ")
    return _matrix(split_rows(text, Header([], 0, delimiter)), delimiter, options)


def _matrix(rows: Rows, delimiter: str, options: ReadOptions) -> Floats | None:
    cells: list[str] = []
    lines: list[int] = []
    width = commented = 0
    for line, raw in rows:
        row = cleaned(raw)
        if not any(row) or COMMENT.match(row[0]):
            commented = len(" ".join(row).lstrip("#% ").split()) or commented
            continue
        if not width and commented == len(row):  # that comment is a header
            return None
        if not width and not all(_NUMERAL.fullmatch(text) or text in GAP_WORDS for text in map(plain, row)):
            return None
        if len(row) != (width := width or len(row)):
            raise InputError(f"row {line} has {len(row)} numbers, but row {lines[0]} has {width}: fill gaps with NaN")
        if len(cells) > MOST_BATCH_PRBS:
            raise InputError(f"the matrix passes the limit of {MOST_BATCH_PRBS:,} numbers")
        cells += row
        lines += [line] * width
    if not width:
        return None
    column, small = Column("the SINR", None, cells), options.units.get("sinr") == "db"
    values, _ = parse_numbers(column, lambda at: f"row {lines[at]}", options, small=small, semicolons=delimiter == ";")
    trailing = width > 1 and not any(cells[width - 1 :: width])  # each row ends with the delimiter
    return values.reshape(-1, width)[:, : width - trailing]
