"""The users' choices with their values, in the units of the `Knapsack`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.core.lattice import ON_A_STEP, common_step
from cran_opt.network import Floats, Instance, Ints
from cran_opt.network.choices import RateChoices


class Described(NamedTuple):
    """Of some choices. `value` is before the cost of effort, and `rate` is that of all the user's PRBs."""

    user: Ints
    value: Floats
    load: Ints
    rate: Floats
    effort: Floats


@dataclass(frozen=True)
class Table:
    """Loads are divided by their common divisor. Users of one `kind` also have the same operator here."""

    problem: Knapsack
    choices: RateChoices
    load_unit: int  # in those of `instance.mbps_per_load`
    row_load: Ints
    link_load: Ints  # the most that fits, [cell]
    load_cost: Floats  # [user]
    kind: Ints  # [user]
    kind_owner: Ints
    worth: Floats  # the value of the utility, [kind, level]
    rate: Floats  # [kind, level]
    least_rate: Floats  # [operator]

    @classmethod
    def of(cls, instance: Instance) -> "Table":
        choices = RateChoices.of(instance)
        problem, count = Knapsack.of(instance, choices), instance.n_operators
        unit = max(int(np.gcd.reduce(choices.row_load)), 1)
        pairs, kind = np.unique(choices.kind * count + problem.owner, return_inverse=True)
        owner, rate = pairs % count, choices.total_rate[pairs // count]
        least = np.maximum(instance.min_rate_mbps - instance.slack, 0) / instance.mbps_per_rate
        for o in np.flatnonzero(least):
            if step := common_step(rate[owner == o]):  # halfway between two totals would be a weaker demand
                least[o] = max(least[o], (np.ceil(least[o] / step - ON_A_STEP) - ON_A_STEP) * step)
        worth = problem.gain[owner, None] * choices.utility[pairs // count]
        loads = choices.row_load // unit, instance.link_loads // unit, problem.load_cost * unit
        return cls(problem, choices, unit, *loads, kind, owner, worth, rate, least)

    def describe(self, choices: Ints) -> Described:
        row, level = self.choices.row(choices), self.choices.level[choices]
        user, load = self.choices.row_user[row], self.row_load[row]
        value = self.worth[self.kind[user], level] - self.load_cost[user] * load
        return Described(user, value, load, self.rate[self.kind[user], level], self.choices.effort[choices])

    def value(self, solution: Ints) -> float | None:
        """None if the solution is not feasible."""
        problem, chosen = self.problem, self.describe(solution)
        value, overrun = problem.value(chosen.value.sum(), chosen.effort)
        if overrun > 0 or (np.bincount(problem.cell, chosen.load, len(self.link_load)) > self.link_load).any():
            return None
        return None if (problem.per_operator(chosen.rate) < self.least_rate).any() else value
