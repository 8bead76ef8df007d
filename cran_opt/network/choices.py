"""Each user's choices, with what each earns and uses. It is all that a discrete solver needs to know of the laws."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cran_opt.messages import InputError
from cran_opt.network.allocation import Allocation
from cran_opt.network.instance import Instance
from cran_opt.network.types import Floats, Ints, Mask

MOST_CHOICES = 250_000_000  # 10 bytes each


@dataclass(frozen=True)
class Choices:
    """The choices of the active users, which stand in order of cell, so that alike ones are neighbours.

    A *row* is one user at one width, and holds a choice for each rate that is allowed there, lowest first. User i has
    the rows `first_row[i]:first_row[i + 1]` in order of load, and row j has the choices from `first_choice[j]` on.
    Where a user may be idle, its first row has one choice: rate 0 with 0 bits. A higher rate never has less utility.
    Users of one *kind* have the same size and weight. Rates, utilities and efforts count per channel use, so that
    times `instance.mbps_per_rate` they are the user's Mbps, utility and Mbips.
    """

    instance: Instance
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
    def of(cls, instance: Instance, most: int = MOST_CHOICES) -> "Choices":
        """Raises InputError beyond `most` choices."""
        users, widths, order = instance.users, instance.widths, in_cell_order(instance)
        by_load, idle = np.argsort(widths.load, kind="stable"), int(instance.idle == "any")
        rates, noise = np.append([0.0] * idle, instance.rate_set), np.append([0.0] * idle, widths.noise[by_load])
        bits, load = (np.append([0] * idle, x[by_load]).astype(np.int64) for x in (widths.bits, widths.load))
        room = min(len(order) * len(bits) * len(rates), most)  # pages that stay untouched cost nothing
        level, effort, counts, filled = np.empty(room, np.uint16), np.empty(room), [np.empty((0, len(bits)), int)], 0
        least_bits, levels = users.most(instance.min_bits), np.arange(len(rates), dtype=np.uint16)
        for part in users.in_parts(order, len(bits) * len(rates)):
            wanted = allowed(instance, part, least_bits, bits, rates)
            efforts = users.efforts(part, instance.sinr, noise, instance.decoder, rates, wanted)
            kept = efforts < np.inf
            counts.append(np.count_nonzero(kept, axis=2))
            here = slice(filled, filled := filled + counts[-1].sum())
            if filled > most:
                raise InputError(
                    f"the users have more than {most:,} choices of a rate and bits, which is the limit here: "
                    "list fewer rates, lower max_bits, or split the network"
                )
            effort[here], level[here] = efforts[kept], np.broadcast_to(levels, kept.shape)[kept]
        count = np.concatenate(counts)
        row_user, width = np.nonzero(count)
        kinds, kind = np.unique(users.size[order] + 1j * users.weight[order], return_inverse=True)
        total_rate, mega = np.real(kinds).astype(float)[:, None] * rates, instance.mbps_per_rate
        worth = total_rate if instance.utility == "rate" else instance.utility_of(total_rate * mega) / mega
        return cls(
            instance, order, kind, rates, total_rate, kinds.imag[:, None] * worth,
            np.searchsorted(row_user, np.arange(len(order) + 1)), row_user.copy(), bits[width],
            load[width] * users.size[order][row_user], np.append(0, np.cumsum(count[row_user, width])),
            level[:filled], effort[:filled],
        )  # fmt: skip

    def row(self, choices: Ints) -> Ints:
        return np.searchsorted(self.first_choice, choices, side="right") - 1

    def allocation(self, solution: Ints) -> Allocation:
        """From one choice for each user."""
        by_user = np.zeros((2, len(self.instance.users.size)))
        by_user[:, self.user] = self.rates[self.level[solution]], self.row_bits[self.row(solution)]
        return Allocation(*by_user[:, self.instance.users.of_prb])

    def solution(self, allocation: Allocation) -> Ints | None:
        """The choices that a feasible allocation makes, or None if it is feasible only by the checker's tolerance."""
        prb = self.instance.users.first[self.user]
        level = np.searchsorted((self.rates[1:] + self.rates[:-1]) / 2, allocation.rate[prb])
        rows = np.flatnonzero(self.row_bits == allocation.bits[prb].round()[self.row_user])
        length = np.diff(self.first_choice)[rows]
        choices = np.repeat(self.first_choice[rows] - np.cumsum(length) + length, length) + np.arange(length.sum())
        found = choices[self.level[choices] == np.repeat(level[self.row_user[rows]], length)]
        return found if len(found) == len(prb) else None


def in_cell_order(instance: Instance) -> Ints:
    """The active users by cell, then by their weakest SINR, then by operator."""
    active, first = instance.active_users, instance.users.first[instance.active_users]
    return active[
        np.lexsort((instance.operator[first], instance.users.least(instance.sinr)[active], instance.cell[first]))
    ]


def allowed(instance: Instance, chosen: Ints, least_bits: Floats, bits: Ints, rates: Floats) -> Mask:
    """What (17e), the least rates and the rule for idling leave to the `chosen` users, [user, width, rate]."""
    users = instance.users
    wide = (bits >= least_bits[chosen, None]) | (bits == 0)
    fast = (
        np.outer(users.size[chosen], rates) * instance.mbps_per_rate
        >= users.min_rate_mbps[chosen, None] - instance.slack
    )
    return wide[:, :, None] & fast[:, None, :] & ((bits == 0)[:, None] == (rates == 0))
