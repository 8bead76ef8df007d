"""Numba kernels. Those of a method are compiled together, on two cores, before its first run, and kept on disk."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import cache, wraps
from importlib import import_module
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from cran_opt.messages import InputError
from cran_opt.system import interrupts
from cran_opt.system.process import Child

F1 = Annotated[NDArray[Any], numba.float64[::1]]
F2 = Annotated[NDArray[Any], numba.float64[:, ::1]]
I1 = Annotated[NDArray[Any], numba.int64[::1]]
I2 = Annotated[NDArray[Any], numba.int64[:, ::1]]
B1 = Annotated[NDArray[np.bool_], numba.boolean[::1]]
H1 = Annotated[NDArray[np.int32], numba.int32[::1]]
S1 = Annotated[NDArray[np.uint16], numba.uint16[::1]]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}


class _Before(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def on_start(self, _: event.Event) -> None:
        self._action()

    def on_end(self, _: event.Event) -> None:
        pass


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        hints = get_type_hints(function, include_extras=True)
        hints.pop("return")
        self._function, self._signature = function, tuple(_SCALARS.get(h) or h.__metadata__[0] for h in hints.values())
        self.compiled: Any = None

    def ready(self, before_compiling: Callable[[], None] = lambda: None) -> Any:
        with (
            interrupts.held(),
            event.install_listener("numba:run_pass", _Before(interrupts.let_through)),
            event.install_listener("numba:compile", _Before(before_compiling)),
        ):
            self.compiled = self.compiled or self._compile()
        return self.compiled

    def _compile(self) -> Any:
        """From the cache or into it. A damaged cache is emptied, and one that cannot be written is done without."""
        for damaged in (False, True):
            with suppress(Exception):  # a fault of the function itself comes up again below
                compiled = numba.njit(cache=True, **_FLAGS)(self._function)
                if damaged:
                    compiled.recompile()  # has nothing to compile yet, and empties the index
                _load_quickly(compiled, self._signature)
                compiled.compile(self._signature)
                compiled.disable_compile()
                return compiled
        return numba.njit([self._signature], **_FLAGS)(self._function)


def _load_quickly(compiled: Any, signature: tuple[Any, ...]) -> None:
    """Numba imports its whole compiler before it reads its cache, which is half of a short command's time.

    Finished code needs only the runtime. Should these internals change, Numba's own way still follows.
    """
    with suppress(Exception):
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(compiled.targetctx)
            if found := compiled._cache._load_overload(signature, compiled.targetctx):
                compiled.targetctx.insert_user_function(found.entry_point, found.fndesc, [found.library])
                compiled.add_overload(found)


_kernels: dict[tuple[str, str], _Kernel] = {}  # by module and name


@cache
def _announce() -> None:
    logging.getLogger(__name__).warning("compiling the fast solvers, which takes some seconds and happens only once")


def kernel(function: _Function) -> _Function:
    """Have `function` compiled for its annotated argument types. Arrays must be contiguous and writable."""
    entry = _kernels[function.__module__, function.__name__] = _Kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        interrupts.let_through()
        return (entry.compiled or entry.ready(_announce))(*arguments)

    return cast(_Function, call)


def prepare(_: object = None) -> None:
    """Load the kernels of all imported modules. If some need compiling, a second process starts from the other end."""
    waiting = [key for key, entry in _kernels.items() if not entry.compiled]
    with ThreadPoolExecutor(1) as thread, ExitStack() as stack:

        @cache
        def get_help() -> None:
            _announce()
            with suppress(InputError):  # without a child, or if it fails, this process does it all
                child = stack.enter_context(closing(Child(quiet=True)))
                thread.submit(child.call, f"{__name__}:_compile", waiting[::-1])

        for key in waiting:
            _kernels[key].ready(get_help)


def _compile(keys: list[tuple[str, str]]) -> None:
    for module, name in keys:
        import_module(module)
        _kernels[module, name].ready()


def helper(function: _Function) -> _Function:
    """A function that kernels call. Keep it, and all constants, in their file: Numba's cache watches that alone."""
    flags: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**flags)(function))
