"""Making an answer feasible by taking away from it. No step looks at the objective, so this is no optimiser.

Each user starts at the highest allowed rate that is not above the answer's, and at the usable width nearest to the
answer's. Then one user at a time gives way, for as long as a limit that it counts towards is broken.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from cran_opt.core.tolerances import TOLERANCE
from cran_opt.core.types import Floats, Mask
from cran_opt.network.allocation import Allocation, of_users, with_nearest_slices, with_slices
from cran_opt.network.base import Network
from cran_opt.network.checker import amounts, verify
from cran_opt.network.choices import decodable

Step = tuple[float, int, int]
"""How readily a user takes a step, which is 0 if it has none, and the width and the level that the step leads to."""


def repair(instance: Network, answer: Allocation) -> Allocation:
    """The discrete `answer`, cut down to the limits. If taking away is not enough, the checker says what is left."""
    if verify(instance, answer).feasible:
        return answer
    cloud, fronthaul = _own_slices(instance, answer)
    users = _Users(instance, answer, cloud, fronthaul)
    users.give_way(partial(users.over, "prbs"), users.idle)
    users.give_way(partial(users.over, "mbps"), users.slower)
    users.give_way(users.on_a_full_link, users.narrower)
    users.give_way(users.in_a_full_cloud, users.cheaper)
    users.give_way(users.in_a_full_cloud, users.wider)  # even the lowest rates cost too much, and more bits cost less
    if users.in_a_full_cloud().any():  # the links are full too, so their bits must go to other users
        users.give_way(lambda: users.level > 0, users.narrower)
        users.give_way(users.in_a_full_cloud, users.wider)
    bare = users.allocation()
    best = with_slices(instance, bare)
    wanted = (best.cloud_mbips if cloud is None else cloud, best.fronthaul_mbps if fronthaul is None else fronthaul)
    fitted = with_nearest_slices(instance, bare, *map(np.asarray, wanted))
    return Allocation(
        bare.rate, bare.bits, _at_most(fitted.cloud_mbips, cloud), _at_most(fitted.fronthaul_mbps, fronthaul)
    )


def _own_slices(instance: Network, answer: Allocation) -> list[Floats | None]:
    """The slices that the answer chose. Those that merely follow from its rates and bits are no limits."""
    derived = with_slices(instance, Allocation(answer.rate, answer.bits))
    pairs = (answer.cloud_mbips, derived.cloud_mbips), (answer.fronthaul_mbps, derived.fronthaul_mbps)
    return [None if own is None or np.array_equal(own, np.asarray(same)) else own.clip(0) for own, same in pairs]


def _at_most(fitted: Floats | None, own: Floats | None) -> Floats | None:
    return None if fitted is None or own is None else np.minimum(fitted, own)


class _Users:
    """Each user's `level` among the `rates` and its `width` among the `bits`. Both are 0 for an idle user."""

    def __init__(self, instance: Network, answer: Allocation, cloud: Floats | None, fronthaul: Floats | None) -> None:
        users, by_load = instance.users, np.argsort(instance.widths.load, kind="stable")
        self.instance, self.every = instance, np.arange(len(users.size))
        self.operator, self.cell = instance.operator[users.first], instance.cell[users.first]
        self.cloud_slices = np.inf if cloud is None else cloud
        self.link_slices = np.inf if fronthaul is None else fronthaul
        self.rates, self.bits = np.append(0, instance.rate_set), np.append(0, instance.widths.bits[by_load])
        self.mbps = np.outer(users.size, self.rates) * instance.mbps_per_rate  # [user, level]
        self.load = np.outer(users.size, np.append(0, instance.widths.load[by_load])) * instance.mbps_per_load

        # In Mbips, and infinite for what is not allowed, [user, width, level].
        self.effort = np.full((len(users.size), len(self.bits), len(self.rates)), np.inf)
        for user, width, count, level, effort in decodable(instance, instance.active_users, by_load):
            place = user.repeat(count), np.argsort(by_load)[width].repeat(count) + 1, level + 1
            self.effort[place] = effort * instance.mbps_per_rate
        may_idle = (instance.idle == "any") & (users.min_rate_mbps <= instance.slack)
        self.effort[may_idle | np.isinf(self.effort).all(axis=(1, 2)), 0, 0] = 0

        starts = map(self._start, self.every.tolist(), users.least(answer.rate), users.least(answer.bits))
        self.width, self.level = np.array(list(starts)).T

    def _start(self, user: int, rate: float, bits: float) -> tuple[int, int]:
        allowed = np.isfinite(self.effort[user])
        lowest = int(allowed.any(axis=0).argmax())
        top = max(int(np.searchsorted(self.rates, rate + TOLERANCE, "right")) - 1, lowest)
        widths = np.flatnonzero(allowed[:, 1 : top + 1].any(axis=1))
        width = int(widths[np.abs(self.bits[widths] - bits).argmin()]) if len(widths) else 0
        return width, int(np.flatnonzero(allowed[width, : top + 1])[-1])

    def narrower(self, user: int) -> Step:
        """One width down, and the rate only if it must. The user with the most widths below its own goes first."""
        allowed = np.isfinite(self.effort[user, : self.width[user], : self.level[user] + 1])
        widths = np.flatnonzero(allowed.any(axis=1))
        return (len(widths), widths[-1], np.flatnonzero(allowed[widths[-1]])[-1]) if len(widths) else (0, 0, 0)

    def idle(self, user: int) -> Step:
        """Switch off, where that is allowed. The user with the lowest rate goes first."""
        allowed = self.level[user] > 0 and np.isfinite(self.effort[user, 0, 0])
        return 1 / self.mbps[user, self.level[user]] if allowed else 0, 0, 0

    def slower(self, user: int) -> Step:
        """The next rate down, or else none at all. The highest rate goes first."""
        width, level = self.width[user], self.level[user]
        lower = np.flatnonzero(np.isfinite(self.effort[user, width, :level]))
        return (level, width, lower[-1]) if len(lower) else (min(self.idle(user)[0], 1), 0, 0)

    def cheaper(self, user: int) -> Step:
        """The next rate down that takes less effort, or else none at all. The largest saving goes first."""
        width, level, effort = self.width[user], self.level[user], self.effort[user]
        cheaper = np.flatnonzero(effort[width, :level] < effort[width, level])
        target = (width, cheaper[-1]) if len(cheaper) else (0, 0)
        return effort[width, level] - effort[target], *target

    def wider(self, user: int) -> Step:
        """The next width up that takes less effort. The largest saving goes first."""
        width, level = self.width[user], self.level[user]
        saving = self.effort[user, width, level] - self.effort[user, :, level]
        cheaper = width + np.flatnonzero(saving[width:] > 0)
        return (saving[cheaper[0]], cheaper[0], level) if len(cheaper) else (0, 0, 0)

    def give_way(self, pressed: Callable[[], Mask], step: Callable[[int], Step]) -> None:
        """Let the `pressed` users take steps, until there are none or none of them can."""
        if not pressed().any():
            return
        readiness, width, level = map(np.array, zip(*map(step, self.every.tolist()), strict=True))
        while (able := pressed() & (readiness > 0) & self._harmless(width, level)).any():
            user = int(np.where(able, readiness, 0).argmax())
            self.width[user], self.level[user] = width[user], level[user]
            readiness[user], width[user], level[user] = step(user)

    def _harmless(self, width: np.ndarray, level: np.ndarray) -> Mask:
        """Whether each user's step would still fit its link, and leave its operator the minimum rate."""
        instance, mbps = self.instance, self.mbps[self.every, self.level]
        added = self.load[self.every, width] - self.load[self.every, self.width]
        lost = mbps - self.mbps[self.every, level]
        spare = np.bincount(self.operator, mbps, instance.n_operators) - instance.min_rate_mbps + instance.slack
        return (added <= self._link_room().clip(0)) & (lost <= spare.clip(0)[self.operator])

    def _link_room(self) -> Floats:
        """The Mbps that each user could add within its link and its operator's slice of it."""
        instance = self.instance
        shape, load = (instance.n_operators, instance.n_cells), self.load[self.every, self.width]
        used = np.bincount(self.operator * shape[1] + self.cell, load, shape[0] * shape[1]).reshape(shape)
        room = np.minimum(self.link_slices - used, instance.fronthaul_mbps - used.sum(axis=0))
        return room[self.operator, self.cell] + instance.slack

    def on_a_full_link(self) -> Mask:
        return (self._link_room() < 0) | self.over("fronthaul_mbps")

    def in_a_full_cloud(self) -> Mask:
        """An operator whose efforts add up to less than 0 uses no cloud, and so has none to give back."""
        instance = self.instance
        used = np.bincount(self.operator, self.effort[self.every, self.width, self.level], instance.n_operators).clip(0)
        room = np.minimum(self.cloud_slices - used, instance.cloud_mbips - used.sum())
        return ((room + instance.slack < 0) & (used > 0))[self.operator] | self.over("mbips")

    def over(self, total: str) -> Mask:
        """The users that count towards one of the instance's own `constraints` on this sum, while it is too high."""
        instance, found = self.instance, np.zeros(len(self.every), bool)
        if any(constraint.sum == total for constraint in instance.constraints):
            limits, now = instance.limits, self.allocation()
            use = limits.use(amounts(instance, instance.sinr, now.rate, now.bits))
            broken = (use > limits.upper + instance.slack) & (limits.origin >= len(instance.own_constraints))
            prb, limit = limits.members[total]
            found[instance.users.of_prb[prb[broken[limit]]]] = True
        return found

    def allocation(self) -> Allocation:
        return of_users(self.instance, self.every, self.rates[self.level], self.bits[self.width])
