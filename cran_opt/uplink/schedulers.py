"""Two everyday schedulers. Each deals out RBGs, takes the highest MCS that decodes, and backs off under the limits."""

from collections.abc import Callable

import numpy as np

from cran_opt.core.types import Floats, Ints
from cran_opt.uplink import checker, standard
from cran_opt.uplink.checker import Grant
from cran_opt.uplink.schedule import Schedule
from cran_opt.uplink.slot import SUMS, Slot

Priority = Callable[[int, int], Floats | float]
"""From a user and the PRBs that it has so far, its claim on each RBG of its cell."""


def round_robin(slot: Slot) -> Schedule:
    """The users take one RBG each in turn, from the lowest number on, until their buffers fit or the band is full."""
    return _schedule(slot, lambda _, prbs: -prbs, np.ones(slot.n_users), by_position=False)


def proportional_fair(slot: Slot) -> Schedule:
    """RBG after RBG goes to the user with the highest weight times its rate there, until its buffer fits.

    A contiguous grant starts on the user's best free RBG, and grows to either side.
    """

    def priority(user: int, prbs: int) -> Floats:
        sinr = slot.sinr[user, : slot.bands[slot.cell[user]].n_rbgs]
        share = min(1, slot.full_power_prbs[user] / (prbs + slot.rbg))
        return slot.weight[user] * slot.layers[user] * np.log2(1 + share * sinr)

    return _schedule(slot, priority, slot.weight, by_position=True)


def _schedule(slot: Slot, priority: Priority, worth: Floats, by_position: bool) -> Schedule:
    quotas, groups = _Quotas(slot), dict[int, Ints]()
    for cell in np.unique(slot.cell).tolist():
        placed = by_position and slot.selective[cell]
        dealt = _dealt(slot, cell, priority, quotas, neighbours=placed and slot.contiguous)
        groups |= dealt if placed else _side_by_side(slot, cell, dealt)
    first = (_first_grant(slot, user, own) for user, own in groups.items())
    grants = _backed_off(slot, {grant.user: grant for grant in first if grant}, worth)
    return Schedule.of(slot, ((user, grant.prbs, grant.mcs, grant.bits) for user, grant in grants.items()))


class _Quotas:
    """What is left under the upper limits on users and PRBs, which a scheduler knows before it picks an MCS."""

    def __init__(self, slot: Slot) -> None:
        self._left = slot.limits.upper.tolist()
        self._counted: list[list[tuple[str, int]]] = [[] for _ in range(slot.n_users)]
        for total in slot.limits.members.keys() & {"users", "prbs"}:
            for user, limit in slot.limits.members[total].T.tolist():
                self._counted[user].append((total, limit))

    def take(self, user: int, **amounts: int) -> bool:
        if any(amounts[total] > self._left[limit] for total, limit in self._counted[user]):
            return False
        for total, limit in self._counted[user]:
            self._left[limit] -= amounts[total]
        return True


def _dealt(slot: Slot, cell: int, priority: Priority, quotas: _Quotas, neighbours: bool) -> dict[int, Ints]:
    """The RBGs of each user who gets some. With `neighbours`, a user's next RBG lies beside those that it has."""
    band, users = slot.bands[cell], np.flatnonzero(slot.cell == cell).tolist()
    wanted, prbs = [_demand(slot, user) for user in users], [0] * len(users)
    every, claim = np.arange(band.n_rbgs), np.empty((len(users), band.n_rbgs))
    free, groups = np.isin(every, band.free), dict[int, list[int]]()
    for at, user in enumerate(users):
        claim[at] = np.where(free & (wanted[at] > 0), priority(user, 0), -np.inf)
    while True:
        at, group = divmod(int(claim.argmax()), band.n_rbgs)
        user, size = users[at], int(band.rbg_prbs[group])
        if claim[at, group] == -np.inf:
            return {user: np.sort(own) for user, own in groups.items()}
        if not quotas.take(user, users=user not in groups, prbs=size):
            claim[at] = -np.inf
            continue
        own = groups.setdefault(user, [])
        own.append(group)
        prbs[at] += size
        free[group], claim[:, group] = False, -np.inf
        near = (every == min(own) - 1) | (every == max(own) + 1) if neighbours else True
        claim[at] = np.where(free & near & (prbs[at] < wanted[at]), priority(user, prbs[at]), -np.inf)


def _demand(slot: Slot, user: int) -> int:
    """The fewest PRBs that carry all that the user can send, by its wideband SINR; or 0."""
    band = slot.bands[slot.cell[user]]
    sizes = np.union1d(band.rbg_prbs.cumsum(), band.rbg_prbs[::-1].cumsum())
    sizes = sizes[standard.allowed_sizes(slot.sizes)[sizes]]
    sinr = np.expm1(np.log1p(slot.sinr[user, : band.n_rbgs]).mean()) * np.minimum(1, slot.full_power_prbs[user] / sizes)
    sinr_db = 10 * np.log10(sinr / (1 + slot.widths.noise.min() * (1 + sinr)))
    blocks = (slot.block_bits(user)[sizes] * slot.receiver.decodes(sinr_db[:, None])).max(axis=1)
    carried = np.minimum(blocks, 8 * slot.buffer_bytes[user])
    return int(sizes[carried.argmax()]) if carried.any() else 0


def _side_by_side(slot: Slot, cell: int, dealt: dict[int, Ints]) -> dict[int, Ints]:
    """As many RBGs as each user was dealt, in one piece. Reserved PRBs may cut a contiguous grant short."""
    runs, found = list(slot.bands[cell].runs), {}
    for user in sorted(dealt, key=lambda user: dealt[user][-1]):  # whoever has the short group stays last
        if runs:
            found[user], rest = np.split(runs[0], [len(dealt[user])])
            runs = [rest, *runs[1:]] if len(rest) else runs[1:]
    return found


def _first_grant(slot: Slot, user: int, groups: Ints) -> Grant | None:
    """With the fewest bits that cost no MCS."""
    prbs = slot.bands[slot.cell[user]].prbs(groups)
    best = _adapted(slot, user, prbs, slot.widths.bits[slot.widths.noise.argmin()], standard.MCS_INDICES)
    if best is None:
        return None
    narrower = slot.widths.bits[slot.widths.bits < best.bits].tolist()
    tried = (checker.worked_out(slot, user, best.prbs, best.mcs, bits) for bits in narrower)
    return next((grant for grant in tried if grant.decoded), best)


def _adapted(slot: Slot, user: int, prbs: Ints, bits: int, highest: int) -> Grant | None:
    """The highest MCS up to `highest` that can be decoded. RBGs are given up until there is one, at an allowed size."""
    betas = slot.receiver.beta.tolist() if slot.selective[slot.cell[user]] else [0.0]
    while len(prbs):
        if standard.allowed_sizes(slot.sizes)[len(prbs)]:
            sinr_db = {beta: checker.effective_db(slot, user, prbs, bits, beta) for beta in set(betas)}
            decoded = np.flatnonzero(slot.receiver.decodes(np.array([sinr_db[beta] for beta in betas]))[: highest + 1])
            if len(decoded):
                return checker.worked_out(slot, user, prbs, int(decoded[-1]), int(bits))
        prbs = _shorter(slot, prbs)
    return None


def _shorter(slot: Slot, prbs: Ints) -> Ints:
    return prbs[prbs // slot.rbg < prbs[-1] // slot.rbg]


def _backed_off(slot: Slot, grants: dict[int, Grant], worth: Floats) -> dict[int, Grant]:
    """While a sum is too high, the user who adds the most to it for its `worth` takes one step down."""
    limits, amounts = slot.limits, checker.amounts(slot, tuple(grants.values()))
    while True:
        for limit in np.flatnonzero(limits.use(amounts) > limits.upper):
            total = limits.constraints[limits.origin[limit]].sum
            users, counted_in = limits.members[total]
            users = users[(counted_in == limit) & (amounts[total][users] > 0)]
            if len(users):
                break
        else:
            return grants
        user = int(users[(worth[users] / amounts[total][users]).argmin()])
        lower = _step_down(slot, grants.pop(user), total)
        if lower:
            grants[user] = lower
        for key in SUMS:
            amounts[key][user] = lower.amount(key) if lower else 0


def _step_down(slot: Slot, grant: Grant, total: str) -> Grant | None:
    """A lower MCS for rate and effort, and else one RBG less; or for the fronthaul fewer bits, if those carry more."""
    user, prbs, bits, mcs = grant.user, grant.prbs, grant.bits, grant.mcs
    if total in ("mbps", "mbips") and mcs and (slower := _adapted(slot, user, prbs, bits, mcs - 1)):
        return slower
    steps = [_adapted(slot, user, _shorter(slot, prbs), bits, mcs)]
    if total == "fronthaul_mbps" and bits > slot.widths.bits[0]:
        steps.append(_adapted(slot, user, prbs, slot.widths.bits[slot.widths.bits < bits][-1], mcs))
    return max(filter(None, steps), key=lambda step: step.mbps / (step.fronthaul_mbps or 1), default=None)
