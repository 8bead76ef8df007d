"""A method's answer once the checker has seen it."""

from dataclasses import dataclass
from typing import Any, Literal

from cran_opt.messages import Shown, strict
from cran_opt.methods.contract import Certificate, History, Prices
from cran_opt.network import Allocation, Floats, Instance
from cran_opt.network.checker import Verdict
from cran_opt.network.objective import relative_gap

RESULT_FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Problem = Literal["discrete", "relaxed"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Shown):
    """What `solve` returns. The objective and bound are in the prices' currency, and by default a sum rate in Mbps.

    Attributes:
        instance: The network.
        method: The method's name.
        solver: The generic solver that it used, or None.
        problem: "discrete" or "relaxed". The status and the bound speak of this problem.
        status: "optimal" or "infeasible" where that is proven, and otherwise "feasible" or "no_solution".
        message: Why the method stopped.
        seconds: The wall time in seconds, without imports and compiling.
        objective: The value of (12a). Like each field down to `verdict`, it is None without a feasible point.
        sum_rate_mbps: The sum of all rates, in Mbps.
        rate: Each PRB's rate in bits per channel use, or 0 if it is idle.
        bits: Each PRB's quantisation bits, or 0 if it is idle.
        slices: For each operator, its slices in Mbips and Mbps, its rate in Mbps, its bill and its profit.
        allocation: The rates, bits and slices as one object.
        verdict: All that the checker worked out.
        rejected: The same for an answer that the checker refused, or None.
        bound: A proven upper bound on the objective, or None.
        gap: The fraction by which the objective lies below the bound, or None.
        prices: What one more Mbips of cloud, and one more Mbps of each link, would add to the objective; or None.
        certificate: From `exact`, prices that give an upper bound which anyone can recheck; otherwise None.
        history: A row for each iteration, with the objective and the bound where they are known.
        notes: What to know when reading the answer, such as which PRBs are dead.
    """

    instance: Instance
    method: str
    problem: Problem
    status: Status
    message: str
    seconds: float
    verdict: Verdict | None = None
    rejected: Verdict | None = None
    bound: float | None = None
    solver: str | None = None
    prices: Prices | None = None
    certificate: Certificate | None = None
    history: History = ()
    notes: tuple[str, ...] = ()

    @property
    def allocation(self) -> Allocation | None:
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
        return None if value is None or bound is None else relative_gap(self.instance, value, bound)

    @property
    def rate(self) -> Floats | None:
        return self.verdict.allocation.rate if self.verdict else None

    @property
    def bits(self) -> Floats | None:
        return self.verdict.allocation.bits if self.verdict else None

    @property
    def slices(self) -> list[dict[str, Any]] | None:
        if self.verdict is None:
            return None
        cloud, fronthaul = self.verdict.allocation.cloud_mbips, self.verdict.allocation.fronthaul_mbps
        assert cloud is not None and fronthaul is not None
        return [
            {
                "operator": op.name,
                "cloud_mbips": float(cloud[o]),
                "fronthaul_mbps": fronthaul[o].tolist(),
                "rate_mbps": float(self.verdict.rate_mbps[o]),
                "bill": float(self.verdict.bill[o]),
                "profit": float(self.verdict.profit[o]),
            }
            for o, op in enumerate(self.instance.operators)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The result as `solve --json` prints it."""
        bits, prices = self.bits, self.prices
        return {
            "format": RESULT_FORMAT,
            "method": self.method,
            "solver": self.solver,
            "problem": self.problem,
            "status": self.status,
            "message": self.message,
            "objective": self.objective,
            "sum_rate_mbps": self.sum_rate_mbps,
            "provider_profit": self.verdict.provider_profit if self.verdict else None,
            "bound": self.bound,
            "seconds": self.seconds,
            "notes": list(self.notes),
            "shadow_prices": prices and {"cloud": float(prices.cloud), "fronthaul": prices.fronthaul.tolist()},
            "certificate": strict(self.certificate and vars(self.certificate)),
            "slices": self.slices,
            "rate": None if self.rate is None else self.rate.tolist(),
            "bits": None
            if bits is None
            else (bits if self.problem == "relaxed" else bits.round().astype(int)).tolist(),
            "history": [dict(row) for row in self.history],
        }

    def __repr__(self) -> str:
        value = "" if self.objective is None else f", objective {self.objective:.6f}"
        bound = "" if self.bound is None else f", bound {self.bound:.6f}"
        return f"<Result of {self.method}: {self.status}{value}{bound}, {self.seconds:.3f} s: {self.message}>"
