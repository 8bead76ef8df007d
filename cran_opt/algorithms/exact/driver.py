"""The order of work: prices, searches that solve blocks whole, and HiGHS for what is left."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from cran_opt.algorithms.exact.handoff import hand_over
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.pricing import Priced, priced
from cran_opt.algorithms.exact.problem import Rows, in_rows, within_own_limits
from cran_opt.algorithms.exact.search import Search
from cran_opt.algorithms.highs import borrowing_highs
from cran_opt.core.certificate import Certificate
from cran_opt.core.choices import Choices
from cran_opt.core.model import Model, TooManyChoices
from cran_opt.methods.contract import Options, Outcome, Watch
from cran_opt.system import interrupts

# The labels that a search may have at first, and for each node of HiGHS. A million take about as long as 200 nodes.
_WITH_STRUCTURE, _WITHOUT_STRUCTURE = (4e6, 1e5), (5e5, 1e3)
_FEW_CHOICES = 1_000


@interrupts.held()
@borrowing_highs()
def solve(instance: Model, options: Options) -> Outcome:
    try:
        choices = instance.choices()
    except TooManyChoices as refusal:
        if (bracket := instance.bracketing_choices()) is None:
            raise
        outcome = _bracketed(instance, *bracket, options, str(refusal))
    else:
        outcome = solve_choices(instance, choices, options)
    return replace(outcome, allocation=_better(instance, outcome.allocation, options.start))


def solve_choices(instance: Model, choices: Choices, options: Options, *, certified: bool = True) -> Outcome:
    """The best answer among `choices`, which may be fewer than the instance's own."""
    choices = within_own_limits(choices)
    if not np.diff(choices.first).all():
        return Outcome(message="a user has no choice within its own limits", infeasible=True)
    incumbent, (problem, rows) = Incumbent(instance, choices, options), in_rows(choices)
    root = priced(problem, options, incumbent.target)
    incumbent.tighten(root.bound)
    incumbent.offer(root.best)
    if not problem.n_users:  # then that was the only solution
        incumbent.tighten(incumbent.value)
    means = "prices"
    if not incumbent.done:
        means += " and dynamic programming"
        incumbent.handover = _search(root, rows, incumbent, options)
    infeasible = incumbent.done and incumbent.solution is None
    return Outcome(
        message=incumbent.message(means, options),
        allocation=None if incumbent.solution is None else choices.answer(incumbent.solution),
        bound=incumbent.proven_bound,
        infeasible=infeasible,
        certificate=_certificate(instance, choices, root, rows, infeasible) if certified else None,
        solver=incumbent.handover and "highs",
        history=tuple(incumbent.history),
    )


def _search(root: Priced, rows: Rows, incumbent: Incumbent, options: Options) -> str | None:
    """A brief search, and then HiGHS, between whose nodes the search goes on. Returns what HiGHS was given, if used.

    With structure the search has most of the time, and HiGHS waits for it unless few choices are left.
    """
    search = Search(root, rows, incumbent, options)
    at_first, per_node = _WITH_STRUCTURE if search.structured else _WITHOUT_STRUCTURE
    search.run(at_first)
    if not incumbent.done and search.structured and (root.loss <= root.bound - incumbent.target).sum() > _FEW_CHOICES:
        search.run(np.inf)
    return hand_over(root, incumbent, options, lambda nodes: search.run(at_first + per_node * nodes))


def _certificate(instance: Model, choices: Choices, root: Priced, rows: Rows, infeasible: bool) -> Certificate | None:
    """The root's prices, with the bound that a stranger would work out from them and the limits as they are stated."""
    if infeasible:
        slices = replace(root.problem.slices, cost=0 * root.problem.slices.cost)
        root = Priced.at(replace(root.problem, value=0 * root.problem.value, constant=0, slices=slices), root.prices)
    prices = rows.to_limits(root.prices)
    stated = np.where(prices > 0, choices.upper, np.where(prices < 0, choices.lower, 0))
    bound = float(root.problem.constant + root.top.sum() + prices @ stated)
    if infeasible and max(bound, root.bound) >= 0:  # even a mixture of choices fits, so only the search shows it
        return None
    return instance.certificate(choices, prices, instance.sign * bound)


def _bracketed(instance: Model, some: Choices, easier: Choices, options: Options, cause: str) -> Outcome:
    """An answer from `some` of the choices, and a bound from those of an `easier` problem."""
    options = replace(options, watch=Watch())  # neither half alone has a true gap to tell of
    half = replace(options, deadline=time.perf_counter() + options.remaining() / 2)
    above = solve_choices(instance, replace(easier, answer=lambda _: None), half, certified=False)
    if above.infeasible:
        return above
    found = solve_choices(instance, some, options, certified=False)
    message = f"{cause}; so the answer is the best of some of them, and the bound is that of an easier problem"
    return Outcome(message=message, allocation=found.allocation, bound=above.bound, solver=found.solver or above.solver)


def _better(instance: Model, found: Any, start: Any) -> Any:
    if found is None or start is None:
        return start if found is None else found
    return max(found, start, key=lambda answer: instance.sign * instance.verify(answer).objective)
