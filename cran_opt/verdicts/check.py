"""Is an allocation feasible, and how far is it from the true optimum?"""

import logging
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from cran_opt.core.model import Model
from cran_opt.core.verdict import Violation
from cran_opt.messages import InputError, option, strict
from cran_opt.messages.shown import Reported
from cran_opt.methods.result import Problem, Result
from cran_opt.system.interrupts import keeping
from cran_opt.verdicts.evidence import Contradiction, Reference, contradictions, gap_to, reference
from cran_opt.verdicts.gap_parts import Part, gap_parts
from cran_opt.verdicts.jobs import prover
from cran_opt.verdicts.limit_use import limit_records

CHECK_FORMAT = 1

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Check(Reported):
    """What `check` returns. Print it for the report. Values of the objective are in its unit, by default Mbps.

    Attributes:
        feasible: Whether the allocation meets every constraint.
        violations: Each broken constraint, with its place, and its amount in the unit that it names.
        objective: What the allocation is worth.
        optimum: The optimum, or None unless it is proven.
        bound: No answer is better than this, which is proven; or None.
        gap: The fraction by which the allocation falls short of the optimum, or of the bound if that is unproven.
        verdict: The checker's figures, such as a network's slices, bills and profits.
        best: The result of the solver that looked for the optimum.
        reference: What is proven, and by which result.
        limits: For each limit, what the allocation and the optimum use of it, and its price.
        parts: For an uplink slot, the parts of the gap: in the MCS and bits, in the split of PRBs, and in the users.
        losses: For a network, where the objective is lost, by operator, cell and PRB; None unless `best` is better.
        contradictions: Any claim of the solver that the allocation disproves.
        repaired: With `repair`, the check of the allocation after it is cut down to the limits; otherwise None.
    """

    verdict: Any
    best: Result
    reference: Reference
    contradictions: tuple[Contradiction, ...]
    repaired: "Check | None" = None
    parts: tuple[Part, ...] = ()

    @property
    def feasible(self) -> bool:
        return self.verdict.feasible

    @property
    def violations(self) -> tuple[Violation, ...]:
        return self.verdict.violations

    @property
    def objective(self) -> float:
        return self.verdict.objective

    @property
    def optimum(self) -> float | None:
        return self.reference.optimum

    @property
    def bound(self) -> float | None:
        return self.reference.bound

    @property
    def gap(self) -> float | None:
        return gap_to(self.best.instance, self.objective, self.reference.target)

    @cached_property
    def limits(self) -> list[dict[str, Any]]:
        return limit_records(self.best, self.verdict)

    @cached_property
    def losses(self) -> Any:
        instance, best = self.best.instance, self.best.verdict
        behind = best and instance.gap(self.objective, best.objective) > 0
        return instance.losses(self.verdict, best) if behind else None

    def to_dict(self) -> dict[str, Any]:
        """The check as `check --json` prints it."""
        whole = self.brief() | {"freedom": self.best.instance.freedom(), "limits": self.limits}
        if self.repaired:
            whole["repaired"] |= vars(self.repaired.verdict.allocation)
        return strict(whole | {"losses": self.losses and vars(self.losses)})

    def score(self) -> dict[str, Any]:
        """What the allocation breaks, and what it is worth."""
        figures = {"objective": self.objective, "sum_rate_mbps": self.verdict.sum_rate_mbps, "gap": self.gap}
        return strict({"feasible": self.feasible, **figures, "violations": list(map(asdict, self.violations))})

    def brief(self) -> dict[str, Any]:
        """The check without the limits and the losses."""
        return {
            "format": CHECK_FORMAT,
            "problem": self.best.problem,
            "optimum": self.optimum,
            "bound": self.bound,
            "reference": {"method": self.best.method, "status": self.best.status, "message": self.best.message},
            "contradictions": [str(found) for found in self.contradictions],
            **self.score(),
            "parts": list(map(asdict, self.parts)),
            **({"repaired": self.repaired.score()} if self.repaired else {}),
        }

    def with_parts(self, seconds: float) -> "Check":
        """The check with its gap split, as far as these `seconds` allow."""
        with keeping(self):
            return replace(self, parts=gap_parts(self.best.instance, self.verdict, self.reference, seconds))

    @staticmethod
    def against(best: Result, allocation: Any, repair: bool = False) -> "Check":
        """Check `allocation` on the instance of `best`, and hold it against what that result proves."""
        instance, problem = best.instance, best.problem
        verdict = instance.judge(allocation, relaxed=problem == "relaxed")
        repaired = Check.against(best, instance.repairer()(allocation)) if repair else None
        point = repaired.verdict if repaired else verdict
        evidence = {best.method: best}
        if point.feasible:
            evidence["the user"] = replace(best, status="feasible", verdict=point, bound=None, prices=None)
        return Check(
            verdict=verdict,
            best=best,
            reference=reference(instance, evidence, problem),
            contradictions=contradictions(instance, evidence),
            repaired=repaired,
        )


def problem_of(instance: Model, relaxed: bool, repair: bool) -> Problem:
    """Raises InputError, before any time is spent, for what the model cannot do."""
    if relaxed:
        instance.require_paper_model("the relaxed problem", "check it as a discrete allocation")
    if repair:
        instance.repairer()
    if relaxed and repair:
        cause = "a repair gives whole bits and rates of the table"
        raise InputError(f"{option('repair', True)} cannot go with {option('relaxed', True)}: {cause}")
    return "relaxed" if relaxed else "discrete"


def find_best(instance: Model, problem: Problem, limit: float) -> Result:
    """What the problem's fast solver finds in `limit` seconds."""
    job = prover(problem, limit)
    _log.debug("finding the %s optimum with %s, for at most %g s", problem, job.label, limit)
    try:
        return job.solve(instance)
    except InputError as refusal:  # an instance too large to solve can still be checked
        return replace(job.failure(str(refusal)), instance=instance)
