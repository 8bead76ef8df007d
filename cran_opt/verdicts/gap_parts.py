"""Where a gap is lost. The model sets one thing free after another, and each part is what that step gains."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cran_opt.core.model import Model, TooManyChoices
from cran_opt.core.verdict import Verdict
from cran_opt.methods.contract import DEFAULT_GAP, Options
from cran_opt.system.interrupts import held
from cran_opt.verdicts.evidence import Reference, gap_to

if TYPE_CHECKING:
    from cran_opt.core.choices import Choices


@dataclass(frozen=True)
class Part:
    """`loss` is in the objective's unit, and `gap` is its share of the optimum. The parts add up to the whole gap.

    Unless it is `proven`, a step's best value was not proven, so some loss may belong to an earlier part.
    """

    where: str
    loss: float
    gap: float
    proven: bool


def gap_parts(instance: Model, verdict: Verdict, known: Reference, seconds: float) -> tuple[Part, ...]:
    """There are none for an answer without a gap, nor in a model without steps."""
    target, best = known.target, known.best
    if not verdict.feasible or not target or best is None or not gap_to(instance, verdict.objective, target):
        return ()
    options, parts = Options(deadline=time.perf_counter() + seconds), []
    reached, sure = verdict.objective, True

    def step(where: str, value: float, proven: bool) -> None:
        nonlocal reached, sure
        loss = max(min(instance.sign * (value - reached), instance.sign * (target - reached)), 0.0)
        parts.append(Part(where, loss, loss / abs(target), sure and proven))
        reached, sure = reached + instance.sign * loss, proven

    try:
        for where, choices in instance.gap_steps(verdict):
            if choices is None or not instance.gap(reached, target):
                step(where, best, known.proven)
            else:
                step(where, *_best_among(instance, choices, reached, options))
    except TooManyChoices:
        step("the rest, which has too many choices to split", best, known.proven)
    if parts and not known.proven:
        step("between the best found and the bound", target, False)
    return tuple(parts)


def _best_among(instance: Model, choices: "Choices", reached: float, options: Options) -> tuple[float, bool]:
    """The best value that the checker confirms, or else the one `reached`; and whether it is proven."""
    from cran_opt.algorithms.exact.driver import solve_choices  # loads Numba and HiGHS
    from cran_opt.algorithms.highs import borrowing_highs
    from cran_opt.system.compiled import prepare

    prepare()
    with held(), borrowing_highs():
        outcome = solve_choices(instance, choices, options, certified=False)
    verdict = None if outcome.allocation is None else instance.verify(outcome.allocation)
    value = verdict.objective if verdict and verdict.feasible else reached
    return value, outcome.bound is not None and instance.proven(value, outcome.bound, DEFAULT_GAP)
