"""Digests that are the same in every process for the same data and code, and differ after any change.

One rule covers every object: it counts by all that pickling would save of it. A user's functions, classes and modules
count by their instructions and all that they refer to, and a library's by their names. If some part cannot be pickled,
the digest is `uncertain`, and nothing that is stored under it may be reused.
"""

import dataclasses
import dis
import functools
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from cran_opt.core.model import Model
from cran_opt.network.quantisers import Quantiser

_DIGITS = 32
_SINR_DECIMALS = 9
_UNCERTAIN = "?"
_INSTALLED = ("built-in", "frozen", *(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")))

# The fields that came after each release count only where they are set, so that its stored digests still match.
_SINCE_0_2: dict[str, Any] = {"constraints": (), "labels": None}
_SINCE_0_1 = _SINCE_0_2 | {
    "quantiser": Quantiser(), "utility": "rate", "user": None, "user_weight": 1, "user_min_rate_mbps": 0,
    "user_names": None, "min_rate_mbps": 0,
}  # fmt: skip


def digest(value: object, own: str = "", digits: int | None = None) -> str:
    """`own` names an installed package that counts as the user's code."""
    walk, hashed = _Walk(own), hashlib.sha256()
    for piece in walk.pieces(value):
        hashed.update(b"%d:" % len(piece) + piece)
    return hashed.hexdigest()[:digits] + ("" if walk.complete else _UNCERTAIN)


def short_digest(value: object) -> str:
    return digest(value, digits=_DIGITS)


def uncertain(found: str) -> bool:
    return found.endswith(_UNCERTAIN)


def instance_digest(instance: Model | str) -> str:
    """Of an instance, or of why there is none. Another processor may give a drop's SINRs other last digits."""
    if isinstance(instance, str):
        return short_digest(instance)
    fields = _fields(instance, _SINCE_0_2)
    if "sinr_db" in fields:
        fields["sinr_db"] = fields["sinr_db"].round(_SINR_DECIMALS) + 0.0
    return short_digest(fields)


def stands_alone(function: object) -> bool:
    """Whether this is a plain function that refers to nothing but libraries, so that its text says all about it."""
    walk = _Walk("")
    return isinstance(function, FunctionType) and all(walk.in_library(value) for _, value in walk.referred(function))


class _Walk:
    """Goes through an object and all that it holds. It is `complete` unless it has met something it cannot read."""

    def __init__(self, own: str) -> None:
        self.complete = True
        self._own = own
        self._seen: dict[int, tuple[int, object]] = {}  # holding each object keeps its id from being used again

    def pieces(self, value: object) -> Iterator[bytes]:
        yield b"type" if isinstance(value, type) else type(value).__name__.encode()
        if type(value) is bytes:
            yield value
        elif type(value) in (str, int, float, bool, complex) or isinstance(value, np.generic | None):
            yield repr(value).encode(errors="backslashreplace")
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            yield from (repr((value.shape, value.dtype.str)).encode(), value.tobytes())
        else:
            try:
                for part in self._parts(value):
                    yield from self.pieces(part)
            except Exception:  # pickling runs the object's own code, and may nest without end
                self.complete = False

    def in_library(self, value: object) -> bool:
        """Whether this is a library's module, or a class or a function that it offers by name."""
        if isinstance(value, ModuleType):
            return self._installed(value.__name__)
        named = isinstance(value, FunctionType | type) and "<locals>" not in value.__qualname__
        return named and self._installed(value.__module__)

    def referred(self, function: FunctionType) -> list[tuple[str, object]]:
        """Its defaults and attributes, the variables that it captures or names, and the user's modules it imports."""
        found = [*(function.__kwdefaults__ or {}).items(), *_members(function)]
        found += [("default", value) for value in function.__defaults__ or ()]
        found += [("captured", cell.cell_contents) for cell in function.__closure__ or ()]
        scope, steps = function.__globals__, _instructions(function.__code__)
        if self._installed(scope.get("__name__", "")):
            return found
        names = {name for kind, name in steps if kind.endswith(("_GLOBAL", "LOAD_NAME"))}
        if names & {"globals", "eval", "exec"}:
            names = set(scope)
        found += [(name, scope[name]) for name in sorted(names & scope.keys()) if not name.startswith("__")]
        for (_, level), (_, members), (kind, name) in zip(steps, steps[1:], steps[2:], strict=False):
            if kind == "IMPORT_NAME" and (level or not self._installed(name)):
                with suppress(Exception):  # the function will meet the same error, and report it
                    found.append((name, __import__(name, scope, None, members, level)))
        return found

    def _parts(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if type(value) in (set, frozenset):
            digests = sorted(digest(member, self._own) for member in value)
            self.complete &= not any(map(uncertain, digests))
            return [*digests]
        if self.in_library(value):
            name, home = getattr(value, "__qualname__", value.__name__), getattr(value, "__module__", "")
            return [name, None, []] if _is_ours(home) else [name, home]  # the first as the releases stored it
        if dataclasses.is_dataclass(value) and _is_ours(type(value).__module__):
            fields = _fields(value, _SINCE_0_1)
            return [type(value), *(item if item[0] in _SINCE_0_1 else item[1] for item in fields.items())]
        if id(value) in self._seen:
            return [self._seen[id(value)][0]]
        self._seen[id(value)] = len(self._seen), value
        if isinstance(value, FunctionType):
            return [_code_digest(value.__code__), self.referred(value)]
        if isinstance(value, type | ModuleType):
            return [getattr(value, "__bases__", ()), _members(value)]
        return self._pickled(value)

    def _pickled(self, value: Any) -> list[object]:
        """What pickling saves of an object. A library's decorator, such as Numba's, counts by what it wraps."""
        if isinstance(value, functools.cached_property):
            return [value.func]
        if self.in_library(type(value)) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        saved = reducer(value) if reducer else value.__reduce_ex__(4)
        return [saved] if isinstance(saved, str) else [list(x) if isinstance(x, Iterator) else x for x in saved]

    def _installed(self, module: str) -> bool:
        package = module.partition(".")[0]
        if package in ("", "__main__", self._own):
            return False
        return _is_ours(package) or package in sys.stdlib_module_names or _origin(package).startswith(_INSTALLED)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "cran_opt"


def _origin(package: str) -> str:
    """Where a package lies, found without importing it."""
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(package):
            return spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    return ""


def _members(owner: object) -> list[tuple[str, object]]:
    """The attributes of a module, a class or a function, without those that Python keeps for itself."""
    members = sorted(vars(owner).items())
    return [(name, value) for name, value in members if callable(value) or not name.startswith(("__", "_abc_"))]


@functools.lru_cache(maxsize=4096)
def _instructions(code: CodeType) -> list[tuple[str, Any]]:
    """What the code and the functions inside it do. Comments, docstrings and layout leave no trace in that."""
    steps: list[tuple[str, Any]] = [("arguments", code.co_varnames)]
    for step in dis.get_instructions(code):
        steps += _instructions(step.argval) if isinstance(step.argval, CodeType) else [(step.opname, step.argval)]
    return steps


@functools.lru_cache(maxsize=4096)
def _code_digest(code: CodeType) -> str:
    return digest(_instructions(code))


def _fields(value: Any, later: dict[str, Any]) -> dict[str, Any]:
    """A dataclass's fields, without those of the `later` ones that have their default."""
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return {key: given for key, given in fields.items() if key not in later or not np.array_equal(given, later[key])}
