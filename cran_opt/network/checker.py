"""The one checker. It restates the paper's equations on purpose, so that it shares no mistake with a solver.

It calls any other law itself, for the allocation's own rates and bits, and never looks at a list of choices.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cran_opt.core import verdict
from cran_opt.core.ranges import ranges
from cran_opt.core.tolerances import RELAXED_TOLERANCE, TOLERANCE
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.core.verdict import Violation
from cran_opt.network import laws
from cran_opt.network.allocation import Allocation, with_slices
from cran_opt.network.base import Network
from cran_opt.network.link import Decoder

_PER_CHANNEL_USE = "bits per channel use"


@dataclass(frozen=True, kw_only=True)
class Verdict(verdict.Verdict):
    """What the paper's equations say of an allocation. `allocation` has all its slices, and `objective` is (12a)."""

    allocation: Allocation
    sum_rate_mbps: float
    relaxed: bool  # whether it was held to the relaxed problem
    provider_profit: float  # (10)
    rate_mbps: Floats  # [operator]
    utility: Floats  # the sum rate, unless users have weights or a logarithmic utility, [operator]
    bill: Floats  # G_o^InP of (10), [operator]
    profit: Floats  # (11), [operator]


def verify(instance: Network, answer: Allocation, *, relaxed: bool = False, strict: bool = False) -> Verdict:
    """Check (12b), (12c) and (17b)-(17g), and work out the profits.

    `relaxed` puts (20) for (17f) and (17g), and unless it is `strict` has the wider tolerance.
    """
    if relaxed:
        instance.require_paper_model("the relaxed problem", "check it as a discrete allocation")
    allocation = with_slices(instance, answer)
    cloud, fronthaul = allocation.cloud_mbips, allocation.fronthaul_mbps
    assert cloud is not None and fronthaul is not None
    rate_mbps = np.bincount(instance.operator, allocation.rate, instance.n_operators) * instance.n_re / 1e6
    bill = instance.compute_price * cloud + (instance.fronthaul_price * fronthaul).sum(axis=1)
    utility = _utility(instance, allocation)
    income = instance.revenue * utility
    # Grouped so that bills cancel exactly where the weights are equal.
    objective = (instance.provider_weight - instance.weight) @ bill + instance.weight @ income

    tolerance, mega = RELAXED_TOLERANCE if relaxed and not strict else TOLERANCE, instance.n_re / 1e6
    capacity = _capacity(instance, instance.sinr, allocation.bits)
    chi = _effort(instance.decoder, allocation.rate, capacity)
    # A rate that cannot be decoded adds no effort, so that only (17c) is named.
    effort = np.bincount(instance.operator, np.where(chi < np.inf, chi, 0), instance.n_operators)
    load = np.zeros_like(fronthaul)
    np.add.at(load, (instance.operator, instance.cell), _load(instance, allocation.bits))
    violations = [
        *_budgets(instance, mega * effort, mega * load, cloud, fronthaul, tolerance * instance.scale),
        *_prbs(instance, allocation, capacity, chi, relaxed, tolerance),
        *_users(instance, allocation, rate_mbps, tolerance),
    ]
    links, promised = mega * load.sum(axis=0)[instance.used_cells], rate_mbps[instance.promised_operators]
    use = np.concatenate([[mega * np.maximum(effort, 0).sum()], links, promised])  # as in `own_constraints`
    if instance.constraints:
        stated = instance.limits.use(amounts(instance, instance.sinr, allocation.rate, allocation.bits))
        use = np.append(use, stated[len(use) :])
        violations += instance.limits.violations(use, first=len(instance.own_constraints))
    return Verdict(
        allocation=allocation,
        violations=tuple(violations),
        objective=float(objective),
        sum_rate_mbps=float(rate_mbps.sum()),
        use=use,
        relaxed=relaxed,
        provider_profit=float(bill.sum()),
        rate_mbps=rate_mbps,
        utility=utility,
        bill=bill,
        profit=income - bill,
    )


def amounts(instance: Network, g: Floats, rate: Floats, bits: Floats) -> dict[str, Floats]:
    """What PRBs with these SINRs, rates and bits add to each sum. One that cannot be decoded adds no effort."""
    chi, mega = _effort(instance.decoder, rate, _capacity(instance, g, bits)), instance.n_re / 1e6
    return {
        "prbs": (rate > TOLERANCE * min(instance.rate_set[-1], 1)).astype(float),
        "mbps": mega * rate,
        "mbips": mega * np.where(chi < np.inf, chi, 0),
        "fronthaul_mbps": mega * _load(instance, bits),
        "cloud_mbips": np.zeros(len(g)),  # the cloud's use is no sum over PRBs
    }


def allowed_pairs(instance: Network, user: int) -> Floats:
    """Each rate and number of bits with which this user, taken alone, breaks no rule, [2, pair]."""
    g, widths = instance.sinr[instance.users.of_prb == user], instance.widths.bits.astype(float)
    if instance.papers_quantiser:
        widths = widths[widths >= _least_bits(g).max()]
    rate, bits = np.tile(instance.rate_set, len(widths)), np.repeat(widths, len(instance.rate_set))
    decoded = np.isfinite(_effort(instance.decoder, rate, _capacity(instance, g[:, None], bits))).all(axis=0)
    pairs = np.array([rate[decoded], bits[decoded]])
    if instance.idle == "any":
        pairs = np.column_stack([np.zeros(2), pairs])
    return pairs[:, pairs[0] * len(g) * instance.n_re / 1e6 >= instance.users.min_rate_mbps[user] - instance.slack]


def _least_bits(g: Floats) -> Floats:
    """b_min of (17e)."""
    return np.ceil((np.log2(math.sqrt(3) * math.pi * np.sqrt(1 + g)) - 1) / 2)


def _user_mbps(instance: Network, allocation: Allocation) -> Floats:
    return np.bincount(instance.users.of_prb, allocation.rate) * instance.n_re / 1e6


def _utility(instance: Network, allocation: Allocation) -> Floats:
    users, owner, count = instance.users, instance.operator, instance.n_operators
    if instance.utility == "rate":
        return np.bincount(owner, users.weight[users.of_prb] * allocation.rate, count) * instance.n_re / 1e6
    mbps = _user_mbps(instance, allocation)
    served = mbps > TOLERANCE * instance.scale
    return np.bincount(owner[users.first][served], users.weight[served] * np.log(mbps[served]), count).astype(float)


def _width(instance: Network, bits: Floats) -> Ints:
    """The nearest of a quantiser's listed widths."""
    return np.abs(np.subtract.outer(bits, instance.widths.bits)).argmin(axis=1)


def _capacity(instance: Network, g: Floats, bits: Floats) -> Floats:
    """log2(1 + gamma) with gamma of (7), for I = 1 and D = g."""
    with np.errstate(over="ignore"):
        paper = instance.papers_quantiser
        noise = math.sqrt(3) * math.pi / 2 * 4.0**-bits if paper else instance.widths.noise[_width(instance, bits)]
        return np.log2(1 + g / (1 + noise * (1 + g)))


def _load(instance: Network, bits: Floats) -> Floats:
    """Fronthaul bits per resource element, (5)."""
    if instance.papers_quantiser:
        return 2 * bits
    return (bits > 0.5) * instance.widths.load[_width(instance, bits)] * instance.widths.unit / 12


def _effort(decoder: Decoder, rate: Floats, capacity: Floats) -> Floats:
    """(8), or the instance's own law. Infinite where the rate cannot be decoded."""
    if type(decoder) is not Decoder:
        return laws.effort(decoder, rate, capacity)
    margin = capacity - rate
    t_outage = -decoder.t_prime / math.log10(decoder.outage)
    offset = math.log2((decoder.zeta - 2) / decoder.zeta) - math.log2(t_outage)
    effort = rate * (offset - 2 * np.log2(np.where(margin > 0, margin, 1))) / math.log2(decoder.zeta - 1)
    return np.where(margin > 0, np.maximum(effort, 0) if decoder.floor_at_zero else effort, np.inf)


def _dead(instance: Network, suspect: Mask) -> Mask:
    """The PRBs of users for which no rate can be decoded on all their PRBs. Only users with a `suspect` PRB can be."""
    users, widths, rates = instance.users, instance.widths.bits.astype(float), instance.rate_set[:, None]
    if type(instance.decoder) is Decoder:  # then the least noise and the lowest rate decide
        best = np.full(len(users.size), widths[instance.widths.noise.argmin()])
        return (_capacity(instance, users.least(instance.sinr), best) <= rates[0])[users.of_prb]
    dead = np.bincount(users.of_prb, suspect) > 0
    for part in users.in_parts(np.flatnonzero(dead), len(widths) * len(rates)):
        g = instance.sinr[users.prbs[ranges(users.start[part], users.size[part])]]
        effort = _effort(instance.decoder, rates, _capacity(instance, g[:, None, None], widths))  # [PRB, rate, width]
        dead[part] = np.isinf(np.add.reduceat(effort, np.cumsum(users.size[part]) - users.size[part])).all(axis=(1, 2))
    return dead[users.of_prb]


def _each(
    constraint: str, broken: Mask, amount: Floats, unit: str, place: Callable[..., str], cause: str
) -> Iterator[Violation]:
    for at in np.argwhere(broken) if broken.any() else ():
        yield Violation(constraint, place(*at), float(amount[tuple(at)]), unit, cause)


def _budgets(
    instance: Network, effort: Floats, load: Floats, cloud: Floats, fronthaul: Floats, tolerance: float
) -> Iterator[Violation]:
    """What operators use, against their slices; and the slices, against the capacities."""
    owner, cell = instance.describe_operator, instance.describe_cell

    def both(o: int, k: int) -> str:
        return f"{owner(o)}, {cell(k)}"

    rows: list[tuple[str, Floats, Floats | float, str, Callable[..., str], str]] = [
        ("12b", cloud.sum(keepdims=True), instance.cloud_mbips, "Mbips", lambda _: "cloud", "slices exceed capacity"),
        ("12c", fronthaul.sum(axis=0), instance.fronthaul_mbps, "Mbps", cell, "fronthaul slices exceed the link"),
        ("slice", -cloud, 0.0, "Mbips", owner, "the cloud slice is negative"),
        ("slice", -fronthaul, 0.0, "Mbps", both, "the fronthaul slice is negative"),
        ("17b", effort, np.maximum(cloud, 0), "Mbips", owner, "decoding effort exceeds the cloud slice"),
        ("17d", load, np.maximum(fronthaul, 0), "Mbps", both, "the bits exceed the fronthaul slice"),
    ]
    for constraint, used, limit, unit, place, cause in rows:
        round_off = 8 * np.spacing(np.abs(used))  # matters only for capacities in the millions
        yield from _each(constraint, used - limit > tolerance + round_off, used - limit, unit, place, cause)


def _prbs(
    instance: Network, allocation: Allocation, capacity: Floats, chi: Floats, relaxed: bool, tolerance: float
) -> Iterator[Violation]:
    g, rate, bits, rates = instance.sinr, allocation.rate, allocation.bits, instance.rate_set
    place, pcu = instance.describe_prb, _PER_CHANNEL_USE
    allowed = {"bits": tolerance, pcu: tolerance * min(rates[-1], 1)}
    silent = np.abs(rate) <= allowed[pcu]
    too_fast = np.isinf(chi) & (rate > 0) & ~silent
    beyond = too_fast & (rate >= instance.decoder.rate_limit(capacity))
    yield from _each("17c", beyond, rate - capacity, pcu, place, "the rate is not below the capacity")
    if (too_fast & ~beyond).any():
        usable = np.isfinite(_effort(instance.decoder, rates[:, None], capacity)) & (rates[:, None] < rate)
        over = rate - (usable * rates[:, None]).max(axis=0)
        yield from _each("17c", too_fast & ~beyond, over, pcu, place, "the rate is more than the decoder can decode")

    # Under "any" a silent PRB is off in any case.
    suspect = too_fast | ((rate < rates[0]) & ~(silent & (instance.idle == "any")))
    off = _dead(instance, suspect) & (instance.idle != "never")
    for values, unit in ((rate, pcu), (bits, "bits")):
        busy = off & ~too_fast & (np.abs(values) > allowed[unit])
        yield from _each("idle", busy, np.abs(values), unit, place, "a dead PRB must have rate 0 and 0 bits")
    if instance.idle == "any":
        busy = silent & ~off & (np.abs(bits) > tolerance)
        yield from _each("idle", busy, np.abs(bits), "bits", place, "a PRB with rate 0 must have 0 bits")
        off |= silent

    rows = [("max_bits", bits - instance.max_bits, "bits", "more bits than max_bits")]
    if instance.papers_quantiser:
        rows.insert(0, ("17e", _least_bits(g) - bits, "bits", "fewer bits than b_min"))
        unlisted = ("17f", np.abs(bits - np.round(bits)), "bits", "the bits are not whole")
    else:
        distance = np.abs(bits - instance.widths.bits[_width(instance, bits)])
        unlisted = ("17f", distance, "bits", "the bits are not a width that the quantiser offers")
    if relaxed:
        rows.append(("20", np.maximum(rates[0] - rate, rate - rates[-1]), pcu, "the rate is outside [R_min, R_max]"))
    else:
        nearest = rates[np.searchsorted((rates[1:] + rates[:-1]) / 2, rate)]
        rows.append(unlisted)
        rows.append(("17g", np.abs(rate - nearest), pcu, "the rate is not in the rate set"))
    for constraint, excess, unit, cause in rows:
        yield from _each(constraint, ~off & (excess > allowed[unit]), excess, unit, place, cause)


def _users(instance: Network, allocation: Allocation, rate_mbps: Floats, tolerance: float) -> Iterator[Violation]:
    users, place = instance.users, instance.describe_user
    if instance.user is not None:
        for values, unit, kind in ((allocation.rate, _PER_CHANNEL_USE, "rates"), (allocation.bits, "bits", "widths")):
            spread = users.most(values) - users.least(values)
            yield from _each("user", spread > 2 * tolerance, spread, unit, place, f"its PRBs have different {kind}")
    demands: list[tuple[Floats, Floats, Callable[..., str]]] = [
        (users.min_rate_mbps, _user_mbps(instance, allocation), place),
        (instance.min_rate_mbps, rate_mbps, instance.describe_operator),
    ]
    for least, mbps, who in demands:
        if least.any():
            missed = (least > 0) & (least - mbps > tolerance * instance.scale + 8 * np.spacing(least))
            yield from _each("min_rate", missed, least - mbps, "Mbps", who, "the rate is below the minimum rate")
