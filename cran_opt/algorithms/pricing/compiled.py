"""Numba kernels that compile when their module is imported, keep the result on disk, and say so the first time."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

F1 = Annotated[NDArray[Any], numba.float64[::1]]
F2 = Annotated[NDArray[Any], numba.float64[:, ::1]]
I1 = Annotated[NDArray[Any], numba.int64[::1]]
H1 = Annotated[NDArray[np.int32], numba.int32[::1]]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}


class _Notice(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _announce()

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
    with event.install_listener("numba:compile", _Notice()):
        try:
            compiler = numba.njit([signature], cache=True, error_model="numpy")
            return cast(_Function, compiler(function))
        except RuntimeError:  # Numba found no folder that it may write to
            return cast(_Function, numba.njit([signature], error_model="numpy")(function))


def helper(function: _Function) -> _Function:
    """A function that kernels call. Keep it in their file: Numba's cache watches that file alone."""
    flags: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**flags)(function))
