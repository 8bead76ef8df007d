"""`cran_opt.check_batch`."""

import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cran_opt.api.batches import find_optima
from cran_opt.batches.checking import BatchCheck
from cran_opt.batches.optima import Optima, stored_optima
from cran_opt.core.batch import Batch, as_batch
from cran_opt.files.allocations.load import AllocationLike, AllocationReader, Answers, load_allocation
from cran_opt.messages import InputError, checks_keywords, unknown, unsaid
from cran_opt.network import Instance
from cran_opt.system.interrupts import then
from cran_opt.verdicts.check import problem_of


@checks_keywords
def check_batch(
    batch: Iterable[Instance],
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
        answers: A file; a DataFrame; `rate` and `bits` as [slot, cell, PRB] or [slot, PRB], in a mapping or a pair; or
            an allocation for each slot, in a list or a BatchResult. Labels of slots win over position.
        jobs: The number of slots at a time, by default one for each core.
        read: Keywords of `load_allocation`.
    """
    known = list(inspect.signature(load_allocation).parameters)[2:]
    if strangers := [key for key in read or {} if key not in known]:
        raise unknown("keyword in read", strangers[0], known)
    batch = as_batch(batch)
    found = AllocationReader({**(read or {}), "relaxed": relaxed}).read_batch(answers, batch)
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
    problem = problem_of(relaxed, repair)
    if optima is not None:
        return BatchCheck.of(stored_optima(optima, batch, problem), answers, repair)
    return then(
        lambda: find_optima(batch, problem, time_limit, jobs), lambda best: BatchCheck.of(best, answers, repair)
    )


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
