"""Numbers as people write them in a table."""

import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from cran_opt.files.formats.headings import Column, unit_in
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Refuse, refuse_file
from cran_opt.messages import InputError, Place, notice, option, show
from cran_opt.network import Floats

GAP_WORDS = frozenset(
    {"", "-", "--", "---", "?", ".", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "<na>"}
)

_DASHES = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014", "------")
_NUMBER = re.compile(r"(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9][0-9.,' ]*+)(?P<power>e[-+]?[0-9]++|) ?(?P<unit>[a-z/]*+)")
_WORDS = {sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "\u221e")}
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark} '][0-9]{{3}})+") for mark in ".,"}
_UNUSUAL = re.compile(r"[^ -~]|_")
_OTHER = {".": ",", ",": "."}


def plain(text: str) -> str:
    """Lower case, with ASCII digits, spaces and minus signs."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_DASHES)).lower().strip()


def parse_numbers(
    column: Column, place: Place, options: ReadOptions, refuse: Refuse = refuse_file, *, small: bool, semicolons: bool
) -> tuple[Floats, str | None]:
    """The column's values, NaN where a word or a dash marks a gap, and the unit that the header or the cells give.

    In a `small` column no value reaches 1,000, so either mark is a decimal mark. `semicolons` between the columns
    suggest a country in which a point groups thousands.
    """
    gaps = GAP_WORDS | {plain(marker) for marker in options.missing if math.isnan(marker_value(marker))}
    if options.decimal != "," and (small or not semicolons) and not _UNUSUAL.search("".join(column.cells)):
        with suppress(ValueError):  # the short way, for numbers as programs write them
            return np.array([math.nan if cell in gaps else float(cell) for cell in column.cells]), column.unit

    def fault(row: int, cause: str) -> InputError:
        return InputError(f"{place(row)}: {column.name} is {show(column.cells[row])}, {cause}")

    def cite(cell: str) -> str:
        return f"{show(cell)} in {place(column.cells.index(cell))}"

    texts = {cell: plain(cell) for cell in dict.fromkeys(column.cells)}
    parts = {cell: found for cell, text in texts.items() if text not in gaps and (found := _NUMBER.fullmatch(text))}
    parts = {cell: found for cell, found in parts.items() if not found["unit"] or unit_in(found["unit"])}
    unit = column.unit
    for cell, found in parts.items():
        unit = unit or unit_in(found["unit"])
        if found["unit"] and unit_in(found["unit"]) != unit:
            raise fault(column.cells.index(cell), f"but the column is in {unit}")
    mark = options.decimal or (None if small or unit == "db" else _decimal_mark(column.name, parts, cite, semicolons))
    values = {cell: _WORDS.get(text, math.nan) for cell, text in texts.items() if text in gaps or text in _WORDS}
    for cell, found in parts.items():
        if digits := _digits(found["digits"], mark):
            values[cell] = float(found["sign"] + digits + found["power"])
    cause = f"not a number; if that marks a missing reading, declare it with {option('missing')}"
    refuse(np.array([cell not in values for cell in column.cells]), lambda rows: fault(rows[0], cause))
    return np.array([values.get(cell, math.nan) for cell in column.cells]), unit


def marker_value(marker: str) -> float:
    """The number that a declared marker stands for, or NaN if it is a word."""
    try:
        return float(plain(marker).replace(",", "."))
    except ValueError:
        return math.nan


def _digits(text: str, mark: str | None) -> str | None:
    """`text` with a decimal point and no grouping, or None if it does not fit the decimal `mark`."""
    mark = mark or ("," if text.rfind(",") > text.rfind(".") else ".")
    whole, _, fraction = text.rstrip().partition(mark)
    if fraction and not fraction.isdigit():
        return None
    if not whole or whole.isdigit():
        return f"{whole}.{fraction}"
    return f"{re.sub('[^0-9]', '', whole)}.{fraction}" if _GROUPED[_OTHER[mark]].fullmatch(whole) else None


def _decimal_mark(name: str, parts: dict[str, re.Match[str]], cite: Callable[[str], str], semicolons: bool) -> str:
    """The mark that the cells settle between them: 0,5 and 12,25 cannot be grouped, while 1,234 could."""
    proof: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell, found in parts.items():
        text = found["digits"]
        if "." in text or "," in text:
            fits = [mark for mark in ".," if _digits(text, mark) and (mark in text or not found["power"])]
            if len(fits) == 1:
                proof.setdefault(fits[0], cell)
            elif fits:
                doubtful.setdefault("," if "," in text else ".", cell)
    comma = option("decimal", ",")
    if len(proof) > 1:
        raise InputError(f"{name} mixes decimal marks: {cite(proof['.'])} and {cite(proof[','])}")
    if not proof and "," in doubtful:
        raise InputError(f"{name}: {cite(doubtful[','])} may hold decimals or thousands: give {comma} or .")
    mark = next(iter(proof), ".")
    if _OTHER[mark] in doubtful:
        notice(f"{name}: the {_OTHER[mark]!r} of {cite(doubtful[_OTHER[mark]])} is taken to group thousands")
    elif not proof and doubtful and semicolons:
        notice(f"{name}: the point of {cite(doubtful['.'])} is taken as decimal; if not, give {comma}")
    return mark
