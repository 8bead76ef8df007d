"""The header and the rows of a table that is text.

The csv module splits them. The parser of pandas pads a short row and cannot say on which line a row starts, so it
could neither notice that cells have shifted nor name the place.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from cran_opt.files.formats.header import HEADER_ROWS, SAMPLE_ROWS, Header, HeaderFinder
from cran_opt.files.formats.source import parsing, read_text
from cran_opt.messages import InputError, notice, quoted
from cran_opt.network import limits

BLANK = " \t\n\0\u00a0\u200b\u202f\u3000\ufeff"
COMMENT = re.compile(r"(?!#N/A$|#[A-Z/0]+[!?]$)[#%]")  # but not the errors of a spreadsheet

_HEADER_CHARACTERS = 1_000_000
_SURELY_COMMENT = re.compile(r"[#%]+( |$)")
_UNIT = re.compile(r"[(\[]|(in|db[mw]?|lin(ear)?|[kmg]?bps)( |$)", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"\s*[-+\u2212]?\d+,\d+\s*")

Rows = Iterable[tuple[int, list[str]]]
"""Each row's number, as an editor or spreadsheet shows it, and its cells."""


def cleaned(row: Iterable[str]) -> list[str]:
    return [cell.strip(BLANK) for cell in row]


def read_table_text(path: Path, encoding: str | None) -> str:
    text = read_text(path, encoding, limits.MOST_TABLE_BYTES)
    if text.count("\n") > limits.MOST_ROWS:
        raise InputError(f"the rows pass the limit of {limits.MOST_ROWS:,}")
    return text


def find_header(text: str, finder: HeaderFinder) -> Header:
    """Spaces count only if no other delimiter gives a known name: they would find the header's words in a title."""
    lines = text[:_HEADER_CHARACTERS].split("\n")[:HEADER_ROWS]
    rows = [row for delimiter in ",;\t|" for row in _candidates(lines, delimiter)]
    found = finder.full(rows)
    if not found and not any(map(finder.known, rows)):
        listed = {row.line for row in rows if row.delimiter in ",;"}
        spaced = list(_candidates(list(map(_spaced, lines)), " "))
        alone = [Header(cleaned([line.strip('"')]), at, ";") for at, line in enumerate(lines, 1)]
        found = finder.full(spaced)
        rows += [row for row in spaced + alone if row.line not in listed]
    found = found or finder.partial(rows)
    if not found:
        raise finder.failure(rows)
    return _fitted(found, lines)


def split_rows(text: str, header: Header) -> Rows:
    """The rows under the header."""

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="\n")
        for line in islice(stream, header.line, None):
            if len(line) > limits.MOST_LINE_CHARACTERS:
                raise InputError(f"row {number} passes the limit of {limits.MOST_LINE_CHARACTERS:,} characters")
            yield _spaced(line) if header.delimiter == " " else line

    number = header.line + 1
    reader = csv.reader(lines(), delimiter=header.delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield number, row
            number = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: a quote is not closed properly, or a cell is too long ({error})") from None


def aligned_rows(rows: Rows, header: Header, read: list[int], fractional: list[int]) -> Rows:
    """The rows, as long as their cells cannot have shifted against the header.

    Of the columns that are `read`, a decimal comma may have split the `fractional` ones.
    """
    names, delimiter, last, longest = header.names, header.delimiter, max(read), 0
    for line, row in rows:
        if len(row) != len(names) or delimiter == " ":
            if row and _SURELY_COMMENT.match(row[0]):
                continue
            if len(row) > len(names):
                row = _shortened(row, line, header, read, fractional)
            elif delimiter == " " and last < len(row) < len(names):
                raise InputError(
                    f"row {line} has {len(row)} cells, but the header has {len(names)}, {quoted(names, 40)}: spaces do "
                    "not show which is missing, so put quotes around a name that has a space, and - for an empty cell"
                )
        if len(row) > longest:
            longest = len(row)
        yield line, row
    if longest > last and any(unused := names[longest:]):
        notice(f"no row has more than {longest} cells, so {quoted(unused)} at the header's end is taken as empty")


def _shortened(row: list[str], line: int, header: Header, read: list[int], fractional: list[int]) -> list[str]:
    """A row may be longer than the header only by delimiters at its end, or by doubled tabs, as ns-3 writes them."""
    width, filled = len(header.names), list(filter(None, cleaned(row)))
    if header.delimiter == "\t" and len(filled) == width:
        return filled
    split = header.delimiter == "," and any(_SPLIT_NUMBER.fullmatch(",".join(row[at : at + 2])) for at in fractional)
    if any(cleaned(row[width:])) or (split and len(read) < width):
        cause = (
            "a decimal comma needs quotes, or semicolons" if split else f"a cell with {header.delimiter!r} needs quotes"
        )
        raise InputError(f"row {line} has {len(row)} cells, but the header has {width}: {cause}")
    return row[:width]


def _spaced(line: str) -> str:
    """Where spaces split the columns, so do tabs and the bars that a console draws between groups of them."""
    return line.replace("\t", " ").replace("|", " ").strip()


def _candidates(lines: list[str], delimiter: str) -> Iterator[Header]:
    """Each line that has the delimiter. Each is split afresh, so that a stray quote in a title swallows nothing."""
    for start, line in enumerate(lines):
        if delimiter in line.strip(" ") or line.count('"') % 2:
            rest = (f"{later.removeprefix('# ')}\n" for later in lines[start : start + 8])
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
            with parsing("a table"):
                row = cleaned(next(reader))
            if len(row) > 1:
                yield Header(row, start + reader.line_num, delimiter)


def _fitted(header: Header, lines: list[str]) -> Header:
    """A header that is wider than the rows loses its comment mark and doubled tabs, and joins its units."""
    names, delimiter, spaced = list(header.names), header.delimiter, header.delimiter == " "
    data = [
        _spaced(line) if spaced else line for line in lines[header.line :] if line.strip() and not COMMENT.match(line)
    ]
    with parsing("a table"):
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in data[:SAMPLE_ROWS]]
    cells = max(map(len, rows), default=0)
    if len(names) > cells and re.fullmatch("[#%/]+", names[0]):
        del names[0]
    if delimiter == "\t" and names[0] and len(names) > cells == sum(map(bool, names)):
        names = list(filter(None, names))
    for at in reversed(range(1, len(names)) if spaced else ()):
        if len(names) > cells and _UNIT.match(names[at]):
            names[at - 1 : at + 1] = [f"{names[at - 1]} {names[at]}"]
    return replace(header, names=names)
