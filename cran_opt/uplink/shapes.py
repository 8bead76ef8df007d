"""The *shapes* of grants: the sets of PRBs that a user may get, and the limits that keep them apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Label
from cran_opt.core.limits import Limits
from cran_opt.core.types import Ints
from cran_opt.uplink.band import Band
from cran_opt.uplink.slot import Slot

_MOST_PARENTS = 20


@dataclass(frozen=True, eq=False)
class Shapes:
    """Shape s has the parts `first[s]:first[s + 1]`, and a part is `prbs` PRBs in the group `rbg`.

    Where position cannot matter, a shape is only a count of PRBs in a run of the band. It then has one part, which
    stands in the short group if it needs that, and otherwise in the run's first group.

    Attributes:
        size: The number of PRBs, [shape].
        grows: 1 if the shape holds the one before it, and otherwise 0, [shape].
        parents: Earlier shapes that it holds, or -1, [shape, any].
        run: The run of a shape that is only a count, [shape]; or None.
    """

    size: Ints
    first: Ints
    rbg: Ints
    prbs: Ints
    grows: Ints
    parents: Ints
    run: Ints | None = None

    def rbgs(self, shape: int) -> Ints:
        return self.rbg[self.first[shape] : self.first[shape + 1]]


@lru_cache(maxsize=64)
def counts(band: Band) -> Shapes:
    """Each number of PRBs that fits a run, without and then with the short group."""
    rows: list[tuple[int, int, int, int, int]] = []
    for number, run in enumerate(band.runs):
        start, full = len(rows), len(run) - (run[-1] == band.short)
        rows += [(groups * band.rbg, run[0], groups > 1, -1, number) for groups in range(1, full + 1)]
        if run[-1] == band.short:
            for groups in range(full + 1):
                size = groups * band.rbg + band.n_prbs % band.rbg
                rows.append((size, run[-1], groups > 0, start + groups - 1 if groups else -1, number))
    sizes, rbg, grows, parent, runs = np.array(rows, np.int64).reshape(-1, 5).T.copy()
    return Shapes(sizes, np.arange(len(rows) + 1), rbg, sizes, grows, parent[:, None].copy(), runs)


def of_sets(band: Band, sets: Sequence[int]) -> Shapes:
    """From sets of groups, each as the bits of a number. A set should come after those that it holds."""
    width = band.n_rbgs // 8 + 1
    packed = np.frombuffer(b"".join(groups.to_bytes(width, "little") for groups in sets), np.uint8)
    shape, rbg = np.divmod(np.flatnonzero(np.unpackbits(packed, bitorder="little")), 8 * width)
    first, prbs = np.searchsorted(shape, np.arange(len(sets) + 1)), band.rbg_prbs[rbg]
    grows = [at > 0 and sets[at - 1] & ~groups == 0 for at, groups in enumerate(sets)]

    only_ends = band.contiguous or band.n_rbgs > _MOST_PARENTS
    parents, earlier = np.full((len(sets), 2 if only_ends else band.n_rbgs), -1), dict[int, int]()
    for at, groups in enumerate(sets):
        own = rbg[first[at] : first[at + 1]]
        spared = [int(own[0]), int(own[-1])] if only_ends else own.tolist()
        parents[at, : len(spared)] = [earlier.get(groups ^ 1 << group, -1) for group in spared]
        earlier[groups] = at
    size = np.bincount(shape, prbs, len(sets)).astype(np.int64)
    return Shapes(size, first, rbg, prbs, np.array(grows, np.int64), parents)


def as_set(groups: Ints) -> int:
    return sum(1 << group for group in groups.tolist())


def intervals(band: Band, step: int = 1) -> list[int]:
    """The sets of neighbours in each run that start and end at every `step`-th group."""
    found = []
    for run in band.runs:
        edges = [*run[::step].tolist(), int(run[-1]) + 1]
        free = as_set(run)
        for at in reversed(range(len(edges) - 1)):
            found += [free & (1 << end) - (1 << edges[at]) for end in edges[at + 1 :]]
    return found


def subsets(groups: Ints) -> list[int]:
    found = [0]
    for group in groups.tolist():
        found += [others | 1 << group for others in found]
    return found[1:]


def count_positions(band: Band) -> tuple[int, int]:
    """How many shapes `positions` would give, and how many parts."""
    lengths = [len(run) for run in band.runs]
    if band.contiguous:
        return sum(n * (n + 1) // 2 for n in lengths), sum(n * (n + 1) * (n + 2) // 6 for n in lengths)
    return sum(2**n - 1 for n in lengths), sum(n * 2 ** (n - 1) for n in lengths)


@lru_cache(maxsize=4)
def positions(band: Band) -> Shapes:
    """Every set of groups that a grant may have."""
    return of_sets(band, intervals(band) if band.contiguous else subsets(band.free))


def band_limits(slot: Slot, by_position: Sequence[int], by_count: Sequence[int]) -> Limits:
    """What keeps the grants of these cells apart, beyond the sum of their PRBs. See `first_items` for the items."""
    found = [_one_user({"cell": by_position})] if len(by_position) else []
    short: dict[int, list[int]] = {}
    for cell in by_count:
        band = slot.bands[cell]
        if band.short is not None:
            short.setdefault(band.short, []).append(cell)
        for run in band.runs if band.reserved else ():
            found.append(Constraint("prbs", where={"cell": cell, "rbg": run}, at_most=band.rbg_prbs[run].sum()))
    found += [_one_user({"cell": cells, "rbg": [group]}) for group, cells in short.items()]
    first = first_items(slot)
    cell_of = np.repeat(np.arange(slot.n_cells), np.diff(first))
    labels = {
        "cell": Label(cell_of, range(slot.n_cells), slot.cell_names),
        "rbg": Label.numbered(np.arange(first[-1]) - first[cell_of]),
    }
    return Limits(found, labels)


def first_items(slot: Slot) -> Ints:
    """Group g of cell c is the item `first_items[c] + g` of the band's limits, [cell + 1]."""
    return np.cumsum([0, *(band.n_rbgs for band in slot.bands)])


def _one_user(where: dict[str, Sequence[int]]) -> Constraint:
    return Constraint("users", where=where, per=["cell", "rbg"], at_most=1)
