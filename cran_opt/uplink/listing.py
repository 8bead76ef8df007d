"""Each user's grants as the choices that a solver is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from cran_opt.core.choices import Choices, use_of
from cran_opt.core.limits import Limits
from cran_opt.core.model import TooManyChoices
from cran_opt.core.types import Floats, Ints
from cran_opt.messages import option
from cran_opt.network.decoders import SAME_DB
from cran_opt.uplink import kernels, shapes, standard
from cran_opt.uplink.decoders import Curves, Law, Receiver
from cran_opt.uplink.schedule import Schedule, laid_out
from cran_opt.uplink.shapes import Shapes
from cran_opt.uplink.slot import Slot

MOST_CHOICES = 5_000_000
MOST_PARTS = 25_000_000  # of all choices together; with MOST_CHOICES, that keeps a list near 1 GB
_MOST_SHAPES = 2**16  # of a cell
_MOST_CANDIDATES = 20_000_000  # shapes times widths times MCS, of one user
_MOST_TERMS = 500_000_000  # in all effective SINRs, which is some seconds of work

Sides = tuple[frozenset[str], frozenset[str]]
"""The sums that are limited from above for a user, and those that are from below."""

ONLY_PRBS: Sides = (frozenset({"prbs"}), frozenset())


@dataclass(frozen=True, eq=False)
class Listing:
    """Grants of all users. User i has `rows[first[i]:first[i + 1]]`, and the first of those is no grant at all.

    Attributes:
        shapes: Each user's shapes.
        rows: The `kernels.COLUMNS` of each grant.
    """

    slot: Slot
    shapes: Sequence[Shapes]
    first: Ints
    rows: Floats

    def column(self, name: str) -> Floats:
        return self.rows[:, kernels.COLUMNS.index(name)]

    @cached_property
    def user(self) -> Ints:
        return np.repeat(np.arange(self.slot.n_users), np.diff(self.first))

    def amount(self, name: str) -> Floats:
        """What each grant adds to one of the sums, or to the "value"."""
        slot, prbs = self.slot, self.column("prbs")
        if name == "users":
            return np.minimum(prbs, 1)
        if name == "prbs":
            return prbs.copy()
        if name == "mbips":
            return self.column("iterations") * self.column("block_bits") / slot.bits_per_mbps
        if name == "fronthaul_mbps":
            load = slot.widths.load[self.column("width").astype(np.int64)] * slot.widths.unit
            return load * standard.SYMBOLS * prbs * slot.layers[self.user] / slot.bits_per_mbps
        mbps = np.minimum(self.column("block_bits"), 8 * slot.buffer_bytes[self.user]) / slot.bits_per_mbps
        return mbps if name == "mbps" else slot.weight[self.user] * mbps

    def choices(self, band_limits: Limits | None) -> Choices:
        limits = self.slot.limits
        uses = [(limits, use_of(limits, self.user, {total: self.amount(total) for total in limits.members}))]
        if band_limits:
            uses.append((band_limits, self.band_use(band_limits)))
        return Choices.of(self.first, self.amount("value"), self.schedule, *uses)

    @cached_property
    def distinct(self) -> tuple[list[tuple[int, Shapes]], Ints]:
        """The pairs of a cell and its shapes; and each grant's place among all those shapes, from 1 on, or else 0."""
        of_user = list(zip(self.slot.cell.tolist(), self.shapes, strict=True))
        pairs, shape = list(dict.fromkeys(of_user)), self.column("shape").astype(np.int64)
        starts = dict(zip(pairs, np.cumsum([1, *(len(own.size) for _, own in pairs)]), strict=False))
        return pairs, np.where(shape < 0, 0, np.array([starts[key] for key in of_user])[self.user] + shape)

    def band_use(self, limits: Limits) -> sparse.csr_array:
        """What each grant adds to the limits of `shapes.band_limits`."""
        (pairs, row), first_item = self.distinct, shapes.first_items(self.slot)
        item = np.concatenate([first_item[cell] + own.rbg for cell, own in pairs])
        amounts = {"users": np.ones(len(item)), "prbs": np.concatenate([own.prbs for _, own in pairs])}
        first_part = np.cumsum(np.concatenate([[0, 0], *(np.diff(own.first) for _, own in pairs)]))
        return use_of(limits, item, amounts, first_part)[row]

    def schedule(self, solution: Ints) -> Schedule:
        """From the numbers of some rows."""
        slot, prbs, counted = self.slot, {}, {}
        picked = dict(zip(self.user[solution].tolist(), self.rows[solution, :4].astype(np.int64).tolist(), strict=True))
        for user, (shape, _, _, size) in picked.items():
            own = self.shapes[user]
            if size and own.run is not None:
                counted[user] = size, int(own.run[shape])
            elif size:
                prbs[user] = slot.bands[slot.cell[user]].prbs(own.rbgs(shape))
        prbs |= laid_out(slot, counted)
        return Schedule.of(slot, ((u, prbs[u], picked[u][2], slot.widths.bits[picked[u][1]]) for u in prbs))


def choices(slot: Slot, thinned: bool = True) -> Choices:
    if not thinned:
        return listed(slot, every_shape(slot), None).choices(band_limits(slot))
    own, sides = every_shape(slot), sides_of(slot)
    for user in np.flatnonzero(slot.weight * np.minimum(slot.buffer_bytes, 1) == 0):
        # No grant is worth anything. One may still meet a lower limit, or free the cloud by a law's negative effort.
        above, below = sides[user]
        if not below and not ("mbips" in above and isinstance(slot.receiver, Law)):
            own[user] = shapes.of_sets(slot.bands[0], [])
    return listed(slot, own, sides).choices(band_limits(slot))


def every_shape(slot: Slot) -> list[Shapes]:
    """Each user's shapes. Raises TooManyChoices before it lists any."""
    n_widths, n_betas = len(slot.widths.bits), len(set(slot.receiver.beta.tolist()))
    users, terms = np.bincount(slot.cell), 0
    for cell in np.flatnonzero(slot.selective).tolist():
        count, parts = shapes.count_positions(slot.bands[cell])
        terms += int(users[cell]) * parts * n_widths * n_betas
        if count > _MOST_SHAPES or count * n_widths * len(slot.receiver.beta) > _MOST_CANDIDATES or terms > _MOST_TERMS:
            sets = f"{count:,}" if count < 10**12 else f"over 10^{len(str(count)) - 1}"
            raise _too_many(f"each user of cell {slot.name('cell', cell)} could have {sets} sets of RBGs")
    of_cell = {
        cell: shapes.positions(slot.bands[cell]) if slot.selective[cell] else shapes.counts(slot.bands[cell])
        for cell in np.flatnonzero(users).tolist()
    }
    return [of_cell[cell] for cell in slot.cell.tolist()]


def band_limits(slot: Slot) -> Limits | None:
    """The limits that go with `every_shape`, if it needs any."""
    if not slot.selective.any() and not any(band.reserved or band.short is not None for band in slot.bands):
        return None
    return shapes.band_limits(slot, np.flatnonzero(slot.selective).tolist(), np.flatnonzero(~slot.selective).tolist())


def sides_of(slot: Slot) -> list[Sides]:
    limits = slot.limits
    sides: list[tuple[set[str], set[str]]] = [(set(), set()) for _ in range(slot.n_users)]
    for total, (users, limit) in limits.members.items():
        for side, bounds in enumerate((limits.upper, limits.lower)):
            for user in users[np.isfinite(bounds[limit])].tolist():
                sides[user][side].add(total)
    return [(frozenset(above), frozenset(below)) for above, below in sides]


def listed(
    slot: Slot, own_shapes: Sequence[Shapes], sides: Sequence[Sides] | None, receiver: Receiver | None = None
) -> Listing:
    """Each user's grants on its own shapes. With `sides`, only those that no other is found to beat."""
    receiver = receiver or slot.receiver
    n_mcs, noise = len(receiver.beta), np.array(slot.widths.noise, float)
    curves = receiver if isinstance(receiver, Curves) else Curves.starting_at(np.full(n_mcs, -np.inf))
    points = curves.first, curves.sinr_db, curves.iterations, curves.decay_db
    decoder = curves.beta, curves.threshold_db - SAME_DB, *points
    rules = {own: _rules(slot, own) for own in (set(sides) if sides else [None])}
    no_law, found, room, parts = np.empty((0, n_mcs)), [], MOST_CHOICES, 0
    for user, own in enumerate(own_shapes):
        link = slot.sinr[user], slot.full_power_prbs[user], noise, own.size, own.first, own.rbg, own.prbs
        law = receiver.all_iterations(kernels.capacity_db(*link)) if isinstance(receiver, Law) else no_law
        blocks, ranks, sizes = _blocks(slot.mcs_table, slot.re_per_prb, int(slot.layers[user]), slot.sizes)
        full_rank = int(sizes.searchsorted(8 * slot.buffer_bytes[user]))
        rule = rules[sides[user] if sides else None]
        rows = kernels.grants(*link, own.grows, own.parents, *decoder, law, blocks, ranks, full_rank, *rule, room)
        found.append(rows)
        room -= len(rows)
        parts += len(rows) if own.run is not None else np.diff(own.first)[rows[1:, 0].astype(np.int64)].sum()
        if room < 0 or parts > MOST_PARTS:
            so_far = f"{MOST_CHOICES - room:,}"
            raise _too_many(f"the first {user + 1:,} of {slot.n_users:,} users already have {so_far} or more")
    return Listing(slot, own_shapes, np.cumsum([0, *map(len, found)]), np.concatenate(found))


def _rules(slot: Slot, sides: Sides | None) -> tuple[Floats, Ints, bool, float, bool, bool]:
    """When one grant beats another, as `kernels.grants` takes it."""
    above, below = sides or ONLY_PRBS
    load = slot.widths.load * float("fronthaul_mbps" in above | below)
    covers = (load[:, None] <= load) | ("fronthaul_mbps" not in above)
    covers &= (load[:, None] >= load) | ("fronthaul_mbps" not in below)
    thinned = sides is not None and "mbips" not in above & below
    effort_sign = float("mbips" in above) - float("mbips" in below)
    smaller_is_better = thinned and not below & {"prbs", "fronthaul_mbps"}
    return load, covers.astype(np.int64), thinned, effort_sign, "mbps" not in above, smaller_is_better


@lru_cache(maxsize=64)
def _blocks(table: str, re_per_prb: int, layers: int, sizes: str) -> tuple[Floats, Ints, Floats]:
    """The blocks, or 0 at a size that is not allowed; their ranks; and the block of each rank."""
    blocks = standard.block_bits(table, re_per_prb, layers).astype(float, order="C")
    blocks[~standard.allowed_sizes(sizes)[: len(blocks)]] = 0
    distinct = np.unique(blocks)
    return blocks, np.searchsorted(distinct, blocks), distinct


def _too_many(cause: str) -> TooManyChoices:
    fewer = f"a larger {option('rbg')}, contiguous grants, one SINR for each user or fewer widths would give fewer"
    return TooManyChoices(f"the grants are too many to list: {cause}; {fewer}")
