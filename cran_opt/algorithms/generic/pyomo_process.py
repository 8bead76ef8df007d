"""Runs Pyomo and its solvers in a child process, which is kept for the next solve.

Building a model, and a solver's presolve, can each run long past a time limit and deaf to Ctrl-C. A process can be
ended at any moment, and neither its output nor its crash reaches the caller.
"""

import atexit
import math
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cran_opt.messages.errors import InputError
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network.instance import Instance

_GRACE_SECONDS = 0.25
"""How long past the time limit a solver may take to stop by itself."""


class _Worker:
    def __init__(self) -> None:
        self.folder = tempfile.mkdtemp(prefix="cran-opt-")
        self.log = Path(self.folder, "log")
        self.answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "cran_opt.algorithms.generic.pyomo_worker", self.folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"TMPDIR": self.folder, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,
            )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.answers.put(pickle.load(stream))
        self.answers.put(("died", None))

    def send(self, job: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # if it has died, the listener says so
            pickle.dump(job, self.process.stdin)
            self.process.stdin.flush()

    def receive(self, deadline: float) -> tuple[str, Any]:
        while (left := deadline - time.perf_counter()) > 0:
            with suppress(queue.Empty):
                return self.answers.get(timeout=min(left, 0.1))  # short waits let Ctrl-C through on Windows
        return "late", None

    def last_words(self) -> str:
        lines = self.log.read_text(errors="replace").strip().splitlines() if self.log.exists() else []
        return ": ".join([f"its process ended with status {self.process.wait()}", *lines[-1:]])

    def close(self) -> None:
        assert self.process.stdin
        if sys.platform != "win32" and self.process.returncode is None:
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)  # with any solver program that it started
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()
        shutil.rmtree(self.folder, ignore_errors=True)


_idle: list[_Worker] = []
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def close_workers() -> None:
    while _idle:
        _idle.pop().close()


def prepare_form(form: str, options: Options) -> None:
    """Start the child process. Raises InputError if the solver is unknown, missing or unsuitable."""
    solve_form(form, None, replace(options, deadline=math.inf))


def solve_form(form: str, instance: Instance | None, options: Options) -> Outcome:
    """Solve one of `pyomo_search.FORMS`, or return the best point and bound that were heard of in time."""
    worker, kind = _free_worker(), "progress"
    latest = Outcome(message="time limit reached before the solver had a point or a bound")
    try:
        worker.send((form, instance, options, options.remaining()))
        while kind == "progress":
            kind, content = worker.receive(options.deadline + _GRACE_SECONDS)
            latest = content if kind in ("progress", "done") else latest
        if kind == "refused":
            raise InputError(content)
        if kind in ("failed", "died"):
            return replace(latest, message=f"{options.solver} failed: {content or worker.last_words()}")
        return latest
    finally:
        if kind in ("done", "refused"):
            _idle.append(worker)
        else:
            worker.close()


def _free_worker() -> _Worker:
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.close()
        return worker
    return _Worker()
