"""Each user's pairs of a rate and bits, with what each earns and uses. listing.py makes the core's choices of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.ranges import ranges, starts
from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError
from cran_opt.network.allocation import Allocation, of_users
from cran_opt.network.base import Network
from cran_opt.network.rates import nearest

MOST_CHOICES = 250_000_000  # 10 bytes each


@dataclass(frozen=True)
class RateChoices:
    """The choices of the active users, which stand in order of cell, so that alike ones are neighbours.

    A *row* is one user at one width, and holds a choice for each rate that is allowed there, lowest first. User i has
    the rows `first_row[i]:first_row[i + 1]` in order of load, and row j has the choices from `first_choice[j]` on.
    Where a user may be idle, its first row has one choice: rate 0 with 0 bits. A higher rate never has less utility.
    Users of one *kind* have the same size and weight. Rates, utilities and efforts count per channel use, so that
    times `instance.mbps_per_rate` they are the user's Mbps, utility and Mbips.
    """

    instance: Network
    user: Ints  # the index into `instance.users`, [user]
    kind: Ints  # [user]
    rates: Floats  # of one PRB, [level]
    total_rate: Floats  # [kind, level]
    utility: Floats  # with the user's weight, [kind, level]
    first_row: Ints
    row_user: Ints
    row_bits: Ints
    row_load: Ints  # in units of `instance.mbps_per_load`
    first_choice: Ints
    level: NDArray[np.uint16]  # [choice]
    effort: Floats  # [choice]

    @classmethod
    def of(cls, instance: Network, most: int = MOST_CHOICES) -> RateChoices:
        """Raises InputError beyond `most` choices."""
        users, order, idle = instance.users, in_cell_order(instance), int(instance.idle == "any")
        rates, widths = np.append([0.0] * idle, instance.rate_set), instance.widths
        room = min(len(order) * (len(widths.bits) * len(rates) + 1), most)  # pages that stay untouched cost nothing
        level: NDArray[np.uint16] = np.empty(0, np.uint16)
        effort: Floats = np.empty(0)
        rows, filled = [np.empty((3, 0), np.int64)], 0
        for user, width, count, levels, efforts in decodable(instance, order, np.argsort(widths.load, kind="stable")):
            here = slice(filled, filled := filled + len(efforts))
            if filled > most:
                advice = "use the method exact" if most < MOST_CHOICES else "list fewer rates, or split the network"
                raise InputError(f"this model takes at most {most:,} choices of a rate and bits: {advice}")
            if not here.start:  # the first part is mostly the only one
                level, effort = levels + idle, efforts
            else:
                level, effort = (_grown(array, room) for array in (level, effort))
                level[here], effort[here] = levels + idle, efforts
            rows.append(np.array([user, width, count]))
        user, width, count = np.concatenate(rows, axis=1)
        place = np.empty(len(users.size), np.int64)
        place[order] = np.arange(len(order))
        table = np.array([place[user], widths.bits[width], widths.load[width] * users.size[user], count])
        level, effort = level[:filled], effort[:filled]
        if idle:
            free = np.flatnonzero(users.min_rate_mbps[order] <= instance.slack)
            row = np.searchsorted(table[0], free)
            at = starts(count)[row]
            level, effort = np.insert(level, at, 0), np.insert(effort, at, 0)
            table = np.insert(table, row, np.outer([1, 0, 0, 0], free) + [[0], [0], [0], [1]], axis=1)
        row_user, row_bits, row_load, count = np.ascontiguousarray(table)
        kinds, kind = np.unique(users.size[order] + 1j * users.weight[order], return_inverse=True)
        total_rate, mega = np.real(kinds).astype(float)[:, None] * rates, instance.mbps_per_rate
        worth = total_rate if instance.utility == "rate" else instance.utility_of(total_rate * mega) / mega
        first_row = np.searchsorted(row_user, np.arange(len(order) + 1))
        by_user = order, kind, rates, total_rate, kinds.imag[:, None] * worth
        return cls(instance, *by_user, first_row, row_user, row_bits, row_load, starts(count), level, effort)

    def row(self, choices: Ints) -> Ints:
        return self.first_choice.searchsorted(choices, side="right") - 1

    def allocation(self, solution: Ints) -> Allocation:
        """From one choice for each user."""
        return of_users(self.instance, self.user, self.rates[self.level[solution]], self.row_bits[self.row(solution)])

    def solution(self, allocation: Allocation) -> Ints | None:
        """The choices that a feasible allocation makes, or None if it is feasible only by the checker's tolerance."""
        prb = self.instance.users.first[self.user]
        level = nearest(self.rates, allocation.rate[prb])
        rows = np.flatnonzero(self.row_bits == allocation.bits[prb].round()[self.row_user])
        length = np.diff(self.first_choice)[rows]
        choices = ranges(self.first_choice[rows], length)
        found = choices[self.level[choices] == np.repeat(level[self.row_user[rows]], length)]
        return found if len(found) == len(prb) else None


def _grown(array: NDArray[Any], room: int) -> NDArray[Any]:
    if len(array) == room:
        return array
    larger = np.empty(room, array.dtype)
    larger[: len(array)] = array
    return larger


def in_cell_order(instance: Network) -> Ints:
    """The active users by cell, then by their weakest SINR, then by operator."""
    active, first = instance.active_users, instance.users.first[instance.active_users]
    weakest = instance.users.least(instance.sinr)[active]
    return active[np.lexsort((instance.operator[first], weakest, instance.cell[first]))]


def decodable(
    instance: Network, chosen: Ints, widths: Ints, *, demanded: bool = True
) -> Iterator[tuple[Ints, Ints, Ints, NDArray[np.uint16], Floats]]:
    """The rows of the `chosen` users at these indices of widths, a run of users at a time. No row is empty.

    Each run has the rows' users and widths, and then what `Users.efforts` returns. Unless minimum rates are `demanded`,
    only (17e) and the laws restrict the rates.
    """
    users, rates, offered = instance.users, instance.rate_set, instance.widths
    least_bits = users.most(instance.min_bits)
    needed = (users.min_rate_mbps - instance.slack) / instance.mbps_per_rate / users.size
    lowest = np.searchsorted(rates, needed if demanded else np.zeros(len(needed)))
    for part in users.in_parts(chosen, len(widths) * len(rates)):
        who, which = np.nonzero(offered.bits[widths] >= least_bits[part, None])
        if len(who):
            user, width = part[who], widths[which]
            count, level, effort = users.efforts(
                user, offered.noise[width], lowest[user], instance.sinr, instance.decoder, rates
            )
            yield user[count > 0], width[count > 0], count[count > 0], level, effort
