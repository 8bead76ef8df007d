"""What a place to run tasks must offer, and the cores of this machine as one."""

from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Protocol

from cran_opt.sweeps.entries import Entry
from cran_opt.sweeps.runs import Run, Task, load
from cran_opt.sweeps.worker import Worker

TICK_SECONDS = 1.0


class Pool(Protocol):
    def prepare(self, entries: Sequence[Entry]) -> None:
        """Compile once on each machine, before the workers would each do so."""

    def fill(self, tasks: Iterator[Task]) -> bool:
        """Take a few more tasks than can run at once, so that a long study needs no memory. False if none is left."""

    def finished(self) -> Iterator[Run]:
        """The runs of the tasks that end within about a tick."""

    def close(self) -> None: ...


class LocalPool:
    """One thread for each worker process, which does nothing but wait for it."""

    def __init__(self, jobs: int) -> None:
        self._threads, self._workers = ThreadPoolExecutor(jobs), [Worker() for _ in range(jobs)]
        self._free = self._workers.copy()
        self._futures: set[Future[list[Run]]] = set()

    def prepare(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if entry.built_in:
                load(entry)

    def fill(self, tasks: Iterator[Task]) -> bool:
        room = 2 * len(self._workers) - len(self._futures)
        self._futures |= {self._threads.submit(self._run, task) for task in islice(tasks, room)}
        return bool(self._futures)

    def finished(self) -> Iterator[Run]:
        done, self._futures = wait(self._futures, TICK_SECONDS, FIRST_COMPLETED)
        return (run for future in done for run in future.result())

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)

    def _run(self, task: Task) -> list[Run]:
        worker = self._free.pop()
        try:
            return list(worker.run(task))
        finally:
            self._free.append(worker)
