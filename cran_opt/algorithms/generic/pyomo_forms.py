"""What the search needs to know of the MILP and of the MINLP, besides their Pyomo models."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cran_opt.algorithms.generic.pyomo_process import Numbers
from cran_opt.core.lattice import common_step
from cran_opt.core.types import Ints
from cran_opt.formulations.choice_milp import ChoiceMilp
from cran_opt.formulations.minlp import MINLP_FORMS
from cran_opt.methods.contract import Options
from cran_opt.network import Allocation, Instance
from cran_opt.network.allocation import use

_MARGIN = 1e-5  # relative; well beyond any solver's tolerance


class Form(ABC):
    model: Any
    resolution: float  # the round-off of an objective near 0
    ceiling: float  # no point is worth more
    dearest: float  # the largest coefficient of the objective
    overpaid: float  # presolve may round a slice up to its pool's tolerance and pay for that
    constant = step = 0.0  # with a step, every value is the constant plus a whole number of steps

    @abstractmethod
    def point(self) -> Any:
        """The solution that is loaded in the model, with whole values rounded."""

    @abstractmethod
    def value(self, point: Any) -> float:
        """Minus infinity if the point overruns a limit."""

    @abstractmethod
    def exclude(self, point: Any) -> None:
        """Cut off the point and, if it overruns a limit, those that do so at least as much for each user."""

    @abstractmethod
    def tighten(self, point: Any) -> None:
        """Move the limits that the point overruns a little inward."""

    def answer(self, point: Any) -> Any:
        return point


class MilpForm(Form):
    def __init__(self, numbers: Numbers, options: Options) -> None:
        choices = numbers.choices
        if options.settings.get("choices") != "all":
            choices = choices.only(choices.undominated())
        built, cost = ChoiceMilp(choices), float(choices.slices.cost.max(initial=0))
        self.choices, self.picks, self.model, self.constant = choices, built.picks, built.model, choices.constant
        self.resolution, self.overpaid = numbers.resolution, 2 * cost * numbers.room
        self.ceiling = self.constant + float(np.maximum.reduceat(choices.value, choices.first[:-1]).sum())
        self.dearest = max(float(np.abs(choices.value).max(initial=0)), cost * built.slice_unit)
        self.step = 0.0 if cost else common_step(choices.value)

    def point(self) -> Ints:
        return self.picks.solution()

    def value(self, point: Ints) -> float:
        return -math.inf if self._overrun(point) else self.choices.judge(point)[0]

    def exclude(self, point: Ints) -> None:
        overrun, slices, burdens = self._overrun(point), self.choices.slices, []
        if overrun:
            limit, side = overrun[0]
            behind = [limit, *slices.covers] if limit == slices.pool else [limit]
            burdens = [side * self.picks.use[:, [at]].toarray().ravel() for at in behind]
        self.picks.exclude(point, burdens)

    def tighten(self, point: Ints) -> None:
        for limit, side in self._overrun(point):
            _move_inward((self.model.at_most if side > 0 else self.model.at_least)[limit])

    def answer(self, point: Ints) -> Ints:
        return self.choices.answer(point)

    def _overrun(self, point: Ints) -> list[tuple[int, int]]:
        """Each limit whose sum is too high, with 1, or too low, with -1."""
        sums = self.choices.judge(point)[1]
        side = (sums > self.choices.upper).astype(int) - (sums < self.choices.lower)
        return [(limit, int(side[limit])) for limit in np.flatnonzero(side).tolist()]


class MinlpForm(Form):
    def __init__(self, instance: Instance, options: Options) -> None:
        self.built, c = MINLP_FORMS[options.settings["form"]](instance, reduced=True), instance.coefficients
        self.instance, self.model = instance, self.built.model
        self.resolution, self.ceiling = instance.resolution, instance.ceiling
        self.dearest = max(c.cloud_cost.max(), c.fronthaul_cost.max()) * instance.mbps_per_rate
        self.overpaid = 2 * float(c.cloud_cost.max()) * instance.slack

    def point(self) -> Allocation:
        return self.built.allocation()

    def value(self, point: Allocation) -> float:
        verdict = self.instance.verify(point)
        return verdict.objective if verdict.feasible and not self._overruns(point) else -math.inf

    def exclude(self, point: Allocation) -> None:
        self.built.exclude(point, and_harder=self._overruns(point))

    def tighten(self, point: Allocation) -> None:
        _move_inward(self.model.cloud_budget)

    def _overruns(self, point: Allocation) -> bool:
        return use(self.instance, point).cloud_mbips.sum() > self.instance.cloud_mbips + self.instance.slack


def _move_inward(row: Any) -> None:
    """A bound stops at 0, which an empty sum still meets."""
    side, bound = (1, row.ub) if row.has_ub() else (-1, -row.lb)
    moved = bound - _MARGIN * max(abs(bound), 1)
    row.set_value(side * row.body <= (max(moved, 0) if bound >= 0 else moved))
