"""Ctrl-C around Numba: the compiler can swallow it, and a returning kernel turns it into a SystemError."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

_heard: list[int] = []


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """Keep Ctrl-C back until `stop_if_interrupted`, which every kernel calls first, or the end of the block."""
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda number, _: _heard.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop_if_interrupted()


def stop_if_interrupted() -> None:
    if _heard and current_thread() is main_thread():
        _heard.clear()
        raise KeyboardInterrupt
