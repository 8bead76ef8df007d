"""A method's answer once the checker has seen it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from cran_opt.core.certificate import Certificate
from cran_opt.core.types import Floats, Ints
from cran_opt.messages import Shown
from cran_opt.methods.contract import History, Prices

RESULT_FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Problem = Literal["discrete", "relaxed"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Shown):
    """What `solve` returns. The objective and bound are in the prices' currency, and by default a sum rate in Mbps.

    Attributes:
        instance: The network, choice table or uplink slot.
        method: The method's name.
        solver: The generic solver that it used, or None.
        problem: "discrete" or "relaxed". The status and the bound speak of this problem.
        status: "optimal" or "infeasible" where that is proven, and otherwise "feasible" or "no_solution".
        message: Why the method stopped.
        seconds: The wall time in seconds, without imports and compiling.
        objective: The value of the objective. Like each field down to `verdict`, it is None without a feasible point.
        sum_rate_mbps: The sum of all rates, in Mbps.
        rate: Each PRB's rate in bits per channel use, or 0 if it is idle.
        bits: The quantisation bits of each PRB, or in an uplink slot of each user; 0 if it is idle.
        picks: For a choice table, the numbers of the picked rows, from 0.
        owner: For an uplink slot, the user of each PRB of each cell, or -1.
        mcs: For an uplink slot, each user's MCS index.
        slices: For each operator, its slices in Mbips and Mbps, its rate in Mbps, its bill and its profit.
        allocation: The whole answer as one object.
        verdict: All that the checker worked out.
        rejected: The same for an answer that the checker refused, or None.
        bound: No answer is better than this, which is proven; or None.
        gap: The fraction by which the objective falls short of the bound, or None.
        prices: What one more Mbips of cloud, and one more Mbps of each link, would add to the objective; or None.
        certificate: From `exact`, prices that give a bound which anyone can recheck; otherwise None.
        history: A row for each iteration, with the objective and the bound where they are known.
        notes: What to know when reading the answer, such as which PRBs are dead.
    """

    instance: Any
    method: str
    problem: Problem
    status: Status
    message: str
    seconds: float
    verdict: Any = None
    rejected: Any = None
    bound: float | None = None
    solver: str | None = None
    prices: Prices | None = None
    certificate: Certificate | None = None
    history: History = ()
    notes: tuple[str, ...] = ()

    @property
    def allocation(self) -> Any:
        return self.verdict.allocation if self.verdict else None

    @property
    def objective(self) -> float | None:
        return self.verdict.objective if self.verdict else None

    @property
    def sum_rate_mbps(self) -> float | None:
        return self.verdict.sum_rate_mbps if self.verdict else None

    @property
    def gap(self) -> float | None:
        value, bound = self.objective, self.bound
        return None if value is None or bound is None else self.instance.gap(value, bound)

    @property
    def rate(self) -> Floats | None:
        return getattr(self.allocation, "rate", None)

    @property
    def bits(self) -> Floats | None:
        return getattr(self.allocation, "bits", None)

    @property
    def picks(self) -> Ints | None:
        return getattr(self.allocation, "picks", None)

    @property
    def owner(self) -> Sequence[Ints] | None:
        return getattr(self.allocation, "owner", None)

    @property
    def mcs(self) -> Ints | None:
        return getattr(self.allocation, "mcs", None)

    @property
    def slices(self) -> list[dict[str, Any]] | None:
        return self._answer().get("slices")

    def _answer(self) -> dict[str, Any]:
        if self.verdict is None:
            return dict.fromkeys(self.instance.answer_keys if self.instance else ())
        return self.instance.write_answer(self.verdict)

    def to_dict(self) -> dict[str, Any]:
        """The result as `solve --json` prints it."""
        prices = self.prices
        return {
            "format": RESULT_FORMAT,
            "method": self.method,
            "solver": self.solver,
            "problem": self.problem,
            "status": self.status,
            "message": self.message,
            "objective": self.objective,
            "sum_rate_mbps": self.sum_rate_mbps,
            "bound": self.bound,
            "seconds": self.seconds,
            "notes": list(self.notes),
            "shadow_prices": prices and {"cloud": float(prices.cloud), "fronthaul": prices.fronthaul.tolist()},
            "certificate": self.certificate and self.certificate.to_dict(),
            **self._answer(),
            "history": [dict(row) for row in self.history],
        }

    def __repr__(self) -> str:
        value = "" if self.objective is None else f", objective {self.objective:.6f}"
        bound = "" if self.bound is None else f", bound {self.bound:.6f}"
        return f"<Result of {self.method}: {self.status}{value}{bound}, {self.seconds:.3f} s: {self.message}>"
