"""`cran_opt.solve_batch` and `compare_batch`."""

from collections.abc import Iterable

from cran_opt.batches.checking import BatchComparison
from cran_opt.batches.optima import find_optima
from cran_opt.batches.solving import solve_slots
from cran_opt.core.batch import as_batch
from cran_opt.core.model import Model
from cran_opt.messages import InputError
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.methods.registry import DEFAULT_METHOD, METHODS, PROVER
from cran_opt.methods.result import Problem
from cran_opt.methods.run import require_settings
from cran_opt.system.interrupts import Interrupted, keeping
from cran_opt.verdicts.check import problem_of
from cran_opt.verdicts.jobs import Job, plan, seconds_of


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
    compared = BatchComparison()
    try:
        for job in planned:
            problem = job.method.problem
            if problem not in optima:
                label = PROVER[problem]  # if it is interrupted, the optima so far stand under their own name
                optima[problem] = find_optima(batch, problem, limit, jobs)
            label, proves = job.label, job.method is METHODS[PROVER[problem]] and gap == DEFAULT_GAP
            compared.add(label, optima[problem] if proves else solve_slots(batch, job, jobs), optima[problem], repair)
    except Interrupted as stop:
        compared.add(label, stop.result, optima.get(problem, stop.result), repair)
        raise Interrupted(compared) from None
    with keeping(compared):
        for label, check in compared.items():
            compared[label] = check.with_parts(seconds_of(limit))
    return compared
