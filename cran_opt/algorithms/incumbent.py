"""The best solution and the best bound so far, as both engines of `exact` keep them."""

import math
from abc import ABC, abstractmethod

from cran_opt.core.lattice import ON_A_STEP
from cran_opt.core.types import Ints
from cran_opt.methods.contract import Options, Watch


class BestSoFar(ABC):
    """Values start from `lowest`. Unless `step` is 0, each is `origin` plus whole steps, and bounds are rounded so."""

    def __init__(self, watch: Watch, lowest: float, step: float, origin: float = 0.0) -> None:
        self._watch, self.step, self._origin = watch, step, origin
        self.solution: Ints | None = None
        self.value, self.bound = lowest, math.inf
        self.handover: str | None = None  # what HiGHS was last given
        self.history: list[dict[str, float]] = []

    @abstractmethod
    def worth(self, solution: Ints) -> float | None:
        """Its value, or None if it is infeasible."""

    @abstractmethod
    def objective(self, value: float) -> float:
        """A value in the user's terms."""

    @property
    @abstractmethod
    def enough(self) -> float:
        """A bound this low ends the search."""

    @property
    def done(self) -> bool:
        return bool(self.bound <= self.enough)

    @property
    def proven_bound(self) -> float:
        """In the user's terms."""
        return self.objective(max(self.bound, self.value))

    def offer(self, solution: Ints) -> float | None:
        """Keep `solution` if it is feasible and the best so far. Returns its `worth`."""
        value = self.worth(solution)
        if value is not None and value > self.value:
            self.solution, self.value = solution, value
            self._record()
        return value

    def tighten(self, bound: float) -> None:
        if (rounded := self._round_down(bound)) < self.bound:
            self.bound = rounded
            self._record()

    def message(self, means: str, options: Options) -> str:
        """Why a search by these `means` stopped."""
        unproven = "the time limit was reached" if options.expired() else f"not proven by {means}"
        return (f"proven by {means}" if self.done else unproven) + (f", with {self.handover}" if self.handover else "")

    def _round_down(self, value: float) -> float:
        if not self.step or not math.isfinite(value):
            return value
        return self._origin + math.floor((value - self._origin) / self.step + ON_A_STEP) * self.step

    def _record(self) -> None:
        row = {"iteration": float(len(self.history))}
        if self.solution is not None:
            row["objective"] = self.objective(self.value)
        if self.bound < math.inf:
            row["bound"] = self.proven_bound
        self.history.append(row)
        self._watch.note(row.get("objective"), row.get("bound"))
