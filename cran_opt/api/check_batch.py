"""`cran_opt.check_batch`."""

import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from cran_opt.api.batches import find_optima
from cran_opt.api.check import Check
from cran_opt.batches.checking import BatchAudit, answers_of
from cran_opt.files.allocations.load import AllocationReader, load_allocation
from cran_opt.files.allocations.stacks import Answers, array_answers, read_answers
from cran_opt.messages import InputError, Shown, checks_keywords, show, unknown, unsaid
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import Problem
from cran_opt.methods.user import AllocationLike, as_allocation
from cran_opt.network import Instance
from cran_opt.network.batch import Batch, as_batch
from cran_opt.report.batch import save_batch_report, write_batch_check
from cran_opt.report.writer import as_text
from cran_opt.system.interrupts import then


class BatchCheck(BatchAudit, Shown):
    """What `check_batch` returns. Print it for the report; `checks[3]` is the whole Check of the fourth slot.

    Attributes:
        feasible: Whether every slot has an answer that meets every constraint.
        gap: Each slot's gap as a fraction, or NaN if its answer is missing or not feasible.
        summary: The counts, the `mean_gap` of the feasible answers with the half-width `gap_ci95` of its 95%
            confidence interval, and the `worst` slots.
        rows: For each slot, its `slot`, `feasible`, `objective`, `optimum`, `gap`, `violations` and `message`.
        slots: The slots' labels.
        best: The results of the solver that looked for the optima.
        answers: Gives the allocation for a slot's position and instance.
        contradictions: Any claim of the solver that an answer disproves.
    """

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Check:
        with unsaid():
            return Check.against(self.best[index], self.answers(range(len(self))[index], self.best.batch[index]))

    def save_report(self, path: str | os.PathLike[str], title: str = "Gaps by slot") -> None:
        """Write one HTML page to `path`, headed by `title`. It needs no other file and no network."""
        save_batch_report(path, title, {"your answers": self})

    def __repr__(self) -> str:
        return as_text(write_batch_check, self)


@checks_keywords
def check_batch(
    batch: Iterable[Instance],
    answers: Sequence[AllocationLike] | Mapping[str, Any] | str | os.PathLike[str],
    relaxed: bool = False,
    *,
    time_limit: float | None = None,
    jobs: int | None = None,
    read: Mapping[str, Any] | None = None,
) -> BatchCheck:
    """Check an answer for every slot against its optimum. The parameters not listed here are those of `check`.

    Args:
        batch: A Batch, or any instances.
        answers: A file; a mapping with `rate` and `bits` as [slot, cell, PRB] or [slot, PRB]; or a list with an
            allocation for each slot, such as `solve_batch` returns.
        jobs: The number of slots at a time, by default one for each core.
        read: Keywords of `load_allocation`, for a file or a mapping.
    """
    batch = as_batch(batch)
    return check_answers(
        batch, _answers(batch, answers, {**(read or {}), "relaxed": relaxed}), relaxed, time_limit, jobs
    )


def check_answers(batch: Batch, answers: Answers, relaxed: bool, limit: float | None, jobs: int | None) -> BatchCheck:
    _require_one_answer(batch, answers)
    problem: Problem = "relaxed" if relaxed else "discrete"
    return then(lambda: find_optima(batch, problem, limit, jobs), lambda best: BatchCheck.of(best, answers))


def _answers(batch: Batch, given: Any, keywords: dict[str, Any]) -> Answers:
    known = list(inspect.signature(load_allocation).parameters)[2:]
    for key in keywords.keys() - set(known):
        raise unknown("keyword in read", key, known)
    if isinstance(given, str | os.PathLike):
        return read_answers(given, batch, AllocationReader(keywords))
    if isinstance(given, tuple) and len(given) == 2 and all(isinstance(part, np.ndarray) for part in given):
        given = {"rate": given[0], "bits": given[1]}
    if isinstance(given, Mapping):
        return array_answers({key: np.asarray(given[key]) for key in given}, batch, AllocationReader(keywords))
    if not isinstance(given, Sequence) or len(given) != len(batch):
        raise InputError(f"answers must have an allocation for each of the {len(batch):,} slots, not {show(given)}")
    return answers_of(given) if isinstance(given, BatchResult) else lambda at, one: as_allocation(one, given[at])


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
