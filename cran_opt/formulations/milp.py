"""The table MILP of the paper's model, with the paper's slices and names, for users to amend and to export."""

import numpy as np
import pyomo.environ as pyo

from cran_opt.formulations.choice_milp import MOST_CHOICES, Picks
from cran_opt.formulations.pyomo_model import DiscreteModel
from cran_opt.network import Allocation, listing
from cran_opt.network.choices import RateChoices


class TableMilp(DiscreteModel):
    """`model.pick[prb, m, b]` is 1 if the user with this first PRB has the rate `instance.rate_set[m]` and b bits.

    Where it may be switched off, `model.idle[prb]` is 1 if it is. The instance's `constraints` are the rows `at_most`
    and `at_least`. `reduced` also drops each choice that another beats on its value and on every limit at once.
    """

    def _add_prbs(self) -> None:
        instance, model, table = self.instance, self.model, RateChoices.of(self.instance, MOST_CHOICES)
        choices = listing.of_table(table)
        kept = choices.undominated() if self.reduced else np.arange(len(choices.value))
        user, level, row = choices.user[kept], table.level[kept], table.row(kept)
        self._users, self._first_prb = table.user, instance.users.first[table.user]
        self._rate, self._bits, self._effort = table.rates[level], table.row_bits[row], table.effort[kept]

        model.pick, model.idle = (pyo.Var(pyo.Any, within=pyo.Binary, dense=False) for _ in range(2))
        names = np.column_stack([self._first_prb[user], np.searchsorted(instance.rate_set, self._rate), self._bits])
        binaries = [model.pick[prb, m, b] if b else model.idle[prb] for prb, m, b in names.tolist()]
        self._picks = picks = Picks(model, choices.only(kept), binaries, self._first_prb.tolist())
        for limit in np.flatnonzero(instance.limits.origin >= len(instance.own_constraints)).tolist():
            picks.add_limit(limit)

        model.rate, model.bits = (pyo.Expression(model.prbs) for _ in range(2))
        model.user_rate, model.user_utility = (pyo.Expression(model.users) for _ in range(2))
        model.user_load, model.effort = (pyo.Expression(model.users) for _ in range(2))
        for expression, amounts in (
            (model.user_rate, table.total_rate[table.kind[user], level]),
            (model.user_utility, table.utility[table.kind[user], level]),
            (model.user_load, table.row_load[row]),
            (model.effort, self._effort),
            (model.rate, self._rate),
            (model.bits, self._bits),
        ):
            for i, prb in enumerate(self._first_prb.tolist()):
                own = range(*picks.choices.first[i : i + 2])
                expression[prb] = picks.total(amounts[own].astype(float), own)
        first = instance.users.first[instance.users.of_prb]
        for prb in instance.active[first[instance.active] != instance.active].tolist():
            model.rate[prb], model.bits[prb] = model.rate[first[prb]], model.bits[first[prb]]

    def _chosen(self) -> list[tuple[float, int]]:
        solution = self._picks.solution()[np.argsort(self._users)]
        return list(zip(self._rate[solution], self._bits[solution], strict=True))

    def exclude(self, allocation: Allocation, *, and_harder: bool = False) -> None:
        prb = self._first_prb[self._picks.choices.user]
        solution = np.flatnonzero((self._rate == allocation.rate[prb]) & (self._bits == allocation.bits[prb]))
        if len(solution) == len(self.prbs):
            self._picks.exclude(solution, [self._effort] if and_harder else [])
