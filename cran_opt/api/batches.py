"""`cran_opt.solve_batch`, and the optima that a batch's answers are held against."""

from collections.abc import Iterable

from cran_opt.batches.solving import solve_slots
from cran_opt.core.batch import Batch, as_batch
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.methods.registry import DEFAULT_METHOD, PROVER
from cran_opt.methods.result import Problem
from cran_opt.methods.run import require_settings
from cran_opt.network import Instance
from cran_opt.verdicts.jobs import Job
from cran_opt.verdicts.time_limits import DEFAULT_SECONDS


def solve_batch(
    batch: Iterable[Instance],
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


def find_optima(batch: Batch, problem: Problem, time_limit: float | None, jobs: int | None) -> BatchResult:
    limit = DEFAULT_SECONDS if time_limit is None else time_limit
    return solve_batch(batch, PROVER[problem], time_limit=limit, jobs=jobs)
