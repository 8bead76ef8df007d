"""The one signature of a method: `solve(instance, options) -> Outcome`.

A method may assume that `plain_obstacle` found nothing and that at least one PRB is active. It never names its own
status: the checker and the bound decide that.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from cran_opt.network import Allocation, Floats

DEFAULT_GAP = 1e-6

History = tuple[Mapping[str, float], ...]
"""One row per iteration. Rows have "iteration", and where known "objective" and "bound"."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """`deadline` is on the `time.perf_counter` clock. `settings` holds every setting that the registry declares."""

    solver: str | None = None
    deadline: float = math.inf
    gap: float = DEFAULT_GAP
    start: Allocation | None = None
    settings: Mapping[str, str] = field(default_factory=dict)

    def remaining(self) -> float:
        """Seconds left; infinite without a time limit."""
        return max(self.deadline - time.perf_counter(), 0.0)

    def expired(self) -> bool:
        return time.perf_counter() >= self.deadline


@dataclass(frozen=True)
class Prices:
    """Multipliers of (12b) and (12c): objective gained per extra Mbips of cloud, and per extra Mbps of each link."""

    cloud: float
    fronthaul: Floats


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A method's raw answer. `bound` and `infeasible` must be proven; `message` says why it stopped."""

    message: str
    allocation: Allocation | None = None
    bound: float | None = None
    infeasible: bool = False
    solver: str | None = None
    prices: Prices | None = None
    history: History = ()
