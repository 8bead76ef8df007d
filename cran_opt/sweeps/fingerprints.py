"""Digests that are the same in every process for the same data and code, and differ after any change.

One rule covers every object: it counts by all that pickling would save of it. A user's functions, classes and modules
count by their instructions and all that they refer to, and a library's by their names and files. If some part cannot be
pickled, the digest is `uncertain`, and nothing that is stored under it may be reused.
"""

import dataclasses
import dis
import functools
import hashlib
import importlib.util
import inspect
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from cran_opt.core.model import Model
from cran_opt.network.quantisers import Quantiser

_DIGITS = 32
_SINR_DECIMALS = 9
_UNCERTAIN = "?"
_OF_PYTHON = ("built-in", "frozen", sysconfig.get_path("stdlib"))

# The fields that came after each release count only where they are set, so that its stored digests still match.
_SINCE_0_2: dict[str, Any] = {"constraints": (), "labels": None}
_SINCE_0_1 = _SINCE_0_2 | {
    "quantiser": Quantiser(), "utility": "rate", "user": None, "user_weight": 1, "user_min_rate_mbps": 0,
    "user_names": None, "min_rate_mbps": 0,
}  # fmt: skip


def digest(value: object, own: str = "", digits: int | None = None) -> str:
    """`own` names an installed package that counts as the user's code."""
    walk = _Walk(own)
    return walk.digest(value)[:digits] + ("" if walk.complete else _UNCERTAIN)


def short_digest(value: object) -> str:
    return digest(value, digits=_DIGITS)


def uncertain(found: str) -> bool:
    return found.endswith(_UNCERTAIN)


def instance_digest(instance: Model | str) -> str:
    """Of an instance, or of why there is none. Another processor may give a drop's SINRs other last digits."""
    if isinstance(instance, str):
        return short_digest(instance)
    fields = _fields(instance, _SINCE_0_2)
    if isinstance(fields.get("sinr_db"), np.ndarray):
        fields["sinr_db"] = fields["sinr_db"].round(_SINR_DECIMALS) + 0.0
    return short_digest(fields)


def stands_alone(function: object) -> bool:
    """Whether this is a plain function that refers to nothing else, so that its text says all about it."""
    return isinstance(function, FunctionType) and not function.__closure__ and not _Walk("").referred(function)


def file_digest(path: Path) -> str:
    found = path.stat()
    return _read_digest(path, (found.st_size, found.st_mtime_ns, found.st_ctime_ns))


class _Walk:
    """Goes through an object and all that it holds. It is `complete` unless it has met something it cannot read."""

    def __init__(self, own: str) -> None:
        self.complete = True
        self._own = own
        self._seen: dict[int, tuple[int, object]] = {}  # holding each object keeps its id from being used again

    def digest(self, value: object) -> str:
        hashed = hashlib.sha256()
        for piece in self._pieces(value):
            hashed.update(b"%d:" % len(piece) + piece)
        return hashed.hexdigest()

    def _pieces(self, value: object) -> Iterator[bytes]:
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
                    yield from self._pieces(part)
            except Exception:  # pickling runs the object's own code, and may nest without end
                self.complete = False

    def _in_library(self, value: object) -> bool:
        """Whether this is a library's module, or a class or a function that it offers by name."""
        if isinstance(value, ModuleType):
            return self._installed(value.__name__)
        if not isinstance(value, FunctionType | type) or "<locals>" in value.__qualname__:
            return False
        if isinstance(value, FunctionType) and not self._installed(value.__globals__.get("__name__")):
            return False  # a user's wrapper may have borrowed a library's name
        return self._installed(value.__module__)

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
        if type(value) is tuple:
            return list(value)
        if self._in_library(value):
            return _by_name(getattr(value, "__qualname__", value.__name__), value)
        if dataclasses.is_dataclass(value) and _is_ours(type(value).__module__):
            fields = _fields(value, _SINCE_0_1)
            return [type(value), *(item if item[0] in _SINCE_0_1 else item[1] for item in fields.items())]
        if isinstance(value, np.dtypes.ObjectDType):  # arrays share this one until they are pickled
            value = np.dtype(object)
        if id(value) in self._seen:
            return [self._seen[id(value)][0]]
        self._seen[id(value)] = len(self._seen), value
        if type(value) in (list, dict):
            return list(value.items() if isinstance(value, dict) else value)
        if type(value) in (set, frozenset):
            return [*sorted(map(self._alone, value))]
        if isinstance(value, FunctionType):
            return [_code_digest(value.__code__), self.referred(value)]
        if isinstance(value, type | ModuleType):
            return [getattr(value, "__bases__", ()), _members(value)]
        return self._pickled(value)

    def _alone(self, member: object) -> str:
        """The digest of a set's member, which must not depend on which others came before it."""
        count, found = len(self._seen), self.digest(member)
        while len(self._seen) > count:
            self._seen.popitem()
        return found

    def _pickled(self, value: Any) -> list[object]:
        """What pickling saves of an object. A library's decorator, such as Numba's, counts by what it wraps."""
        if isinstance(value, functools.cached_property):
            return [value.func]
        if self._in_library(type(value)) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        saved = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(saved, str):  # as for a compiled function
            return _by_name(saved, value)
        return [list(part) if isinstance(part, Iterator) else part for part in saved]

    def _installed(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        origin = "" if package in ("", "__main__", self._own) else _origin(package)
        return _is_ours(package) or origin.startswith(_OF_PYTHON) or bool(re.search("(site|dist)-packages", origin))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "cran_opt"


def _by_name(name: str, value: object) -> list[object]:
    """With the file that defines it, which a new installation may change."""
    module = value if isinstance(value, ModuleType) else sys.modules.get(getattr(value, "__module__", ""))
    if module is None or _is_ours(module.__name__):
        return [name, None, []]  # as the releases stored it
    file = None if module.__name__.partition(".")[0] in sys.stdlib_module_names else getattr(module, "__file__", None)
    return [name, module.__name__, file and file_digest(Path(file))]


@functools.cache
def _read_digest(path: Path, stamp: tuple[int, ...]) -> str:
    """The file is read again only when its size or times, the `stamp`, have changed."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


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
    """An object's fields, without what it has cached and those of the `later` ones that have their default."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        cached = dict(inspect.getmembers(type(value), lambda member: isinstance(member, functools.cached_property)))
        fields = {key: given for key, given in vars(value).items() if key not in cached}
    return {key: given for key, given in fields.items() if key not in later or not np.array_equal(given, later[key])}
