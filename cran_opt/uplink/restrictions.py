"""Smaller problems than a slot's own: those that split a schedule's gap, and those that bracket a huge one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cran_opt.core.choices import Choices
from cran_opt.core.model import TooManyChoices
from cran_opt.core.types import Floats, Ints
from cran_opt.uplink import listing, schedulers, shapes, standard
from cran_opt.uplink.band import Band
from cran_opt.uplink.listing import ONLY_PRBS, Listing, Sides
from cran_opt.uplink.schedule import Schedule
from cran_opt.uplink.shapes import Shapes
from cran_opt.uplink.slot import SUMS, Slot

_MOST_SETS, _MOST_OWN_SETS = 100_000, 256  # of each kind in a short list: for all users together, and for one
_BEST_PLACES = 6  # for a narrow grant of each size


def on_own_prbs(slot: Slot, schedule: Schedule) -> Choices:
    """Each user keeps its PRBs, and only its MCS and its bits are free."""
    prbs = schedule.prbs()
    sets = [[_as_set(slot, prbs[user])] if user in prbs else [] for user in range(slot.n_users)]
    own = [shapes.of_sets(slot.bands[cell], groups) for cell, groups in zip(slot.cell, sets, strict=True)]
    listed = listing.listed(slot, own, listing.sides_of(slot))
    kept = (listed.column("prbs") > 0) | ~np.isin(listed.user, list(prbs))
    return listed.choices(None).only(np.flatnonzero(kept))


def among_own_users(slot: Slot, schedule: Schedule) -> Choices:
    """The PRBs are free too, but only the users who have a grant may get one."""
    served, nothing = schedule.prbs(), shapes.of_sets(slot.bands[0], [])
    own = [every if user in served else nothing for user, every in enumerate(listing.every_shape(slot))]
    return listing.listed(slot, own, listing.sides_of(slot)).choices(listing.band_limits(slot))


def shortlisted(slot: Slot) -> Choices:
    """Some promising grants, among them those on the baselines' PRBs. Each solution is a schedule of the slot."""
    own = [shapes.counts(slot.bands[cell]) for cell in slot.cell]
    users = np.flatnonzero(slot.selective[slot.cell]).tolist()
    known = [schedulers.round_robin(slot).prbs(), schedulers.proportional_fair(slot).prbs()] if users else []
    for user in users:
        sets = _promising(slot, user, min(_MOST_SETS // len(users), _MOST_OWN_SETS))
        sets += [_as_set(slot, prbs[user]) for prbs in known if user in prbs]
        own[user] = shapes.of_sets(slot.bands[slot.cell[user]], sorted(set(sets), key=int.bit_count))
    try:
        listed = listing.listed(slot, own, listing.sides_of(slot))
    except TooManyChoices:
        listed = listing.listed(slot, own, [ONLY_PRBS] * slot.n_users)
    return listed.choices(listing.band_limits(slot))


def _promising(slot: Slot, user: int, count: int) -> list[int]:
    """About `count` intervals on a grid; and the best narrow intervals, or as many sets of the user's best RBGs."""
    band = slot.bands[slot.cell[user]]
    smooth = np.flatnonzero(standard.allowed_sizes("dft"))  # so that most multiples are allowed sizes too
    step = int(smooth[smooth.searchsorted(len(band.free) / math.isqrt(2 * count))])
    sets, edge, free = shapes.intervals(band, step), _edge(slot, user), shapes.as_set(band.free)
    if not band.contiguous:
        order = band.free[np.argsort(-edge[band.free], kind="stable")]
        widest = [shapes.as_set(order[:size]) for size in smooth[smooth < len(order)]]
        return sets + shapes.subsets(order[: count.bit_length() - 1]) + widest
    for size in smooth[smooth < step].tolist():
        starts = np.argsort(-np.convolve(edge, np.ones(size), "valid")[::size])[:_BEST_PLACES] * size
        narrow = (((1 << size) - 1) << start for start in starts.tolist())
        sets += [groups for groups in narrow if groups & free == groups]
    return sets


def _edge(slot: Slot, user: int) -> Floats:
    """How much better each RBG is for the user than for its cell's users on average, in dB."""
    rbgs = slot.bands[slot.cell[user]].n_rbgs
    return slot.sinr_db[user, :rbgs] - slot.sinr_db[slot.cell == slot.cell[user], :rbgs].mean(axis=0)


def _as_set(slot: Slot, prbs: Ints) -> int:
    return shapes.as_set(np.unique(prbs // slot.rbg))


def relaxed(slot: Slot) -> Choices:
    """Grants as counts of PRBs, as if each user had its own best RBGs. No schedule is better than this optimum.

    A real grant has a match here with the same PRBs, rate and load, and with no more effort. So a lower limit on
    effort is dropped, and an upper one too if the decoder may do anything. If the list is still too long, only
    those limits stay under which the highest rate on each size is best.
    """
    loose = slot.replace(sinr_db=_best_first(slot), contiguous=False)
    own = [(_prefixes if slot.selective[cell] else shapes.counts)(loose.bands[cell]) for cell in slot.cell]
    receiver, effort_holds = slot.receiver.hopeful()
    no_effort = frozenset(SUMS) - {"mbips"}
    kept: Sides = (frozenset(SUMS) if effort_holds else no_effort, no_effort)
    try:
        listed = listing.listed(loose, own, _within(listing.sides_of(slot), kept), receiver)
    except TooManyChoices:
        kept = (frozenset({"users", "prbs"}), frozenset({"users", "mbps"}))
        listed = listing.listed(loose, own, _within(listing.sides_of(slot), kept), receiver)
    return _as_counts(listed, kept)


def _best_first(slot: Slot) -> Floats:
    """The SINRs, with those of each user's whole and free RBGs in falling order."""
    sinr_db = slot.sinr_db.copy()
    for user in np.flatnonzero(slot.selective[slot.cell]):
        band = slot.bands[slot.cell[user]]
        whole = band.free[band.free != band.short]
        sinr_db[user, whole] = -np.sort(-sinr_db[user, whole])
    return sinr_db


@lru_cache(maxsize=4)
def _prefixes(band: Band) -> Shapes:
    """The counts of a band that has one run, each with the parts of the first free groups."""
    counts, sets = shapes.counts(band), []
    for size in counts.size.tolist():
        short = 1 << band.n_rbgs - 1 if size % band.rbg else 0
        sets.append(shapes.as_set(band.free[: size // band.rbg]) | short)
    placed = shapes.of_sets(band, sets)
    return replace(counts, first=placed.first, rbg=placed.rbg, prbs=placed.prbs)


def _within(sides: Sequence[Sides], kept: Sides) -> list[Sides]:
    return [(above & kept[0], below & kept[1]) for above, below in sides]


def _as_counts(listed: Listing, kept: Sides) -> Choices:
    slot = listed.slot
    counted = replace(listed, shapes=[shapes.counts(slot.bands[cell]) for cell in slot.cell])
    choices = counted.choices(shapes.band_limits(slot, [], range(slot.n_cells)))
    sums = [limits.constraints[origin].sum for limits in choices.limits for origin in limits.origin]
    upper = np.where(np.isin(sums, list(kept[0])), choices.upper, np.inf)
    return replace(choices, upper=upper, lower=np.where(np.isin(sums, list(kept[1])), choices.lower, -np.inf))
