"""An answer: a rate and bits for each PRB, and a slice for each operator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.tolerances import TOLERANCE
from cran_opt.core.types import Floats
from cran_opt.messages import InputError, checks_keywords, counted, numbers
from cran_opt.network import laws, link
from cran_opt.network.base import Network
from cran_opt.network.rates import nearest


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Allocation:
    """An answer. Slices that are left out are set to the best ones for these rates and bits.

    Args:
        rate: Each PRB's rate r in bits per channel use, or 0 if it is idle.
        bits: Each PRB's quantisation bits b, or 0 if it is idle.
        cloud_mbips: Each operator's slice C^o of the cloud, in Mbips.
        fronthaul_mbps: The slices B_k^o of the links in Mbps, [operator, cell].
    """

    rate: Floats
    bits: Floats
    cloud_mbips: Floats | None
    fronthaul_mbps: Floats | None

    @checks_keywords
    def __init__(
        self,
        rate: ArrayLike,
        bits: ArrayLike,
        cloud_mbips: ArrayLike | None = None,
        fronthaul_mbps: ArrayLike | None = None,
    ) -> None:
        def read(place: str, values: ArrayLike | None, ndim: int = 1) -> Floats | None:
            return None if values is None else numbers(place, values, least=-1e18, most=1e18, ndim=ndim)

        if rate is None or bits is None:
            raise InputError("an allocation needs both rate and bits")
        vars(self).update(
            rate=read("rate", rate),
            bits=read("bits", bits),
            cloud_mbips=read("slices: cloud_mbips", cloud_mbips),
            fronthaul_mbps=read("slices: fronthaul_mbps", fronthaul_mbps, 2),
        )

    def __repr__(self) -> str:
        used = self.rate != 0 if len(self.rate) == len(self.bits) else slice(None)
        spans = [
            f", {name} {values.min():g} to {values.max():g}"
            for name, values in (("rates", self.rate[used]), ("bits", self.bits[used]))
            if len(values)
        ]
        return f"<Allocation: {counted(len(self.rate), 'PRB')}, {np.sum(self.rate == 0):,} idle{''.join(spans)}>"

    @classmethod
    def of_active(cls, instance: Network, rate: ArrayLike, bits: ArrayLike) -> Allocation:
        """The allocation with these values on `instance.active` and the other PRBs idle."""
        full = np.zeros((2, instance.n_prbs))
        full[0, instance.active], full[1, instance.active] = rate, bits
        return cls(*full)

    def require_fit(self, instance: Network) -> None:
        """Raise InputError unless the shapes are the instance's."""
        for name, values in (("rate", self.rate), ("bits", self.bits)):
            if len(values) != instance.n_prbs:
                raise InputError(f"{name} has {len(values)} entries, but the instance has {instance.n_prbs} PRBs")
        shape = (instance.n_operators, instance.n_cells)
        for name, given in (("cloud_mbips", self.cloud_mbips), ("fronthaul_mbps", self.fronthaul_mbps)):
            if given is not None and given.shape != shape[: given.ndim]:
                raise InputError(
                    f"slices: {name} has shape {given.shape}, but the instance has {shape[0]} operators "
                    f"and {shape[1]} cells"
                )


@dataclass(frozen=True)
class Use:
    """What each operator carries and consumes."""

    rate_mbps: Floats  # [operator]
    effort_mbips: Floats  # (9), may be negative, [operator]
    fronthaul_mbps: Floats  # (5), [operator, cell]

    @property
    def cloud_mbips(self) -> Floats:
        """The least cloud slice: one operator's negative effort frees nothing for another, [operator]."""
        return np.maximum(self.effort_mbips, 0)


def of_users(instance: Network, users: ArrayLike, rate: ArrayLike, bits: ArrayLike) -> Allocation:
    """From the rate and bits of each of these `users`. The others are idle."""
    by_user = np.zeros((2, len(instance.users.size)))
    by_user[:, np.asarray(users, np.int64)] = np.array([rate, bits])
    return Allocation(*by_user[:, instance.users.of_prb])


def prb_effort(instance: Network, allocation: Allocation) -> Floats:
    """The effort per channel use of each PRB; infinite where its rate cannot be decoded."""
    return effort_and_load(instance, instance.sinr, allocation.rate, allocation.bits)[0]


def use(instance: Network, allocation: Allocation) -> Use:
    """Totals per operator. A PRB whose rate cannot be decoded has no defined effort and adds none."""
    owner, count = instance.operator, instance.n_operators
    effort, load = effort_and_load(instance, instance.sinr, allocation.rate, allocation.bits)
    links = np.bincount(owner * instance.n_cells + instance.cell, load, count * instance.n_cells).reshape(count, -1)
    return Use(
        np.bincount(owner, allocation.rate, count) * instance.mbps_per_rate,
        np.bincount(owner, np.where(effort < np.inf, effort, 0), count) * instance.mbps_per_rate,
        links * instance.mbps_per_load,
    )


def effort_and_load(instance: Network, sinr: Floats, rate: Floats, bits: Floats) -> tuple[Floats, Floats]:
    """Of PRBs with these SINRs, rates and bits: per channel use, and in units of `mbps_per_load`."""
    noise: Floats
    if instance.papers_quantiser:
        noise, load = link.KAPPA * 4.0 ** -np.maximum(bits, -100), bits
    else:
        width = nearest(instance.widths.bits, bits)
        noise, load = instance.widths.noise[width], np.where(bits > 0.5, instance.widths.load[width], 0.0)
    return laws.effort(instance.decoder, rate, link.noisy_capacity(sinr, noise)), load


def with_slices(instance: Network, allocation: Allocation) -> Allocation:
    """The allocation with any missing slices set to the best ones for its rates and bits.

    Each operator gets what it uses. Spare capacity goes to whoever adds most to (12a) by buying it, if anyone does.
    An overrun within the checker's tolerance is not sold, as a high price would turn it into a real gain.
    """
    allocation.require_fit(instance)
    cloud, fronthaul = allocation.cloud_mbips, allocation.fronthaul_mbps
    if cloud is not None and fronthaul is not None:
        return allocation
    used, c = use(instance, allocation), instance.coefficients

    def best(need: Floats, capacity: Floats, gain: Floats) -> Floats:
        total = need.sum(axis=0)
        barely = (capacity < total) & (total <= capacity + TOLERANCE * instance.scale)
        return sell_spare(need * np.divide(capacity, total, out=np.ones(len(total)), where=barely), capacity, gain)

    if cloud is None:
        cloud = best(used.cloud_mbips[:, None], np.array([instance.cloud_mbips]), c.cloud[:, None])[:, 0]
    if fronthaul is None:
        fronthaul = best(np.maximum(used.fronthaul_mbps, 0), instance.fronthaul_mbps, c.fronthaul)
    return Allocation(allocation.rate, allocation.bits, cloud, fronthaul)


def with_nearest_slices(instance: Network, bare: Allocation, cloud_mbips: Floats, fronthaul_mbps: Floats) -> Allocation:
    """These rates and bits, with the slices nearest to the given ones that cover their use and fit the capacities."""

    def fit(wanted: Floats, used: Floats, capacity: ArrayLike) -> Floats:
        extra, spare = np.maximum(wanted - used, 0), np.maximum(capacity - used.sum(axis=0), 0)
        return used + extra * np.minimum(1, spare / np.maximum(extra.sum(axis=0), 1e-100))

    used = use(instance, bare)
    cloud = fit(cloud_mbips, used.cloud_mbips, instance.cloud_mbips)
    return Allocation(bare.rate, bare.bits, cloud, fit(fronthaul_mbps, used.fronthaul_mbps, instance.fronthaul_mbps))


def sell_spare(used: Floats, capacity: Floats, gain: Floats) -> Floats:
    """What is `used`, with any spare capacity added for whoever gains most by it. Both are [operator, resource]."""
    slices = used.copy()
    spare = np.maximum(capacity - used.sum(axis=0), 0)
    slices[gain.argmax(axis=0), np.arange(len(capacity))] += np.where(gain.max(axis=0) > 0, spare, 0)
    return slices
