"""The table MILP. It is exact: the effort of every usable pair of a rate and a bit count is worked out in advance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from cran_opt.formulations.pyomo_model import DiscreteModel
from cran_opt.network import Allocation, Floats


@dataclass(frozen=True)
class _Table:
    """One PRB's choices, and the binary of each."""

    rate: Floats
    bits: Floats
    effort: Floats
    pick: list[Any]

    def total(self, weights: Floats) -> Any:
        return LinearExpression(linear_coefs=weights.tolist(), linear_vars=self.pick)


class TableMilp(DiscreteModel):
    """`model.pick[prb, m, b]` is 1 if the PRB has the rate `instance.rate_set[m]` and b bits.

    `reduced` also drops each choice that another beats on rate, bits and effort at once.
    """

    def _add_prbs(self) -> None:
        model = self.model
        model.pick = pyo.Var(pyo.Any, within=pyo.Binary, dense=False)
        model.rate, model.bits, model.effort = (pyo.Expression(model.prbs) for _ in range(3))
        model.one_choice = pyo.Constraint(model.prbs)
        self._tables = {}
        for prb in self.prbs:
            self._tables[prb] = table = self._table(prb)
            model.rate[prb], model.bits[prb] = table.total(table.rate), table.total(table.bits)
            model.effort[prb] = table.total(table.effort)
            model.one_choice[prb] = sum(table.pick) == 1

    def _table(self, prb: int) -> _Table:
        rates = self.instance.rate_set
        bits, capacity = self._capacities(prb)
        effort = self.instance.decoder.effort(rates[:, None], capacity)  # [rate, bits]
        m, b = np.nonzero(effort < (_rival_effort(effort) if self.reduced else np.inf))
        pick = [self.model.pick[prb, i, int(j)] for i, j in zip(m.tolist(), bits[b].tolist(), strict=True)]
        return _Table(rates[m], bits[b], effort[m, b], pick)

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
    """For each choice [rate, bits], the least effort among the others with no less rate and no more bits."""
    least = np.minimum.accumulate(np.minimum.accumulate(effort[::-1])[::-1], axis=1)
    least = np.pad(least, ((0, 1), (1, 0)), constant_values=np.inf)
    return np.minimum(least[1:, 1:], least[:-1, :-1])
