"""Tasks on an existing Dask cluster. Each Dask thread watches a worker process of ours, as a local thread does."""

import logging
import pickle
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice

import distributed

from cran_opt import __version__
from cran_opt.messages import InputError, notice, show
from cran_opt.sweeps.pools import TICK_SECONDS
from cran_opt.sweeps.runs import Run, Task, Turn
from cran_opt.sweeps.worker import Worker, pickled

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 30.0


class ClusterPool:
    """Dask runs the tasks of a lost worker again elsewhere, and each task's runs are taken once."""

    def __init__(self, address: str, jobs: int | None) -> None:
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {show(address)}")
        self._address, self._jobs, self._token = address, jobs, uuid.uuid4().hex
        self._futures: dict[distributed.Future, Task] = {}
        self._threads, self._counted = -1, -TICK_SECONDS
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        logging.getLogger("distributed.client").addFilter(_without_traceback)

    def prepare(self, turns: Task) -> None:
        def version() -> str | None:  # travels by value, so it also runs where the package is missing
            from importlib import metadata

            return next((found.version for found in metadata.distributions(name="cran-opt")), None)

        with self._connected():
            versions = self._client.run(version, on_error="ignore")
            for address, found in versions.items():
                if found != __version__:
                    raise InputError(f"the Dask worker at {address} needs cran-opt {__version__} installed")
            hosts = {address.rpartition(":")[0]: address for address in versions}
            packed = pickled(turns)
            loading = [
                self._client.submit(_load, self._token, packed, workers=[one], allow_other_workers=True, pure=False)
                for one in hosts.values()
            ]
            self._client.gather(loading)

    def runs(self, tasks: Iterator[Task]) -> Iterator[tuple[Turn, Run]]:
        while True:
            for task in islice(tasks, max(self._room() - len(self._futures), 0)):
                with self._connected():
                    self._futures[self._client.submit(_run, self._token, __version__, pickled(task), pure=False)] = task
            if not self._futures:
                return
            yield from self._finished()

    def _room(self) -> int:
        """How many tasks to keep on the cluster."""
        if time.monotonic() - self._counted >= TICK_SECONDS:
            with self._connected():
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                notice(f"the scheduler at {self._address} has no worker: waiting for one")
            self._threads, self._counted = threads, time.monotonic()
        return self._jobs or 2 * self._threads + 1

    def _finished(self) -> Iterator[tuple[Turn, Run]]:
        with self._connected():
            with suppress(TimeoutError), self._client.as_current():
                distributed.wait(list(self._futures), timeout=TICK_SECONDS, return_when="FIRST_COMPLETED")
            for future in [future for future in self._futures if future.done()]:
                task = self._futures.pop(future)
                try:
                    runs = future.result()
                except distributed.KilledWorker:
                    runs = [Run(turn.job.failure("crashed: every Dask worker that took it was lost")) for turn in task]
                yield from zip(task, runs, strict=True)

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # what cannot be reached now stops by itself once it is idle
                self._client.cancel(list(self._futures))
                self._client.run(_dismiss, self._token, on_error="ignore")
        self._client.close()
        logging.getLogger("distributed.client").removeFilter(_without_traceback)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, InputError):
                raise
            gone = isinstance(error, OSError | CancelledError) or self._client.status != "running"
            cause = "lost the Dask scheduler" if gone else f"{type(error).__name__}: {error}, on the Dask cluster"
            raise InputError(f"{cause} at {self._address}; finished runs are stored, so run again to resume") from None


def _without_traceback(record: logging.LogRecord) -> bool:
    """The client logs a lost scheduler at length; the sweep says it in one line."""
    return not record.exc_info


_workers: dict[tuple[str, int], Worker] = {}  # on a Dask worker, by sweep and thread
_idle: dict[tuple[str, int], threading.Timer] = {}


@contextmanager
def _seated(token: str) -> Iterator[Worker]:
    """This thread's worker process for one sweep. It ends when left idle, as after its sweep was killed."""
    key = token, threading.get_ident()
    if timer := _idle.pop(key, None):
        timer.cancel()
        timer.join()  # in case it has just begun to end the process
    try:
        yield _workers.setdefault(key, Worker())
    finally:
        timer = _idle[key] = threading.Timer(_IDLE_SECONDS, _dismiss, key)
        timer.daemon = True
        timer.start()


def _load(token: str, turns: bytes) -> None:
    with _seated(token) as worker:
        for turn in pickle.loads(turns):
            worker.prepare(turn)


def _run(token: str, version: str, task: bytes) -> list[Run]:
    if __version__ != version:
        raise InputError(f"a Dask worker has cran-opt {__version__}, but needs {version}")
    runs: list[Run] = []
    with _seated(token) as worker:
        worker.run(pickle.loads(task), lambda _, run: runs.append(run))
    return runs


def _dismiss(token: str, thread: int | None = None) -> None:
    """End a sweep's worker processes, or that of one thread."""
    for key in list(_workers):
        if key[0] == token and thread in (None, key[1]) and (worker := _workers.pop(key, None)):
            worker.close()
