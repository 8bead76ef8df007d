"""`cran_opt.check` and `check_batch`."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cran_opt.batches.checking import BatchCheck
from cran_opt.batches.optima import Optima, find_optima, stored_optima
from cran_opt.core.batch import Batch, as_batch, unstacked
from cran_opt.core.model import Model
from cran_opt.files.allocations.load import AllocationLike, load_allocation
from cran_opt.files.answers.general import Answers, batch_answers
from cran_opt.files.formats.source import PathLike
from cran_opt.messages import InputError, checks_keywords, unknown, unsaid
from cran_opt.system.interrupts import then
from cran_opt.verdicts.check import Check, find_best, problem_of
from cran_opt.verdicts.jobs import seconds_of


@checks_keywords
def check(
    instance: Model,
    allocation: AllocationLike,
    relaxed: bool = False,
    *,
    time_limit: float | None = None,
    repair: bool = False,
    optima: Optima | None = None,
) -> Check:
    """Check an allocation against every constraint, and hold it against the optimum.

    Args:
        instance: An Instance, a ChoiceTable or an Uplink.
        allocation: A Result, a file, a mapping or DataFrame, or the arrays alone: (rate, bits) for a network, the
            picks for a table, and (owner, mcs, bits) for an uplink slot. The arrays may be tensors.
        relaxed: Whether to allow fractional bits and any rate from R_min to R_max, and so use the relaxed optimum.
        time_limit: Seconds for proving the optimum, by default 60. When they run out, the gap is to a bound.
        repair: Whether also to score the allocation after it is cut down to the limits, as `repaired`.
        optima: What `solve` or `solve_batch` gave for the same data, or its file, in place of solving again.
    """
    answer = load_allocation(allocation, instance, relaxed=relaxed)
    return check_answer(unstacked(instance), answer, relaxed, time_limit, repair, optima)


@checks_keywords
def check_batch(
    batch: Iterable[Model],
    answers: Sequence[AllocationLike] | Mapping[str, Any] | PathLike,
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
    found = batch_answers(answers, batch, {**(read or {}), "relaxed": relaxed})
    return check_answers(batch, found, relaxed, time_limit, repair, optima, jobs)


def check_answer(
    slot: Batch, answer: object, relaxed: bool, time_limit: float | None, repair: bool, optima: Optima | None
) -> Check:
    """The instance comes as a batch of one `slot`, whose label finds its optimum among stored ones."""
    problem, limit = problem_of(slot[0], relaxed, repair), seconds_of(time_limit)
    return then(
        lambda: find_best(slot[0], problem, limit) if optima is None else stored_optima(optima, slot, problem)[0],
        lambda best: Check.against(best, answer, repair),
    ).with_parts(limit)


def check_answers(
    batch: Batch,
    answers: Answers,
    relaxed: bool,
    time_limit: float | None,
    repair: bool,
    optima: Optima | None,
    jobs: int | None,
) -> BatchCheck:
    _require_one_answer(batch, answers)
    problem, limit = problem_of(batch.sample(), relaxed, repair), seconds_of(time_limit)
    return then(
        lambda: find_optima(batch, problem, limit, jobs) if optima is None else stored_optima(optima, batch, problem),
        lambda best: BatchCheck.of(best, answers, repair),
    ).with_parts(limit)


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
