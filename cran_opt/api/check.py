"""`cran_opt.check`."""

from cran_opt.batches.optima import Optima, stored_optima
from cran_opt.core.batch import Batch, Layout
from cran_opt.core.model import Model
from cran_opt.files.allocations.load import AllocationLike, load_allocation
from cran_opt.messages import checks_keywords
from cran_opt.methods.contract import checked_limit
from cran_opt.methods.result import Result
from cran_opt.system.interrupts import then
from cran_opt.verdicts.check import Check, find_best, problem_of
from cran_opt.verdicts.time_limits import DEFAULT_SECONDS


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
    alone = Batch.lazy(lambda _: instance, [0], Layout([0], stacked=False))
    return check_answer(alone, answer, relaxed=relaxed, time_limit=time_limit, repair=repair, optima=optima)


def check_answer(
    slot: Batch, answer: object, *, relaxed: bool, time_limit: float | None, repair: bool, optima: Optima | None
) -> Check:
    """The instance comes as a batch of one `slot`, whose label finds its optimum among stored ones."""
    problem, limit = problem_of(slot[0], relaxed, repair), checked_limit(time_limit) or DEFAULT_SECONDS

    def best() -> Result:
        return find_best(slot[0], problem, limit) if optima is None else stored_optima(optima, slot, problem)[0]

    return then(best, lambda found: Check.against(found, answer, repair)).with_parts(limit)
