"""Saying what was assumed about the user's data, or what looks wrong in it."""

import logging
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from itertools import islice
from typing import Any

from cran_opt.network.errors import show

Place = Callable[[Any], str]
"""From an index, names the row or array entry that holds a PRB."""

subject: ContextVar[str] = ContextVar("what notices start with", default="")


def notice(message: str) -> None:
    logging.getLogger(__name__).warning("%s%s", subject.get(), message)


def listed(items: Iterable[str], total: int, most: int = 5) -> str:
    """The first few of `total` items."""
    return ", ".join(islice(items, most)) + (f" and {total - most:,} more" if total > most else "")


def quoted(names: Iterable[object], most: int = 8) -> str:
    every = list(names)
    return listed(map(show, every), len(every), most) or "none"
