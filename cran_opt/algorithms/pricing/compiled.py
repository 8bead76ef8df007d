"""Numba kernels that compile when their module is imported, keep the result on disk, and say so the first time."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from cran_opt.system import interrupts

F1 = Annotated[NDArray[Any], numba.float64[::1]]
F2 = Annotated[NDArray[Any], numba.float64[:, ::1]]
I1 = Annotated[NDArray[Any], numba.int64[::1]]
H1 = Annotated[NDArray[np.int32], numba.int32[::1]]
S1 = Annotated[NDArray[np.uint16], numba.uint16[::1]]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}


class _Before(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def on_start(self, _: event.Event) -> None:
        self._action()

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def _announce() -> None:
    logging.getLogger(__name__).warning("compiling the fast solvers: some seconds now, then kept for later runs")


def kernel(function: _Function) -> _Function:
    """Compile `function` for its annotated argument types. Arrays must be contiguous and writable."""
    hints = get_type_hints(function, include_extras=True)
    hints.pop("return")
    signature = tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values())
    with (
        interrupts.held(),
        event.install_listener("numba:run_pass", _Before(interrupts.let_through)),
        event.install_listener("numba:compile", _Before(_announce)),
    ):
        compiled = _compile(function, signature)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        interrupts.let_through()
        return compiled(*arguments)

    return cast(_Function, call)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """From the cache or into it. A damaged cache is emptied, and one that cannot be written is done without."""
    for damaged in (False, True):
        with suppress(Exception):  # a fault of the function itself comes up again below
            compiled = numba.njit(cache=True, error_model="numpy")(function)
            if damaged:
                compiled.recompile()  # has nothing to compile yet, and empties the index
            compiled.compile(signature)
            compiled.disable_compile()
            return compiled
    return numba.njit([signature], error_model="numpy")(function)


def helper(function: _Function) -> _Function:
    """A function that kernels call. Keep it in their file: Numba's cache watches that file alone."""
    flags: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**flags)(function))
