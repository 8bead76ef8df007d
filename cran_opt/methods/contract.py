"""The one signature of a method: `solve(instance, options) -> Outcome`.

It never names its own status: the checker and the bound decide that. On the paper's model it may assume that
`plain_obstacle` found nothing and, unless there are constraints, that at least one PRB is active.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cran_opt.core.certificate import Certificate
from cran_opt.core.types import Floats
from cran_opt.messages import amount, number, percent, tell
from cran_opt.system import interrupts

DEFAULT_GAP = 1e-6

_QUIET_SECONDS = 1.5
_LONGEST_SILENCE = 15.0

History = tuple[Mapping[str, float], ...]
"""One row per iteration. Rows have "iteration", and where known "objective" and "bound"."""


def checked_limit(time_limit: float | None) -> float | None:
    """A user's time limit in seconds, which is above 0, or None if there is none."""
    return None if time_limit is None else number("time_limit", time_limit, above=True)


class Watch:
    """Tells how a long solve is going, at growing intervals. One without a `name` is silent."""

    def __init__(self, name: str = "") -> None:
        self._name, self._began = name, time.perf_counter()
        self._due = _QUIET_SECONDS if name else math.inf
        self._objective: float | None = None
        self._bound: float | None = None

    def note(self, objective: float | None = None, bound: float | None = None) -> None:
        """The best value and the best bound so far."""
        self._objective, self._bound = (x if x is not None and math.isfinite(x) else None for x in (objective, bound))

    def tick(self) -> None:
        if (seconds := time.perf_counter() - self._began) >= self._due:
            value, bound, first = self._objective, self._bound, self._due == _QUIET_SECONDS
            gap = abs(bound - value) / abs(bound) if bound and value is not None else None
            advice = " (Ctrl-C stops with the best point)" * first
            state = f"best {amount(value)}, bound {amount(bound)}, gap {percent(gap)}"
            tell(f"{self._name}: {state}, {seconds:.1f} s{advice}")
            self._due = seconds + min(seconds / 2, _LONGEST_SILENCE)


@dataclass(frozen=True, kw_only=True)
class Options:
    """`deadline` is on the `time.perf_counter` clock. `settings` holds every setting that the registry declares."""

    solver: str | None = None
    deadline: float = math.inf
    gap: float = DEFAULT_GAP
    start: Any = None
    settings: Mapping[str, str] = field(default_factory=dict)
    watch: Watch = field(default_factory=Watch, compare=False)

    def remaining(self) -> float:
        """Seconds left; infinite without a time limit."""
        return 0.0 if self.interrupted() else max(self.deadline - time.perf_counter(), 0.0)

    def expired(self) -> bool:
        """Whether to stop with the best point, at the time limit or after Ctrl-C."""
        return self.interrupted() or time.perf_counter() >= self.deadline

    def interrupted(self) -> bool:
        """Each look at the clock also lets the `watch` speak."""
        self.watch.tick()
        return interrupts.stop_asked()


@dataclass(frozen=True)
class Prices:
    """Multipliers of (12b) and (12c): objective gained per extra Mbips of cloud, and per extra Mbps of each link."""

    cloud: float
    fronthaul: Floats


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A method's raw claim. `bound` and `infeasible` must be proven; `message` says why it stopped."""

    message: str
    allocation: Any = None
    bound: float | None = None
    infeasible: bool = False
    solver: str | None = None
    prices: Prices | None = None
    certificate: Certificate | None = None
    history: History = ()
