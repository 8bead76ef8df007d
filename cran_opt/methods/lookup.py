"""From what a user calls a method to its entry: a built-in name, "file.py:function", a callable or an entry point."""

import hashlib
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from cran_opt.messages import InputError, show, unknown
from cran_opt.methods.registry import METHODS, Method
from cran_opt.methods.user import Function, UserSolve, describe, innermost, is_relaxed
from cran_opt.system.shelter import sheltered

MethodSpec = str | Method | Function

ENTRY_POINT_GROUP = "cran_opt.methods"

_folders: set[str] = set()  # of the users' files loaded so far


def find_method(spec: MethodSpec, *, folder: Path = Path(), afresh: bool = False) -> tuple[Method, str | None]:
    """The method, and the solver if `spec` names one as in "conic:ecos".

    A user's function solves the discrete problem, unless its attribute `relaxed` is true. The entry for a file or an
    entry point can be pickled, and loads the function again in another process. A file's path starts from `folder`.
    It runs once in a process, or `afresh`, so that the function has no state from earlier calls.
    """
    if isinstance(spec, Method):
        return spec, None
    if callable(spec):
        name = getattr(spec, "__name__", None) or getattr(innermost(spec), "__name__", type(spec).__name__)
        return _user_method(f"{name} (yours)" if name in METHODS else name, lambda: spec), None
    if not isinstance(spec, str):
        raise InputError(f'a method is a name, "file.py:function" or a function, not {show(spec)}')
    file, _, function = spec.rpartition(":")
    if file.lower().endswith(".py"):
        path = (folder / os.path.expanduser(file)).absolute()  # noqa: PTH111 (Path's raises on an unknown user)
        return _user_method(f"{path.name}:{function}", InFile(path, _read(path, "function"), function, afresh)), None
    if spec.lower().endswith(".py"):
        raise InputError(f"{spec}: name the function too, as in {spec}:my_function")
    name, _, solver = spec.partition(":")
    if name in METHODS:
        return METHODS[name], solver or None
    installed = metadata.entry_points(group=ENTRY_POINT_GROUP)
    if name not in installed.names:
        known = [*METHODS, *sorted(installed.names - METHODS.keys())]
        raise InputError(f"{unknown('method', name, known)}, or your own as FILE.py:FUNCTION")
    with _loading(f"the entry point {name}"):
        installed[name].load()
    return _user_method(name, installed[name].load), solver or None


def _user_method(name: str, fetch: Callable[[], Any]) -> Method:
    if not callable(function := fetch()):
        raise InputError(f"{name} must be a function, not {show(function)}")
    return Method(name, "relaxed" if is_relaxed(function) else "discrete", UserSolve(fetch), "a user's function")


@dataclass(frozen=True)
class InFile:
    """Gives the function `name` of a user's file, whose text was `source`. Another process runs that text again."""

    path: Path
    source: bytes
    name: str
    afresh: bool

    def __call__(self) -> Function:
        return _member(self._module, self.path, self.name, "function")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return InFile, astuple(self)

    @cached_property
    def _module(self) -> ModuleType:
        return (_run_file if self.afresh else _run_once)(self.path, self.source)


def defined_in(path: Path, name: str, kind: str) -> object:
    """What a user's Python file calls `name`."""
    return _member(_run_once(path, _read(path, kind)), path, name, kind)


def _read(path: Path, kind: str) -> bytes:
    try:
        if "\0" in str(path) or (path.exists() and not path.is_file()):
            raise InputError(f"{path}: cannot read the {kind}: it is not a regular file")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the {kind}: {error.strerror or error}") from None


def _member(module: ModuleType, path: Path, name: str, kind: str) -> Any:
    if name not in vars(module):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise InputError(f"{path.name}: {unknown(kind, name, own)}")
    return vars(module)[name]


def _run_file(path: Path, source: bytes) -> ModuleType:
    """The file as a module. It can import the files beside it."""
    module = ModuleType(f"_cran_opt_user_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with _neighbours(str(path.parent)), _loading(path.name):
        exec(compile(source, path, "exec"), vars(module))
    cloudpickle.register_pickle_by_value(module)  # no other process can import it by this name
    return module


_run_once = cache(_run_file)  # for each version of a file's text


@contextmanager
def _neighbours(folder: str) -> Iterator[None]:
    """The folder comes first while a file loads, as for a script, and then last, so that it hides no library of ours.

    Two versions of an algorithm often have helpers of the same name. Each must get its own.
    """
    others = _folders - {folder}
    clashes = {found.name for found in pkgutil.iter_modules([folder])}
    clashes &= {found.name for found in pkgutil.iter_modules(others)}
    for name in [name for name in sys.modules if name.partition(".")[0] in clashes]:
        home = Path(getattr(sys.modules[name], "__file__", None) or "")
        if any(home.is_relative_to(other) for other in others):
            del sys.modules[name]
    _folders.add(folder)
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)


@contextmanager
def _loading(place: str) -> Iterator[None]:
    try:
        with sheltered():
            yield
    except (Exception, SystemExit) as failure:
        raise InputError(f"cannot load {place}: {describe(failure, 'its start')}") from None
