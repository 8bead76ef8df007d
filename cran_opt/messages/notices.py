"""Saying what was assumed about the user's data, what looks wrong in it, and how far long work has come."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Place = Callable[[Any], str]
"""From an index, names the row or array entry that holds a PRB."""

_log = logging.getLogger(__name__)
_Item = TypeVar("_Item")

subject: ContextVar[str] = ContextVar("what notices start with", default="")


def notice(message: str) -> None:
    _log.warning("%s%s", subject.get(), message, stacklevel=2)


def unsaid() -> AbstractContextManager[None]:
    """A block without notices."""
    return _filtered(lambda _: False)


def once_each() -> AbstractContextManager[None]:
    """A block that gives only the first notice of each kind, as where all slots of a batch would give the same."""
    first: dict[tuple[str, int], logging.LogRecord] = {}
    return _filtered(lambda record: first.setdefault((record.pathname, record.lineno), record) is record)


def unrepeated(said: dict[str, object]) -> AbstractContextManager[None]:
    """A block that gives no notice word for word again. `said` remembers them, also for later blocks."""
    return _filtered(lambda record: said.setdefault(record.getMessage(), record) is record)


@contextmanager
def _filtered(passes: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    _log.addFilter(passes)
    try:
        yield
    finally:
        _log.removeFilter(passes)


def shows_progress() -> bool:
    """Whether the logger's level asks for it, or this is a notebook in which nobody has set a level."""
    in_notebook = "ipykernel" in sys.modules and not logging.getLogger("cran_opt").level
    return in_notebook or _log.isEnabledFor(logging.INFO)


def tell(message: str) -> None:
    """One line of progress."""
    if _log.isEnabledFor(logging.INFO):
        _log.info("%s", message)
    elif shows_progress():
        print(message, file=sys.stderr)


def progress(
    items: Iterable[_Item], noun: str, done: int, total: int, delay: float = 0, *, passing: bool = False
) -> Iterable[_Item]:
    """`items`, with a bar on standard error after `delay` seconds if progress is shown.

    A log file gets few updates. A `passing` bar is wiped at the end, and a log file gets none of it.
    """
    live = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    if not shows_progress() or (passing and (not live or _log.isEnabledFor(logging.DEBUG))):
        return items
    from tqdm import tqdm

    return tqdm(
        items,
        initial=done,
        total=total,
        delay=delay,
        leave=not passing,
        unit=noun,
        bar_format="{n:,} of {total:,} {unit} |{bar}| {elapsed}, about {remaining} left",
        mininterval=0.2 if live else 10,
    )
