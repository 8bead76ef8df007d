"""`cran_opt.compare_batch`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cran_opt.api.batches import find_optima
from cran_opt.api.check_batch import BatchCheck
from cran_opt.batches.checking import answers_of
from cran_opt.batches.solving import solve_slots
from cran_opt.messages import InputError, Shown
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec
from cran_opt.methods.registry import METHODS, PROVER
from cran_opt.methods.result import Problem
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
        jobs: The number of slots at a time, as for `solve_batch`.
    """
    if not methods:
        raise InputError("methods is empty: name at least one to run on every slot")
    limit = checked_limit(time_limit)
    batch, planned = as_batch(batch), plan(methods, limit, gap, settings, ["jobs"], afresh=True)
    optima: dict[Problem, BatchResult] = {}
    results: dict[str, BatchResult] = {}
    checks: dict[str, BatchCheck] = {}

    def add(label: str, problem: Problem, found: BatchResult) -> None:
        results[label], checks[label] = found, BatchCheck.of(optima.get(problem, found), answers_of(found))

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
