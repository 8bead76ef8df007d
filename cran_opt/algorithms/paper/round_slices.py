"""From the slices of a relaxed solution to slices that hold whole bits and admit a discrete solution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cran_opt.algorithms.paper.round_grid import Grid
from cran_opt.algorithms.paper.water_filling import project
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Allocation, Floats, Instance, Ints
from cran_opt.network.allocation import with_slices


@dataclass(frozen=True)
class WholeSlices:
    """`cloud` per channel use, [operator], and `budget` in bits, [group]. With `refuge` bits, [PRB], all fit."""

    cloud: Floats
    budget: Floats
    refuge: Floats


Rounding = Callable[[Grid, WholeSlices, Options, Floats, Floats], Outcome]


def whole_slices(grid: Grid, start: Allocation, expired: Callable[[], bool]) -> WholeSlices | None:
    """Round the fronthaul slices of `start`, and change the slices further only as far as feasibility demands."""
    instance, prbs = grid.instance, grid.prbs
    start, c = with_slices(instance, start), instance.coefficients
    assert start.cloud_mbips is not None and start.fronthaul_mbps is not None
    count = np.zeros_like(start.fronthaul_mbps)
    count[prbs.group_owner, prbs.group_cell] = np.bincount(prbs.group)
    cloud = _with_free_spare(start.cloud_mbips, instance.cloud_mbips, count.sum(axis=1) * (c.cloud == 0))
    links = _with_free_spare(start.fronthaul_mbps, instance.fronthaul_mbps, count * (c.fronthaul == 0))
    capacity = instance.whole_bits(instance.fronthaul_mbps)
    budget = _apportion(grid, links[prbs.group_owner, prbs.group_cell] / instance.mbps_per_bit, capacity)

    ladder, total = _Ladder(grid), instance.cloud_mbips / instance.mbps_per_rate
    while np.maximum(need := ladder.need(budget), 0).sum() > total + grid.allowance:
        if expired() or not ladder.move_a_bit(budget, need, capacity):
            return None
    cloud = project(cloud[:, None] / instance.mbps_per_rate, np.maximum(need, 0)[:, None], np.array([total]))[:, 0]
    return WholeSlices(cloud, budget, ladder.bits(budget))


def round_within_slices(instance: Instance, options: Options, rounding: Rounding) -> Outcome:
    """Make the slices of the relaxed solution `options.start` whole, and have `rounding` round its rates and bits."""
    assert options.start is not None
    grid = Grid(instance)
    if slices := whole_slices(grid, options.start, options.expired):
        return rounding(grid, slices, options, options.start.rate[instance.active], options.start.bits[instance.active])
    cause = "the time limit came before it found" if options.expired() else "it found no"
    return Outcome(message=f"{cause} slices of whole bits in which every operator can decode its PRBs")


def _with_free_spare(slices: Floats, capacity: Floats | float, claim: Floats) -> Floats:
    """Share out unsold capacity that costs the objective nothing, so that it matters not who solved the relaxation."""
    return slices + np.maximum(capacity - slices.sum(axis=0), 0) * claim / np.maximum(claim.sum(axis=0), 1)


def _apportion(grid: Grid, wanted: Floats, capacity: Ints) -> Floats:
    """Whole bits for each group by largest remainders, never fewer than its PRBs must have."""
    prbs, cell = grid.prbs, grid.prbs.group_cell
    least = prbs.per_group(grid.fewest)
    wanted = np.minimum(wanted, prbs.per_group(prbs.bits_high))
    budget = np.maximum(np.floor(wanted), least)
    total = np.minimum(np.round(np.bincount(cell, np.maximum(wanted, least), len(capacity))), capacity)
    left = (total - np.bincount(cell, budget, len(capacity))).astype(int)
    for k in np.flatnonzero(left):
        here = np.flatnonzero(cell == k)
        for _ in range(left[k]):
            budget[here[np.argmax((wanted - budget)[here])]] += 1
        for _ in range(-left[k]):
            budget[here[np.argmin(np.where(budget > least, wanted - budget, np.inf)[here])]] -= 1
    return budget


class _Ladder:
    """Each group's bits beyond the fewest, in the order that cuts its least possible effort fastest."""

    def __init__(self, grid: Grid) -> None:
        self.grid, prbs, top = grid, grid.prbs, grid.instance.max_bits
        bits = grid.fewest[:, None] + np.arange(top - int(grid.fewest.min()) + 1)
        least = np.column_stack([grid.efforts(np.minimum(column, top)).min(axis=1) for column in bits.T])
        saving = least[:, :-1] - least[:, 1:]
        prb, rung = np.nonzero(bits[:, 1:] <= top)
        order = np.lexsort((-np.minimum.accumulate(saving, axis=1)[prb, rung], prbs.group[prb]))
        self.prb, self.saving = prb[order], np.append(saving[prb, rung][order], 0)
        self.group, self.base = prbs.group[self.prb], prbs.per_operator(least[:, 0])
        self.floor, self.ceiling = prbs.per_group(grid.fewest), prbs.per_group(prbs.bits_high)
        self.first = np.searchsorted(self.group, np.arange(len(self.floor)))

    def _next(self, budget: Floats) -> Ints:
        return self.first + (budget - self.floor).astype(int)

    def _bought(self, budget: Floats) -> Ints:
        return np.flatnonzero(np.arange(len(self.prb)) < self._next(budget)[self.group])

    def bits(self, budget: Floats) -> Floats:
        return self.grid.fewest + np.bincount(self.prb[self._bought(budget)], minlength=len(self.grid.fewest))

    def need(self, budget: Floats) -> Floats:
        """The effort with `bits(budget)` and the cheapest rates, [operator]."""
        bought = self._bought(budget)
        return self.base - np.bincount(self.grid.prbs.owner[self.prb[bought]], self.saving[bought], len(self.base))

    def move_a_bit(self, budget: Floats, need: Floats, capacity: Ints) -> bool:
        """Give one bit, spare or another operator's, to the group where it cuts the cloud needed most."""
        cell, own, at = self.grid.prbs.group_cell, need[self.grid.prbs.group_owner], self._next(budget)
        gain = np.where(budget < self.ceiling, np.minimum(self.saving[at], np.maximum(own, 0)), 0)
        loss = np.where(budget > self.floor, np.maximum(own + self.saving[at - 1], 0) - np.maximum(own, 0), np.inf)
        spare = np.bincount(cell, budget, len(capacity)) < capacity
        cheapest = np.where(spare, 0, np.inf)
        np.minimum.at(cheapest, cell, loss)
        for taker in np.argsort(cheapest[cell] - gain, kind="stable"):
            if gain[taker] <= cheapest[cell[taker]] + 1e-12:
                break
            if not spare[cell[taker]]:
                offers = np.where((cell == cell[taker]) & (np.arange(len(cell)) != taker), loss, np.inf)
                if gain[taker] <= offers.min() + 1e-12:
                    continue
                budget[offers.argmin()] -= 1
            budget[taker] += 1
            return True
        return False
