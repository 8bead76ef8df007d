"""Feasible points of the relaxed problem by arithmetic: a first one, and the repair of a solver's inexact one.

A point is an array [2, active PRB] of rates and bits.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import wrightomega

from cran_opt.network import Floats, Instance, link
from cran_opt.network.feasibility import fewest_bits

_LEAST_MARGIN = 1e-11  # keeps (17c) strict, and the effort the same in anyone's arithmetic


def best_margin(instance: Instance, capacity: Floats, worth: ArrayLike) -> Floats:
    """The u = t - r that maximises `worth` * r - chi within (20). Not positive where t cannot carry R_min.

    The function is concave in r. With z = t / u it is stationary where z + ln z = 1 + ln t + (worth - A B) / c,
    which Wright's omega function solves.
    """
    decoder, rates = instance.decoder, instance.rate_set
    z = wrightomega(1 + np.log(capacity) + (np.asarray(worth) - decoder.scale * decoder.offset) / decoder.log_weight)
    with np.errstate(divide="ignore", over="ignore"):
        return np.clip(np.minimum(capacity / z, decoder.free_margin), capacity - rates[-1], capacity - rates[0])


def cloud_needed(instance: Instance, point: Floats) -> float:
    """The least cloud in Mbips; infinite if the point breaks (17c)."""
    return float(np.maximum(_efforts(instance, point), 0).sum())


def _efforts(instance: Instance, point: Floats) -> Floats:
    chi = instance.decoder.effort(point[0], _capacity(instance, point[1]))
    return np.bincount(instance.operator[instance.active], chi, instance.n_operators) * instance.mbps_per_rate


def _capacity(instance: Instance, bits: Floats) -> Floats:
    return link.capacity(instance.sinr[instance.active], bits)


def _spare_bits(instance: Instance, floor: Floats) -> Floats:
    taken = np.bincount(instance.cell[instance.active], floor, instance.n_cells)
    return np.maximum(instance.fronthaul_mbps / instance.mbps_per_bit - taken, 0)


def easiest(instance: Instance, bits: Floats) -> Floats:
    """The point with these bits and the least effort. Where effort can be negative its rates are above R_min."""
    t = _capacity(instance, bits)
    return np.array([np.clip(t - best_margin(instance, t, 0.0), *instance.rate_set[[0, -1]]), bits])


def even_bits(instance: Instance) -> Floats:
    """Each PRB's fewest bits and an equal share of what its link has left."""
    floor, cell = fewest_bits(instance, relaxed=True), instance.cell[instance.active]
    return np.minimum(floor + _spare_bits(instance, floor)[cell] / np.bincount(cell)[cell], instance.max_bits)


def first_point(instance: Instance) -> Floats:
    """Even bits with rates that the cloud can decode or, failing that, the rates of least effort."""
    bits = even_bits(instance)
    point = repair(instance, np.array([0.95 * _capacity(instance, bits), bits]))
    return easiest(instance, bits) if point is None else point


def repair(instance: Instance, point: Floats, margin: ArrayLike = 0.0, safe: Floats | None = None) -> Floats | None:
    """A feasible point near `point`, or None.

    The bits shrink to fit their links and the rates drop to `margin` under capacity. If the cloud is still exceeded,
    the rates move towards those of least effort; if that is not enough, everything moves towards the feasible `safe`.
    """
    if not np.isfinite(point).all():
        return None
    floor, cell = fewest_bits(instance, relaxed=True), instance.cell[instance.active]
    extra = np.clip(point[1], floor, instance.max_bits) - floor
    wanted, spare = np.bincount(cell, extra, instance.n_cells), _spare_bits(instance, floor)
    bits = floor + extra * np.divide(spare, wanted, out=np.ones_like(spare), where=wanted > spare)[cell]
    rate = np.minimum(point[0], _capacity(instance, bits) - np.maximum(margin, _LEAST_MARGIN))
    point = np.array([np.clip(rate, *instance.rate_set[[0, -1]]), bits])
    if fits(instance, point):
        return point
    loading = (_efforts(instance, point) > 0)[instance.operator[instance.active]]
    for target in (np.where(loading, easiest(instance, bits), point), safe):
        if target is not None and fits(instance, target):
            return _first_fit(instance, point, target)
    return None


def fits(instance: Instance, point: Floats) -> bool:
    """Whether the cloud can decode the point, but for round-off."""
    return cloud_needed(instance, point) <= instance.cloud_mbips + instance.slack


def _first_fit(instance: Instance, point: Floats, target: Floats) -> Floats:
    """Bisect the way from `point` to `target`, on a log scale: most repairs are tiny."""
    low, high, found = -40.0, 0.0, target
    for _ in range(16):
        middle = (low + high) / 2
        trial = point + 2**middle * (target - point)
        if fits(instance, trial):
            high, found = middle, trial
        else:
            low = middle
    return found
