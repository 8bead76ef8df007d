"""The best solution and the best bound so far, in the total of the `Choices`."""

import numpy as np

from cran_opt.algorithms.incumbent import BestSoFar
from cran_opt.core.choices import Choices
from cran_opt.core.lattice import ON_A_STEP, common_step
from cran_opt.core.model import Model
from cran_opt.core.tolerances import FINEST_GAP
from cran_opt.core.types import Ints
from cran_opt.methods.contract import Options

_OF_THE_GAP = 0.99  # the rest is for round-off


class Incumbent(BestSoFar):
    def __init__(self, model: Model, choices: Choices, options: Options) -> None:
        self.choices, self._sign, self._resolution, self._gap = choices, model.sign, model.resolution, options.gap
        step = 0.0 if choices.slices.cost.any() else common_step(choices.value)
        super().__init__(options.watch, self._below_every_solution(), step, choices.constant)

    def _below_every_solution(self) -> float:
        choices, slices = self.choices, self.choices.slices
        lowest = np.minimum.reduceat(choices.value, choices.first[:-1]).sum() if choices.n_users else 0.0
        if slices.cost.any():
            lowest -= slices.cost.max() * min(choices.upper[slices.pool], abs(choices.use[:, slices.covers]).sum())
        return float(choices.constant + lowest - (np.abs(choices.value).max(initial=abs(lowest) * 1e-3) or 1))

    @property
    def allowance(self) -> float:
        """How far a bound may lie above the value for that to be proven."""
        gap = max(self._gap, FINEST_GAP)
        return _OF_THE_GAP * max(gap / (1 + gap) * abs(self.value), self._resolution)

    @property
    def enough(self) -> float:
        return self._round_down(self.value if self.solution is None else self.value + self.allowance)

    @property
    def target(self) -> float:
        """Showing that nothing is worth more than this ends the search, even with round-off."""
        return self.enough + self.step * (1 - 10 * ON_A_STEP) - (1 - _OF_THE_GAP) * self.allowance

    def worth(self, solution: Ints) -> float | None:
        value, sums = self.choices.judge(solution)
        return None if ((sums < self.choices.lower) | (sums > self.choices.upper)).any() else value

    def objective(self, value: float) -> float:
        return self._sign * value
