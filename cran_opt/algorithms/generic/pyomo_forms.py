"""What the search needs to know of the MILP and of the MINLP, besides their Pyomo models. Both maximise."""

import math
from typing import Any

import numpy as np

from cran_opt.core.choices import Choices
from cran_opt.core.lattice import common_step
from cran_opt.core.types import Ints
from cran_opt.formulations.choice_milp import ChoiceMilp
from cran_opt.formulations.minlp import MINLP_FORMS
from cran_opt.network import Allocation, Instance
from cran_opt.network.allocation import use

_MARGIN = 1e-5  # relative; well beyond any solver's tolerance


class MilpForm:
    """A *point* is a solution of the `choices`. The slices may overrun their pool by `room`.

    Attributes:
        resolution: The round-off of an objective near 0.
        ceiling: No point is worth more.
        dearest: The largest coefficient of the objective.
        overpaid: Presolve may round a slice up to its pool's tolerance, and pay this for it.
        step: Unless it is 0, every value is the `constant` plus a whole number of steps.
    """

    linear = True

    def __init__(self, choices: Choices, resolution: float, room: float, thinned: bool) -> None:
        self.choices = choices = choices.only(choices.undominated()) if thinned else choices
        built, cost = ChoiceMilp(choices), float(choices.slices.cost.max(initial=0))
        self.picks, self.model, self.constant = built.picks, built.model, choices.constant
        self.resolution, self.overpaid = resolution, 2 * cost * room
        self.ceiling = self.constant + float(np.maximum.reduceat(choices.value, choices.first[:-1]).sum())
        self.dearest = max(float(np.abs(choices.value).max(initial=0)), cost * built.slice_unit)
        self.step = 0.0 if cost else common_step(choices.value)

    def loaded(self) -> tuple[Ints, float]:
        """The answer that is loaded in the model, and its value. That is minus infinity if it overruns a limit."""
        point = self.picks.solution()
        return self.choices.answer(point), -math.inf if self._overrun(point) else self.choices.judge(point)[0]

    def exclude(self) -> None:
        """Cut off the loaded point and, if it overruns a limit, those that do so at least as much for each user."""
        point, slices, burdens = self.picks.solution(), self.choices.slices, []
        if overrun := self._overrun(point):
            limit, side = overrun[0]
            behind = [limit, *slices.covers] if limit == slices.pool else [limit]
            burdens = [side * self.picks.use[:, [at]].toarray().ravel() for at in behind]
        self.picks.exclude(point, burdens)

    def tighten(self) -> None:
        """Move the limits that the loaded point overruns a little inward."""
        for limit, side in self._overrun(self.picks.solution()):
            _move_inward((self.model.at_most if side > 0 else self.model.at_least)[limit])

    def _overrun(self, point: Ints) -> list[tuple[int, int]]:
        """Each limit whose sum is too high, with 1, or too low, with -1."""
        sums = self.choices.judge(point)[1]
        side = (sums > self.choices.upper).astype(int) - (sums < self.choices.lower)
        return [(limit, int(side[limit])) for limit in np.flatnonzero(side).tolist()]


class MinlpForm:
    """The same for the MINLP, in which a point is an Allocation, and only the cloud can be overrun."""

    linear, constant, step = False, 0.0, 0.0

    def __init__(self, instance: Instance, form: str) -> None:
        self.built, c = MINLP_FORMS[form](instance, reduced=True), instance.coefficients
        self.instance, self.model = instance, self.built.model
        self.resolution, self.ceiling = instance.resolution, instance.ceiling
        self.dearest = max(c.cloud_cost.max(), c.fronthaul_cost.max()) * instance.mbps_per_rate
        self.overpaid = 2 * float(c.cloud_cost.max()) * instance.slack

    def loaded(self) -> tuple[Allocation, float]:
        verdict = self.instance.verify(point := self.built.allocation())
        return point, verdict.objective if verdict.feasible and not self._overruns(point) else -math.inf

    def exclude(self) -> None:
        point = self.built.allocation()
        self.built.exclude(point, and_harder=self._overruns(point))

    def tighten(self) -> None:
        _move_inward(self.model.cloud_budget)

    def _overruns(self, point: Allocation) -> bool:
        return use(self.instance, point).cloud_mbips.sum() > self.instance.cloud_mbips + self.instance.slack


def _move_inward(row: Any) -> None:
    """A bound stops at 0, which an empty sum still meets."""
    side, bound = (1, row.ub) if row.has_ub() else (-1, -row.lb)
    moved = bound - _MARGIN * max(abs(bound), 1)
    row.set_value(side * row.body <= (max(moved, 0) if bound >= 0 else moved))
