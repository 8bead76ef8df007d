"""A study's methods: each with its label, solver and settings, in a form that can travel to a worker."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from cran_opt.messages import InputError, show
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.methods.lookup import find_method
from cran_opt.methods.registry import METHODS, Method
from cran_opt.methods.result import Problem
from cran_opt.methods.run import make_options
from cran_opt.methods.user import UserSolve
from cran_opt.sweeps.fingerprints import Sources, digest, sources_of


@dataclass(frozen=True, kw_only=True)
class Entry:
    """`spec` is a name, "PATH.py:function" or a pickled method. `code` is the digest of a user's code.

    `feeds` marks a relaxed method that runs just as a rounding would run it. `sources` are the files of "PATH.py".
    """

    label: str
    name: str
    problem: Problem
    spec: str | bytes
    solver: str | None
    settings: dict[str, str]
    code: str | None
    sources: Sources
    feeds: bool

    @property
    def built_in(self) -> bool:
        return self.code is None

    @property
    def key(self) -> str:
        return repr(self.identity)

    @property
    def identity(self) -> dict[str, Any]:
        return {"label": self.label, "method": self.name, "solver": self.solver, **self.settings, "code": self.code}


def read_entry(item: object, folder: Path, gap: float) -> Entry:
    """`item` is a method, or a table with `method` and any of `label`, `solver` and the method's settings."""
    settings: dict[str, Any] = dict(item) if isinstance(item, Mapping) else {"method": item}
    if "method" not in settings:
        raise InputError('a table needs the key method, as in {method = "conic", solver = "scs"}')
    spec, label, solver = settings.pop("method"), settings.pop("label", None), settings.pop("solver", None)
    for key, text in (("label", label), ("solver", solver)):
        if text is not None and (not isinstance(text, str) or not text):
            raise InputError(f"{key} must be text, not {show(text)}")
    file, _, function = spec.rpartition(":") if isinstance(spec, str) else ("", "", "")
    path = (folder / file).absolute() if file.lower().endswith(".py") else None
    method, named_solver = find_method(spec := f"{path}:{function}" if path else spec)
    if named_solver and solver:
        raise InputError(f"{spec} names its solver twice")
    solver = named_solver or solver
    options = make_options(method, solver=solver, settings=settings)
    built_in, sources = METHODS.get(method.name) is method, sources_of(path) if path else {}
    code = None if built_in else digest(sources or _function(method))
    return Entry(
        label=label
        or " ".join([method.name + f":{options.solver}" * bool(solver), *(f"{k}={v}" for k, v in settings.items())]),
        name=method.name,
        problem=method.problem,
        spec=method.name if built_in else spec if isinstance(spec, str) else _pickled(method),
        solver=options.solver,
        settings=dict(options.settings),
        code=code,
        sources=sources,
        feeds=built_in and method.problem == "relaxed" and gap == DEFAULT_GAP and options == make_options(method),
    )


def groups(entries: tuple[Entry, ...]) -> list[list[int]]:
    """The methods, by number, that share a task: a relaxation with the roundings that can start from it."""
    found = {index: [index] for index in range(len(entries))}
    feeders = {entry.name: index for index, entry in enumerate(entries) if entry.feeds}
    for index, entry in enumerate(entries):
        if entry.settings.get("relaxation") in feeders:
            found[feeders[entry.settings["relaxation"]]] += found.pop(index)
    return list(found.values())


def _function(method: Method) -> object:
    return method.source.fetch() if isinstance(method.source, UserSolve) else method.source


def _pickled(method: Method) -> bytes:
    try:
        return cloudpickle.dumps(method)
    except Exception as error:
        raise InputError(f"{method.name} cannot be sent to a worker process ({error}): put it in a file") from None
