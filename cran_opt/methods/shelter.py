"""Running a user's code in this process: its prints go to standard error, and a timer interrupts it."""

import ctypes
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import FrameType

_AGAIN_SECONDS = 0.25  # code with a bare `except:` swallows one interruption, so they keep coming
_LONGEST_SECONDS = 1e8  # some systems refuse a longer timer


class TimeUp(BaseException):
    """Raised inside code that passes its limit. Like KeyboardInterrupt, `except Exception` lets it through."""


@contextmanager
def sheltered() -> Iterator[None]:
    """Send what the block prints to standard error, from C and child processes too, and keep the working folder.

    Both belong to the whole process, so only the main thread touches them.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            with suppress(OSError):  # there may be no standard output or working folder to keep
                stack.enter_context(chdir(Path.cwd()))
                stack.enter_context(_descriptor_diverted())
            stack.enter_context(redirect_stdout(sys.stderr))
        yield


@contextmanager
def interrupted_after(seconds: float) -> Iterator[None]:
    """Raise TimeUp in the block after `seconds`.

    Python handles a signal between two of its own instructions, so a call into compiled code ends first. There is no
    such signal on Windows or outside the main thread: there the block runs to its end.
    """
    usable = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if not usable or math.isinf(seconds) or signal.getsignal(signal.SIGALRM) is None:
        yield
        return
    running, began = True, time.perf_counter()

    def interrupt(_signal: int, _frame: FrameType | None) -> None:
        if running:
            raise TimeUp

    handler = signal.signal(signal.SIGALRM, interrupt)
    earlier, interval = signal.getitimer(signal.ITIMER_REAL)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 1e-3), _LONGEST_SECONDS), _AGAIN_SECONDS)
        yield
    finally:
        running = False
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
        if earlier:  # the caller's own timer, such as a test runner's
            signal.setitimer(signal.ITIMER_REAL, max(earlier - (time.perf_counter() - began), 1e-3), interval)


@contextmanager
def _descriptor_diverted() -> Iterator[None]:
    _flush()
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None and not stream.closed:
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
