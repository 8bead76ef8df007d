"""What a place to run tasks must offer, and the cores of this machine as one."""

import os
import queue
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import Protocol

from cran_opt.messages import notice, whole
from cran_opt.sweeps.runs import Run, Task, Turn
from cran_opt.sweeps.worker import Worker
from cran_opt.verdicts.jobs import Job

TICK_SECONDS = 1.0  # short waits let Ctrl-C through on Windows


class Pool(Protocol):
    def prepare(self, turns: Task) -> None:
        """Compile what these need once on each machine, before the workers would each do so."""

    def runs(self, tasks: Iterator[Task]) -> Iterator[tuple[Turn, Run]]:
        """Each run as it ends. It takes few more tasks than can run at once, so that a long study needs no memory."""

    def close(self) -> None: ...


def worker_count(jobs: int | None) -> int:
    """By default there is one for each core."""
    if jobs is not None:
        return whole("jobs", jobs, least=1, most=4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def warn_of_copies(jobs: Iterable[Job], cause: str) -> None:
    """Say what it means that the option `cause` spreads users' methods over several workers."""
    for job in jobs:
        if not job.built_in:
            notice(
                f"with {cause}, each worker process runs its own copy of {job.label} on some of the instances; if it "
                f"keeps state or has its own random generator, leave {cause} out"
            )


class LocalPool:
    """One thread for each worker process, which does nothing but give it tasks and wait.

    Unless a number of `jobs` is given, all tasks of users' methods go to one more worker, which takes them in order.
    """

    def __init__(self, jobs: int | None) -> None:
        self._count, self._in_order = worker_count(jobs), jobs is None
        self._cores = threading.Semaphore(self._count)
        self._workers = [Worker() for _ in range(self._count + 1)]
        self._shared = ThreadPoolExecutor(self._count), self._workers[1:]
        self._ordered = ThreadPoolExecutor(1), self._workers[:1]
        self._ended: queue.SimpleQueue[tuple[Turn, Run] | Future[None]] = queue.SimpleQueue()

    def prepare(self, turns: Task) -> None:
        for turn in turns:
            if turn.job.built_in:
                turn.compile()

    def runs(self, tasks: Iterator[Task]) -> Iterator[tuple[Turn, Run]]:
        running = 0
        while True:
            for task in islice(tasks, 2 * self._count - running):
                threads, free = self._ordered if self._in_order and not task[0].job.built_in else self._shared
                threads.submit(self._run, task, free).add_done_callback(self._ended.put)
                running += 1
            if not running:
                return
            try:
                ended = self._ended.get(timeout=TICK_SECONDS)
            except queue.Empty:
                continue
            if isinstance(ended, Future):
                ended.result()  # raises what the task raised
                running -= 1
            else:
                yield ended

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        for threads, _ in (self._shared, self._ordered):
            threads.shutdown(cancel_futures=True)

    def _run(self, task: Task, free: list[Worker]) -> None:
        with self._cores:
            worker = free.pop()
            try:
                worker.run(task, lambda turn, run: self._ended.put((turn, run)))
            finally:
                free.append(worker)
