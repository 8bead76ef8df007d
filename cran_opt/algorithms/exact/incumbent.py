"""The best choice and the best bound so far."""

import math
from fractions import Fraction

import numpy as np

from cran_opt.algorithms.exact.table import Table
from cran_opt.network.types import Floats, Ints


class Incumbent:
    """Values are those of the net problem. Where they all lie on a lattice, bounds are rounded down to it."""

    def __init__(self, table: Table, gap: float) -> None:
        self._table, self._gap, net = table, gap, table.net
        self.choice: Ints | None = None
        self.value, self.bound = net.lowest, math.inf
        self.history: list[dict[str, float]] = []
        owners = np.unique(net.owner)
        terms = np.append(np.outer(net.gain[owners], table.rates), net.bit_cost)
        self.step = 0.0 if net.effort_cost[owners].any() else common_step(terms)

    @property
    def enough(self) -> float:
        """A bound this low ends the search."""
        if self.choice is None:
            return self.value + 0.5  # every choice is worth at least 1 more than `lowest`
        return self._round_down(self.value + self._table.net.allowance(self.value, self._gap))

    @property
    def target(self) -> float:
        """Showing that nothing is worth this much ends the search."""
        return self.enough + (self.step * (1 - 1e-5) if self.choice is not None else 0.0)

    @property
    def done(self) -> bool:
        return self.bound <= self.enough

    def offer(self, choice: Ints) -> float | None:
        """Keep `choice` if it is feasible and the best so far. Returns its value, or None if it is infeasible."""
        table, net = self._table, self._table.net
        _, rate, bits = table.describe(choice)
        value, overrun = net.value(rate, bits, table.effort[choice])
        if overrun > 0 or (np.bincount(net.cell, bits, len(table.budget)) > table.budget).any():
            return None
        if value > self.value:
            self.choice, self.value = choice, value
            self._record()
        return value

    def settles(self, bound: float) -> bool:
        """Whether nothing under `bound` is worth looking for."""
        return self._round_down(bound) <= self.enough

    def tighten(self, bound: float) -> None:
        if self._round_down(bound) < self.bound:
            self.bound = self._round_down(bound)
            self._record()

    def _round_down(self, value: float) -> float:
        return math.floor(value / self.step + 1e-6) * self.step if self.step and math.isfinite(value) else value

    def _record(self) -> None:
        row = {"iteration": float(len(self.history))}
        if self.choice is not None:
            row["objective"] = self._table.net.objective(self.value)
        if math.isfinite(self.bound):
            row["bound"] = self._table.net.objective(max(self.bound, self.value))
        self.history.append(row)


def common_step(terms: Floats) -> float:
    """The largest number of which all `terms` are whole multiples, or 0 if none is coarse enough to help."""
    terms = np.unique(terms[terms > 0])
    if not len(terms):
        return 1.0
    step = float(terms[0])
    while step > 1e-4 * terms[-1]:
        ratio = terms / step
        off = np.abs(ratio - ratio.round()) > 4e-15 * ratio
        if not off.any():
            return step
        divisor = Fraction(float(ratio[off][0])).limit_denominator(10_000).denominator
        if divisor == 1:
            break
        step /= divisor
    return 0.0
