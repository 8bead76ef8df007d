"""What a model's checker says of an answer."""

from dataclasses import dataclass
from typing import Any

from cran_opt.core.types import Floats


@dataclass(frozen=True)
class Violation:
    """A broken constraint. `constraint` is the paper's equation number, a name such as "min_rate", or a user's own."""

    constraint: str
    place: str
    amount: float
    unit: str
    cause: str

    def __str__(self) -> str:
        unit = self.unit[:-1] if self.amount == 1 and self.unit in ("bits", "PRBs", "rows", "users") else self.unit
        return f"({self.constraint}) {self.place}: {self.cause}, by {self.amount:.6g} {unit}"


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What the model's equations say of an answer.

    Attributes:
        allocation: The answer, in the model's own class.
        violations: Each rule that it breaks.
        objective: What it is worth.
        sum_rate_mbps: The sum of all rates, or None in a model that has no rates.
        use: The sum that it puts on each of the model's `limits`.
    """

    allocation: Any
    violations: tuple[Violation, ...]
    objective: float
    sum_rate_mbps: float | None = None
    use: Floats

    @property
    def feasible(self) -> bool:
        return not self.violations
