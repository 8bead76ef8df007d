"""Pareto fronts of partial choices: built PRB by PRB, merged, joined and traced back."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from cran_opt.algorithms.exact.labels import BITS, EFFORT, SCORE, best_pair, completions, pair, undominated
from cran_opt.algorithms.pricing.compiled import H1
from cran_opt.methods.contract import Options
from cran_opt.network.types import Floats, Ints

_NOTHING_LATER = np.zeros(1)
_MOST_COMPLETIONS = 30_000_000
_MOST_STORED = 100_000_000  # labels over all stages, 8 bytes each
_PAIRS_PER_CALL, _MOST_CALLS = 50_000_000, 100


class GaveUp(Exception):
    """The time limit passed, or the labels would not fit in memory."""


@dataclass
class Budget:
    """What one pass may spend. `covered` is the loss up to which it has missed nothing."""

    options: Options
    most_pairs: int
    covered: float = np.inf
    cut_short: bool = False
    stored: int = 0


@dataclass(frozen=True)
class Resource:
    """What the labels' efforts share: sum(max(E, 0)) is at most `capacity`, and each max(E, 0) has a `cost`."""

    capacity: float
    price: float
    effort_price: Floats  # as in the scores
    cost: Floats
    links: Floats = field(default_factory=lambda: np.empty(0))  # limits on any further columns of the labels

    def window(self, slack: float) -> tuple[int, float, float]:
        """The column whose range is narrowest, given that complementary slackness fails by at most `slack`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            low = np.where(self.effort_price > 0, -slack / self.effort_price, -np.inf)
            high = np.fmin(slack / np.maximum(self.cost + self.price - self.effort_price, 0), self.capacity)
        if len(self.cost) == 1 and slack < self.price * self.capacity:
            low[0] = self.capacity - slack / self.price
        narrowest = int(np.argmin(high - low))
        return EFFORT + narrowest, low[narrowest] - 1e-9, high[narrowest] + 1e-9


@dataclass(frozen=True)
class Menu:
    """Options as labels, PRB by PRB in falling score. PRB i has rows `first[i]:first[i + 1]`.

    Bits count from the PRB's `least_bits`, and go up to `more_bits`.
    """

    options: Ints
    rows: Floats
    first: Ints
    least_bits: Ints
    more_bits: Ints

    @classmethod
    def of(cls, options: Ints, prb: Ints, rows: Floats) -> Menu:
        order = np.lexsort((-rows[:, SCORE], prb))
        prb, rows = prb[order], rows[order]
        first = np.searchsorted(prb, np.arange(prb[-1] + 2))
        least = np.minimum.reduceat(rows[:, BITS], first[:-1])
        rows[:, BITS] -= least[prb]
        more = np.maximum.reduceat(rows[:, BITS], first[:-1])
        return cls(options[order], rows, first, least.astype(np.int64), more.astype(np.int64))


@dataclass
class Front:
    """Undominated labels whose score is within the pass's limit of `best`, and the trail back to their options."""

    labels: Floats
    best: float
    fixed: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    trail: list[tuple[H1, H1, Ints | tuple[Front, Ints]]] = field(default_factory=list)

    @classmethod
    def of(cls, menu: Menu, prbs: Ints, bits: int, limit: float, budget: Budget) -> Front:
        """The front of these PRBs within a total of `bits`."""
        first, last = menu.first[prbs], menu.first[prbs + 1]
        free = last - first > 1
        front = cls(menu.rows[first[~free]].sum(axis=0, keepdims=True), 0.0, menu.options[first[~free]])
        first, last, more = first[free], last[free], menu.more_bits[prbs[free]]
        room = min(bits - int(menu.least_bits[prbs].sum()), int(more.sum()))
        if len(first) * room > _MOST_COMPLETIONS:
            raise GaveUp
        later = completions(menu.rows, first, last, room)
        front.best = float(front.labels[0, SCORE] + later[0, room])
        harmless = np.maximum(room - more.sum() + np.cumsum(more), 0)  # so few bits that every completion fits
        for s, (a, b, least) in enumerate(zip(first.tolist(), last.tolist(), harmless.tolist(), strict=True)):
            front._extend(menu.rows[a:b], menu.options[a:b], later[s + 1], least, limit, budget)
        front.labels[:, BITS] = 0
        return front

    @classmethod
    def merged(cls, parts: list[Front], width: int, limit: float, budget: Budget) -> Front:
        front = cls(np.zeros((1, width)), 0.0)
        for part in parts:
            order = np.argsort(-part.labels[:, SCORE])
            front.best += part.best
            front._extend(part.labels[order], (part, order), _NOTHING_LATER, 0, limit, budget)
        return front

    def options(self, label: int) -> list[Ints]:
        """The options behind one label, in no particular order."""
        found = [self.fixed]
        for parent, pick, source in reversed(self.trail):
            if isinstance(source, tuple):
                found += source[0].options(int(source[1][pick[label]]))
            else:
                found.append(source[pick[label], None])
            label = int(parent[label])
        return found

    def _extend(
        self, rows: Floats, source: Ints | tuple[Front, Ints], later: Floats, least: int, limit: float, budget: Budget
    ) -> None:
        if budget.stored > _MOST_STORED or budget.options.expired():
            raise GaveUp
        parent, pick, key, held = pair(self.labels, rows, later, self.best, limit, least, budget.most_pairs)
        budget.covered, budget.cut_short = min(budget.covered, held), budget.cut_short or held < limit
        self.labels, parent, pick = undominated(self.labels, rows, parent, pick, key.argsort(), least)
        self.trail.append((parent, pick, source))
        budget.stored += len(parent)


def join(
    left: Front, right: Front, resource: Resource, slack: float, floor: float, budget: Budget
) -> tuple[float, Ints | None]:
    """The best feasible choice worth over `floor`, with its value. The bound lies `slack` above the floor."""
    column, low, high = resource.window(slack)
    order = np.argsort(right.labels[:, column])
    rows, mine = right.labels[order], left.labels[:, column]
    begin, end = np.searchsorted(rows[:, column], low - mine), np.searchsorted(rows[:, column], high - mine, "right")
    step, found = max(_PAIRS_PER_CALL // int((end - begin).max(initial=1)), 1), None
    for at in range(0, len(mine), step):
        if budget.options.expired() or at // step > _MOST_CALLS:
            raise GaveUp
        part = slice(at, at + step)
        floor, a, b = best_pair(
            left.labels[part], rows, begin[part], end[part], resource.cost, resource.capacity, resource.links, floor
        )
        if a >= 0:
            found = at + a, int(order[b])
    return floor, found and np.sort(np.concatenate(left.options(found[0]) + right.options(found[1])))
