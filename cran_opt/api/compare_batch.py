"""`cran_opt.compare_batch`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cran_opt.api.batches import find_optima
from cran_opt.api.check_batch import BatchCheck
from cran_opt.batches.checking import answers_of
from cran_opt.batches.solving import Request, solve_slots
from cran_opt.messages import InputError, Shown
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec
from cran_opt.methods.registry import METHODS, PROVER
from cran_opt.network import Instance
from cran_opt.network.batch import as_batch
from cran_opt.report.batch import save_batch_report, write_batch_comparison
from cran_opt.report.writer import as_text
from cran_opt.system.interrupts import Interrupted
from cran_opt.verdicts.comparison import COMPARISON_FORMAT
from cran_opt.verdicts.jobs import plan


class BatchComparison(Mapping[str, BatchCheck], Shown):
    """What `compare_batch` returns: a BatchCheck for each method's label. `results` has each one's BatchResult."""

    def __init__(self, results: dict[str, BatchResult], checks: dict[str, BatchCheck]) -> None:
        self.results, self._checks = results, checks

    def __getitem__(self, label: str) -> BatchCheck:
        return self._checks[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._checks)

    def __len__(self) -> int:
        return len(self._checks)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as `compare --json` prints it."""
        results = [
            {"label": label, "gap": row["gap"]} | result
            for label, check in self.items()
            for row, result in zip(check.rows, self.results[label].to_dict()["results"], strict=True)
        ]
        return {"format": COMPARISON_FORMAT, "summary": {key: self[key].summary for key in self}, "results": results}

    def save_report(self, path: str | os.PathLike[str], title: str = "Comparison of methods") -> None:
        """Write one HTML page to `path`, headed by `title`. It needs no other file and no network."""
        save_batch_report(path, title, self)

    def __repr__(self) -> str:
        return as_text(write_batch_comparison, self)


def compare_batch(
    batch: Iterable[Instance],
    methods: MethodSpec | Iterable[MethodSpec],
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    jobs: int | None = None,
    **settings: str,
) -> BatchComparison:
    """Run methods on every slot, and hold each against the optima. The other parameters are those of `compare`.

    Args:
        batch: A Batch, or any instances.
        jobs: The number of slots at a time, by default one for each core.
    """
    if not methods:
        raise InputError("methods is empty: name at least one to run on every slot")
    limit = checked_limit(time_limit)
    batch, planned = as_batch(batch), plan(methods, limit, gap, settings, ["jobs"])
    problems = {job.method.problem for job in planned}
    try:
        optima = {problem: find_optima(batch, problem, limit, jobs) for problem in problems}
    except Interrupted:  # no method has run, and the optima must not pass for a comparison
        raise KeyboardInterrupt from None
    results: dict[str, BatchResult] = {}
    checks: dict[str, BatchCheck] = {}
    for job in planned:
        best, interrupted = optima[job.method.problem], False
        if job.method is METHODS[PROVER[job.method.problem]] and gap == DEFAULT_GAP:
            found = best
        else:
            request = Request(job.spec, job.method, job.solver, job.time_limit, job.gap, job.settings)
            try:
                found = solve_slots(batch, request, jobs)
            except Interrupted as stop:
                found, interrupted = stop.result, True
        results[job.label], checks[job.label] = found, BatchCheck.of(best, answers_of(found))
        if interrupted:
            raise Interrupted(BatchComparison(results, checks))
    return BatchComparison(results, checks)
