"""`cran_opt.compare_batch`."""

from collections.abc import Iterable

from cran_opt.api.batches import find_optima
from cran_opt.batches.checking import BatchCheck, BatchComparison, answers_of
from cran_opt.batches.solving import solve_slots
from cran_opt.core.batch import as_batch
from cran_opt.messages import InputError
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec
from cran_opt.methods.registry import METHODS, PROVER
from cran_opt.methods.result import Problem
from cran_opt.network import Instance
from cran_opt.system.interrupts import Interrupted
from cran_opt.verdicts.jobs import plan


def compare_batch(
    batch: Iterable[Instance],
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
                optima[problem] = find_optima(batch, problem, limit, jobs)
            label, proves = job.label, job.method is METHODS[PROVER[problem]] and gap == DEFAULT_GAP
            add(label, problem, optima[problem] if proves else solve_slots(batch, job, jobs))
    except Interrupted as stop:
        add(label, problem, stop.result)
        raise Interrupted(BatchComparison(results, checks)) from None
    return BatchComparison(results, checks)
