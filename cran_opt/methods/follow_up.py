"""What is done around a method's run to complete its answer. A model may register more of its own."""

import time
from dataclasses import replace
from functools import singledispatch

from cran_opt.core.model import Model
from cran_opt.methods.contract import Options, Outcome, Watch
from cran_opt.methods.registry import Method, Solve

_MOST_SECONDS = 30.0  # for explaining a failure


@singledispatch
def followed_up(instance: Model, method: Method, run: Solve, options: Options) -> Outcome:
    return with_conflict(instance, run(instance, options), options)


def with_conflict(instance: Model, outcome: Outcome, options: Options) -> Outcome:
    """If the outcome proves that nothing is feasible, have its message name a few limits that conflict."""
    if not outcome.infeasible or options.expired():
        return outcome
    from cran_opt.algorithms.exact.conflict import describe_conflict  # loads Numba and HiGHS

    return replace(outcome, message=describe_conflict(instance, briefly(options)) or outcome.message)


def briefly(options: Options) -> Options:
    """The options of a second solve, which is silent and does not run for long."""
    deadline = min(options.deadline, time.perf_counter() + _MOST_SECONDS)
    return replace(options, start=None, watch=Watch(), deadline=deadline)
