"""The discrete problem with its nonlinear constraints: as the paper prints it, and tightened. Both are exact."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cran_opt.formulations.pyomo_model import DiscreteModel
from cran_opt.network.allocation import Allocation
from cran_opt.network.errors import Floats
from cran_opt.network.link import KAPPA


class _Minlp(DiscreteModel):
    """What both forms share: whole `bits`, and `rate_is[prb, m]`, which is 1 for the rate `instance.rate_set[m]`."""

    def _add_prbs(self) -> None:
        model, rates = self.model, self.instance.rate_set
        model.bits = pyo.Var(model.prbs, within=pyo.Integers)
        model.effort = pyo.Var(model.prbs)
        model.rate_is = pyo.Var(pyo.Any, within=pyo.Binary, dense=False)
        model.margin = pyo.Var(pyo.Any, dense=False)
        model.moved = pyo.VarList(within=pyo.Binary)
        model.rate = pyo.Expression(model.prbs)
        model.one_rate, model.decodable, model.decoding = (pyo.Constraint(model.prbs) for _ in range(3))
        self._rate_is: dict[int, list[Any]] = {}
        self._declare()
        for prb in self.prbs:
            bits, capacity = self._capacities(prb)
            usable = rates[rates < capacity[-1]]
            self._rate_is[prb] = chosen = [model.rate_is[prb, m] for m in range(len(usable))]
            model.bits[prb].bounds = int(bits[0]), int(bits[-1])
            model.effort[prb].setlb(0 if self.instance.decoder.floor_at_zero else None)
            model.rate[prb] = _dot(usable, chosen)
            model.one_rate[prb] = sum(chosen) == 1
            self._add_link(prb, usable, bits, capacity)

    def _declare(self) -> None:
        """Add the components that only this form has."""

    def _add_link(self, prb: int, rates: Floats, bits: Floats, capacity: Floats) -> None:
        """Set the PRB's rows `decodable`, (17c), and `decoding`, (8), given its `capacity` with each of `bits`."""
        raise NotImplementedError

    def _chi(self, rate: Any, margin: Any) -> Any:
        """(8) as a Pyomo expression."""
        decoder = self.instance.decoder
        return decoder.scale * rate * (decoder.offset - 2 / math.log(2) * pyo.log(margin))

    def _choice(self, prb: int) -> tuple[float, int]:
        m = int(np.argmax([float(chosen.value) for chosen in self._rate_is[prb]]))
        return float(self.instance.rate_set[m]), round(self.model.bits[prb].value)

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
        margins = capacity - rates[:, None]
        margin = model.margin[prb]
        margin.bounds = float(margins[margins > 0].min()) / 2, float(margins.max())  # the floor makes (17c) strict
        noise = pyo.exp(math.log(KAPPA * (1 + g)) - math.log(4) * model.bits[prb])
        model.decodable[prb] = model.rate[prb] + margin <= pyo.log(1 + g / (1 + noise)) / math.log(2)
        model.decoding[prb] = model.effort[prb] >= self._chi(model.rate[prb], margin)


class TightenedMinlp(_Minlp):
    """The same problem, convex once whole values are relaxed.

    `capacity[prb]` lies under the chords of t(b) between whole b. Each rate has its own `margin[prb, m]`, which is 0
    unless the rate is chosen, and its own `rate_effort[prb, m]`.
    """

    def _declare(self) -> None:
        model = self.model
        model.capacity = pyo.Var(model.prbs)
        model.rate_effort = pyo.Var(pyo.Any, dense=False)
        model.enough_bits = pyo.Constraint(model.prbs)
        model.chords, model.margin_range, model.logarithm, model.tangents = (pyo.ConstraintList() for _ in range(4))

    def _add_link(self, prb: int, rates: Floats, bits: Floats, capacity: Floats) -> None:
        model, chosen = self.model, self._rate_is[prb]
        model.capacity[prb].bounds = float(capacity[0]), float(capacity[-1])
        for b, t, slope in zip(bits.tolist(), capacity.tolist(), np.diff(capacity).tolist(), strict=False):
            model.chords.add(model.capacity[prb] <= t + slope * (model.bits[prb] - b))
        first = np.searchsorted(capacity, rates, side="right")
        model.enough_bits[prb] = model.bits[prb] >= _dot(bits[first], chosen)
        for m, rate in enumerate(rates.tolist()):
            self._add_rate(prb, m, rate, float(capacity[first[m]]) - rate, float(capacity[-1]) - rate)
        each = range(len(rates))
        model.decodable[prb] = model.rate[prb] + sum(model.margin[prb, m] for m in each) <= model.capacity[prb]
        model.decoding[prb] = model.effort[prb] >= sum(model.rate_effort[prb, m] for m in each)

    def _add_rate(self, prb: int, m: int, rate: float, least: float, most: float) -> None:
        """One rate's margin, from `least` to `most` if the rate is chosen, and its effort."""
        model, decoder = self.model, self.instance.decoder
        chosen, margin, effort = model.rate_is[prb, m], model.margin[prb, m], model.rate_effort[prb, m]
        easiest, hardest = self._chi(rate, most), self._chi(rate, least)
        margin.bounds, effort.bounds = (0, most), (min(easiest, 0), max(hardest, 0))
        model.margin_range.add(margin >= least * chosen)
        model.margin_range.add(margin <= most * chosen)
        inside = margin + most * (1 - chosen)
        model.logarithm.add(effort >= self._chi(rate, inside) - easiest * (1 - chosen))
        steepness = 2 * decoder.scale * rate / math.log(2)
        for at in np.unique(np.geomspace(least, most, 3)).tolist():
            model.tangents.add(effort >= self._chi(rate, at) * chosen - steepness * (margin / at - chosen))


def _dot(weights: Floats, variables: list[Any]) -> Any:
    return sum(weight * variable for weight, variable in zip(weights.tolist(), variables, strict=True))
