"""Enumerations of the choices whose *loss*, the shortfall of their score from the best, is small.

A pass covers all choices up to some loss. So it bounds the optimum by the larger of the best choice that it finds
and the Lagrangian bound less that loss. The loss covered grows until the incumbent is proven.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cran_opt.algorithms.exact.fronts import Budget, Front, GaveUp, Menu, Resource, join
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.labels import BITS, EFFORT, SCORE, VALUE
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.methods.contract import Options
from cran_opt.network.types import Floats, Ints

_APART = 1024.0  # scales loads on links, so that labels with equal loads sort next to each other


class Search(ABC):
    """`bound` holds for the choices within the limits that the Lagrangian's tolls price: for all, if it has none."""

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        self.lagrangian, self.incumbent, self.net = lagrangian, incumbent, lagrangian.table.net
        self.bound = lagrangian.bound + lagrangian.round_off
        self._ceiling = lagrangian.bound  # the best score, with the worth of the cloud and the limits
        self._loss = min(self._needed / 27, 0.01)
        self._credit = 0.0  # what to add to a label's value
        self._exhausted = False  # further passes can find or prove no more

    def run(self, options: Options, most_pairs: int, known: float) -> float:
        """Make ever wider passes until one does not fit in `most_pairs` pairs a stage. Improves the `known` bound."""
        with suppress(GaveUp):
            while not (self._exhausted or options.expired() or self.incumbent.settles(min(self.bound, known))):
                loss = min(self._loss, self._needed) + 4 * self.lagrangian.round_off + 1e-13
                budget = Budget(options, most_pairs)
                value, choice = self._pass(loss, budget)
                unseen = self._ceiling - budget.covered + self.lagrangian.round_off
                self.bound = min(self.bound, max(value, unseen))
                if choice is not None and self._refine(choice, value):
                    continue
                self._exhausted = value >= min(unseen, known) or budget.covered >= self._needed
                if budget.cut_short:
                    break
                self._loss = 3 * loss
        return min(self.bound, known)

    @property
    def _needed(self) -> float:
        return max(self._ceiling - self.incumbent.target, 0.0)

    @abstractmethod
    def _pass(self, loss: float, budget: Budget) -> tuple[float, Ints | None]:
        """The best choice found that beats the incumbent in this search's relaxation, and its value there."""

    def _refine(self, choice: Ints, value: float) -> bool:
        """Offer the choice, and say whether the relaxation was tightened because of it."""
        self.incumbent.offer(choice)
        return False

    def _rows(self, options: Ints, efforts: int) -> tuple[Ints, Floats]:
        """Each option's PRB, and its label with the efforts left at 0."""
        prb, rate, bits = self.lagrangian.table.describe(options)
        owner, rows = self.net.owner[prb], np.zeros((len(options), EFFORT + efforts))
        rows[:, VALUE] = self.net.gain[owner] * rate - self.net.bit_cost[prb] * bits
        rows[:, SCORE] = rows[:, VALUE] - self.lagrangian.prices.operator[owner] * self.lagrangian.table.effort[options]
        rows[:, SCORE] -= self.lagrangian.tolls.rate[owner] * rate + self.lagrangian.tolls.bits[owner] * bits
        rows[:, BITS] = bits
        return prb, rows

    def _finish(
        self, fronts: list[Front], resource: Resource, loss: float, budget: Budget, offset: float = 0.0
    ) -> tuple[float, Ints | None]:
        """Merge the fronts into two and join those. `offset` is the links' worth, if the scores pay for them."""
        fronts.sort(key=lambda front: len(front.labels))
        width = fronts[0].labels.shape[1]
        left, right = (Front.merged(fronts[side::2], width, loss, budget) for side in (0, 1))
        worth = resource.price * resource.capacity + self.lagrangian.tolls.credit
        self._ceiling = left.best + right.best + offset + worth
        floor = self.incumbent.value + self.incumbent.step / 2 * (self.incumbent.choice is not None)
        slack = max(self._ceiling - floor, 0) + self.lagrangian.round_off
        value, choice = join(left, right, resource, slack, floor - self._credit, budget)
        return value + self._credit, choice


class ByCell(Search):
    """Keeps each link exactly, and as few efforts apart as it can.

    max(E, 0) is at least E and at least 0. So operators whose effort has the full price share one total, and those
    whose effort is free are ignored. One that ends on the wrong side of 0 gets a total of its own.
    """

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        super().__init__(lagrangian, incumbent)
        price = lagrangian.prices.operator
        full = price == self.net.effort_cost + lagrangian.prices.cloud
        present = self.net.per_operator(np.ones(len(self.net.prb))) > 0
        self._shared = present & full & ((price > 0) | (lagrangian.effort > 0))
        self._alone = present & ~full & (price > 0)

    @property
    def efforts(self) -> int:
        """How many totals of effort a label holds."""
        return int(self._alone.sum()) + int(self._shared.any() or not self._alone.any())

    def _pass(self, loss: float, budget: Budget) -> tuple[float, Ints | None]:
        lagrangian, net, table = self.lagrangian, self.net, self.lagrangian.table
        options, _ = lagrangian.survivors(loss + lagrangian.shortfall[net.cell])
        prb, rows = self._rows(options, self.efforts)
        owner, effort, alone = net.owner[prb], table.effort[options], np.flatnonzero(self._alone)
        price, cost = np.full(self.efforts, lagrangian.prices.cloud), np.zeros(self.efforts)
        price[: len(alone)], cost[: len(alone)] = lagrangian.prices.operator[alone], net.effort_cost[alone]
        rows[:, EFFORT : EFFORT + len(alone)] = effort[:, None] * (owner[:, None] == alone)
        rows[:, -1] += effort * self._shared[owner]
        rows[:, VALUE] -= effort * (net.effort_cost * self._shared)[owner]
        menu = Menu.of(options, prb, rows)
        fronts = [
            Front.of(menu, np.arange(net.first[k], net.first[k + 1]), int(table.budget[k]), loss, budget)
            for k in np.flatnonzero(np.diff(net.first))
        ]
        return self._finish(fronts, Resource(net.cloud, lagrangian.prices.cloud, price, cost), loss, budget)

    def _refine(self, choice: Ints, value: float) -> bool:
        true_value = self.incumbent.offer(choice)
        if true_value is not None and true_value >= value - self.net.resolution / 4:
            return False
        effort = self.net.per_operator(self.lagrangian.table.effort[choice])
        wrong = ~self._alone & np.where(self._shared, effort < 0, effort > 0)
        self._alone, self._shared = self._alone | wrong, self._shared & ~wrong
        return bool(wrong.any())


class ByOperator(Search):
    """Keeps each operator's max(E, 0) exactly, and only prices the links. Its choices may overrun them."""

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        super().__init__(lagrangian, incumbent)
        self._forced = np.zeros(len(self.net.gain))  # the loss that each operator is known to suffer on its own

    def _pass(self, loss: float, budget: Budget) -> tuple[float, Ints | None]:
        lagrangian, net, prices = self.lagrangian, self.net, self.lagrangian.prices
        options, prb, rows, offset, links = self._labels(loss + self._forced[net.owner])
        rows[:, BITS], rows[:, EFFORT] = 0, lagrangian.table.effort[options]
        menu = Menu.of(options, prb, rows)
        fronts = [self._front(menu, o, loss + self._forced[o], budget) for o in np.unique(net.owner)]
        cloud = Resource(net.cloud, prices.cloud, np.array([prices.cloud]), np.zeros(1), links)
        return self._finish(fronts, cloud, loss, budget, offset)

    def _front(self, menu: Menu, o: int, limit: float, budget: Budget) -> Front:
        """One operator's choices, with the effort floored at 0 and paid for."""
        net, prices, own = self.net, self.lagrangian.prices, replace(budget, covered=limit)
        front = Front.of(menu, np.flatnonzero(net.owner == o), 0, limit, own)
        labels = front.labels
        need = np.maximum(labels[:, EFFORT], 0)
        labels[:, VALUE] -= net.effort_cost[o] * need
        labels[:, SCORE] += prices.operator[o] * labels[:, EFFORT] - (net.effort_cost[o] + prices.cloud) * need
        labels[need > net.cloud, SCORE] = -np.inf
        labels[:, EFFORT] = need
        self._forced[o] = max(self._forced[o], min(front.best - labels[:, SCORE].max(), own.covered))
        front.best -= self._forced[o]
        budget.covered = min(budget.covered, max(own.covered - self._forced[o], 0))
        budget.cut_short, budget.stored = own.cut_short, own.stored
        return front

    def _labels(self, limit: Floats) -> tuple[Ints, Ints, Floats, float, Floats]:
        """Options with their PRBs and labels, what the links are worth, and the limits of those that labels hold."""
        lagrangian = self.lagrangian
        options, _ = lagrangian.survivors(limit)
        prb, rows = self._rows(options, 1)
        rows[:, [SCORE, VALUE]] -= (lagrangian.link_price[self.net.cell[prb]] * rows[:, BITS])[:, None]
        self._credit = float(lagrangian.link_price @ lagrangian.table.budget)
        return options, prb, rows, self._credit, np.empty(0)


class ByOperatorAndLink(ByOperator):
    """Labels also hold their load on each link, so nothing is relaxed. That suits few links with dear bits."""

    def _labels(self, limit: Floats) -> tuple[Ints, Ints, Floats, float, Floats]:
        lagrangian, budget = self.lagrangian, self.lagrangian.table.budget
        options, _ = lagrangian.survivors(limit)
        prb, rows = self._rows(options, 1 + len(budget))
        rows[:, SCORE] -= lagrangian.link_price[self.net.cell[prb]] * rows[:, BITS]
        rows[np.arange(len(prb)), EFFORT + 1 + self.net.cell[prb]] = _APART * rows[:, BITS]
        return options, prb, rows, float(lagrangian.link_price @ budget), _APART * budget


class FixedBits(ByOperator):
    """Keeps the bits of the Lagrangian's choice. That finds feasible choices, and proves nothing."""

    def run(self, options: Options, most_pairs: int, known: float) -> float:
        super().run(options, most_pairs, known)
        return known

    def _labels(self, limit: Floats) -> tuple[Ints, Ints, Floats, float, Floats]:
        lagrangian = self.lagrangian
        options, _ = lagrangian.survivors(limit + lagrangian.shortfall[self.net.cell])
        prb, rows = self._rows(options, 1)
        kept = rows[:, BITS] == lagrangian.table.describe(lagrangian.choice)[2][prb]
        return options[kept], prb[kept], rows[kept], 0.0, np.empty(0)


class Surrogate(Search):
    """Adds the cloud and the links up, each at its price, into one budget. Its choices may overrun any of them."""

    def _pass(self, loss: float, budget: Budget) -> tuple[float, Ints | None]:
        lagrangian, net, prices = self.lagrangian, self.net, self.lagrangian.prices
        options, _ = lagrangian.survivors(loss)
        prb, rows = self._rows(options, 1)
        effort, links = lagrangian.table.effort[options], lagrangian.link_price[net.cell[prb]] * rows[:, BITS]
        in_budget = np.minimum(prices.operator, prices.cloud)  # the rest of the price is at most the effort's cost
        rows[:, EFFORT] = in_budget[net.owner[prb]] * effort + links
        rows[:, VALUE] -= (prices.operator - in_budget)[net.owner[prb]] * effort
        rows[:, SCORE] -= links
        rows[:, BITS] = 0
        menu, everyone = Menu.of(options, prb, rows), np.arange(len(net.prb))
        fronts = [Front.of(menu, half, 0, loss, budget) for half in np.array_split(everyone, 2)]
        worth = prices.cloud * net.cloud + float(lagrangian.link_price @ lagrangian.table.budget)
        return self._finish(fronts, Resource(worth + lagrangian.round_off, 1.0, np.ones(1), np.zeros(1)), loss, budget)
