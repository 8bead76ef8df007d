"""The MILP of any model's choices: a binary for each choice, and a row for each user and each limit. It is exact."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression

from cran_opt.core.choices import Choices
from cran_opt.core.lattice import common_step
from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError

MOST_CHOICES = 3_000_000
"""A Pyomo model of this size takes several GB."""
_WIDEST_ROW = 1e9  # no coefficient is larger than this many of its row's units


class NoModel(InputError):
    """The instance is so plainly infeasible that Pyomo could not state it."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the instance is infeasible, so there is no model to build: {cause}")


def require_few(choices: int) -> None:
    if choices > MOST_CHOICES:
        raise InputError(f"a Pyomo model takes at most {MOST_CHOICES:,} choices, not {choices:,}: use the method exact")


class Picks:
    """The `binaries` of the choices, with the rows `one_choice`, `at_most` and `at_least` in their `model`."""

    def __init__(self, model: Any, choices: Choices, binaries: list[Any], users: Iterable[int]) -> None:
        self.model, self.choices, self.binaries, self.use = model, choices, binaries, choices.use.tocsc()
        self.use.eliminate_zeros()
        model.one_choice, model.at_most, model.at_least = (pyo.Constraint(pyo.Any) for _ in range(3))
        for user, start, end in zip(users, choices.first[:-1], choices.first[1:], strict=True):
            if start == end:
                raise NoModel("a user has nothing to choose from")
            model.one_choice[user] = sum(binaries[start:end]) == 1

    def total(self, weights: Floats, among: Iterable[int]) -> Any:
        return LinearExpression(linear_coefs=weights.tolist(), linear_vars=[self.binaries[at] for at in among])

    def add_limit(self, limit: int, bought: Any = None, unit: float = 0.0) -> None:
        """Solvers' tolerances are absolute, so the row counts in a `unit` of its own. `bought` is already in it.

        Where all amounts are whole multiples of one step, that is the unit, and the bounds are rounded inward.
        """
        entries = slice(*self.use.indptr[limit : limit + 2])
        amounts, among = self.use.data[entries], self.use.indices[entries]
        step = common_step(amounts) if bought is None else 0.0
        unit = step or unit or typical(amounts)
        amounts, lower, upper = amounts / unit, self.choices.lower[limit] / unit, self.choices.upper[limit] / unit
        if step:
            amounts, lower, upper = amounts.round(), np.ceil(lower), np.floor(upper)
        if bought is None and not len(amounts):
            if not lower <= 0 <= upper:
                raise NoModel("no choice adds to a sum that may not be 0")
            return
        total = self.total(amounts, among) + (0 if bought is None else bought)
        if math.isfinite(upper):
            self.model.at_most[limit] = total <= float(upper)
        if math.isfinite(lower):
            self.model.at_least[limit] = total >= float(lower)

    def solution(self) -> Ints:
        """Each user's choice in the loaded solution."""
        taken, first = np.array([float(binary.value) for binary in self.binaries]), self.choices.first
        return np.array([a + taken[a:b].argmax() for a, b in zip(first[:-1], first[1:], strict=True)], np.int64)

    def exclude(self, solution: Ints, burdens: Iterable[Floats] = ()) -> None:
        """Cut off the solution. With `burdens`, each [choice], also all in which no user has less of any of them."""
        no_less = [burden >= burden[solution][self.choices.user] for burden in burdens]
        alike = np.flatnonzero(np.all(no_less, axis=0)) if no_less else solution
        self.model.cuts.add(self.total(np.ones(len(alike)), alike) <= len(solution) - 1)


class ChoiceMilp:
    """`model.pick[j]` is 1 if choice j is taken, and `model.bought[s]` is slice s in units of `slice_unit`."""

    def __init__(self, choices: Choices) -> None:
        require_few(len(choices.value))
        self.choices, slices = choices, choices.slices
        self.model = model = pyo.ConcreteModel("cran_opt")
        self.slice_unit = unit = typical(choices.use[:, slices.covers].data)
        with PauseGC():
            model.pick = pyo.Var(range(len(choices.value)), within=pyo.Binary)
            model.bought = pyo.Var(range(len(slices.covers)), within=pyo.NonNegativeReals)
            model.cuts = pyo.ConstraintList()
            self.picks = picks = Picks(model, choices, list(model.pick.values()), range(choices.n_users))
            bought = {int(limit): -model.bought[s] for s, limit in enumerate(slices.covers)}
            if bought:
                bought[slices.pool] = sum(model.bought.values())
            for limit in range(len(choices.upper)):
                picks.add_limit(limit, bought.get(limit), unit if limit in bought else 0.0)
            bill = sum(float(cost * unit) * model.bought[s] for s, cost in enumerate(slices.cost) if cost)
            total = picks.total(choices.value, range(len(choices.value))) - bill + choices.constant
            model.objective = pyo.Objective(expr=total, sense=pyo.maximize)


def typical(amounts: Floats) -> float:
    """A power of two near the median size of those that are not 0."""
    sizes = np.abs(amounts[amounts != 0])
    return 2.0 ** round(math.log2(max(np.median(sizes), sizes.max() / _WIDEST_ROW))) if len(sizes) else 1.0
