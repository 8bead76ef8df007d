"""What a place to run tasks must offer, and the cores of this machine as one."""

import queue
import threading
from collections.abc import Iterator, Sequence
from typing import Protocol

from cran_opt.sweeps.entries import Entry
from cran_opt.sweeps.runs import Run, Task, load
from cran_opt.sweeps.worker import Worker

TICK_SECONDS = 1.0


class Pool(Protocol):
    def prepare(self, entries: Sequence[Entry]) -> None:
        """Compile once on each machine, before the workers would each do so."""

    def room(self) -> int:
        """How many tasks to have under way."""

    def submit(self, task: Task) -> None: ...

    def finished(self) -> Iterator[Run | None]:
        """The runs that end within about a tick, and a None for each task that is over."""

    def close(self) -> None: ...


def results(pool: Pool, tasks: Iterator[Task]) -> Iterator[Run | None]:
    """Each run as it ends, and now and then a None. Only a few tasks exist at a time, however long the study."""
    under_way = 0
    while True:
        room = pool.room()
        while under_way < room and (task := next(tasks, None)):
            pool.submit(task)
            under_way += 1
        if not under_way:
            return
        for run in pool.finished():
            under_way -= run is None
            yield run
        yield None


class LocalPool:
    """One thread for each worker process, which does nothing but wait for it."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._workers: list[Worker] = []
        self._tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self._ended: queue.SimpleQueue[Run | Exception | None] = queue.SimpleQueue()

    def prepare(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if entry.built_in:
                load(entry)

    def room(self) -> int:
        return 2 * self._jobs

    def submit(self, task: Task) -> None:
        if len(self._workers) < self._jobs:
            self._workers.append(Worker())
            threading.Thread(target=self._serve, args=(self._workers[-1],), daemon=True).start()
        self._tasks.put(task)

    def finished(self) -> Iterator[Run | None]:
        try:
            ended = self._ended.get(timeout=TICK_SECONDS)
        except queue.Empty:
            return
        if isinstance(ended, Exception):
            raise ended
        yield ended

    def close(self) -> None:
        for worker in self._workers:
            self._tasks.put(None)
            worker.close()

    def _serve(self, worker: Worker) -> None:
        try:
            while task := self._tasks.get():
                for run in worker.run(task):
                    self._ended.put(run)
                self._ended.put(None)
        except Exception as error:
            self._ended.put(error)
