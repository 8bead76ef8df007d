"""The slots that a command has done, in a sweep's store until the command ends, so that it can go on after a stop."""

import dataclasses
import json
import pkgutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt import __version__
from cran_opt.messages import InputError, notice
from cran_opt.messages.keywords import holding
from cran_opt.methods.result import Result
from cran_opt.sweeps.fingerprints import instance_digest, uncertain
from cran_opt.sweeps.identity import identity
from cran_opt.sweeps.runs import Turn
from cran_opt.sweeps.store import STORE_NAME, Key, Store, open_store


class Progress:
    """Results by their instance, job and slot, in a `folder` that is made on first use. Its faults stop no work."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder = folder
        self.store: Store | None = None
        self._stack, self._tried = stack, False

    def open(self) -> Store | None:
        if not self._tried:
            self._tried = True
            with self._giving_up():
                self.store = self._stack.enter_context(open_store(self.folder))
        return self.store

    def find(self, turn: Turn) -> Result | None:
        with self._giving_up():
            if self.store and (key := _key(turn)) and (row := self.store.under_any_limit(key).get(key.time_limit)):
                return _decoded(row, getattr(turn.instance, "answer_type", Result))
        return None

    def add(self, turn: Turn, result: Result) -> None:
        with self._giving_up():
            if self.store and (key := _key(turn)):
                self.store.add(key, _encoded(result), None)

    @contextmanager
    def _giving_up(self) -> Iterator[None]:
        try:
            yield
        except (InputError, sqlite3.Error, TypeError, AttributeError) as error:  # the last two from a foreign file
            notice(f"if this batch is stopped, it will have to start again: {error}")
            self.store = None


current: ContextVar[Progress | None] = ContextVar("where batches keep their progress", default=None)


@contextmanager
def kept_in(folder: Path) -> Iterator[None]:
    """The batches in this block keep their progress in `folder`, which stays only if the block is cut short."""
    with ExitStack() as stack:
        progress = Progress(folder, stack)
        stack.enter_context(holding(current, progress))
        finished = False
        try:
            yield
            finished = True
        finally:
            needless = progress.store and (finished or not progress.store.count())
            stack.close()
            if needless:
                with suppress(OSError):
                    (folder / STORE_NAME).unlink()
                    folder.rmdir()


def _key(turn: Turn) -> Key | None:
    job, instance = turn.job, instance_digest(turn.instance)
    method = json.dumps([identity(job) | {"label": None}, job.gap, __version__])
    return None if uncertain(instance) else Key(instance, method, turn.seed, job.time_limit or 0)


def _encoded(value: Any) -> Any:
    """A result as JSON. A pickle would run whatever code someone had put in the folder."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: _encoded(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"class": _name(type(value)), "fields": fields}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist(), "type": value.dtype.str}
    if isinstance(value, tuple | list):
        return {"tuple" if isinstance(value, tuple) else "list": [_encoded(item) for item in value]}
    return {"plain": value.item() if isinstance(value, np.generic) else value}


def _name(kind: type) -> str:
    return f"{kind.__module__}:{kind.__name__}"


def _decoded(saved: Any, answer_type: type) -> Any:
    """Only our own dataclasses are made, and the model's class of answers."""
    match saved:
        case {"class": str(name), "fields": fields} if name.startswith("cran_opt.") or name == _name(answer_type):
            kind = answer_type if name == _name(answer_type) else pkgutil.resolve_name(name)
            if dataclasses.is_dataclass(kind) and isinstance(kind, type):
                return kind(**{key: _decoded(value, answer_type) for key, value in fields.items()})
        case {"array": items, "type": kind}:
            return np.array(items, kind)
        case {"tuple": items} | {"list": items}:
            return (tuple if "tuple" in saved else list)(_decoded(item, answer_type) for item in items)
        case {"plain": value}:
            return value
    raise InputError("what it has stored cannot be read")
