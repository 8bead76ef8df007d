"""The discrete choices of the active PRBs, and stepping rates down until each operator's effort fits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.algorithms.paper.prbs import Prbs
from cran_opt.methods.contract import Outcome
from cran_opt.network import Allocation, Floats, Instance, Ints, Mask, link
from cran_opt.network.feasibility import fewest_bits

_MOST_ROWS = 500  # of history from one series of steps


@dataclass(frozen=True)
class Descent:
    """Where the rates ended, which operators fit, and a row of history for each step down, or for some of them."""

    allocation: Allocation
    steps: int
    fits: Mask
    rows: list[dict[str, float]]


class Grid:
    """A PRB's rate is given by its level, an index into the rate set. Cloud slices are per channel use."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.prbs, self.rates = instance, Prbs.of(instance), instance.rate_set
        self.fewest = fewest_bits(instance, relaxed=False)
        self.allowance = instance.slack / instance.n_operators / instance.mbps_per_rate

    def top_level(self, bits: ArrayLike, prb: int | slice = slice(None)) -> Ints:
        """The highest level that (17c) allows."""
        return np.searchsorted(self.rates, link.capacity(self.prbs.sinr[prb], bits)) - 1

    def efforts(self, bits: ArrayLike) -> Floats:
        """chi at every level, [PRB, level]."""
        return self.prbs.decoder.effort(self.rates, link.capacity(self.prbs.sinr, bits)[:, None])

    def step_down(
        self, level: Ints, bits: Floats, cloud: Floats, urgency: Callable[[Floats, Floats], Floats]
    ) -> Descent:
        """While an operator overruns `cloud`, lower by one level the rate with the highest urgency(effort, saving).

        A step that saves nothing is never taken: chi is convex in the rate, so no later step on that PRB would.
        """
        table = self.efforts(bits)
        now = table[np.arange(len(level)), level]
        excess = self.prbs.per_operator(now) - cloud - self.allowance
        # Every step that could be taken, each PRB's from the top down. A step waits for the one above it.
        allowed = np.arange(len(self.rates) - 1, 0, -1) <= np.where(excess[self.prbs.owner] > 0, level, 0)[:, None]
        table = np.nan_to_num(table[:, ::-1], posinf=0.0, copy=False)
        saving = table[:, :-1] - table[:, 1:]
        priority = np.minimum.accumulate(np.where(allowed, urgency(table[:, :-1], saving), np.inf), axis=1)
        prb, column = np.nonzero(allowed & (saving > 0))
        order = np.lexsort((-priority[prb, column], self.prbs.owner[prb]))
        prb, column = prb[order], column[order]

        owner, saved = self.prbs.owner[prb], saving[prb, column]
        earlier = [np.cumsum(run) - run for run in np.split(saved, np.flatnonzero(np.diff(owner)) + 1)]
        taken = np.concatenate(earlier) < excess[owner]
        fits = np.bincount(owner[taken], saved[taken], len(cloud)) >= excess
        lost = np.diff(self.rates)[::-1][column[taken]]
        mbps = (self.rates[level].sum() - np.append(0, np.cumsum(lost))) * self.instance.mbps_per_rate
        mbips = (now.sum() - np.append(0, np.cumsum(saved[taken]))) * self.instance.mbps_per_rate
        rows = [
            {"iteration": step, "sum_rate_mbps": float(mbps[step]), "effort_mbips": float(mbips[step])}
            for step in np.unique(np.linspace(0, len(lost), _MOST_ROWS).round().astype(int)).tolist()
        ]
        rate = self.rates[level - np.bincount(prb[taken], minlength=len(level))]
        return Descent(Allocation.of_active(self.instance, rate, bits), len(lost), fits, rows)


def finished(instance: Instance, allocation: Allocation, rows: list[dict[str, float]], message: str) -> Outcome:
    """The outcome of a discrete method, whose last row of history also holds the objective."""
    last = rows[-1] | {"objective": instance.verify(allocation).objective}
    return Outcome(message=message, allocation=allocation, history=(*rows[:-1], last))
