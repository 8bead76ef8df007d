"""Searches of the core by dynamic programming. Each keeps some constraints exactly, and relaxes the others.

A pass lists all solutions up to some loss. So it bounds the optimum by the larger of the best solution that it finds
and the Lagrangian bound less that loss. The threshold on the loss grows until the incumbent is proven.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cran_opt.algorithms.slicing.fronts import Capacity, Core, Front, GaveUp, Work, join
from cran_opt.algorithms.slicing.incumbent import Incumbent
from cran_opt.algorithms.slicing.labels import EFFORT, LOAD, SCORE, VALUE
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.algorithms.slicing.table import Described
from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.methods.contract import Options
from cran_opt.network import Floats, Ints

_GROWTH = 3  # of the threshold from pass to pass; the work grows far faster, so the earlier passes cost little
_FIRST_THRESHOLD = 0.01  # at most; a fifth of the step between LTE's rates
_APART = 1024.0  # scales loads and rates, so that labels with equal ones sort next to each other


class Search(ABC):
    proves = True  # whether it relaxes the problem, so that its bound holds
    first_cost = 0  # about what its first run costs, if that is much

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        self.lagrangian, self.incumbent = lagrangian, incumbent
        self.table, self.problem = lagrangian.table, lagrangian.table.problem
        self._best_score = lagrangian.bound  # with the charge for all capacity added back
        self._threshold = min(self._needed / _GROWTH**3, _FIRST_THRESHOLD)
        self._constant = 0.0  # what to add to a label's value
        self.exhausted = False  # further passes can find or prove no more

    def run(self, options: Options, most_extensions: int) -> int:
        """Improve the incumbent and its bound by ever wider passes, until one needs too many extensions in a stage.

        Returns the cost, as `Work` counts it.
        """
        incumbent, round_off = self.incumbent, self.lagrangian.round_off
        passes: list[Work] = []
        with suppress(GaveUp):
            while not (self.exhausted or options.expired() or incumbent.done):
                threshold = min(self._threshold, self._needed) + 4 * round_off + 10 * ROUND_OFF
                passes.append(work := Work(options, most_extensions))
                value, solution = self._pass(threshold, work)
                unseen = self._best_score - work.covered + round_off
                if self.proves:
                    incumbent.tighten(max(value, unseen))
                if solution is not None and self._refine(solution, value):
                    continue
                self.exhausted = value >= min(unseen, incumbent.bound) or work.covered >= self._needed
                if work.cut_short:
                    break
                self._threshold = _GROWTH * threshold
        return sum(work.cost for work in passes)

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

    def _labels(self, threshold: float | Floats, columns: int) -> tuple[Ints, Described, Floats]:
        """The choices of the core, and their labels with so many `columns` from EFFORT on left at 0."""
        choices, _ = self.lagrangian.core(threshold)
        core, rows = self.table.describe(choices), np.zeros((len(choices), EFFORT + columns))
        owner, lagrangian = self.problem.owner[core.user], self.lagrangian
        rows[:, VALUE], rows[:, LOAD] = core.value, core.load
        rows[:, SCORE] = (
            core.value + lagrangian.reward[owner] * core.rate - lagrangian.multipliers.effort[owner] * core.effort
        )
        return choices, core, rows

    def _link_charge(self, core: Described) -> Floats:
        return self.lagrangian.link_multiplier[self.problem.cell[core.user]] * core.load

    @property
    def _demands_worth(self) -> float:
        return float(self.lagrangian.reward @ self.table.least_rate)

    @property
    def _links_worth(self) -> float:
        return float(self.lagrangian.link_multiplier @ self.table.link_load)

    def _finish(
        self, fronts: list[Front], capacity: Capacity, threshold: float, work: Work, links_worth: float = 0.0
    ) -> tuple[float, Ints | None]:
        """Merge the fronts into two and join those. `links_worth` is added back if the scores pay for their load."""
        fronts.sort(key=lambda front: len(front.labels))
        width = fronts[0].labels.shape[1]
        left, right = (Front.merged(fronts[side::2], width, threshold, work) for side in (0, 1))
        self._best_score = (
            left.best + right.best + links_worth + capacity.multiplier * capacity.size - self._demands_worth
        )
        floor = self.incumbent.value + self.incumbent.step / 2 * (self.incumbent.solution is not None)
        slack = max(self._best_score - floor, 0) + self.lagrangian.round_off
        value, solution = join(left, right, capacity, slack, floor - self._constant, work)
        return value + self._constant, solution


class ByCell(Search):
    """Keeps each link exactly, and as few efforts and rates apart as it can.

    max(E, 0) is at least E and at least 0. So operators whose effort has the full multiplier share one total, and
    those whose effort is free are ignored. One that ends on the wrong side of 0 gets a total of its own. Likewise an
    operator's rate is followed only if its minimum rate has a multiplier, or turns out to be missed.
    """

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        super().__init__(lagrangian, incumbent)
        multiplier = lagrangian.multipliers.effort
        full = multiplier == self.problem.effort_cost + lagrangian.multipliers.cloud
        present = np.bincount(self.problem.owner, minlength=len(full)) > 0
        self._shared = present & full & ((multiplier > 0) | (lagrangian.effort > 0))
        self._alone = present & ~full & (multiplier > 0)
        self._followed = lagrangian.reward > 0

    @property
    def efforts(self) -> int:
        """How many totals of effort a label holds."""
        return int(self._alone.sum()) + int(self._shared.any() or not self._alone.any())

    def _pass(self, threshold: float, work: Work) -> tuple[float, Ints | None]:
        problem, multipliers, efforts = self.problem, self.lagrangian.multipliers, self.efforts
        alone, followed = np.flatnonzero(self._alone), np.flatnonzero(self._followed)
        choices, core, rows = self._labels(threshold + self.lagrangian.shortfall[problem.cell], efforts + len(followed))
        owner = problem.owner[core.user]
        multiplier, cost = np.full(efforts, multipliers.cloud), np.zeros(efforts)
        multiplier[: len(alone)], cost[: len(alone)] = multipliers.effort[alone], problem.effort_cost[alone]
        rows[:, EFFORT : EFFORT + len(alone)] = core.effort[:, None] * (owner[:, None] == alone)
        rows[:, EFFORT + efforts - 1] += core.effort * self._shared[owner]
        rows[:, EFFORT + efforts :] = -_APART * core.rate[:, None] * (owner[:, None] == followed)
        rows[:, VALUE] -= core.effort * (problem.effort_cost * self._shared)[owner]
        labels, first = Core.of(choices, core.user, rows), problem.first
        fronts = [
            Front.of(labels, np.arange(first[k], first[k + 1]), int(self.table.link_load[k]), threshold, work)
            for k in np.flatnonzero(np.diff(first))
        ]
        capacity = Capacity(
            problem.cloud, multipliers.cloud, multiplier, cost, -_APART * self.table.least_rate[followed]
        )
        return self._finish(fronts, capacity, threshold, work)

    def _refine(self, solution: Ints, value: float) -> bool:
        true_value = self.incumbent.offer(solution)
        if true_value is not None and true_value >= value - self.problem.allowance(value, 0) / 2:
            return False
        chosen = self.table.describe(solution)
        effort = self.problem.per_operator(chosen.effort)
        wrong = ~self._alone & np.where(self._shared, effort < 0, effort > 0)
        missed = ~self._followed & (self.problem.per_operator(chosen.rate) < self.table.least_rate)
        self._alone, self._shared, self._followed = self._alone | wrong, self._shared & ~wrong, self._followed | missed
        return bool(wrong.any() or missed.any())


class ByOperator(Search):
    """Keeps each operator's max(E, 0) and minimum rate exactly, and only prices the links, which may be overrun."""

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        super().__init__(lagrangian, incumbent)
        self._forced = np.zeros(len(self.problem.gain))  # the loss that each operator is known to suffer on its own
        self._known: set[int] = set()  # the operators for which that is all
        self._columns = 1 + int(self.table.least_rate.any())  # the effort and, in the very last, the rate

    def _pass(self, threshold: float, work: Work) -> tuple[float, Ints | None]:
        problem, multiplier = self.problem, self.lagrangian.multipliers.cloud
        for o in np.flatnonzero(self.table.least_rate).tolist():
            self._find_forced_loss(o, threshold, work)
        core, links_worth, links = self._core(threshold + self._forced)
        fronts = [self._front(core, o, threshold + self._forced[o], work) for o in np.unique(problem.owner)]
        cloud = Capacity(problem.cloud, multiplier, np.array([multiplier]), np.zeros(1), links)
        return self._finish(fronts, cloud, threshold, work, links_worth)

    def _find_forced_loss(self, o: int, threshold: float, work: Work) -> None:
        """A minimum rate can force a loss far beyond any threshold that the other operators' ties allow."""
        own = replace(work)
        while o not in self._known and not own.cut_short and self._forced[o] < self._needed:
            reach = threshold + _GROWTH * self._forced[o]
            self._front(self._core(reach * (np.arange(len(self._forced)) == o))[0], o, reach, own)
            self._known |= {o} if self._forced[o] < reach and not own.cut_short else set()

    def _core(self, threshold: Floats) -> tuple[Core, float, Floats]:
        """As `_with_links`, for a threshold for each operator."""
        owner = self.problem.owner
        choices, core, rows, links_worth, links = self._with_links(threshold[owner])
        rows[:, LOAD], rows[:, EFFORT] = 0, core.effort
        rows[:, -1] -= _APART * core.rate * (self.table.least_rate > 0)[owner[core.user]]
        return Core.of(choices, core.user, rows), links_worth, links

    def _front(self, core: Core, o: int, threshold: float, work: Work) -> Front:
        """One operator's labels, with the effort floored at 0 and paid for, and only the minimum rate rewarded."""
        problem, multipliers, own = self.problem, self.lagrangian.multipliers, replace(work, covered=threshold)
        front = Front.of(core, np.flatnonzero(problem.owner == o), 0, threshold, own)
        labels, cost = front.labels, problem.effort_cost[o]
        need = np.maximum(labels[:, EFFORT], 0)
        labels[:, VALUE] -= cost * need
        labels[:, SCORE] += multipliers.effort[o] * labels[:, EFFORT] - (cost + multipliers.cloud) * need
        labels[need > problem.cloud, SCORE] = -np.inf
        labels[:, EFFORT] = need
        if self.table.least_rate[o]:
            spare = -labels[:, -1] / _APART - self.table.least_rate[o]
            labels[:, SCORE] -= np.where(spare < 0, np.inf, self.lagrangian.reward[o] * spare)
            labels[:, -1] = 0
        self._forced[o] = max(self._forced[o], min(front.best - labels[:, SCORE].max(), own.covered))
        front.best -= self._forced[o]
        work.covered = min(work.covered, max(own.covered - self._forced[o], 0))
        work.cut_short, work.stored, work.cost = own.cut_short, own.stored, own.cost
        return front

    def _with_links(self, threshold: Floats) -> tuple[Ints, Described, Floats, float, Floats]:
        """As `_labels`, and then what the scores pay for the links, and the limits of the links that labels hold."""
        choices, core, rows = self._labels(threshold, self._columns)
        rows[:, [SCORE, VALUE]] -= self._link_charge(core)[:, None]
        self._constant = self._links_worth
        return choices, core, rows, self._links_worth, np.empty(0)


class ByOperatorAndLink(ByOperator):
    """Labels also hold their load on each link, so nothing is relaxed. That suits few links that are all full."""

    first_cost = 1_000_000

    def _with_links(self, threshold: Floats) -> tuple[Ints, Described, Floats, float, Floats]:
        choices, core, rows = self._labels(threshold, self._columns + len(self.table.link_load))
        rows[:, SCORE] -= self._link_charge(core)
        rows[np.arange(len(rows)), EFFORT + 1 + self.problem.cell[core.user]] = _APART * core.load
        return choices, core, rows, self._links_worth, _APART * self.table.link_load


class FixedBits(ByOperator):
    """Keeps the loads of the Lagrangian's solution. That finds feasible solutions, and proves nothing."""

    proves = False

    def _with_links(self, threshold: Floats) -> tuple[Ints, Described, Floats, float, Floats]:
        choices, core, rows = self._labels(threshold + self.lagrangian.shortfall[self.problem.cell], self._columns)
        kept = core.load == self.table.describe(self.lagrangian.solution).load[core.user]
        return choices[kept], self.table.describe(choices[kept]), rows[kept], 0.0, np.empty(0)
