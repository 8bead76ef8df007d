"""The table MILP. It is exact: the effort of every usable pair of a rate and a bit count is worked out in advance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from cran_opt.formulations.pyomo_model import MOST_CHOICES, DiscreteModel
from cran_opt.network import Allocation, Floats, Ints
from cran_opt.network.choices import Choices


@dataclass(frozen=True)
class _Table:
    """One user's choices, and the binary of each."""

    rate: Floats
    bits: Ints
    effort: Floats
    pick: list[Any]

    def total(self, weights: Floats | Ints) -> Any:
        return LinearExpression(linear_coefs=weights.astype(float).tolist(), linear_vars=self.pick)


class TableMilp(DiscreteModel):
    """`model.pick[prb, m, b]` is 1 if the user with this first PRB has the rate `instance.rate_set[m]` and b bits.

    Where it may be switched off, `model.idle[prb]` is 1 if it is. `reduced` also drops each choice that another beats
    on rate, load and effort at once.
    """

    def _add_prbs(self) -> None:
        instance, model, choices = self.instance, self.model, Choices.of(self.instance, MOST_CHOICES)
        model.pick, model.idle = (pyo.Var(pyo.Any, within=pyo.Binary, dense=False) for _ in range(2))
        model.rate, model.bits = (pyo.Expression(model.prbs) for _ in range(2))
        model.user_rate, model.user_utility, model.user_load, model.effort = (
            pyo.Expression(model.users) for _ in range(4)
        )
        model.one_choice = pyo.Constraint(model.users)
        cell, least = instance.cell[instance.users.first[choices.user]], choices.row_load[choices.first_row[:-1]]
        most_load = least + (self._link_load - np.bincount(cell, least, instance.n_cells))[cell]
        self._tables = {}
        for i, prb in zip(np.argsort(choices.user).tolist(), self.prbs, strict=True):
            kept = self._kept(choices, i, most_load[i])
            level, row, kind = choices.level[kept], choices.row(kept), choices.kind[i]
            rate, bits = choices.rates[level], choices.row_bits[row]
            named = zip(np.searchsorted(instance.rate_set, rate).tolist(), bits.tolist(), strict=True)
            pick = [model.pick[prb, m, b] if b else model.idle[prb] for m, b in named]
            self._tables[prb] = table = _Table(rate, bits, choices.effort[kept], pick)
            model.user_rate[prb] = table.total(choices.total_rate[kind, level])
            model.user_utility[prb] = table.total(choices.utility[kind, level])
            model.user_load[prb], model.effort[prb] = table.total(choices.row_load[row]), table.total(table.effort)
            model.one_choice[prb] = sum(pick) == 1
            model.rate[prb], model.bits[prb] = table.total(rate), table.total(bits)
        first = instance.users.first[instance.users.of_prb]
        for prb in instance.active[first[instance.active] != instance.active].tolist():
            model.rate[prb], model.bits[prb] = model.rate[first[prb]], model.bits[first[prb]]

    def _kept(self, choices: Choices, i: int, most_load: float) -> Ints:
        """Those of user i that leave the others of its cell their least load, by rate and then by load."""
        first, last = choices.first_row[i : i + 2]
        last = first + np.searchsorted(choices.row_load[first:last], most_load, side="right")
        own = np.arange(choices.first_choice[first], choices.first_choice[last])
        place = choices.level[own], choices.row(own) - first
        effort, choice = (
            np.full((len(choices.rates), last - first), np.inf),
            np.zeros((len(choices.rates), last - first), int),
        )
        effort[place], choice[place] = choices.effort[own], own
        return choice[effort < (_rival_effort(effort) if self.reduced else np.inf)]

    def _choice(self, prb: int) -> tuple[float, int]:
        table = self._tables[prb]
        chosen = int(np.argmax([float(pick.value) for pick in table.pick]))
        return float(table.rate[chosen]), int(table.bits[chosen])

    def exclude(self, allocation: Allocation, *, and_harder: bool = False) -> None:
        alike = []
        for prb, table in self._tables.items():
            same = (table.rate == allocation.rate[prb]) & (table.bits == allocation.bits[prb])
            if not same.any():
                return
            alike += [table.pick[j] for j in np.flatnonzero(table.effort >= table.effort[same] if and_harder else same)]
        self.model.cuts.add(sum(alike) <= len(self.prbs) - 1)


def _rival_effort(effort: Floats) -> Floats:
    """For each choice [rate, width], the least effort among the others with no less rate and no more load."""
    least = np.minimum.accumulate(np.minimum.accumulate(effort[::-1])[::-1], axis=1)
    least = np.pad(least, ((0, 1), (1, 0)), constant_values=np.inf)
    return np.minimum(least[1:, 1:], least[:-1, :-1])
