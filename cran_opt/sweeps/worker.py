"""A process that runs methods, watched from outside so that a crash or a hang costs only the run in hand."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cran_opt.messages.errors import InputError
from cran_opt.sweeps.entries import Entry
from cran_opt.sweeps.runs import Run, Task, unsolved
from cran_opt.sweeps.software import software

_LOAD_SECONDS = 900.0
_THREAD_COUNTS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM", "RAYON_NUM")
_SERVE = "from cran_opt.sweeps.runs import serve; serve()"

# Reads a pipe that closes when its parent ends, however that happens, and then kills the worker and all it started.
# A thread in the worker could not do this while a solver holds the interpreter lock.
_GUARD = 'read _; kill -s KILL -- "-$0" 2>/dev/null'


def patience(time_limit: float) -> float:
    """Seconds after which a run that has not ended counts as hung."""
    return time_limit + max(3.0, time_limit / 2)


class _Lost(Exception):
    """The process ended. `outside` marks a signal that something other than the method may have sent."""

    def __init__(self, message: str, outside: bool = False) -> None:
        super().__init__(message)
        self.outside = outside


class Worker:
    """Starts its process when it first needs one, and again after a loss. One thread uses it; any may `close` it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = ExitStack()
        self._loaded: set[str] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: Task) -> Iterator[Run]:
        for index in task.entries:
            yield replace(self._run_one(task, index), software=software())

    def prepare(self, entry: Entry, retry: bool = True) -> None:
        """Load a method. Failing that is a fault of the set-up and not of one run, so it raises InputError."""
        if entry.key in self._loaded:
            return
        try:
            self._start()
            _, failure = self._ask("load", (self._as_it_was(entry),), _LOAD_SECONDS)
        except _Lost as loss:
            if self._recovers(loss) and retry:
                self.prepare(entry, retry=False)
                return
            failure = str(loss)
        if failure:
            raise InputError(f"a worker cannot load {entry.label}: {failure}")
        self._loaded.add(entry.key)

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _run_one(self, task: Task, index: int, retry: bool = True) -> Run:
        self.prepare(task.entries[index])
        began = time.perf_counter()
        try:
            run, failure = self._ask("run", (task, index), patience(task.time_limit))
        except _Lost as loss:
            if self._recovers(loss) and retry:
                return self._run_one(task, index, retry=False)
            failure = str(loss)
        return unsolved(task, index, "no_solution", failure, time.perf_counter() - began) if failure else run

    def _recovers(self, loss: _Lost) -> bool:
        """Clear up, and say whether to try again. The killing of a whole sweep must not pass for a method's failure."""
        self._stop()
        if loss.outside:
            time.sleep(0.5)
        return loss.outside

    def _ask(self, verb: str, arguments: tuple[Any, ...], seconds: float) -> tuple[Any, str | None]:
        process, late = self._process, threading.Event()
        if process is None or process.stdin is None or process.stdout is None:
            raise _Lost("the sweep has ended")

        def give_up() -> None:
            late.set()
            _kill(process)

        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), give_up)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump((verb, arguments), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            code = process.wait()
            if late.is_set() and code in (-9, 1):
                raise _Lost(f"hung: still running after {seconds:g} s, and stopped") from None
            how = f"exit status {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"
            raise _Lost(f"crashed: its process ended with {how}", outside=-code in (1, 2, 9, 15)) from None
        finally:
            timer.cancel()

    def _start(self) -> None:
        with self._lock:
            if self._process or self._closed:
                return
            environment = os.environ | {f"{name}_THREADS": "1" for name in _THREAD_COUNTS}
            environment |= {"PYTHONPATH": os.pathsep.join(entry or "." for entry in sys.path), "PYTHONHASHSEED": "0"}
            # A session of its own keeps Ctrl-C from it, and lets one signal end whatever a method has started.
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,
            )
            self._cleanup.callback(_reap, process)
            if os.name == "posix":
                command = ["/bin/sh", "-c", _GUARD, str(process.pid)]
                self._cleanup.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True))

    def _stop(self) -> None:
        with self._lock:
            self._process = None
            self._loaded.clear()
            self._cleanup.close()

    def _as_it_was(self, entry: Entry) -> Entry:
        """The entry, on a copy of the user's files if this machine lacks them or they were edited since the start."""
        if not entry.sources:
            return entry
        path, _, function = str(entry.spec).rpartition(":")
        with suppress(OSError):
            if all((Path(path).parent / name).read_bytes() == text for name, text in entry.sources.items()):
                return entry
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cran-opt-")))
        for name, text in entry.sources.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text)
        return replace(entry, spec=f"{folder / next(iter(entry.sources))}:{function}")


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()


def _reap(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:  # closes the pipes, then waits
        pass
