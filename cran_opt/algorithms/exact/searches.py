"""Searches of the core by dynamic programming. Each keeps some constraints exactly, and relaxes the others.

A pass lists all solutions up to some loss. So it bounds the optimum by the larger of the best solution that it finds
and the Lagrangian bound less that loss. The threshold on the loss grows until the incumbent is proven.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cran_opt.algorithms.exact.fronts import Capacity, Core, Front, GaveUp, Work, join
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.labels import BITS, EFFORT, SCORE, VALUE
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.methods.contract import Options
from cran_opt.network import Floats, Ints
from cran_opt.network.tolerances import ROUND_OFF

_GROWTH = 3  # of the threshold from pass to pass; the work grows far faster, so the earlier passes cost little
_FIRST_THRESHOLD = 0.01  # at most; a fifth of the step between LTE's rates
_APART = 1024.0  # scales loads on links, so that labels with equal loads sort next to each other


class Search(ABC):
    proves = True  # whether it relaxes the problem, so that its bound holds

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        self.lagrangian, self.incumbent = lagrangian, incumbent
        self.table, self.problem = lagrangian.table, lagrangian.table.problem
        self._best_score = lagrangian.bound  # with the charge for all capacity added back
        self._threshold = min(self._needed / _GROWTH**3, _FIRST_THRESHOLD)
        self._constant = 0.0  # what to add to a label's value
        self._exhausted = False  # further passes can find or prove no more

    def run(self, options: Options, most_extensions: int) -> None:
        """Improve the incumbent and its bound by ever wider passes, until one needs too many extensions in a stage."""
        incumbent, round_off = self.incumbent, self.lagrangian.round_off
        with suppress(GaveUp):
            while not (self._exhausted or options.expired() or incumbent.done):
                threshold = min(self._threshold, self._needed) + 4 * round_off + 10 * ROUND_OFF
                work = Work(options, most_extensions)
                value, solution = self._pass(threshold, work)
                unseen = self._best_score - work.covered + round_off
                if self.proves:
                    incumbent.tighten(max(value, unseen))
                if solution is not None and self._refine(solution, value):
                    continue
                self._exhausted = value >= min(unseen, incumbent.bound) or work.covered >= self._needed
                if work.cut_short:
                    break
                self._threshold = _GROWTH * threshold

    @property
    def _needed(self) -> float:
        """The loss up to which a pass has to reach in order to prove the incumbent."""
        return max(self._best_score - self.incumbent.target, 0.0)

    @abstractmethod
    def _pass(self, threshold: float, work: Work) -> tuple[float, Ints | None]:
        """The best solution that beats the incumbent in this search's relaxation, and its value there."""

    def _refine(self, solution: Ints, value: float) -> bool:
        """Offer the solution, and say whether the relaxation was tightened because of it."""
        self.incumbent.offer(solution)
        return False

    def _labels(self, threshold: float | Floats, efforts: int) -> tuple[Ints, Ints, Floats]:
        """The choices of the core, their PRBs, and their labels with the `efforts` columns left at 0."""
        choices, _ = self.lagrangian.core(threshold)
        prb, rate, bits = self.table.describe(choices)
        owner, rows = self.problem.owner[prb], np.zeros((len(choices), EFFORT + efforts))
        rows[:, VALUE] = self.problem.gain[owner] * rate - self.problem.bit_cost[prb] * bits
        rows[:, SCORE] = rows[:, VALUE] - self.lagrangian.multipliers.effort[owner] * self.table.effort[choices]
        rows[:, BITS] = bits
        return choices, prb, rows

    def _link_charge(self, prb: Ints, rows: Floats) -> Floats:
        return self.lagrangian.link_multiplier[self.problem.cell[prb]] * rows[:, BITS]

    @property
    def _links_worth(self) -> float:
        return float(self.lagrangian.link_multiplier @ self.table.link_bits)

    def _finish(
        self, fronts: list[Front], capacity: Capacity, threshold: float, work: Work, links_worth: float = 0.0
    ) -> tuple[float, Ints | None]:
        """Merge the fronts into two and join those. `links_worth` is added back if the scores pay for their bits."""
        fronts.sort(key=lambda front: len(front.labels))
        width = fronts[0].labels.shape[1]
        left, right = (Front.merged(fronts[side::2], width, threshold, work) for side in (0, 1))
        self._best_score = left.best + right.best + links_worth + capacity.multiplier * capacity.size
        floor = self.incumbent.value + self.incumbent.step / 2 * (self.incumbent.solution is not None)
        slack = max(self._best_score - floor, 0) + self.lagrangian.round_off
        value, solution = join(left, right, capacity, slack, floor - self._constant, work)
        return value + self._constant, solution


class ByCell(Search):
    """Keeps each link exactly, and as few efforts apart as it can.

    max(E, 0) is at least E and at least 0. So operators whose effort has the full multiplier share one total, and
    those whose effort is free are ignored. One that ends on the wrong side of 0 gets a total of its own.
    """

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        super().__init__(lagrangian, incumbent)
        multiplier = lagrangian.multipliers.effort
        full = multiplier == self.problem.effort_cost + lagrangian.multipliers.cloud
        present = np.bincount(self.problem.owner, minlength=len(full)) > 0
        self._shared = present & full & ((multiplier > 0) | (lagrangian.effort > 0))
        self._alone = present & ~full & (multiplier > 0)

    @property
    def efforts(self) -> int:
        """How many totals of effort a label holds."""
        return int(self._alone.sum()) + int(self._shared.any() or not self._alone.any())

    def _pass(self, threshold: float, work: Work) -> tuple[float, Ints | None]:
        problem, multipliers = self.problem, self.lagrangian.multipliers
        choices, prb, rows = self._labels(threshold + self.lagrangian.shortfall[problem.cell], self.efforts)
        owner, effort, alone = problem.owner[prb], self.table.effort[choices], np.flatnonzero(self._alone)
        multiplier, cost = np.full(self.efforts, multipliers.cloud), np.zeros(self.efforts)
        multiplier[: len(alone)], cost[: len(alone)] = multipliers.effort[alone], problem.effort_cost[alone]
        rows[:, EFFORT : EFFORT + len(alone)] = effort[:, None] * (owner[:, None] == alone)
        rows[:, -1] += effort * self._shared[owner]
        rows[:, VALUE] -= effort * (problem.effort_cost * self._shared)[owner]
        core, first = Core.of(choices, prb, rows), problem.first
        fronts = [
            Front.of(core, np.arange(first[k], first[k + 1]), int(self.table.link_bits[k]), threshold, work)
            for k in np.flatnonzero(np.diff(first))
        ]
        return self._finish(fronts, Capacity(problem.cloud, multipliers.cloud, multiplier, cost), threshold, work)

    def _refine(self, solution: Ints, value: float) -> bool:
        true_value = self.incumbent.offer(solution)
        if true_value is not None and true_value >= value - self.problem.allowance(value, 0) / 2:
            return False
        effort = self.problem.per_operator(self.table.effort[solution])
        wrong = ~self._alone & np.where(self._shared, effort < 0, effort > 0)
        self._alone, self._shared = self._alone | wrong, self._shared & ~wrong
        return bool(wrong.any())


class ByOperator(Search):
    """Keeps each operator's max(E, 0) exactly, and only charges for the links. Its solutions may overrun them."""

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        super().__init__(lagrangian, incumbent)
        self._forced = np.zeros(len(self.problem.gain))  # the loss that each operator is known to suffer on its own

    def _pass(self, threshold: float, work: Work) -> tuple[float, Ints | None]:
        problem, multiplier = self.problem, self.lagrangian.multipliers.cloud
        choices, prb, rows, links_worth, links = self._with_links(threshold + self._forced[problem.owner])
        rows[:, BITS], rows[:, EFFORT] = 0, self.table.effort[choices]
        core = Core.of(choices, prb, rows)
        fronts = [self._front(core, o, threshold + self._forced[o], work) for o in np.unique(problem.owner)]
        cloud = Capacity(problem.cloud, multiplier, np.array([multiplier]), np.zeros(1), links)
        return self._finish(fronts, cloud, threshold, work, links_worth)

    def _front(self, core: Core, o: int, threshold: float, work: Work) -> Front:
        """One operator's labels, with the effort floored at 0 and paid for."""
        problem, multipliers, own = self.problem, self.lagrangian.multipliers, replace(work, covered=threshold)
        front = Front.of(core, np.flatnonzero(problem.owner == o), 0, threshold, own)
        labels, cost = front.labels, problem.effort_cost[o]
        need = np.maximum(labels[:, EFFORT], 0)
        labels[:, VALUE] -= cost * need
        labels[:, SCORE] += multipliers.effort[o] * labels[:, EFFORT] - (cost + multipliers.cloud) * need
        labels[need > problem.cloud, SCORE] = -np.inf
        labels[:, EFFORT] = need
        self._forced[o] = max(self._forced[o], min(front.best - labels[:, SCORE].max(), own.covered))
        front.best -= self._forced[o]
        work.covered = min(work.covered, max(own.covered - self._forced[o], 0))
        work.cut_short, work.stored = own.cut_short, own.stored
        return front

    def _with_links(self, threshold: Floats) -> tuple[Ints, Ints, Floats, float, Floats]:
        """As `_labels`, and then what the scores pay for the links, and the limits of the links that labels hold."""
        choices, prb, rows = self._labels(threshold, 1)
        rows[:, [SCORE, VALUE]] -= self._link_charge(prb, rows)[:, None]
        self._constant = self._links_worth
        return choices, prb, rows, self._links_worth, np.empty(0)


class ByOperatorAndLink(ByOperator):
    """Labels also hold their load on each link, so nothing is relaxed. That suits few links that are all full."""

    def _with_links(self, threshold: Floats) -> tuple[Ints, Ints, Floats, float, Floats]:
        choices, prb, rows = self._labels(threshold, 1 + len(self.table.link_bits))
        rows[:, SCORE] -= self._link_charge(prb, rows)
        rows[np.arange(len(prb)), EFFORT + 1 + self.problem.cell[prb]] = _APART * rows[:, BITS]
        return choices, prb, rows, self._links_worth, _APART * self.table.link_bits


class FixedBits(ByOperator):
    """Keeps the bits of the Lagrangian's solution. That finds feasible solutions, and proves nothing."""

    proves = False

    def _with_links(self, threshold: Floats) -> tuple[Ints, Ints, Floats, float, Floats]:
        choices, prb, rows = self._labels(threshold + self.lagrangian.shortfall[self.problem.cell], 1)
        kept = rows[:, BITS] == self.table.describe(self.lagrangian.solution)[2][prb]
        return choices[kept], prb[kept], rows[kept], 0.0, np.empty(0)


class Surrogate(Search):
    """Adds the cloud and the links up, each by its multiplier, into one capacity. Its solutions may overrun any."""

    def _pass(self, threshold: float, work: Work) -> tuple[float, Ints | None]:
        problem, multipliers = self.problem, self.lagrangian.multipliers
        choices, prb, rows = self._labels(threshold, 1)
        owner, effort, links = problem.owner[prb], self.table.effort[choices], self._link_charge(prb, rows)
        for_cloud = np.minimum(multipliers.effort, multipliers.cloud)  # the rest is at most the effort's cost
        rows[:, EFFORT] = for_cloud[owner] * effort + links
        rows[:, VALUE] -= (multipliers.effort - for_cloud)[owner] * effort
        rows[:, SCORE] -= links
        rows[:, BITS] = 0
        core, everyone = Core.of(choices, prb, rows), np.arange(len(problem.prb))
        fronts = [Front.of(core, half, 0, threshold, work) for half in np.array_split(everyone, 2)]
        size = multipliers.cloud * problem.cloud + self._links_worth + self.lagrangian.round_off
        return self._finish(fronts, Capacity(size, 1.0, np.ones(1), np.zeros(1)), threshold, work)
