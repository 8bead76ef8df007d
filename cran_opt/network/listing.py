"""The paper's model as the core's `Choices`. Its slices of the cloud stay variables; those of the links need none."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cran_opt.core.choices import Choices, Slices, use_of
from cran_opt.core.constraints import Constraint
from cran_opt.core.limits import Limits
from cran_opt.core.ranges import ranges, starts
from cran_opt.core.types import Floats, Ints
from cran_opt.network import checker
from cran_opt.network.allocation import Allocation, effort_and_load, of_users
from cran_opt.network.base import Network
from cran_opt.network.choices import RateChoices

_MOST_CHOICES = 30_000_000  # about 150 bytes each


def from_laws(instance: Network) -> Choices:
    return of_table(RateChoices.of(instance, _MOST_CHOICES))


def of_table(table: RateChoices) -> Choices:
    """In the table's order."""
    first = table.first_choice[table.first_row]
    rate, bits = table.rates[table.level], table.row_bits.repeat(np.diff(table.first_choice)).astype(float)
    return _assembled(table.instance, table.user, first, rate, bits, _amounts)


def by_checker(instance: Network) -> Choices:
    pairs = [checker.allowed_pairs(instance, user) for user in instance.active_users]
    first = starts(np.array([found.shape[1] for found in pairs], np.int64))
    rate, bits = np.concatenate([np.empty((2, 0)), *pairs], axis=1)
    return _assembled(instance, instance.active_users, first, rate, bits, checker.amounts)


def _amounts(instance: Network, sinr: Floats, rate: Floats, bits: Floats) -> dict[str, Floats]:
    """As `checker.amounts`, by the formulas that the solvers use."""
    effort, load = effort_and_load(instance, sinr, rate, bits)
    return {
        "prbs": (rate > 0).astype(float),
        "mbps": rate * instance.mbps_per_rate,
        "mbips": np.where(rate > 0, effort, 0) * instance.mbps_per_rate,
        "fronthaul_mbps": load * instance.mbps_per_load,
        "cloud_mbips": np.zeros(len(sinr)),  # the slices alone add to it
    }


def _assembled(
    instance: Network, users: Ints, first: Ints, rate: Floats, bits: Floats, law: Callable[..., dict[str, Floats]]
) -> Choices:
    """The parts of a choice are its user's PRBs, and `law` says what each adds to the sums."""
    c, count, leading = instance.coefficients, np.diff(first), instance.users.first[users]
    size = instance.users.size[users].repeat(count)
    prb, first_part = instance.users.prbs[ranges(instance.users.start[users].repeat(count), size)], starts(size)
    amounts = law(instance, instance.sinr[prb], rate.repeat(size), bits.repeat(size))

    owner, cell = instance.operator[leading], instance.cell[leading]
    worth, cost = c.rate[owner] * instance.users.weight[users], c.fronthaul_cost[owner, cell]
    value = worth.repeat(count) * instance.utility_of(rate * size * instance.mbps_per_rate)
    value -= cost.repeat(count) * amounts["fronthaul_mbps"][first_part[:-1]] * size

    def answer(solution: Ints) -> Allocation:
        return of_users(instance, users, rate[solution], bits[solution])

    # After the instance's limits comes one for each operator: its effort, less its slice, is at most 0.
    covered = Constraint("mbips", per="operator", at_most=0)
    limits = Limits((*instance.own_constraints, *instance.constraints, covered), instance.item_labels)
    choices = Choices.of(first, value, answer, (limits, use_of(limits, prb, amounts, first_part)))
    own = np.flatnonzero(limits.origin < len(instance.own_constraints))  # these have the paper's tolerance
    choices.lower[own], choices.upper[own] = limits.lower[own] - instance.slack, limits.upper[own] + instance.slack
    covers = np.flatnonzero(limits.origin == len(limits.constraints) - 1)
    choices.upper[covers] = 0
    return replace(choices, constant=c.constant, slices=Slices(covers, c.cloud_cost[np.unique(instance.operator)], 0))
