"""Infeasibility that arithmetic alone proves: a user with no choice, or a link too thin for its cell."""

import math
from dataclasses import replace

import numpy as np

from cran_opt.core.types import Floats, Ints
from cran_opt.messages import first_few
from cran_opt.network import link
from cran_opt.network.choices import RateChoices, decodable
from cran_opt.network.instance import Instance

_MOST_NAMED = 8


def fewest_bits(instance: Instance, *, relaxed: bool) -> Floats:
    """The fewest bits with which each PRB of `instance.active` obeys (17e) and carries R_min.

    Relaxed, this is an infimum where R_min decides it: the effort there is infinite, so a little more is needed.
    """
    carrying = link.bits_for_capacity if relaxed else link.whole_bits_for
    return np.maximum(instance.min_bits, carrying(instance.sinr, instance.rate_set[0]))[instance.active]


def plain_obstacle(instance: Instance, *, relaxed: bool) -> str | None:
    """Why no allocation exists whatever the cloud, as far as arithmetic shows it, with the least that would do."""
    users, active = instance.users, instance.active_users
    dead = np.flatnonzero(instance.dead[users.first])
    if len(demanding := dead[users.min_rate_mbps[dead] > instance.slack]):
        return _out_of_reach(instance, demanding)
    if len(dead) and instance.idle == "never":
        return (
            f"{instance.dead.sum()} of the PRBs cannot carry the lowest rate {instance.rate_set[0]:.4g} "
            f'with any capacity (17c): {_name(instance, dead)}; set idle to "dead" to switch them off'
        )
    served = active[users.min_rate_mbps[active] > instance.slack] if instance.idle == "any" else active
    least_bits = users.most(instance.min_bits)
    if len(strong := served[least_bits[served] > instance.max_bits]):
        return (
            f"(17e) asks for more than max_bits = {instance.max_bits} on {_name(instance, strong)}; "
            f"the least max_bits that would do is {least_bits[strong].max():.0f}"
        )
    for o in np.flatnonzero(instance.min_rate_mbps > instance.slack).tolist():
        if o not in instance.operator[instance.active]:
            demand = f"{instance.describe_operator(o)} needs {instance.min_rate_mbps[o]:.10g} Mbps"
            return f"{demand} and can have at most 0: none of its PRBs can carry a rate"
    load = _least_loads(instance, served) if instance.open_keys else fewest_bits(instance, relaxed=relaxed)
    if np.isinf(load).any():
        return _out_of_reach(instance, served[np.isinf(load)])
    cell = instance.cell[users.first[served] if instance.open_keys else instance.active]
    need = np.bincount(cell, load, instance.n_cells) * instance.mbps_per_load
    thin = np.flatnonzero(need > instance.fronthaul_mbps + instance.slack)
    if not len(thin):
        return None
    thin = thin[np.argsort(instance.fronthaul_mbps[thin] - need[thin], kind="stable")]
    links = [
        f"{instance.describe_cell(k)} needs at least {round_up(instance, need[k])} Mbps and has "
        f"{instance.fronthaul_mbps[k]:.10g} ({need[k] - instance.fronthaul_mbps[k]:.6g} short)"
        for k in thin[:_MOST_NAMED]
    ]
    return f"the fronthaul cannot carry the fewest bits allowed (12c): {first_few(links, len(thin), _MOST_NAMED)}"


def _least_loads(instance: Instance, served: Ints) -> Floats:
    """The least load with which each of these users has a rate that is allowed, or infinity."""
    widths, load = instance.widths, np.full(len(instance.users.size), np.inf)
    by_load = np.argsort(widths.load)
    for tried in np.split(by_load, [2, 5]):  # most users are settled by the narrowest widths
        for user, width, *_ in decodable(instance, served[np.isinf(load[served])], tried):
            np.minimum.at(load, user, widths.load[width].astype(float))
    return (load * instance.users.size)[served]


def _out_of_reach(instance: Instance, stranded: Ints) -> str:
    users, named, top = instance.users, stranded[:_MOST_NAMED], np.zeros(len(instance.users.size))
    for user, _, count, level, _ in decodable(instance, named, np.arange(len(instance.widths.bits)), demanded=False):
        np.maximum.at(top, np.repeat(user, count), instance.rate_set[level])
    mbps = top * users.size * instance.mbps_per_rate
    demands = (
        f"{instance.describe_user(u)} needs {users.min_rate_mbps[u]:.10g} Mbps and can have at most {mbps[u]:.10g}"
        if users.min_rate_mbps[u]
        else f"{instance.describe_user(u)} can have no rate at the widths that (17e) allows"
        for u in named
    )
    return f"a user's rate cannot be decoded with any capacity: {first_few(demands, len(stranded), _MOST_NAMED)}"


def most_effort(instance: Instance, choices: RateChoices | None = None) -> float:
    """An effort per channel use that no allocation's total exceeds."""
    if type(decoder := instance.decoder) is link.Decoder:  # no two doubles near a rate are closer than 2^-75
        return decoder.scale * instance.rate_set[-1] * (abs(decoder.offset) + 150) * len(instance.active)
    return float((choices or RateChoices.of(instance)).effort.max(initial=0)) * len(instance.active_users)


def asking(instance: Instance, *, rate_of: int | None = None, compute_price: float = 0) -> Instance:
    """The instance's constraints, with the sum rate of one operator less a price on the cloud as its objective."""
    operators = [
        replace(op, weight=1, revenue=float(o == rate_of), compute_price=compute_price, fronthaul_price=0)
        for o, op in enumerate(instance.operators)
    ]
    return instance.replace(operators=operators, provider_weight=0, utility="rate", user_weight=1)


def least_cloud_problem(instance: Instance) -> Instance:
    """The instance whose optimum is minus the least cloud capacity that makes `instance` feasible."""
    decoder, ample = instance.decoder, most_effort(instance)
    if not instance.open_keys:  # the lowest rates will do, at margins of 2^-100
        ample = decoder.scale * instance.rate_set[0] * (abs(decoder.offset) + 200) * instance.n_prbs
    return asking(instance, compute_price=1).replace(cloud_mbips=min(ample * instance.mbps_per_rate, 1e15))


def round_up(instance: Instance, capacity: float) -> str:
    """A capacity to six decimals, or more on a small scale, rounded so that the printed value suffices."""
    steps = 10 ** math.ceil(6 - math.log10(instance.scale))
    return f"{math.ceil((capacity - instance.slack / 2) * steps) / steps:.15g}"


def _name(instance: Instance, chosen: Ints) -> str:
    sinr_db = instance.users.least(instance.sinr_db)
    return first_few((f"{instance.describe_user(u)} at {sinr_db[u]:.1f} dB" for u in chosen), len(chosen), _MOST_NAMED)
