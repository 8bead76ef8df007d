"""Numbers and lists as every message and report writes them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from cran_opt.messages.errors import show


def first_few(items: Iterable[str], total: int, most: int = 5) -> str:
    """The first few of `total` items."""
    return ", ".join(islice(items, most)) + (f" and {total - most:,} more" if total > most else "")


def quoted(names: Iterable[object], most: int = 8) -> str:
    every = list(names)
    return first_few(map(show, every), len(every), most) or "none"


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


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table in plain text."""
    columns = []
    for title, *column in zip(header, *rows, strict=True):
        width, align = max(map(len, [title, *column])), str.rjust if is_numeric(column) else str.ljust
        columns.append([align(text, width) for text in (title, "-" * width, *column)])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def is_numeric(column: Iterable[str]) -> bool:
    """Whether these cells are figures, and so belong flush right."""
    return all(set(text.replace("inf", "")) <= set("0123456789 .,e%±+-<>≤≥[]()") for text in column)


def strict(value: Any, *, keep_inf: bool = False) -> Any:
    """`value` as strict JSON can hold it: plain types, with None for NaN, and None or text for an infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item, keep_inf=keep_inf) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item, keep_inf=keep_inf) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if keep_inf and math.isinf(value) else None
    return value
