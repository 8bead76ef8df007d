"""Is an allocation feasible, and how far is it from the true optimum?"""

import logging
import os
from dataclasses import asdict, dataclass
from typing import Any

from cran_opt.methods.registry import PROVER
from cran_opt.methods.result import Problem, Result
from cran_opt.methods.run import solve
from cran_opt.methods.user import as_allocation
from cran_opt.network.checker import Verdict, Violation, verify
from cran_opt.network.errors import InputError, number
from cran_opt.network.instance import Instance, require_instance
from cran_opt.studies.evidence import Contradiction, Reference, contradictions, gap_to, reference
from cran_opt.studies.losses import Losses, losses
from cran_opt.studies.text import Terminal, strict
from cran_opt.studies.time_limits import DEFAULT_SECONDS

CHECK_FORMAT = 1

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Check:
    """Print it for the report.

    `best` is the result of the solver that looked for the optimum, and `reference` says what is proven. `losses` is
    None unless that solver found something better.
    """

    verdict: Verdict
    best: Result
    reference: Reference
    losses: Losses | None
    contradictions: tuple[Contradiction, ...]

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
        """None unless it is proven."""
        return self.reference.optimum

    @property
    def bound(self) -> float | None:
        return self.reference.bound

    @property
    def gap(self) -> float | None:
        """Relative to the optimum, or to the bound if that is unproven. It can be negative if not `feasible`."""
        return gap_to(self.best.instance, self.objective, self.reference.target)

    def to_dict(self) -> dict[str, Any]:
        """The check as `check --json` prints it."""
        return strict(
            {
                "format": CHECK_FORMAT,
                "problem": self.best.problem,
                "feasible": self.feasible,
                "objective": self.objective,
                "sum_rate_mbps": self.verdict.sum_rate_mbps,
                "optimum": self.optimum,
                "bound": self.bound,
                "gap": self.gap,
                "reference": {"method": self.best.method, "status": self.best.status, "message": self.best.message},
                "contradictions": [str(found) for found in self.contradictions],
                "violations": [asdict(violation) for violation in self.violations],
                "losses": self.losses and vars(self.losses),
            }
        )

    def __repr__(self) -> str:
        from cran_opt.studies.report.check_text import write_check

        terminal = Terminal()
        write_check(terminal, self)
        return str(terminal)


def check(instance: Instance, allocation: Any, relaxed: bool = False, *, time_limit: float | None = None) -> Check:
    """Check `allocation` against every constraint, and hold it against the optimum.

    It is an Allocation, a (rate, bits) pair, a mapping or DataFrame with those keys, a Result, or a file's path.
    `relaxed` allows any rate from R_min to R_max and fractional bits, and measures the gap to the relaxed optimum.
    `time_limit` is the seconds allowed for proving the optimum; when they run out the gap is to a bound.
    """
    require_instance(instance)
    limit = DEFAULT_SECONDS if time_limit is None else number("time_limit", time_limit, above=True)
    if isinstance(allocation, str | os.PathLike):
        from cran_opt.files.allocations import load_allocation

        allocation = load_allocation(allocation, instance, relaxed=relaxed)
    problem: Problem = "relaxed" if relaxed else "discrete"
    verdict = verify(instance, as_allocation(instance, allocation), relaxed=relaxed)
    best = _best(instance, problem, limit)
    evidence = {best.method: best}
    if verdict.feasible:
        evidence["the user"] = Result(
            instance=instance, method="", problem=problem, status="feasible", message="", seconds=0, verdict=verdict
        )
    behind = best.verdict and (gap_to(instance, verdict.objective, best.objective) or 0) > 0
    return Check(
        verdict=verdict,
        best=best,
        reference=reference(instance, evidence, problem),
        losses=losses(instance, verdict, best.verdict) if best.verdict and behind else None,
        contradictions=contradictions(evidence),
    )


def _best(instance: Instance, problem: Problem, limit: float) -> Result:
    name = PROVER[problem]
    _log.info("finding the %s optimum with %s, for at most %g s", problem, name, limit)
    try:
        return solve(instance, name, time_limit=limit)
    except InputError as refusal:  # an instance too large to solve can still be checked
        return Result(
            instance=instance, method=name, problem=problem, status="no_solution", message=str(refusal), seconds=0
        )
