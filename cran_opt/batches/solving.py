"""One method on every slot of a batch. A slot that fails in any way costs its own row alone."""

import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, suppress

from cran_opt.batches import resuming
from cran_opt.core.batch import Batch
from cran_opt.messages import InputError, notice, once_each, option, progress, tell
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.registry import Method
from cran_opt.methods.result import Result
from cran_opt.methods.run import require_reach
from cran_opt.sweeps.identity import file_of, pinned, require_unchanged_files
from cran_opt.sweeps.pools import LocalPool, warn_of_copies, worker_count
from cran_opt.sweeps.runs import Doubt, Run, Runner, Task, Turn
from cran_opt.system.interrupts import Interrupted
from cran_opt.verdicts.jobs import Job

_TRIAL_SECONDS = 0.3  # in this process, to learn how long a slot takes
_WORKERS_PAY_SECONDS = 4.0  # less work than this is done before workers would have started
_TASK_SECONDS = 0.25


def solve_slots(batch: Batch, job: Job, jobs: int | None) -> BatchResult:
    """Raises InputError if the method can take no slot, and Interrupted with the slots that were done."""
    worker_count(jobs)
    _require_some_reach(batch, job.method)
    kept = resuming.current.get()
    if kept or _starts_in_workers(job, jobs):
        job = pinned(job)
    done: dict[int, Result] = {}
    doubt = None
    try:
        job.method.on(batch.sample()).load(job.options)
        with once_each():
            done.update(_stored(batch, job, kept) if kept else ())
            waiting = deque(at for at in range(len(batch)) if at not in done)
            with closing(_runs(batch, job, jobs, waiting)) as runs:
                for turn, run in progress(runs, f"slots by {job.label}", len(done), len(batch)):
                    done[turn.place], doubt = run.result, doubt or run.doubt
                    if doubt is Doubt.DIFFERS:
                        notice(f"{job.label} {doubt}; {option('jobs', 1)} runs it in this process")
                    if kept and not doubt:
                        with suppress(InputError):  # a file that it depends on has changed
                            require_unchanged_files(job)
                            kept.add(turn, run.result)
    except KeyboardInterrupt:
        tell(f"{job.label} was stopped after {len(done):,} of {len(batch):,} slots" + _outlook(kept, doubt))
        left = job.failure("interrupted")
        raise Interrupted(BatchResult(batch, [done.get(at, left) for at in range(len(batch))])) from None
    return BatchResult(batch, [done[at] for at in range(len(batch))])


def _require_some_reach(batch: Batch, method: Method) -> None:
    for at in range(len(batch)):
        with suppress(InputError):
            return require_reach(batch[at], method)
    return require_reach(batch.sample(), method)


def _turn(batch: Batch, job: Job, at: int) -> Turn:
    return Turn(at, job, batch.attempt(at), seed=at)


def _stored(batch: Batch, job: Job, kept: resuming.Progress) -> Iterator[tuple[int, Result]]:
    """A user's function goes on from its first missing slot, where it might begin to keep state."""
    store = kept.open()
    for at in range(len(batch) if store and store.count() else 0):
        if result := kept.find(_turn(batch, job, at)):
            yield at, result
        elif not job.built_in:
            return


def _outlook(kept: resuming.Progress | None, doubt: Doubt | None) -> str:
    if not kept or not kept.store:
        return ""
    if doubt:
        return f"; the same command will run them again, because it {doubt}"
    return f"; the same command goes on from there, with what {kept.folder} holds"


def _starts_in_workers(job: Job, jobs: int | None) -> bool:
    """By default, a function from a file has one worker, which it may crash. The caller's own function runs here."""
    if job.built_in:
        return False
    return file_of(job) is not None if jobs is None else jobs > 1


def _runs(batch: Batch, job: Job, jobs: int | None, waiting: deque[int]) -> Generator[tuple[Turn, Run], None, None]:
    """The runs of the `waiting` slots. A built-in method starts in this process, and stays if the batch is quick."""
    count, timed, spent = worker_count(jobs), 0, 0.0
    runner = None if _starts_in_workers(job, jobs) else Runner(job)
    while waiting and runner:
        slow = spent > _TRIAL_SECONDS and spent / timed * len(waiting) > _WORKERS_PAY_SECONDS
        if slow and job.built_in and count > 1:
            break
        began, turn = time.perf_counter(), _turn(batch, job, waiting.popleft())
        run = runner.run(turn.instance, turn.seed)
        timed, spent = timed + 1, spent + time.perf_counter() - began
        yield turn, run

    def tasks() -> Iterator[Task]:
        while waiting:
            size = min(_TASK_SECONDS * timed / spent, len(waiting) / count / 2) if spent else 1
            yield [_turn(batch, job, waiting.popleft()) for _ in range(max(int(size), 1))]

    if waiting:
        if jobs is not None:
            warn_of_copies([job], option("jobs"))
        with closing(LocalPool(jobs)) as pool:
            for turn, run in pool.runs(tasks()):
                timed, spent = timed + 1, spent + run.result.seconds
                yield turn, run
