"""The best solution and the best bound so far, in the total of the `Choices`."""

import math

import numpy as np

from cran_opt.core.choices import Choices
from cran_opt.core.lattice import ON_A_STEP, common_step
from cran_opt.core.model import Model
from cran_opt.core.tolerances import FINEST_GAP
from cran_opt.core.types import Ints
from cran_opt.methods.contract import Options

_OF_THE_GAP = 0.99  # the rest is for round-off


class Incumbent:
    """Where all values lie on a lattice, bounds are rounded down to it."""

    def __init__(self, model: Model, choices: Choices, options: Options) -> None:
        self.choices, self._sign, self._resolution, self._options = choices, model.sign, model.resolution, options
        self.step = 0.0 if choices.slices.cost.any() else common_step(choices.value)
        self.solution: Ints | None = None
        self.value, self.bound = self._below_every_solution(), math.inf
        self.history: list[dict[str, float]] = []

    def _below_every_solution(self) -> float:
        choices, slices = self.choices, self.choices.slices
        lowest = np.minimum.reduceat(choices.value, choices.first[:-1]).sum() if choices.n_users else 0.0
        if slices.cost.any():
            lowest -= slices.cost.max() * min(choices.upper[slices.pool], abs(choices.use[:, slices.covers]).sum())
        return float(choices.constant + lowest - (np.abs(choices.value).max(initial=abs(lowest) * 1e-3) or 1))

    @property
    def allowance(self) -> float:
        """How far a bound may lie above the value for that to be proven."""
        gap = max(self._options.gap, FINEST_GAP)
        return _OF_THE_GAP * max(gap / (1 + gap) * abs(self.value), self._resolution)

    @property
    def enough(self) -> float:
        """A bound this low ends the search."""
        return self._round_down(self.value if self.solution is None else self.value + self.allowance)

    @property
    def target(self) -> float:
        """Showing that nothing is worth more than this ends the search, even with round-off."""
        return self.enough + self.step * (1 - 10 * ON_A_STEP) - (1 - _OF_THE_GAP) * self.allowance

    @property
    def done(self) -> bool:
        return bool(self.bound <= self.enough)

    def offer(self, solution: Ints) -> float | None:
        """Keep `solution` if it is feasible and the best so far. Returns its value, or None if it is infeasible."""
        value, sums = self.choices.judge(solution)
        if ((sums < self.choices.lower) | (sums > self.choices.upper)).any():
            return None
        if value > self.value:
            self.solution, self.value = solution, value
            self._record()
        return value

    def tighten(self, bound: float) -> None:
        if (rounded := self._round_down(bound)) < self.bound:
            self.bound = rounded
            self._record()

    def _round_down(self, value: float) -> float:
        if not self.step or not math.isfinite(value):
            return value
        constant = self.choices.constant
        return constant + math.floor((value - constant) / self.step + ON_A_STEP) * self.step

    def _record(self) -> None:
        row = {"iteration": float(len(self.history))}
        if self.solution is not None:
            row["objective"] = self._sign * self.value
        if self.bound < math.inf:
            row["bound"] = self._sign * max(self.bound, self.value)
        self.history.append(row)
        self._options.watch.note(row.get("objective"), row.get("bound"))
