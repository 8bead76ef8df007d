"""The one checker. It restates the paper's equations on purpose, so that it shares no mistake with a solver."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cran_opt.network.allocation import Allocation, with_slices
from cran_opt.network.instance import Instance
from cran_opt.network.tolerances import RELAXED_TOLERANCE, TOLERANCE
from cran_opt.network.types import Floats, Mask


@dataclass(frozen=True)
class Violation:
    """A broken constraint. `constraint` is the paper's equation number, or "max_bits", "idle" or "slice"."""

    constraint: str
    place: str
    amount: float
    unit: str
    cause: str

    def __str__(self) -> str:
        return f"({self.constraint}) {self.place}: {self.cause}, by {self.amount:.6g} {self.unit}"


@dataclass(frozen=True)
class Verdict:
    """What the paper's equations say of an allocation. `allocation` has all its slices."""

    allocation: Allocation
    violations: tuple[Violation, ...]
    objective: float  # (12a)
    sum_rate_mbps: float
    provider_profit: float  # (10)
    rate_mbps: Floats  # [operator]
    bill: Floats  # G_o^InP of (10), [operator]
    profit: Floats  # (11), [operator]

    @property
    def feasible(self) -> bool:
        return not self.violations


def verify(instance: Instance, allocation: Allocation, *, relaxed: bool = False, strict: bool = False) -> Verdict:
    """Check (12b), (12c) and (17b)-(17g), and work out the profits.

    `relaxed` puts (20) for (17f) and (17g), and unless it is `strict` has the wider tolerance.
    """
    allocation = with_slices(instance, allocation)
    cloud, fronthaul = allocation.cloud_mbips, allocation.fronthaul_mbps
    assert cloud is not None and fronthaul is not None
    rate_mbps = np.bincount(instance.operator, allocation.rate, instance.n_operators) * instance.n_re / 1e6
    bill = instance.compute_price * cloud + (instance.fronthaul_price * fronthaul).sum(axis=1)
    income = instance.revenue * rate_mbps
    # Grouped so that bills cancel exactly where the weights are equal.
    objective = (instance.provider_weight - instance.weight) @ bill + instance.weight @ income
    tolerance = RELAXED_TOLERANCE if relaxed and not strict else TOLERANCE
    violations = (
        *_budgets(instance, allocation, cloud, fronthaul, tolerance * instance.scale),
        *_prbs(instance, allocation, relaxed, tolerance),
    )
    return Verdict(
        allocation, violations, float(objective), float(rate_mbps.sum()), float(bill.sum()), rate_mbps, bill,
        income - bill,
    )  # fmt: skip


def _capacity(g: Floats, bits: Floats | int) -> Floats:
    """log2(1 + gamma) with gamma of (7), for I = 1 and D = g."""
    with np.errstate(over="ignore"):
        return np.log2(1 + g / (1 + math.sqrt(3) * math.pi / 2 * (1 + g) * 4.0**-bits))


def _effort(instance: Instance, allocation: Allocation) -> Floats:
    """(8). Where (17c) fails it is undefined, and counts as 0 so that only (17c) is named."""
    decoder, rate = instance.decoder, allocation.rate
    margin = _capacity(instance.sinr, allocation.bits) - rate
    t_outage = -decoder.t_prime / math.log10(decoder.outage)
    offset = math.log2((decoder.zeta - 2) / decoder.zeta) - math.log2(t_outage)
    effort = rate * (offset - 2 * np.log2(np.where(margin > 0, margin, 1))) / math.log2(decoder.zeta - 1)
    return np.where(margin > 0, np.maximum(effort, 0) if decoder.floor_at_zero else effort, 0)


def _each(
    constraint: str, broken: Mask, amount: Floats, unit: str, place: Callable[..., str], cause: str
) -> Iterator[Violation]:
    for at in np.argwhere(broken):
        yield Violation(constraint, place(*at), float(amount[tuple(at)]), unit, cause)


def _budgets(
    instance: Instance, allocation: Allocation, cloud: Floats, fronthaul: Floats, tolerance: float
) -> Iterator[Violation]:
    def owner(o: int) -> str:
        return f"operator {instance.operators[o].name}"

    def cell(k: int) -> str:
        return f"cell {instance.cell_names[k]}"

    def both(o: int, k: int) -> str:
        return f"{owner(o)}, {cell(k)}"

    mega = instance.n_re / 1e6
    effort = mega * np.bincount(instance.operator, _effort(instance, allocation), instance.n_operators)
    bits = np.zeros_like(fronthaul)
    np.add.at(bits, (instance.operator, instance.cell), allocation.bits)
    rows: list[tuple[str, Floats, Floats | float, str, Callable[..., str], str]] = [
        ("12b", cloud.sum(keepdims=True), instance.cloud_mbips, "Mbips", lambda _: "cloud", "slices exceed capacity"),
        ("12c", fronthaul.sum(axis=0), instance.fronthaul_mbps, "Mbps", cell, "fronthaul slices exceed the link"),
        ("slice", -cloud, 0.0, "Mbips", owner, "the cloud slice is negative"),
        ("slice", -fronthaul, 0.0, "Mbps", both, "the fronthaul slice is negative"),
        ("17b", effort, np.maximum(cloud, 0), "Mbips", owner, "decoding effort exceeds the cloud slice"),
        ("17d", 2 * mega * bits, np.maximum(fronthaul, 0), "Mbps", both, "the bits exceed the fronthaul slice"),
    ]
    for constraint, load, limit, unit, place, cause in rows:
        round_off = 8 * np.spacing(np.abs(load))  # matters only for capacities in the millions
        yield from _each(constraint, load - limit > tolerance + round_off, load - limit, unit, place, cause)


def _prbs(instance: Instance, allocation: Allocation, relaxed: bool, tolerance: float) -> Iterator[Violation]:
    g, rate, bits, rates = instance.sinr, allocation.rate, allocation.bits, instance.rate_set
    place, pcu = instance.describe_prb, "bits per channel use"
    off = (_capacity(g, instance.max_bits) <= rates[0]) & (instance.idle == "dead")
    over = rate - _capacity(g, bits)
    too_fast = (over >= 0) & (rate > 0)
    yield from _each("17c", too_fast, over, pcu, place, "the rate is not below the capacity")
    allowed = {"bits": tolerance, pcu: tolerance * min(rates[-1], 1)}
    for values, unit in ((rate, pcu), (bits, "bits")):
        busy = off & ~too_fast & (np.abs(values) > allowed[unit])
        yield from _each("idle", busy, np.abs(values), unit, place, "a dead PRB must have rate 0 and 0 bits")

    least = np.ceil((np.log2(math.sqrt(3) * math.pi * np.sqrt(1 + g)) - 1) / 2)
    rows = [
        ("17e", least - bits, "bits", "fewer bits than b_min"),
        ("max_bits", bits - instance.max_bits, "bits", "more bits than max_bits"),
    ]
    if relaxed:
        rows.append(("20", np.maximum(rates[0] - rate, rate - rates[-1]), pcu, "the rate is outside [R_min, R_max]"))
    else:
        nearest = rates[np.searchsorted((rates[1:] + rates[:-1]) / 2, rate)]
        rows.append(("17f", np.abs(bits - np.round(bits)), "bits", "the bits are not whole"))
        rows.append(("17g", np.abs(rate - nearest), pcu, "the rate is not in the rate set"))
    for constraint, excess, unit, cause in rows:
        yield from _each(constraint, ~off & (excess > allowed[unit]), excess, unit, place, cause)
