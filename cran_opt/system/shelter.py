"""Running others' code in this process without letting it change our output, working folder, generators or warnings."""

import ctypes
import os
import random
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path

import numpy as np

_warnings_lock = threading.RLock()


@contextmanager
def sheltered() -> Iterator[None]:
    """Send what the block prints to standard error, from C and child processes too, and keep the working folder.

    Both belong to the whole process, so only the main thread touches them.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            with suppress(OSError):  # there may be no standard output or working folder to keep
                stack.enter_context(chdir(Path.cwd()))
                _flush()
                stack.callback(os.close, saved := os.dup(1))
                stack.callback(os.dup2, saved, 1)
                stack.callback(_flush)
                os.dup2(2, 1)
            stack.enter_context(redirect_stdout(sys.stderr))
        yield


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """The global generators start from `seed` in the block, and afterwards go on from where they were."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


@contextmanager
def muted(message: str = "") -> Iterator[None]:
    """Ignore the warnings that start with `message`. Threads take turns, or one would restore another's filter."""
    with _warnings_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message)
        yield


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None and not stream.closed:
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
