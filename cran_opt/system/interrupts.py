"""The one way to handle interrupts, which come from Ctrl-C, from SIGTERM or from a time limit.

Compiled code cannot take an exception at any moment: Numba's compiler swallows it, and a returning kernel turns it
into a SystemError. So such code runs with interrupts `held`, and lets them through where that is safe. Signals reach
the main thread alone; in any other, nothing here has an effect.
"""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from threading import current_thread, main_thread
from typing import Any, TypeVar

_AGAIN_SECONDS = 0.25  # code with a bare `except:` swallows one interrupt, so a timer's keep coming
_SAVING_SECONDS = 10.0  # `timeout` sends SIGTERM twice, and the second must not cut the saving short
_LONGEST_SECONDS = 1e8  # some systems refuse a longer timer

_Done = TypeVar("_Done")
_holds: list[None] = []  # one entry for each open `held` block
_patience: list[bool] = []  # inside `patient`, whether Ctrl-C has come
_waiting: list[type[BaseException]] = []


class TimeUp(BaseException):
    """Raised inside code that passes its limit. Like KeyboardInterrupt, `except Exception` lets it through."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the `result` that the work had reached."""

    def __init__(self, result: Any) -> None:
        super().__init__("its attribute result holds what was found so far")
        self.result = result


def then(work: Callable[[], Any], finish: Callable[[Any], _Done]) -> _Done:
    """`finish` what `work` returns. If the work is Interrupted, finish what it had reached, and pass that on."""
    try:
        reached = work()
    except Interrupted as stop:
        raise Interrupted(finish(stop.result)) from None
    return finish(reached)


@contextmanager
def _taking(number: int, usual: object, take: Callable[[], None]) -> Iterator[bool]:
    """Have `take` handle a signal in the block, unless it has another handler than the `usual`. Says if it does."""
    with ExitStack() as stack:
        if free := current_thread() is main_thread() and signal.getsignal(number) is usual:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: take()))
        yield free


@contextmanager
def keeping(result: Any) -> Iterator[None]:
    """The block only adds to `result`, so Ctrl-C in it must not cost that."""
    try:
        yield
    except KeyboardInterrupt:
        raise Interrupted(result) from None


@contextmanager
def held() -> Iterator[None]:
    """Keep interrupts back until `let_through`, or the end of the block."""
    with _taking(signal.SIGINT, signal.default_int_handler, ctrl_c), ExitStack() as stack:
        if current_thread() is main_thread():
            stack.callback(let_through)
            _holds.append(None)
            stack.callback(_holds.pop)
        yield


@contextmanager
def patient() -> Iterator[None]:
    """In this block the first Ctrl-C only sets `stop_asked`, so that work can end in good order. A second is raised."""
    with _taking(signal.SIGINT, signal.default_int_handler, ctrl_c) as taken, ExitStack() as stack:
        if taken:
            stack.callback(_patience.clear)
            _patience.append(False)
        yield


def terminable() -> AbstractContextManager[bool]:
    """In this block SIGTERM, which a cluster sends at its time limit, counts as Ctrl-C."""
    last = -math.inf

    def take() -> None:
        nonlocal last
        if time.monotonic() - last > _SAVING_SECONDS:
            last = time.monotonic()
            ctrl_c()

    return _taking(signal.SIGTERM, signal.SIG_DFL, take)


def ctrl_c() -> None:
    """Take a Ctrl-C, which a solver may have caught in our place."""
    if _patience == [False]:
        _patience[0] = True
    else:
        _interrupt(KeyboardInterrupt)


def stop_asked() -> bool:
    return any(_patience) and current_thread() is main_thread()


def waiting() -> bool:
    """Whether an interrupt is being held back from this thread."""
    return bool(_waiting) and current_thread() is main_thread()


def let_through() -> None:
    if waiting():
        kind = KeyboardInterrupt if KeyboardInterrupt in _waiting else TimeUp
        _waiting.clear()
        raise kind


@contextmanager
def after(seconds: float) -> Iterator[None]:
    """Raise TimeUp in the block after `seconds`. A call into compiled code ends first, and Windows has no timer."""
    usable = hasattr(signal, "setitimer") and current_thread() is main_thread()
    if not usable or math.isinf(seconds) or signal.getsignal(signal.SIGALRM) is None:
        yield
        return
    running, began = True, time.perf_counter()
    handler = signal.signal(signal.SIGALRM, lambda *_: _interrupt(TimeUp) if running else None)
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


def _interrupt(kind: type[BaseException]) -> None:
    if not _holds:
        raise kind
    _waiting.append(kind)
