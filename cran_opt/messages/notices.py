"""Saying what was assumed about the user's data, or what looks wrong in it."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

Place = Callable[[Any], str]
"""From an index, names the row or array entry that holds a PRB."""

subject: ContextVar[str] = ContextVar("what notices start with", default="")


def notice(message: str) -> None:
    logging.getLogger(__name__).warning("%s%s", subject.get(), message)
