"""Holds a schedule against the equations of a slot. It works from the grants, and never sees the list of choices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cran_opt.core.types import Floats, Ints
from cran_opt.core.verdict import Verdict, Violation
from cran_opt.messages import counted, listed
from cran_opt.uplink import standard
from cran_opt.uplink.schedule import Schedule
from cran_opt.uplink.slot import SUMS, Slot


@dataclass(frozen=True, eq=False)
class Grant:
    """What a grant carries and uses. `sinr_db` is the effective SINR. One not `decoded` counts all the same."""

    user: int
    prbs: Ints
    mcs: int
    bits: int
    sinr_db: float
    decoded: bool
    iterations: float
    block_bits: int
    mbps: float
    mbips: float
    fronthaul_mbps: float
    value: float

    def amount(self, total: str) -> float:
        """What it adds to one of the sums."""
        return 1 if total == "users" else len(self.prbs) if total == "prbs" else getattr(self, total)


@dataclass(frozen=True, kw_only=True)
class SlotVerdict(Verdict):
    """With each user's grant, as it was worked out."""

    grants: tuple[Grant, ...]


def effective_db(slot: Slot, user: int, prbs: Ints, bits: int, beta: float) -> float:
    """The one SINR that stands for a grant's PRBs, after the power is spread and the samples are quantised."""
    sinr = slot.sinr[user, prbs // slot.rbg] * min(1, slot.full_power_prbs[user] / len(prbs))
    sinr = sinr / (1 + slot.widths.noise[_width(slot, bits)] * (1 + sinr))
    weakest = sinr.min()
    if not slot.selective[slot.cell[user]]:
        effective = weakest
    elif beta:
        effective = weakest - beta * np.log1p(np.expm1((weakest - sinr) / beta).mean())
    else:
        effective = np.expm1(np.log1p(sinr).mean())
    return float(10 * np.log10(effective))


def worked_out(slot: Slot, user: int, prbs: Ints, mcs: int, bits: int) -> Grant:
    sinr_db = effective_db(slot, user, prbs, bits, slot.receiver.beta[mcs])
    iterations = slot.receiver.iterations_at(mcs, sinr_db)
    decoded, block = iterations < np.inf, int(slot.block_bits(user)[len(prbs), mcs])
    iterations = iterations if decoded else 1.0
    mbps = float(min(block, 8 * slot.buffer_bytes[user]) / slot.bits_per_mbps)
    load = int(slot.widths.load[_width(slot, bits)]) * slot.widths.unit
    return Grant(
        user=user,
        prbs=prbs,
        mcs=mcs,
        bits=bits,
        sinr_db=sinr_db,
        decoded=decoded,
        iterations=iterations,
        block_bits=block,
        mbps=mbps,
        mbips=iterations * block / slot.bits_per_mbps,
        fronthaul_mbps=load * standard.SYMBOLS * len(prbs) * int(slot.layers[user]) / slot.bits_per_mbps,
        value=float(slot.weight[user]) * mbps,
    )


def _width(slot: Slot, bits: int) -> int:
    """The place of the nearest width that is on offer."""
    return int(np.abs(slot.widths.bits - bits).argmin())


def verify(slot: Slot, schedule: Schedule) -> SlotVerdict:
    """For a schedule that `read_schedule` gave."""
    grants = tuple(
        worked_out(slot, user, prbs, int(schedule.mcs[user]), int(schedule.bits[user]))
        for user, prbs in schedule.prbs().items()
    )
    violations = [*_overlaps(slot, schedule)]
    for grant in grants:
        violations += [*misplaced(slot, grant.user, grant.prbs), *_unreceived(slot, grant)]
    use = slot.limits.use(amounts(slot, grants))
    return SlotVerdict(
        allocation=schedule,
        violations=(*violations, *slot.limits.violations(use)),
        objective=sum((grant.value for grant in grants), 0.0),
        sum_rate_mbps=sum((grant.mbps for grant in grants), 0.0),
        use=use,
        grants=grants,
    )


def amounts(slot: Slot, grants: tuple[Grant, ...]) -> dict[str, Floats]:
    """What each user adds to each sum."""
    found = {total: np.zeros(slot.n_users) for total in SUMS}
    for grant in grants:
        for total in SUMS:
            found[total][grant.user] = grant.amount(total)
    return dict(found)


def misplaced(slot: Slot, user: int, prbs: Ints) -> Iterator[Violation]:
    """The rules that a grant breaks by its PRBs alone."""
    cell, count, place = slot.cell[user], len(prbs), f"user {slot.name('user', user)}"
    if slot.rbg > 1:
        starts = set((prbs - prbs % slot.rbg).tolist())
        lacking = sum(min(slot.rbg, slot.cell_prbs[cell] - start) for start in starts) - count
        if lacking:
            yield Violation("rbg", place, float(lacking), "PRBs", f"its PRBs fall short of whole groups of {slot.rbg}")
    holes = prbs[-1] - prbs[0] + 1 - count
    if slot.contiguous and holes:
        cause = f"its PRBs {prbs[0]} to {prbs[-1]} are not contiguous"
        yield Violation("contiguous", place, float(holes), "PRBs", cause)
    allowed = standard.allowed_sizes(slot.sizes)
    if not allowed[count]:
        below = np.flatnonzero(allowed[:count])[-1]
        cause = f"{count} PRBs are not a size 2^a 3^b 5^c, and pass the size {below}"
        yield Violation("sizes", place, float(count - below), "PRBs", cause)
    reserved = slot.reserved_prbs[cell]
    if isinstance(reserved, tuple) and len(taken := np.intersect1d(prbs, reserved)):
        cause = f"it has reserved PRBs, from PRB {taken[0]} on"
        yield Violation("reserved_prbs", place, float(len(taken)), "PRBs", cause)


def _unreceived(slot: Slot, grant: Grant) -> Iterator[Violation]:
    place, offered = f"user {slot.name('user', grant.user)}", slot.widths.bits
    if grant.bits not in offered:
        has = "there is no quantiser" if slot.quantiser is None else f"the widths are {listed(list(map(str, offered)))}"
        cause = f"it has {counted(grant.bits, 'bit')}, but {has}"
        yield Violation("bits", place, float(np.abs(offered - grant.bits).min()), "bits", cause)
    if not grant.decoded:
        needed = float(slot.receiver.threshold_db[grant.mcs])
        if grant.sinr_db < needed < np.inf:
            digits = min(max(1, int(np.ceil(-np.log10(needed - grant.sinr_db)))), 9)  # enough to tell them apart
            given = counted(len(grant.prbs), "PRB") + (f" at {counted(grant.bits, 'bit')}" if slot.quantiser else "")
            leave = "leave" if len(grant.prbs) > 1 else "leaves"
            cause = f"MCS {grant.mcs} needs {needed:.{digits}f} dB, and {given} {leave} {grant.sinr_db:.{digits}f}"
            yield Violation("decoding", place, needed - grant.sinr_db, "dB", cause)
        else:
            cause = f"the decoder does not offer MCS {grant.mcs} at {grant.sinr_db:.1f} dB, which loses the block"
            yield Violation("decoding", place, float(grant.block_bits), "bits", cause)


def _overlaps(slot: Slot, schedule: Schedule) -> Iterator[Violation]:
    shared: dict[tuple[int, int], list[int]] = {}
    for user, prb in schedule.contested:
        shared.setdefault((user, schedule.owner[slot.cell[user]][prb]), []).append(prb)
    for (user, other), prbs in shared.items():
        cause = f"its grant overlaps that of user {slot.name('user', other)}"
        yield Violation("overlap", f"user {slot.name('user', user)}", float(len(prbs)), "PRBs", cause)
