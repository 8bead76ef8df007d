"""Water-filling over many groups at once: the common core of (34) and of the projection (36)."""

import numpy as np

from cran_opt.network import Floats, Ints


def fill(height: Floats, width: Floats, low: Floats, high: Floats, group: Ints, total: Floats) -> Floats:
    """clip(width * (height - level), low, high), with one level per group at which the group sums to `total`.

    A total out of reach puts the whole group at `low` or at `high`. Every group must have a member.
    """
    groups = np.concatenate([group, group])
    corner = np.concatenate([height - high / width, height - low / width])
    order = np.lexsort((corner, groups))
    groups, corner = groups[order], corner[order]
    first = np.searchsorted(groups, np.arange(len(total)))
    # Between corners a group's sum falls linearly with the level.
    slope = np.cumsum(np.concatenate([width, -width])[order])
    drop = np.zeros(len(corner))
    drop[1:] = slope[:-1] * (corner[1:] - corner[:-1])
    drop[first] = 0
    drop = np.cumsum(drop)
    excess = (np.bincount(group, high) - total + drop[first])[groups] - drop
    last = first + np.maximum(np.bincount(groups, excess > 0).astype(int) - 1, 0)
    level = corner[last] + excess[last] / np.maximum(slope[last], 1e-14)
    return np.minimum(np.maximum(width * (height - level[group]), low), high)


def project(point: Floats, least: Floats, capacity: Floats) -> Floats:
    """(36): the nearest slices to `point`, [operator, resource], that are at least `least` and fit `capacity`."""
    raised = np.maximum(point, least)
    if (raised.sum(axis=0) <= capacity).all():
        return raised
    resource = np.tile(np.arange(len(capacity)), len(point))
    flat = fill(point.ravel(), np.ones(point.size), least.ravel(), raised.ravel(), resource, capacity)
    surplus = flat.reshape(point.shape) - least
    # A distant point leaves round-off that the checker would see.
    room, used = np.maximum(capacity - least.sum(axis=0), 0), surplus.sum(axis=0)
    return least + surplus * np.divide(room, used, out=np.ones_like(room), where=used > room)
