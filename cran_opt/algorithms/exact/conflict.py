"""Why an instance is infeasible: a few limits that cannot hold together, none of which can be spared."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cran_opt.algorithms.exact.driver import solve_choices
from cran_opt.algorithms.highs import borrowing_highs
from cran_opt.core.choices import Choices, Slices
from cran_opt.core.model import Model, TooManyChoices
from cran_opt.messages import first_few
from cran_opt.methods.contract import Options, Watch
from cran_opt.system import interrupts

_MOST_NAMED = 10
_SHORTFALL_SECONDS = 2.0


@interrupts.held()
@borrowing_highs()
def describe_conflict(instance: Model, options: Options) -> str | None:
    """The set is always proven to conflict. If time runs out, it may have limits that could be spared."""
    try:
        choices = instance.choices()
    except TooManyChoices:
        return None
    free = replace(choices.slices, cost=0 * choices.slices.cost)
    question = replace(choices, value=0 * choices.value, constant=0.0, slices=free, answer=lambda _: None)

    def conflicts(limits: list[int]) -> bool:
        return (
            not options.expired()
            and solve_choices(instance, _only(question, limits), options, certified=False).infeasible
        )

    if conflicts([]):
        return None
    # The user's own limits stand first, so that those are named where there is a choice.
    stated = np.flatnonzero(instance.limits.origin >= len(instance.own_constraints)).tolist()
    others = np.setdiff1d(np.arange(len(choices.upper)), [*stated, *choices.slices.covers]).tolist()
    needed = _needed([], stated + others, conflicts)
    names = first_few((f"[{choices.name(limit)}]" for limit in needed), len(needed), _MOST_NAMED)
    short = _shortfall(instance, _only(question, needed[1:]), needed[0], question, options)
    if needed[1:]:
        return f"these limits cannot hold together: {names}{short and f'; where the others hold, the first is {short}'}"
    return f"this limit cannot be met: {names}{short and f'; it is {short}'}"


def _shortfall(instance: Model, rest: Choices, limit: int, whole: Choices, options: Options) -> str:
    """By how much the `limit` is missed where the `rest` hold, or "" if that is not proven quickly."""
    deadline = min(options.deadline, time.perf_counter() + _SHORTFALL_SECONDS)
    options, use = replace(options, deadline=deadline, watch=Watch()), whole.use[:, [limit]].toarray().ravel()
    for side, stated in ((1, whole.limit(limit).at_least), (-1, whole.limit(limit).at_most)):
        if stated is not None and use.any():
            best = solve_choices(instance, replace(rest, value=side * use), options, certified=False).bound
            if best is not None and 0 < (missed := side * stated - instance.sign * best) < np.inf:
                return f"missed by at least {missed:.4g}"
    return ""


def _only(choices: Choices, limits: list[int]) -> Choices:
    kept = np.isin(np.arange(len(choices.upper)), [*limits, *choices.slices.covers])
    lower, upper = np.where(kept, choices.lower, -np.inf), np.where(kept, choices.upper, np.inf)
    if len(choices.slices.covers) and not kept[choices.slices.pool]:
        upper[choices.slices.covers] = np.inf
        return replace(choices, lower=lower, upper=upper, slices=Slices())
    return replace(choices, lower=lower, upper=upper)


def _needed(given: list[int], limits: list[int], conflicts: Callable[[list[int]], bool]) -> list[int]:
    """Of `limits`, which conflict together with those `given`, the ones that are needed. This is QuickXplain."""
    if len(limits) <= 1:
        return limits
    first, second = limits[: len(limits) // 2], limits[len(limits) // 2 :]
    of_second = [] if conflicts(given + first) else _needed(given + first, second, conflicts)
    of_first = [] if of_second and conflicts(given + of_second) else _needed(given + of_second, first, conflicts)
    return of_first + of_second
