"""Infeasibility that arithmetic alone proves: a PRB with no usable choice, or a link too thin for its cell."""

import math

import numpy as np

from cran_opt.messages import first_few
from cran_opt.network import link
from cran_opt.network.instance import Instance
from cran_opt.network.operators import Operator
from cran_opt.network.types import Floats, Ints

_MOST_NAMED = 8


def fewest_bits(instance: Instance, *, relaxed: bool) -> Floats:
    """The fewest bits with which each PRB of `instance.active` obeys (17e) and carries R_min.

    Relaxed, this is an infimum where R_min decides it: the effort there is infinite, so a little more is needed.
    """
    g, lowest = instance.sinr[instance.active], instance.rate_set[0]
    bits = link.bits_for_capacity(g, lowest)
    if not relaxed:
        bits = np.round(bits)
        bits += link.capacity(g, bits) <= lowest
    return np.maximum(instance.min_bits[instance.active], bits)


def plain_obstacle(instance: Instance, *, relaxed: bool) -> str | None:
    """Why no allocation exists whatever the cloud, with the least that would do; None if a large cloud suffices."""
    active = instance.active
    dead = active[instance.dead[active]]
    if len(dead):
        return (
            f"{len(dead)} of the PRBs cannot carry the lowest rate {instance.rate_set[0]:.4g} with any capacity (17c): "
            f'{_name(instance, dead)}; set idle to "dead" to switch them off'
        )
    strong = active[instance.min_bits[active] > instance.max_bits]
    if len(strong):
        return (
            f"(17e) asks for more than max_bits = {instance.max_bits} on {_name(instance, strong)}; "
            f"the least max_bits that would do is {instance.min_bits[strong].max():.0f}"
        )
    bits = np.bincount(instance.cell[active], fewest_bits(instance, relaxed=relaxed), instance.n_cells)
    need = bits * instance.mbps_per_bit
    thin = np.flatnonzero(need > instance.fronthaul_mbps + instance.slack)
    if not len(thin):
        return None
    thin = thin[np.argsort(instance.fronthaul_mbps[thin] - need[thin], kind="stable")]
    links = [
        f"cell {instance.cell_names[k]} needs at least {round_up(instance, need[k])} Mbps and has "
        f"{instance.fronthaul_mbps[k]:.10g} ({need[k] - instance.fronthaul_mbps[k]:.6g} short)"
        for k in thin[:_MOST_NAMED]
    ]
    return f"the fronthaul cannot carry the fewest bits allowed (12c): {first_few(links, len(thin), _MOST_NAMED)}"


def least_cloud_problem(instance: Instance) -> Instance:
    """The instance whose optimum is minus the least cloud capacity that makes `instance` feasible."""
    decoder = instance.decoder
    ample = decoder.scale * instance.rate_set[0] * (abs(decoder.offset) + 200) * instance.n_prbs  # margins of 2^-100
    return instance.replace(
        operators=[Operator(op.name, revenue=0, fronthaul_price=0) for op in instance.operators],
        provider_weight=0,
        cloud_mbips=ample * instance.mbps_per_rate,
    )


def round_up(instance: Instance, capacity: float) -> str:
    """A capacity to six decimals, or more on a small scale, rounded so that the printed value suffices."""
    steps = 10 ** math.ceil(6 - math.log10(instance.scale))
    return f"{math.ceil((capacity - instance.slack / 2) * steps) / steps:.15g}"


def _name(instance: Instance, prbs: Ints) -> str:
    named = (f"{instance.describe_prb(i)} at {instance.sinr_db[i]:.1f} dB" for i in prbs)
    return first_few(named, len(prbs), _MOST_NAMED)
