"""A process that runs methods, watched from outside so that a crash or a hang costs only the run in hand."""

import math
import pickle
import platform
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path

import cloudpickle

from cran_opt import __version__
from cran_opt.messages import InputError
from cran_opt.methods.user import UserSolve
from cran_opt.sweeps.identity import file_of, identity
from cran_opt.sweeps.runs import Run, Task, Turn
from cran_opt.system.process import Child, Failed, Lost
from cran_opt.verdicts.jobs import Job

_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "clarabel", "ecos", "scs", "pyomo", "highspy", "pyscipopt")
_RUNS = "cran_opt.sweeps.runs"
_LOAD_SECONDS = 900.0
_THREAD_COUNTS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM", "RAYON_NUM")
_ENVIRONMENT = {f"{name}_THREADS": "1" for name in _THREAD_COUNTS} | {"PYTHONHASHSEED": "0"}
_SENT_FROM_OUTSIDE = (-1, -2, -9, -15)  # exit statuses for signals that a method is unlikely to have caused


@cache
def software() -> dict[str, str]:
    """The versions that produce a run on this machine."""
    found = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    found["cran-opt"] = __version__
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def pickled(value: object) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise InputError(f"the method cannot be sent to a worker process ({error}): put it in a file") from None


class Worker:
    """Starts its process when it first needs one, and again after a loss. One thread uses it; any may `close` it."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._loaded: set[str] = set()
        self._lock = threading.Lock()
        self._closed = False
        self._began = 0.0  # of the turn in hand

    def run(self, task: Task, deliver: Callable[[Turn, Run], object]) -> None:
        """Deliver each turn's run as it ends. A turn whose process is killed from outside is tried once more."""
        waiting, retried = deque(task), None

        def take(run: Run) -> None:
            self._began = time.perf_counter()
            deliver(waiting.popleft(), replace(run, software=software()))

        def hung() -> bool:
            return bool(waiting) and time.perf_counter() - self._began > _patience(waiting[0].job)

        while waiting:
            turns = [(self.prepare(turn), turn.instance, turn.seed, turn.with_history) for turn in waiting]
            assert self._child
            self._began = time.perf_counter()
            try:
                self._child.call(f"{_RUNS}:perform", turns, report=take, until=hung)
            except (InputError, Failed, Lost) as failure:
                if waiting and _killed(failure) and waiting[0] is not retried:
                    retried = waiting[0]
                    time.sleep(0.5)  # the killing of a whole sweep must not pass for a method's failure
                elif waiting:
                    job = waiting[0].job
                    take(Run(job.failure(_describe(failure, job), time.perf_counter() - self._began)))

    def prepare(self, turn: Turn, retry: bool = True) -> str:
        """The name under which the job is loaded. A failure is the set-up's and not one run's: it raises InputError."""
        job = turn.job
        compiled = job.built_in and (turn.engine(job.method).source, type(turn.instance))
        name = repr((identity(job), job.time_limit, job.gap, compiled))
        try:
            child = self._started()
            if name not in self._loaded:
                sent = _as_it_was(job, child.folder)
                pickled(sent)
                child.call(f"{_RUNS}:load", name, replace(turn, job=sent), sent is not job, seconds=_LOAD_SECONDS)
                self._loaded.add(name)
        except (InputError, Failed, Lost) as failure:
            if retry and _killed(failure):
                return self.prepare(turn, retry=False)
            raise InputError(f"a worker cannot load {job.label}: {failure}") from None
        return name

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.close()

    def _started(self) -> Child:
        with self._lock:
            if self._closed:
                raise Lost("the work has ended")
            if self._child and not self._child.alive:
                self._child.close()
                self._child = None
            if not self._child:
                self._child, self._loaded = Child(environment=_ENVIRONMENT), set()
            return self._child


def _patience(job: Job) -> float:
    """The seconds after which a run counts as hung."""
    limit = job.time_limit or math.inf
    return limit + max(3.0, limit / 2)


def _killed(failure: Exception) -> bool:
    return isinstance(failure, Lost) and failure.status in _SENT_FROM_OUTSIDE


def _describe(failure: Exception, job: Job) -> str:
    if not isinstance(failure, Lost):
        return str(failure)
    return f"hung: still running after {_patience(job):g} s, and stopped" if failure.late else f"crashed: {failure}"


def _as_it_was(job: Job, scratch: Path) -> Job:
    """The job, on a copy of the user's files if this machine lacks them or they were edited since the start."""
    file = file_of(job)
    if file is None:
        return job
    with suppress(OSError):
        if all((file.path.parent / name).read_bytes() == text for name, text in job.sources.items()):
            return job
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for name, text in job.sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return replace(job, method=replace(job.method, source=UserSolve(replace(file, path=folder / file.path.name))))
