"""`cran_opt.solve_batch`, `check_batch` and `compare_batch`."""

import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cran_opt.batches.checking import BatchCheck, BatchComparison, answers_of
from cran_opt.batches.optima import Optima, stored_optima
from cran_opt.batches.solving import solve_slots
from cran_opt.core.batch import Batch, as_batch
from cran_opt.core.model import Model
from cran_opt.files.allocations.load import AllocationLike, load_allocation, reader_for
from cran_opt.files.answers.general import Answers
from cran_opt.messages import InputError, checks_keywords, unknown, unsaid
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.methods.registry import DEFAULT_METHOD, METHODS, PROVER
from cran_opt.methods.result import Problem
from cran_opt.methods.run import require_settings
from cran_opt.system.interrupts import Interrupted, keeping, then
from cran_opt.verdicts.check import problem_of
from cran_opt.verdicts.jobs import Job, plan
from cran_opt.verdicts.time_limits import DEFAULT_SECONDS


def solve_batch(
    batch: Iterable[Model],
    method: MethodSpec = DEFAULT_METHOD,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    jobs: int | None = None,
    **settings: str,
) -> BatchResult:
    """Solve every slot, each within `time_limit`. The parameters not listed here are those of `solve`.

    Args:
        batch: A Batch, or any instances.
        jobs: The number of slots at a time. By default a built-in method takes every core, and your own function sees
            the slots in order, in one process. With 1, all runs in this process.
    """
    found, named_solver = find_method(method, afresh=True)
    require_settings(found, settings, "jobs")
    limit, solver = checked_limit(time_limit), named_solver or solver
    job = Job.checked(found.name, found, limit, solver=solver, gap=gap, settings=settings)
    return solve_slots(as_batch(batch), job, jobs)


def _find_optima(batch: Batch, problem: Problem, seconds: float, jobs: int | None) -> BatchResult:
    return solve_batch(batch, PROVER[problem], time_limit=seconds, jobs=jobs)


@checks_keywords
def check_batch(
    batch: Iterable[Model],
    answers: Sequence[AllocationLike] | Mapping[str, Any] | str | os.PathLike[str],
    relaxed: bool = False,
    *,
    time_limit: float | None = None,
    jobs: int | None = None,
    read: Mapping[str, Any] | None = None,
    repair: bool = False,
    optima: Optima | None = None,
) -> BatchCheck:
    """Check an answer for every slot against its optimum. The parameters not listed here are those of `check`.

    Args:
        batch: A Batch, or any instances.
        answers: A file; a DataFrame; arrays with the slots on their first axis, such as `rate` and `bits` in a mapping
            or a pair; or an answer for each slot, in a list or a BatchResult. Labels of slots win over position.
        jobs: The number of slots at a time, by default one for each core.
        read: Keywords of `load_allocation`.
    """
    known = list(inspect.signature(load_allocation).parameters)[2:]
    if strangers := [key for key in read or {} if key not in known]:
        raise unknown("keyword in read", strangers[0], known)
    batch = as_batch(batch)
    found = reader_for(batch.sample(), {**(read or {}), "relaxed": relaxed}).read_batch(answers, batch)
    return check_answers(batch, found, relaxed=relaxed, time_limit=time_limit, jobs=jobs, repair=repair, optima=optima)


def check_answers(
    batch: Batch,
    answers: Answers,
    *,
    relaxed: bool,
    time_limit: float | None,
    jobs: int | None,
    repair: bool,
    optima: Optima | None,
) -> BatchCheck:
    _require_one_answer(batch, answers)
    problem, limit = problem_of(batch.sample(), relaxed, repair), checked_limit(time_limit) or DEFAULT_SECONDS

    def best() -> BatchResult:
        return _find_optima(batch, problem, limit, jobs) if optima is None else stored_optima(optima, batch, problem)

    return then(best, lambda found: BatchCheck.of(found, answers, repair)).with_parts(limit)


def _require_one_answer(batch: Batch, answers: Answers) -> None:
    """Answers of which none can be read are bad input, and that is known before any optimum is sought."""
    first = None
    for at in range(len(batch)):
        try:
            with unsaid():
                answers(at, batch[at])
            return
        except InputError as fault:
            first = first or str(fault)
    raise InputError(f"no slot has an answer that can be read; the first: {first}" if len(batch) > 1 else first)


def compare_batch(
    batch: Iterable[Model],
    methods: MethodSpec | Iterable[MethodSpec],
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    jobs: int | None = None,
    repair: bool = False,
    **settings: str,
) -> BatchComparison:
    """Run methods on every slot, and hold each against the optima. The other parameters are those of `compare`.

    Args:
        batch: A Batch, or any instances.
        jobs: The number of slots at a time, as for `solve_batch`.
    """
    if not methods:
        raise InputError("methods is empty: name at least one to run on every slot")
    limit = checked_limit(time_limit)
    batch, planned = as_batch(batch), plan(methods, limit, gap, settings, ["jobs", "repair"], afresh=True)
    problem_of(batch.sample(), False, repair)
    optima: dict[Problem, BatchResult] = {}
    results: dict[str, BatchResult] = {}
    checks: dict[str, BatchCheck] = {}

    def add(label: str, problem: Problem, found: BatchResult) -> None:
        results[label], checks[label] = found, BatchCheck.of(optima.get(problem, found), answers_of(found), repair)

    try:
        for job in planned:
            problem = job.method.problem
            if problem not in optima:
                label = PROVER[problem]  # if it is interrupted, the optima so far stand under their own name
                optima[problem] = _find_optima(batch, problem, limit or DEFAULT_SECONDS, jobs)
            label, proves = job.label, job.method is METHODS[PROVER[problem]] and gap == DEFAULT_GAP
            add(label, problem, optima[problem] if proves else solve_slots(batch, job, jobs))
    except Interrupted as stop:
        add(label, problem, stop.result)
        raise Interrupted(BatchComparison(results, checks)) from None
    with keeping(BatchComparison(results, checks)):
        split = {label: check.with_parts(limit or DEFAULT_SECONDS) for label, check in checks.items()}
    return BatchComparison(results, split)
