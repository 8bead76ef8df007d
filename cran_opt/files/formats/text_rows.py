"""The header and the rows of a table that is text.

1. The delimiter is the one that splits the header. Spaces count only if no other gives a known name.
2. Empty rows, comments and the header again are passed over.
3. No cell may have shifted. So a row is longer than the header only by delimiters at its end or by doubled tabs, and
   where spaces split the columns it is shorter only if it ends before one that is read.

The csv module splits the rows. The parser of pandas pads a short row and cannot say on which line a row starts.
"""

import csv
import io
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from cran_opt.files.formats.header import Header, Wanted
from cran_opt.files.formats.headings import Heading, indexes
from cran_opt.files.formats.source import parsing, within
from cran_opt.messages import InputError, notice, quoted
from cran_opt.network import Ints, limits

HEADER_ROWS = 200  # how far down the header may stand
SAMPLE_ROWS = 20  # how many rows under it show what the columns hold
COMMENT = re.compile(r"(?!#N/A$|#[A-Z/0]+[!?]$)[#%]")  # but not the errors of a spreadsheet

_BLANK = " \t\n\0\u00a0\u200b\u202f\u3000\ufeff"
_HEADER_CHARACTERS = 1_000_000
_CELLS_AT_ONCE = 2**14
_SURELY_COMMENT = re.compile(r"[#%]+( |$)")
_UNIT = re.compile(r"[(\[]|(in|db[mw]?|lin(ear)?|[kmg]?bps)( |$)", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"\s*[-+\u2212]?\d+,\d+\s*")

Rows = Iterator[tuple[int, list[str]]]
"""Each row's number, as an editor or spreadsheet shows it, and its cells."""

Cells = tuple[Ints, dict[int, list[str]]]
"""The rows' numbers, and the text of some columns by their index."""


def cleaned(row: Iterable[str]) -> list[str]:
    return [cell.strip(_BLANK) for cell in row]


def find_header(text: str, wanted: Wanted, chosen: Mapping[str, str]) -> Header:
    lines = text[:_HEADER_CHARACTERS].split("\n")[:HEADER_ROWS]
    rows = [row for delimiter in ",;\t|" for row in _candidates(lines, delimiter)]
    if not any(any(wanted.named_in(row, chosen)) for row in rows):
        listed = {row.line for row in rows if row.delimiter in ",;"}  # spaces would find the header's words in a title
        alone = [Header(cleaned([line.strip('"')]), at, ";") for at, line in enumerate(lines, 1)]
        spaced = [*_candidates(list(map(_spaced, lines)), " "), *alone]
        rows += [row for row in spaced if row.line not in listed or all(wanted.named_in(row, chosen))]
    if header := wanted.header(rows, chosen):
        return _fitted(header, lines)
    raise wanted.failure(rows, chosen)


def split_rows(text: str, header: Header) -> Rows:
    """The rows under the header."""

    def checked(line: str) -> str:
        within(limits.MOST_LINE_CHARACTERS, len(line), "characters", "a row has")
        return _spaced(line) if header.delimiter == " " else line

    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="\n")
    lines, number = map(checked, islice(stream, header.line, None)), header.line + 1
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield number, row
            number = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: a quote is not closed properly, or a cell is too long ({error})") from None


def collect(header: Header, rows: Rows, found: Mapping[str, Heading], kept: list[int]) -> Cells:
    """The `kept` columns, by rules 2 and 3. Those that were `found` for a role tell data from comments."""
    names, read = header.names, indexes(found.values())
    lines, cells, raw, longest, last = array("q"), list[str](), list[str](), 0, max(read)
    for line, row in rows:
        if len(row) != len(names) or header.delimiter == " ":
            if row and _SURELY_COMMENT.match(row[0]):
                continue
            row = row if len(row) == len(names) else _unshifted(row, line, header, found)
        longest = max(longest, len(row))
        if len(row) < max(len(names), 2) or row[read[0]].strip(_BLANK) in ("", names[read[0]]):
            filled = list(filter(None, cleaned(row)))
            if not filled or (len(row) <= max(last, 1) and COMMENT.match(filled[0])):
                continue
            row.extend([""] * (len(names) - len(row)))
            if all(row[at].strip(_BLANK) == names[at] for at in read):
                notice(f"row {line} repeats the header and is passed over")
                continue
        lines.append(line)
        raw += map(row.__getitem__, kept)
        if len(raw) > _CELLS_AT_ONCE:
            cells += _shared(raw)
            raw.clear()
    cells += _shared(raw)
    if longest > last and any(unused := names[longest:]):
        notice(f"no row has more than {longest} cells, so {quoted(unused)} at the header's end is taken as empty")
    return np.array(lines), {index: cells[at :: len(kept)] for at, index in enumerate(kept)}


def _shared(raw: list[str]) -> Iterator[str]:
    """Cleaned, and with one copy of each text, since a log repeats most."""
    texts = cleaned(raw)
    return map(dict[str, str]().setdefault, texts, texts)


def _unshifted(row: list[str], line: int, header: Header, found: Mapping[str, Heading]) -> list[str]:
    width, delimiter, read = len(header.names), header.delimiter, indexes(found.values())
    filled = list(filter(None, cleaned(row)))
    if delimiter == "\t" and len(filled) == width:
        return filled
    pairs = [",".join(row[found[role].index :][:2]) for role in ("sinr", "rate") if role in found]
    split = delimiter == "," and len(row) > width and any(map(_SPLIT_NUMBER.fullmatch, pairs))
    if any(cleaned(row[width:])) or (split and len(read) < width):
        cause = "a decimal comma needs quotes, or semicolons" if split else f"a cell with {delimiter!r} needs quotes"
    elif delimiter == " " and max(read) < len(row) < width:
        cause = f"among {quoted(header.names, 40)}, put quotes around a name that has a space, and - for an empty cell"
    else:
        return row[:width]
    raise InputError(f"row {line} has {len(row)} cells, but the header has {width}: {cause}")


def _spaced(line: str) -> str:
    """Where spaces split the columns, so do tabs and the bars that a console draws between groups of them."""
    return line.replace("\t", " ").replace("|", " ").strip()


def _first_row(lines: Iterable[str], delimiter: str) -> tuple[list[str], int]:
    """Its cells, and the number of lines that it takes."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    with parsing("a table"):
        return cleaned(next(reader)), reader.line_num


def _candidates(lines: list[str], delimiter: str) -> Iterator[Header]:
    """Each line that has the delimiter. Each is split afresh, so that a stray quote in a title swallows nothing."""
    for start, line in enumerate(lines):
        if delimiter in line.strip(" ") or line.count('"') % 2:
            row, taken = _first_row((f"{later.removeprefix('# ')}\n" for later in lines[start : start + 8]), delimiter)
            if len(row) > 1:
                yield Header(row, start + taken, delimiter)


def _fitted(header: Header, lines: list[str]) -> Header:
    """A header that is wider than the rows loses its comment mark and doubled tabs, and joins its units."""
    names, delimiter, spaced = list(header.names), header.delimiter, header.delimiter == " "
    data = [line for line in lines[header.line :] if line.strip() and not COMMENT.match(line)][:SAMPLE_ROWS]
    cells = max((len(_first_row([_spaced(line) if spaced else line], delimiter)[0]) for line in data), default=0)
    if len(names) > cells and re.fullmatch("[#%/]+", names[0]):
        del names[0]
    if delimiter == "\t" and names[0] and len(names) > cells == sum(map(bool, names)):
        names = list(filter(None, names))
    for at in reversed(range(1, len(names)) if spaced else ()):
        if len(names) > cells and _UNIT.match(names[at]):
            names[at - 1 : at + 1] = [f"{names[at - 1]} {names[at]}"]
    return replace(header, names=names)
