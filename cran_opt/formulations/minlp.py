"""The discrete problem with its nonlinear constraints: as the paper prints it, and tightened. Both are exact."""

import math
from abc import abstractmethod
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cran_opt.core.model import require_model
from cran_opt.formulations.choice_milp import require_few
from cran_opt.formulations.pyomo_model import DiscreteModel
from cran_opt.messages import InputError
from cran_opt.network import Allocation, Floats, Instance, link
from cran_opt.network.feasibility import fewest_bits
from cran_opt.network.link import KAPPA

_CUTS = 3
"""How many chords and tangents each rate starts with. They only tighten the relaxation."""
_LEAST_MARGIN = 1e-8  # SCIP keeps the argument of a logarithm above 1e-9
_LEAST_TANGENT_MARGIN = 1e-4  # tangents any steeper cost accuracy


class _Minlp(DiscreteModel):
    """What both forms share: whole `bits`, and `rate_is[prb, m]`, which is 1 for the rate `instance.rate_set[m]`."""

    def __init__(self, instance: Instance, *, reduced: bool = False) -> None:
        require_model(instance).require_paper_model(
            "the MINLP", "use the table MILP, or amend a plain instance's model"
        )
        require_few(len(instance.rate_set) * int((instance.max_bits + 1 - instance.min_bits[instance.active]).sum()))
        super().__init__(instance, reduced=reduced)

    def _add_prbs(self) -> None:
        model, rates = self.model, self.instance.rate_set
        self._most_bits = dict(zip(self.instance.active.tolist(), self._affordable_bits().tolist(), strict=True))
        model.bits = pyo.Var(model.prbs, within=pyo.Integers)
        model.effort = pyo.Var(model.prbs)
        model.rate_is = pyo.Var(pyo.Any, within=pyo.Binary, dense=False)
        model.margin = pyo.Var(pyo.Any, dense=False)
        model.moved = pyo.VarList(within=pyo.Binary)
        model.rate = pyo.Expression(model.prbs)
        model.one_rate, model.decodable, model.decoding = (pyo.Constraint(model.prbs) for _ in range(3))
        self._rate_is: dict[int, list[Any]] = {}
        model.user_rate, model.user_utility = (
            pyo.Expression(model.prbs, rule=lambda m, i: m.rate[i]) for _ in range(2)
        )
        model.user_load = pyo.Expression(model.prbs, rule=lambda m, i: m.bits[i])
        self._declare()
        for prb in self.prbs:
            bits, capacity = self._capacities(prb)
            usable = rates[rates < capacity[-1]]
            self._require_margin(prb, _least_margin(usable, capacity))
            self._rate_is[prb] = chosen = [model.rate_is[prb, m] for m in range(len(usable))]
            model.bits[prb].bounds = int(bits[0]), int(bits[-1])
            model.effort[prb].setlb(0 if self.instance.decoder.floor_at_zero else None)
            model.rate[prb] = _dot(usable, chosen)
            model.one_rate[prb] = sum(chosen) == 1
            self._add_link(prb, usable, bits, capacity)

    def _affordable_bits(self) -> Floats:
        """The most bits that each active PRB can have while the others of its cell have their fewest."""
        instance = self.instance
        cell, fewest = instance.cell[instance.active], fewest_bits(instance, relaxed=False)
        spare = self._link_load - np.bincount(cell, fewest, instance.n_cells)
        return np.minimum(fewest + spare[cell], instance.max_bits)

    def _capacities(self, prb: int) -> tuple[Floats, Floats]:
        """The whole bit counts with which the PRB can carry a rate, rising, and its capacity with each."""
        bits = np.arange(self.instance.min_bits[prb], self._most_bits[prb] + 1)
        capacity = link.capacity(self.instance.sinr[prb], bits)
        usable = capacity > self.instance.rate_set[0]
        return bits[usable], capacity[usable]

    def _require_margin(self, prb: int, margin: float) -> None:
        if margin < _LEAST_MARGIN:
            raise InputError(
                f"{self.instance.describe_prb(prb)}: a rate lies only {margin:.1g} under the capacity, which an MINLP "
                "solver cannot tell from 0: use milp or exact"
            )

    def _declare(self) -> None:
        """Add the components that only this form has."""

    @abstractmethod
    def _add_link(self, prb: int, rates: Floats, bits: Floats, capacity: Floats) -> None:
        """Set the PRB's rows `decodable`, (17c), and `decoding`, (8), given its `capacity` with each of `bits`."""

    def _chi(self, rate: Any, margin: Any) -> Any:
        """(8) as a Pyomo expression."""
        decoder = self.instance.decoder
        return decoder.scale * rate * (decoder.offset - 2 / math.log(2) * pyo.log(margin))

    def _chosen(self) -> list[tuple[float, int]]:
        levels = {prb: np.argmax([float(chosen.value) for chosen in self._rate_is[prb]]) for prb in self.prbs}
        return [(self.instance.rate_set[m], round(self.model.bits[prb].value)) for prb, m in levels.items()]

    def exclude(self, allocation: Allocation, *, and_harder: bool = False) -> None:
        model, changes = self.model, []
        for prb, chosen in self._rate_is.items():
            changes.append(1 - chosen[int(np.searchsorted(self.instance.rate_set, allocation.rate[prb]))])
            bits, now = model.bits[prb], int(allocation.bits[prb])
            if now < bits.ub:
                changes.append(more := model.moved.add())
                model.cuts.add(bits >= bits.lb + (now + 1 - bits.lb) * more)
            if now > bits.lb and not and_harder:
                changes.append(fewer := model.moved.add())
                model.cuts.add(bits <= bits.ub + (now - 1 - bits.ub) * fewer)
        model.cuts.add(sum(changes) >= 1)


class PrintedMinlp(_Minlp):
    """(7) and (8) as they stand, with `margin[prb]` for t(b) - r. Not convex, even with whole values relaxed."""

    def _add_link(self, prb: int, rates: Floats, bits: Floats, capacity: Floats) -> None:
        model, g = self.model, float(self.instance.sinr[prb])
        margin = model.margin[prb]
        margin.bounds = _least_margin(rates, capacity) / 2, float(capacity[-1] - rates[0])  # so (17c) is strict
        noise = pyo.exp(math.log(KAPPA * (1 + g)) - math.log(4) * model.bits[prb])
        model.decodable[prb] = model.rate[prb] + margin <= pyo.log(1 + g / (1 + noise)) / math.log(2)
        model.decoding[prb] = model.effort[prb] >= self._chi(model.rate[prb], margin)


class TightenedMinlp(_Minlp):
    """The same problem, convex once whole values are relaxed.

    `capacity[prb]` lies under the chords of t(b) between whole b. Each rate has its own `rate_bits[prb, m]`,
    `margin[prb, m]` and `rate_effort[prb, m]`, which can all be 0 unless the rate is chosen.
    `reduced` also puts identical PRBs in order.
    """

    def _add_prbs(self) -> None:
        super()._add_prbs()
        if self.reduced:
            self._order_twins()

    def _order_twins(self) -> None:
        """Identical PRBs can swap. Unless it is floored, the effort is least with more bits on the higher rate."""
        instance, model = self.instance, self.model
        model.order = pyo.ConstraintList()
        for twins in self._grouped(list(zip(instance.cell, instance.operator, instance.sinr_db, strict=True))).values():
            for first, second in pairwise(twins):
                model.order.add(model.rate[first] >= model.rate[second])
                if not instance.decoder.floor_at_zero:
                    model.order.add(model.bits[first] >= model.bits[second])

    def _declare(self) -> None:
        model = self.model
        model.capacity = pyo.Var(model.prbs)
        model.rate_bits, model.rate_effort = pyo.Var(pyo.Any, dense=False), pyo.Var(pyo.Any, dense=False)
        model.enough_bits = pyo.Constraint(model.prbs)
        model.chords, model.ranges, model.logarithm, model.tangents = (pyo.ConstraintList() for _ in range(4))

    def _add_link(self, prb: int, rates: Floats, bits: Floats, capacity: Floats) -> None:
        model, each = self.model, range(len(rates))
        model.capacity[prb].bounds = float(capacity[0]), float(capacity[-1])
        for intercept, slope in _chords(bits, capacity):
            model.chords.add(model.capacity[prb] <= intercept + slope * model.bits[prb])
        for m, rate in enumerate(rates.tolist()):
            enough = capacity > rate
            self._add_margin(prb, m, bits[enough], capacity[enough] - rate)
            self._add_effort(prb, m, rate, (capacity[enough] - rate).tolist())
        model.enough_bits[prb] = model.bits[prb] >= sum(model.rate_bits[prb, m] for m in each)
        model.decodable[prb] = model.rate[prb] + sum(model.margin[prb, m] for m in each) <= model.capacity[prb]
        model.decoding[prb] = model.effort[prb] >= sum(model.rate_effort[prb, m] for m in each)

    def _add_margin(self, prb: int, m: int, bits: Floats, margins: Floats) -> None:
        """One rate's bits and margin, given the whole `bits` that carry it and the margin that each leaves."""
        model = self.model
        chosen, own_bits, margin = model.rate_is[prb, m], model.rate_bits[prb, m], model.margin[prb, m]
        own_bits.bounds, margin.bounds = (0, float(bits[-1])), (0, float(margins[-1]))
        model.ranges.add(own_bits >= float(bits[0]) * chosen)
        model.ranges.add(margin >= float(margins[0]) * chosen)
        model.ranges.add(margin <= float(margins[-1]) * chosen)
        for intercept, slope in _chords(bits, margins)[:_CUTS]:
            model.chords.add(margin <= intercept * chosen + slope * own_bits)

    def _add_effort(self, prb: int, m: int, rate: float, margins: list[float]) -> None:
        """(8) for one rate. Where the rate is not chosen, the logarithm sees the widest margin, and cancels."""
        model = self.model
        chosen, margin, effort = model.rate_is[prb, m], model.margin[prb, m], model.rate_effort[prb, m]
        easiest, hardest = self._chi(rate, margins[-1]), self._chi(rate, margins[0])
        effort.bounds = min(easiest, 0), max(hardest, 0)
        model.logarithm.add(effort >= self._chi(rate, margin + margins[-1] * (1 - chosen)) - easiest * (1 - chosen))
        steepness = self.instance.decoder.log_weight * rate
        for at in sorted({*margins[:_CUTS], margins[-1]}):
            if at > _LEAST_TANGENT_MARGIN:
                model.tangents.add(effort >= self._chi(rate, at) * chosen - steepness * (margin / at - chosen))


MINLP_FORMS: dict[str, type[DiscreteModel]] = {"tightened": TightenedMinlp, "printed": PrintedMinlp}


def _least_margin(rates: Floats, capacity: Floats) -> float:
    margins = capacity - rates[:, None]
    return float(margins[margins > 0].min())


def _chords(x: Floats, y: Floats) -> list[tuple[float, float]]:
    """The intercept and slope of the line through each two neighbouring points."""
    slope = np.diff(y) / np.diff(x)
    return list(zip((y[:-1] - slope * x[:-1]).tolist(), slope.tolist(), strict=True))


def _dot(weights: Floats, variables: list[Any]) -> Any:
    return sum(weight * variable for weight, variable in zip(weights.tolist(), variables, strict=True))
