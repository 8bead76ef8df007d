"""Pareto fronts of partial solutions: built user by user, merged, joined and traced back."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from cran_opt.algorithms.slicing.labels import EFFORT, LOAD, SCORE, best_join, completions, extend, undominated
from cran_opt.methods.contract import Options
from cran_opt.network import Floats, Ints
from cran_opt.system.compiled import H1

_NOTHING_LATER = np.zeros(1)
_WINDOW_MARGIN = 1e-9  # far above the round-off of a sum of efforts; a wider window only costs time
MOST_COMPLETIONS = 30_000_000  # 8 bytes each
_MOST_STORED = 100_000_000  # labels over all stages, 8 bytes each
_STAGE_COST, _WIDE_COST = 400, 8  # of a stage by itself, and of an extension with several efforts
_SUMS_PER_CALL = 50_000_000  # a call takes about 0.1 s, and then the clock is looked at
_SUMS_PER_EXTENSION = 20  # so many sums in a join take about as long as one extension
_JOIN_STAGES = 100  # a join may cost as much as so many full stages


class GaveUp(Exception):
    """The time limit passed, or the labels would not fit in memory."""


@dataclass
class Work:
    """What one pass may spend. `covered` is the loss up to which it has missed nothing."""

    options: Options
    most_extensions: int
    covered: float = np.inf
    cut_short: bool = False
    stored: int = 0
    cost: int = 0  # in extensions of a label with one effort, which take about the same time each


@dataclass(frozen=True)
class Capacity:
    """What the labels' efforts share: sum(max(E, 0)) is at most `size`, and each max(E, 0) has a `cost`."""

    size: float
    multiplier: float
    effort_multiplier: Floats  # as in the scores
    cost: Floats
    limits: Floats = field(default_factory=lambda: np.empty(0))  # on any further columns of the labels

    def window(self, slack: float) -> tuple[int, float, float]:
        """The column whose range is narrowest, given that complementary slackness fails by at most `slack`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            low = np.where(self.effort_multiplier > 0, -slack / self.effort_multiplier, -np.inf)
            high = np.fmin(slack / np.maximum(self.cost + self.multiplier - self.effort_multiplier, 0), self.size)
        if len(self.cost) == 1 and slack < self.multiplier * self.size:
            low[0] = self.size - slack / self.multiplier
        narrowest = int(np.argmin(high - low))
        return EFFORT + narrowest, low[narrowest] - _WINDOW_MARGIN, high[narrowest] + _WINDOW_MARGIN


@dataclass(frozen=True)
class Core:
    """The choices of the core as labels, user by user in falling score. user i has rows `first[i]:first[i + 1]`.

    Loads count from the user's `least_load`, and go up to `more_load`.
    """

    choices: Ints
    rows: Floats
    first: Ints
    least_load: Ints
    more_load: Ints

    @classmethod
    def of(cls, choices: Ints, user: Ints, rows: Floats) -> Core:
        order = np.lexsort((-rows[:, SCORE], user))
        user, rows = user[order], rows[order]
        first = np.searchsorted(user, np.arange(user[-1] + 2))
        least = np.minimum.reduceat(rows[:, LOAD], first[:-1])
        rows[:, LOAD] -= least[user]
        more = np.maximum.reduceat(rows[:, LOAD], first[:-1])
        return cls(choices[order], rows, first, least.astype(np.int64), more.astype(np.int64))


@dataclass
class Front:
    """Undominated labels whose score is within the pass's threshold of `best`, and the trail back to their choices."""

    labels: Floats
    best: float
    fixed: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    trail: list[tuple[H1, H1, Ints | tuple[Front, Ints]]] = field(default_factory=list)

    @classmethod
    def of(cls, core: Core, users: Ints, load: int, threshold: float, work: Work) -> Front:
        """The front of these users within a total of `load`."""
        first, last = core.first[users], core.first[users + 1]
        free = last - first > 1
        front = cls(core.rows[first[~free]].sum(axis=0, keepdims=True), 0.0, core.choices[first[~free]])
        first, last, more = first[free], last[free], core.more_load[users[free]]
        room = min(load - int(core.least_load[users].sum()), int(more.sum()))
        if len(first) * room > MOST_COMPLETIONS:
            raise GaveUp
        later = completions(core.rows, first, last, room)
        front.best = float(front.labels[0, SCORE] + later[0, room])
        harmless = np.maximum(room - more.sum() + np.cumsum(more), 0)  # so little load that every completion fits
        for s, (a, b, least) in enumerate(zip(first.tolist(), last.tolist(), harmless.tolist(), strict=True)):
            front._extend(core.rows[a:b], core.choices[a:b], later[s + 1], least, threshold, work)
        front.labels[:, LOAD] = 0
        return front

    @classmethod
    def merged(cls, parts: list[Front], width: int, threshold: float, work: Work) -> Front:
        front = cls(np.zeros((1, width)), 0.0)
        for part in parts:
            order = np.argsort(-part.labels[:, SCORE])
            front.best += part.best
            front._extend(part.labels[order], (part, order), _NOTHING_LATER, 0, threshold, work)
        return front

    def choices(self, label: int) -> list[Ints]:
        """The choices behind one label, in no particular order."""
        found = [self.fixed]
        for parent, pick, source in reversed(self.trail):
            if isinstance(source, tuple):
                found += source[0].choices(int(source[1][pick[label]]))
            else:
                found.append(source[pick[label], None])
            label = int(parent[label])
        return found

    def _extend(
        self, rows: Floats, source: Ints | tuple[Front, Ints], later: Floats, least: int, threshold: float, work: Work
    ) -> None:
        if work.stored > _MOST_STORED or work.options.expired():
            raise GaveUp
        parent, pick, key, held = extend(self.labels, rows, later, self.best, threshold, least, work.most_extensions)
        work.covered, work.cut_short = min(work.covered, held), work.cut_short or held < threshold
        self.labels, parent, pick = undominated(self.labels, rows, parent, pick, key.argsort(), least)
        self.trail.append((parent, pick, source))
        work.stored += len(parent)
        work.cost += _STAGE_COST + len(key) * (1 if rows.shape[1] == EFFORT + 1 else _WIDE_COST)


def join(
    left: Front, right: Front, capacity: Capacity, slack: float, floor: float, work: Work
) -> tuple[float, Ints | None]:
    """The best feasible solution worth over `floor`, with its value. The bound lies `slack` above the floor."""
    column, low, high = capacity.window(slack)
    order = np.argsort(right.labels[:, column])
    rows, mine = right.labels[order], left.labels[:, column]
    begin, end = np.searchsorted(rows[:, column], low - mine), np.searchsorted(rows[:, column], high - mine, "right")
    step, found = max(_SUMS_PER_CALL // int((end - begin).max(initial=1)), 1), None
    cost = int((end - begin).sum()) // _SUMS_PER_EXTENSION
    if cost > _JOIN_STAGES * work.most_extensions:
        raise GaveUp
    work.cost += cost
    for at in range(0, len(mine), step):
        if work.options.expired():
            raise GaveUp
        part = slice(at, at + step)
        floor, a, b = best_join(
            left.labels[part], rows, begin[part], end[part], capacity.cost, capacity.size, capacity.limits, floor
        )
        if a >= 0:
            found = at + a, int(order[b])
    return floor, found and np.sort(np.concatenate(left.choices(found[0]) + right.choices(found[1])))
