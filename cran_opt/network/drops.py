"""Seeded random drops of the network in the paper's section VI."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError, indices, number, whole
from cran_opt.messages.keywords import takes
from cran_opt.network import limits
from cran_opt.network.fields import OptionalFields, around_grouping
from cran_opt.network.instance import Instance
from cran_opt.network.operators import Operator
from cran_opt.network.rates import doubt_lte_blocks

_MOST_LINKS = 1e9  # cells x cells x PRBs: the work of one drop


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Table 1 of the paper. `prbs` is each operator's PRBs per cell; `distance` is d, in metres."""

    cells: int = 7
    prbs: Sequence[int] = (5, 10, 15)
    distance: float = 100.0
    spacing_m: float = 400.0
    carrier_ghz: float = 2.5
    power_w: float = 0.1
    noise_w: float = 1e-13

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", whole("cells", self.cells, least=1, most=limits.MOST_CELLS))
        object.__setattr__(self, "prbs", tuple(indices("prbs", self.prbs, limits.MOST_PRBS + 1).tolist()))
        for name in ("distance", "spacing_m", "carrier_ghz", "power_w", "noise_w"):
            object.__setattr__(self, name, number(name, getattr(self, name), least=1e-30))
        total = self.cells * sum(self.prbs)
        if not 0 < total <= limits.MOST_PRBS:
            raise InputError(f"cells and prbs must make 1 to {limits.MOST_PRBS:,} PRBs, not {total:,}")
        if total * self.cells > _MOST_LINKS:
            raise InputError(f"{self.cells:,} cells with {total:,} PRBs pass {_MOST_LINKS:,.0f} interfering links")


SCENARIO = tuple(field.name for field in dataclasses.fields(Scenario))


@dataclass(frozen=True)
class Drop:
    """Positions in metres, with x and y on the last axis."""

    sites: Floats  # [cell, 2]
    users: Floats  # [cell, PRB, 2]
    owner: Ints  # [cell, PRB]
    sinr: Floats  # linear, [cell, PRB]


@takes(OptionalFields)
def generate(
    *,
    seed: int = 0,
    cells: int = Scenario.cells,
    prbs: Sequence[int] = Scenario.prbs,
    distance: float = Scenario.distance,
    spacing_m: float = Scenario.spacing_m,
    carrier_ghz: float = Scenario.carrier_ghz,
    power_w: float = Scenario.power_w,
    noise_w: float = Scenario.noise_w,
    cloud_mbips: float = 90.0,
    fronthaul_mbps: ArrayLike = 120.0,
    operators: Sequence[Operator | str] | None = None,
    prbs_per_user: int | None = None,
    **fields: Unpack[OptionalFields],
) -> Instance:
    """A seeded random drop of the paper's network. The parameters not listed here are those of `Instance`.

    Args:
        seed: The same seed gives the same drop.
        cells: The number of hexagonal cells.
        prbs: Each operator's number of PRBs in every cell. The operators are A, B, C and so on by default.
        distance: Metres from each user to the site of its cell.
        spacing_m: Metres between neighbouring sites.
        carrier_ghz: The carrier frequency in GHz.
        power_w: Each user's transmit power in W.
        noise_w: The noise power of one PRB in W.
        prbs_per_user: Puts each operator's PRBs in a cell into users of this many, as `Instance.grouped` does.
    """
    scenario = Scenario(**{key: value for key, value in locals().items() if key in SCENARIO})
    names = [chr(ord("A") + o) if o < 26 else f"O{o + 1}" for o in range(len(scenario.prbs))]
    placed = drop(scenario, seed)
    early, late = around_grouping(fields, prbs_per_user)
    instance = Instance(
        cell=np.repeat(np.arange(scenario.cells), sum(scenario.prbs)),
        operator=placed.owner.ravel(),
        sinr_db=np.clip(10 * np.log10(placed.sinr.ravel()), -limits.MOST_SINR_DB, limits.MOST_SINR_DB),
        operators=names if operators is None else operators,
        cloud_mbips=cloud_mbips,
        fronthaul_mbps=fronthaul_mbps,
        **early,
    )
    if prbs_per_user is not None:
        instance = instance.grouped(prbs_per_user).replace(**late)
    if instance.user is not None:
        doubt_lte_blocks(instance.rate_table, instance.users.size)
    return instance


def drop(scenario: Scenario, seed: int) -> Drop:
    """One user per cell and PRB, at a uniform angle, with path loss and Rayleigh fading on every link, (1) and (4).

    Angles, owners and fading depend on the seed and the sizes alone, so a sweep over distance moves the same users.
    """
    rng = np.random.default_rng(whole("seed", seed))
    shape = (scenario.cells, sum(scenario.prbs))
    sites = _hexagonal_sites(scenario.cells) * scenario.spacing_m
    users = sites[:, None] + scenario.distance * np.exp(2j * np.pi * rng.random(shape))
    owners = np.repeat(np.arange(len(scenario.prbs)), scenario.prbs)
    owner = rng.permuted(np.tile(owners, (scenario.cells, 1)), axis=1)
    sinr = np.empty(shape)
    for k, site in enumerate(sites):
        metres = np.maximum(np.abs(users - site), 1.0)
        loss_db = 36.8 * np.log10(metres) + 43.8 + 20 * math.log10(scenario.carrier_ghz / 5)
        received = scenario.power_w * rng.exponential(size=shape) * 10 ** (-loss_db / 10)
        sinr[k] = received[k] / (np.delete(received, k, axis=0).sum(axis=0) + scenario.noise_w)
    return Drop(np.stack([sites.real, sites.imag], -1), np.stack([users.real, users.imag], -1), owner, sinr)


def _hexagonal_sites(count: int) -> np.ndarray:
    """Sites of a hexagonal grid with unit spacing, as complex numbers, ring by ring from the centre."""
    corner = np.exp(1j * np.pi / 3 * np.arange(8))
    sites, ring = [0j], 0
    while len(sites) < count:
        ring += 1
        sites += [ring * corner[side] + step * corner[side + 2] for side in range(6) for step in range(ring)]
    return np.array(sites[:count])
