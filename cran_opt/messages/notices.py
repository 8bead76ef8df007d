"""Saying what was assumed about the user's data, what looks wrong in it, and how far long work has come."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Place = Callable[[Any], str]
"""From an index, names the row or array entry that holds a PRB."""

_log = logging.getLogger(__name__)
_Item = TypeVar("_Item")

subject: ContextVar[str] = ContextVar("what notices start with", default="")


def notice(message: str) -> None:
    _log.warning("%s%s", subject.get(), message)


@contextmanager
def unsaid() -> Iterator[None]:
    """A block without notices."""
    _log.addFilter(nothing := lambda _: False)
    try:
        yield
    finally:
        _log.removeFilter(nothing)


def progress(items: Iterable[_Item], noun: str, done: int, total: int) -> Iterable[_Item]:
    """`items`, with a bar on standard error if the logger shows progress. A log file gets few updates."""
    from tqdm import tqdm

    return tqdm(
        items,
        initial=done,
        total=total,
        bar_format=f"{{n:,}} of {{total:,}} {noun} |{{bar}}| {{elapsed}}, about {{remaining}} left",
        mininterval=0.2 if sys.stderr and sys.stderr.isatty() else 10,
        disable=not _log.isEnabledFor(logging.INFO),
    )
