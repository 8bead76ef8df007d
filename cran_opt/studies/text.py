"""Plain text for the terminal, and numbers as every report writes them."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol

import numpy as np

Tone = Literal["plain", "good", "warning", "bad"]

_WIDTH = 116


class Writer(Protocol):
    """What the terminal and the HTML page have in common, so that each report is worded once."""

    def heading(self, text: str, level: int = 2) -> None: ...
    def text(self, text: str) -> None: ...
    def notice(self, text: str, tone: Tone = "plain") -> None: ...
    def bullets(self, lines: Iterable[str]) -> None: ...
    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None: ...


class Terminal:
    """A `Writer` whose `str` is the text. Control characters in users' labels are shown, not obeyed."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def heading(self, text: str, level: int = 2) -> None:
        self._lines += ["", _printable(text)]

    def text(self, text: str) -> None:
        self._wrap(text, "", "")

    def notice(self, text: str, tone: Tone = "plain") -> None:
        mark = "!! " if tone == "bad" else ""
        self._wrap(text, mark, mark)

    def bullets(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._wrap(line, "  - ", "    ")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        cells = [[_printable(cell(value)) for value in row] for row in rows]
        columns = []
        for title, *column in zip(header, *cells, strict=True):
            width, align = max(map(len, [title, *column])), str.rjust if is_numeric(column) else str.ljust
            columns.append([align(text, width) for text in (title, "-" * width, *column)])
        self._lines += ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]

    def _wrap(self, text: str, first: str, later: str) -> None:
        self._lines += textwrap.wrap(
            _printable(text),
            _WIDTH,
            initial_indent=first,
            subsequent_indent=later,
            break_long_words=False,
            break_on_hyphens=False,
        )

    def __str__(self) -> str:
        return "\n".join(self._lines).strip("\n")


def cell(value: object) -> str:
    """A table's cell: "-" for a missing value, and six digits for a float."""
    if value is None or value != value:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def is_numeric(column: Iterable[str]) -> bool:
    """Whether these cells are figures, and so belong flush right."""
    return all(set(text.replace("inf", "")) <= set("0123456789 .,e%±+-<>≤≥[]()") for text in column)


def amount(value: float | None, decimals: int = 6) -> str:
    """A number with fixed decimals, unless those would hide it or swamp it."""
    if value is None:
        return "-"
    if 1e-12 < abs(value) < 10.0 ** (3 - decimals) and decimals >= 6 or abs(value) >= 1e12:
        return f"{value:.{decimals}e}"
    return f"{value:z.{decimals}f}"


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:z.4f}%"


def listed(names: Sequence[str]) -> str:
    """Names as a sentence lists them: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def strict(value: Any) -> Any:
    """`value` as strict JSON can hold it: plain types, with None for NaN and the infinities."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
