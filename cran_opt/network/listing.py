"""The paper's model as the core's `Choices`. Its slices of the cloud stay variables; those of the links need none."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cran_opt.core.choices import Choices, Slices, use_of
from cran_opt.core.constraints import Constraint
from cran_opt.core.limits import Limits
from cran_opt.core.ranges import ranges, starts
from cran_opt.core.types import Floats, Ints
from cran_opt.network import checker
from cran_opt.network.allocation import Allocation, of_users, prb_amounts
from cran_opt.network.choices import Choices as RateChoices
from cran_opt.network.objective import coefficients

if TYPE_CHECKING:
    from cran_opt.network.instance import Instance

_MOST_CHOICES = 30_000_000  # about 150 bytes each


def from_laws(instance: Instance) -> Choices:
    table = RateChoices.of(instance, _MOST_CHOICES)
    per_row = np.diff(table.first_choice)
    first = table.first_choice[table.first_row]
    rate, bits = table.rates[table.level], table.row_bits.repeat(per_row).astype(float)
    prb, size = _parts(instance, table.user, first)
    amounts = prb_amounts(instance, prb, rate.repeat(size), bits.repeat(size))
    return _assembled(instance, table.user, first, rate, bits, amounts)


def by_checker(instance: Instance) -> Choices:
    users = instance.active_users
    pairs = [checker.allowed_pairs(instance, user) for user in users]
    first = starts(np.array([found.shape[1] for found in pairs], np.int64))
    rate, bits = np.concatenate([np.empty((2, 0)), *pairs], axis=1)
    prb, size = _parts(instance, users, first)
    amounts = checker.amounts(instance, instance.sinr[prb], rate.repeat(size), bits.repeat(size))
    return _assembled(instance, users, first, rate, bits, amounts)


def _parts(instance: Instance, users: Ints, first: Ints) -> tuple[Ints, Ints]:
    """The PRBs of all choices, one choice after another, and how many each has."""
    user = users.repeat(np.diff(first))
    size = instance.users.size[user]
    return instance.users.prbs[ranges(instance.users.start[user], size)], size


def _assembled(
    instance: Instance, users: Ints, first: Ints, rate: Floats, bits: Floats, amounts: dict[str, Floats]
) -> Choices:
    c, (prb, size) = coefficients(instance), _parts(instance, users, first)
    first_part = starts(size)
    owner, cell = instance.operator[prb[first_part[:-1]]], instance.cell[prb[first_part[:-1]]]
    weight = instance.users.weight[users].repeat(np.diff(first))
    income = c.rate[owner] * weight * instance.utility_of(rate * size * instance.mbps_per_rate)
    value = income - c.fronthaul_cost[owner, cell] * amounts["fronthaul_mbps"][first_part[:-1]] * size

    def answer(solution: Ints) -> Allocation:
        return of_users(instance, users, rate[solution], bits[solution])

    limits = instance.limits
    efforts = Limits([Constraint("mbips", per="operator", at_most=0)], instance.item_labels)
    amounts["cloud_mbips"] = np.zeros(len(prb))  # the slices alone add to it
    uses = [(part, use_of(part, prb, amounts, first_part)) for part in (limits, efforts)]
    choices = Choices.of(first, value, answer, *uses)

    own = np.flatnonzero(limits.origin < len(instance.own_constraints))  # these have the paper's tolerance
    choices.lower[own], choices.upper[own] = limits.lower[own] - instance.slack, limits.upper[own] + instance.slack
    covers = len(limits) + np.arange(len(efforts))
    choices.upper[covers] = 0
    return replace(choices, constant=c.constant, slices=Slices(covers, c.cloud_cost[np.unique(instance.operator)], 0))
