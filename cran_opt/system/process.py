"""The one way to run work in a child process, with a deadline.

A solver, a parser or a user's method can crash, or run on deaf to any limit. A process can be ended at any moment.
Pools built on `multiprocessing` do not suit: they run the user's script again unless it has a main guard, and they
leave behind the programs that a killed worker started.
"""

import gc
import math
import os
import pickle
import pkgutil
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import cloudpickle

from cran_opt.messages import InputError, describe_failure

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's 700 has it search the libraries' objects for garbage again and again

_START_SECONDS = 120.0
_SERVE = "from cran_opt.system.process import serve; serve()"

# Reads a pipe that closes when the parent ends, however that happens, and then kills the child and all that it started.
# A thread in the child could not do this while a solver holds the interpreter lock.
_GUARD = 'read _; kill -s KILL -- "-$0" 2>/dev/null; rm -rf -- "$1"'


class Failed(Exception):
    """The work raised an error other than InputError. The process can be used again."""


class Lost(Exception):
    """The process is gone: it was stopped for being `late`, or it ended with the exit `status`."""

    def __init__(self, message: str, *, late: bool = False, status: int = 0) -> None:
        super().__init__(message)
        self.late, self.status = late, status


class Child:
    """A Python process that keeps its state from one call to the next. One thread calls it, and any may `close` it.

    What it prints goes to standard error. A `quiet` one keeps that, and its temporary files, in its own `folder`.
    """

    def __init__(self, *, quiet: bool = False, environment: Mapping[str, str] | None = None) -> None:
        python = find_python()
        self.folder = Path(tempfile.mkdtemp(prefix="cran-opt-"))
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._cleanup, self._lock = ExitStack(), threading.Lock()
        self._cleanup.callback(shutil.rmtree, self.folder, ignore_errors=True)
        search = [*(entry or "." for entry in sys.path), str(Path(__file__).parents[2])]
        variables = {**os.environ, **(environment or {}), "PYTHONPATH": os.pathsep.join(search)}
        try:
            self.process = subprocess.Popen(
                [python, "-P", "-c", _SERVE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._cleanup.enter_context((self.folder / "log").open("ab")) if quiet else None,
                env=variables | ({"TMPDIR": str(self.folder)} if quiet else {}),
                start_new_session=True,  # keeps Ctrl-C from it, and lets one signal end all that it starts
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # keeps Ctrl-C from it on Windows
            )
            self._cleanup.callback(_end, self.process)
            if os.name == "posix":
                guard = ["/bin/sh", "-c", _GUARD, str(self.process.pid), str(self.folder)]
                self._cleanup.callback(_end, subprocess.Popen(guard, stdin=subprocess.PIPE, start_new_session=True))
            _listen(self.process.stdout, self._answers, lambda: self._answers.put(("gone", None)))
            self.call("os:getpid", seconds=_START_SECONDS)
        except (OSError, Lost) as failure:
            self.close()
            raise InputError(f"cannot start a second Python process with {python}: {failure}") from None

    def call(
        self,
        function: str,
        *arguments: object,
        seconds: float = math.inf,
        report: Callable[[Any], object] | None = None,
        until: Callable[[], bool] = lambda: False,
    ) -> Any:
        """What "module:function" returns in the child. Raises its InputError, or Failed, or Lost.

        With `report`, the function gets one more argument: a function whose every argument reaches `report` here.
        `until` is asked ten times a second whether to give up early.
        """
        job = cloudpickle.dumps((function, arguments, report is not None))
        deadline = time.perf_counter() + seconds
        try:
            with suppress(OSError, ValueError):  # if the process is gone, the listener says so
                _send(self.process.stdin, job)
            while (left := deadline - time.perf_counter()) > 0 and not until():
                try:
                    kind, content = self._answers.get(timeout=min(left, 0.1))  # lets Ctrl-C through on Windows
                except queue.Empty:
                    continue
                if kind == "gone":
                    raise self._loss()
                if kind != "report" or report is None:
                    break
                report(content)
            else:
                raise Lost(f"still running after {seconds:g} s, and stopped", late=True)
        except BaseException:  # Ctrl-C included
            self.close()
            raise
        if kind == "failed":
            raise content
        return content

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()

    def _loss(self) -> Lost:
        status, last_words = self.process.wait(), []
        with suppress(OSError):
            last_words = (self.folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
        how = f"exit status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"
        return Lost(": ".join([f"its process ended with {how}", *last_words]), status=status)


def find_python() -> str:
    """The interpreter of this environment. Inside a program that embeds Python, `sys.executable` is that program."""
    name = f"python{sys.version_info.major}.{sys.version_info.minor}"
    places = (f"bin/{name}", "Scripts/python.exe", "python.exe")
    installed = (Path(prefix, place) for prefix in (sys.exec_prefix, sys.base_exec_prefix) for place in places)
    for candidate in (Path(sys.executable or ""), *installed):
        if candidate.name.lower().startswith("python") and shutil.which(candidate):
            return str(candidate)
    raise InputError(
        f"cannot start a second Python process: sys.executable is {sys.executable!r}, and there is no {name} "
        f"under {sys.exec_prefix}; set sys.executable to the interpreter"
    )


def serve() -> None:
    """The child's side: do each job from standard input, and answer on what was standard output."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    _listen(os.fdopen(os.dup(0), "rb"), jobs, lambda: os._exit(1))
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = os.fdopen(1, "w", buffering=1, errors="backslashreplace", closefd=False)  # a kill loses no line
    while True:
        try:
            function, arguments, reports = pickle.loads(jobs.get())
            report = [lambda content: _send(answers, ("report", content))] if reports else []
            _send(answers, ("done", pkgutil.resolve_name(function)(*arguments, *report)))
        except Exception as error:  # whose own class the parent might not be able to load
            plain = InputError(str(error)) if isinstance(error, InputError) else Failed(describe_failure(error))
            _send(answers, ("failed", plain))


def _send(stream: IO[bytes] | None, message: object) -> None:
    assert stream is not None
    stream.write(pickle.dumps(message))
    stream.flush()


def _listen(stream: IO[bytes] | None, inbox: queue.SimpleQueue[Any], at_end: Callable[[], object]) -> None:
    def listen() -> None:
        assert stream is not None
        with suppress(Exception), stream:  # the other side may end in the middle of a message
            while True:
                inbox.put(pickle.load(stream))
        at_end()

    threading.Thread(target=listen, daemon=True).start()


def _end(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    with suppress(OSError):
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:  # Windows has no signal for a group, and soon gives an ended one's number away
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    process.kill()
    process.wait()
    with suppress(OSError):
        process.stdin.close()
