"""What several results prove together: where each optimum lies, and whether any two of them cannot both be right."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cran_opt.core.model import Model
from cran_opt.core.tolerances import BOUND_TOLERANCE
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.methods.result import Problem, Result

Results = Mapping[str, Result]
"""Results for one instance, by label."""


@dataclass(frozen=True)
class Reference:
    """The optimum of one problem lies from `best`, a checked value, to `bound`. The two `_by` fields are labels."""

    best: float | None = None
    best_by: str | None = None
    bound: float | None = None
    bound_by: str | None = None
    proven: bool = False
    infeasible_by: str | None = None

    @property
    def optimum(self) -> float | None:
        return self.best if self.proven else None

    @property
    def target(self) -> float | None:
        """What gaps are measured to: the optimum if it is proven, and otherwise the bound."""
        return self.best if self.proven else self.bound


@dataclass(frozen=True)
class Contradiction:
    """The checked point of `witness` refutes what `claimant` says it proved."""

    claimant: str
    witness: str
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Claim:
    """What a result says, as plain numbers. A sweep stores no more than this of a run."""

    problem: Problem
    status: str
    objective: float | None
    bound: float | None


Claims = Mapping[str, Claim | Result]


def gap_to(instance: Model, value: float | None, target: float | None) -> float | None:
    return None if value is None or target is None else instance.gap(value, target)


def name_of(best: Result) -> str:
    return "optimum" if best.status == "optimal" else "best found"


def short_of(instance: Model) -> str:
    """On which side of the optimum a worse value lies."""
    return "below" if instance.sign > 0 else "above"


def contradictions_among(
    claims: Claims, instance: Model, excused: Callable[[str, float], bool] = lambda *_: False
) -> tuple[Contradiction, ...]:
    """One for each claim that a checked point refutes, with the best such point as the witness.

    `excused` says whether the checker's tolerance explains that the point with this label passes a claim by so much.
    """
    found = []
    points = sorted(_values(claims).items(), key=lambda item: -instance.sign * item[1])
    for claimant, claim in claims.items():
        for witness, value in points:
            excess = _excess(value, claim, instance.sign) - instance.resolution
            if _covers(claim.problem, claims[witness].problem) and excess > 0 and not excused(witness, excess):
                found.append(Contradiction(claimant, witness, _words(claimant, claim, witness, claims[witness])))
                break
    return tuple(found)


def contradictions(instance: Model, results: Results) -> tuple[Contradiction, ...]:
    """The same for whole results, whose answers show how much they owe to the checker's tolerance."""

    def excused(witness: str, excess: float) -> bool:
        prices = [max(one.prices.cloud, one.prices.fronthaul.max()) for one in results.values() if one.prices]
        return instance.owes_to_tolerance(results[witness].verdict, excess, max(prices, default=0.0))

    return contradictions_among(results, instance, excused)


def reference(instance: Model, results: Results, problem: Problem) -> Reference:
    """The best point and the tightest bound for `problem`. A refuted claim is left out; of equals, the first counts."""
    refuted = {found.claimant for found in contradictions(instance, results)}
    claims = {key: result for key, result in results.items() if key not in refuted and _covers(result.problem, problem)}
    values = {key: value for key, value in _values(results).items() if _covers(problem, results[key].problem)}
    bounds = {key: result.bound for key, result in claims.items() if result.bound is not None}
    if not values and (denials := [key for key, result in claims.items() if result.status == "infeasible"]):
        return Reference(infeasible_by=denials[0])
    better, worse = (max, min) if instance.sign > 0 else (min, max)
    bound = worse(bounds.values(), default=None)
    if bound is not None:  # a point that passes the bound does so by the checker's tolerance, and is no optimum
        values = {key: worse(x, bound) for key, x in values.items() if instance.gap(x, bound) > -BOUND_TOLERANCE}
    best = better(values.values(), default=None)
    best_by = next((key for key, value in values.items() if not gap_to(instance, value, best)), None)
    provers = [key for key, value in bounds.items() if best is not None and instance.proven(best, value, DEFAULT_GAP)]
    bound_by = provers[0] if provers else worse(bounds, key=bounds.__getitem__, default=None)
    return Reference(best, best_by, bound, bound_by, bool(provers))


def _values(results: Claims) -> dict[str, float]:
    return {label: result.objective for label, result in results.items() if result.objective is not None}


def _covers(outer: Problem, inner: Problem) -> bool:
    """Whether every feasible point of `inner` is one of `outer`."""
    return outer == "relaxed" or inner == "discrete"


def _excess(value: float, claim: Claim | Result, sign: int) -> float:
    """By how much a feasible `value` passes what the claim allows."""
    if claim.status == "infeasible":
        return math.inf
    return -math.inf if claim.bound is None else sign * (value - claim.bound) - BOUND_TOLERANCE * abs(claim.bound)


def _words(claimant: str, claim: Claim | Result, witness: str, point: Claim | Result) -> str:
    found = f"a feasible {point.problem} allocation worth {point.objective:.9g}"
    if claim.status == "infeasible":
        return f"{claimant} calls the {claim.problem} problem infeasible, but {witness} has {found}"
    if claim.status == point.status == "optimal" and claim.problem == point.problem:
        return (
            f"two different proven optima of the {claim.problem} problem: {claim.objective:.9g} from {claimant} "
            f"and {point.objective:.9g} from {witness}"
        )
    return f"{claimant} bounds the {claim.problem} problem by {claim.bound:.9g}, but {witness} has {found}"
