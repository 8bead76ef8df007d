"""Enumerations of the choices whose *loss*, the shortfall of their score from the best, is small.

A pass covers all choices up to some loss. So it bounds the optimum by the larger of the best choice that it finds
and the Lagrangian bound less that loss. The loss covered grows until the incumbent is proven.
"""

from abc import ABC, abstractmethod

import numpy as np

from cran_opt.algorithms.exact.fronts import Budget, Front, Menu, join
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.labels import BITS, EFFORT, SCORE, VALUE
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.methods.contract import Options
from cran_opt.network.errors import Floats, Ints


class Search(ABC):
    """`exhausted` once further passes can find or prove no more."""

    proves = True

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        self.lagrangian, self.incumbent, self.net = lagrangian, incumbent, lagrangian.table.net
        self.exhausted = False
        self._ceiling = lagrangian.bound  # the best score, with the priced cloud
        self._loss = min(self._needed / 27, 0.01)

    def run(self, options: Options, most_pairs: int) -> None:
        """Make ever wider passes until one does not fit in `most_pairs` pairs a stage."""
        while not (self.incumbent.done or self.exhausted):
            loss = min(self._loss, self._needed) + 4 * self.lagrangian.round_off + 1e-13
            budget = Budget(options, most_pairs, loss)
            value, choice = self._pass(loss, budget)
            if self.proves:
                unseen = self._ceiling - budget.covered + self.lagrangian.round_off
                self.incumbent.tighten(max(value, unseen))
            if choice is not None and self._refine(choice, value):
                continue
            self.exhausted = budget.covered >= min(self._needed, self._ceiling - value) or value >= self.incumbent.bound
            if budget.covered < loss:
                return
            self._loss = 3 * loss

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
        rows[:, BITS] = bits
        return prb, rows

    def _finish(
        self, fronts: list[Front], price: Floats, cost: Floats, offset: float, loss: float, budget: Budget
    ) -> tuple[float, Ints | None]:
        """Merge the fronts into two and join those. `offset` is added to every value."""
        fronts.sort(key=lambda front: len(front.labels))
        left, right = (Front.merged(fronts[side::2], EFFORT + len(cost), loss, budget) for side in (0, 1))
        self._ceiling = left.best + right.best + offset + self.lagrangian.prices.cloud * self.net.cloud
        floor = self.incumbent.value + self.incumbent.step / 2 * (self.incumbent.choice is not None)
        window = self._window(price, cost, max(self._ceiling - floor, 0) + self.lagrangian.round_off)
        value, choice = join(left, right, window, cost, self.net.cloud, floor - offset, budget)
        return value + offset, choice

    def _window(self, price: Floats, cost: Floats, slack: float) -> tuple[int, float, float]:
        """The effort whose range is narrowest, given that complementary slackness fails by at most `slack`."""
        cloud_price, cloud = self.lagrangian.prices.cloud, self.net.cloud
        with np.errstate(divide="ignore", invalid="ignore"):
            low = np.where(price > 0, -slack / price, -np.inf)
            high = np.fmin(slack / np.maximum(cost + cloud_price - price, 0), cloud)
        if len(price) == 1 and slack < cloud_price * cloud:
            low[0] = cloud - slack / cloud_price
        narrowest = int(np.argmin(high - low))
        return narrowest, low[narrowest] - 1e-9, high[narrowest] + 1e-9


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
        return self._finish(fronts, price, cost, 0.0, loss, budget)

    def _refine(self, choice: Ints, value: float) -> bool:
        true_value = self.incumbent.offer(choice)
        if true_value is not None and true_value >= value - self.net.resolution / 4:
            return False
        effort = self.net.per_operator(self.lagrangian.table.effort[choice])
        wrong = ~self._alone & np.where(self._shared, effort < 0, effort > 0)
        self._alone, self._shared = self._alone | wrong, self._shared & ~wrong
        return bool(wrong.any())


class ByOperator(Search):
    """Keeps each operator's max(E, 0) exactly, and only prices the links. Its choices may overrun them.

    With `bits`, each PRB keeps that many. That finds feasible choices, and proves nothing.
    """

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent, bits: Ints | None = None) -> None:
        super().__init__(lagrangian, incumbent)
        self._bits, self.proves = bits, bits is None

    def _pass(self, loss: float, budget: Budget) -> tuple[float, Ints | None]:
        lagrangian, net, table = self.lagrangian, self.net, self.lagrangian.table
        options, _ = lagrangian.survivors(loss + (0 if self._bits is None else lagrangian.shortfall[net.cell]))
        prb, rows = self._rows(options, 1)
        offset = 0.0
        if self._bits is None:
            rows[:, [SCORE, VALUE]] -= (lagrangian.link_price[net.cell[prb]] * rows[:, BITS])[:, None]
            offset = float(lagrangian.link_price @ table.budget)
        else:
            kept = rows[:, BITS] == self._bits[prb]
            options, prb, rows = options[kept], prb[kept], rows[kept]
        rows[:, BITS], rows[:, EFFORT] = 0, table.effort[options]
        menu, fronts = Menu.of(options, prb, rows), []
        for o in np.unique(net.owner):
            front = Front.of(menu, np.flatnonzero(net.owner == o), 0, loss, budget)
            need = front.labels[:, EFFORT] = np.maximum(front.labels[:, EFFORT], 0)
            front.labels[:, VALUE] -= net.effort_cost[o] * need
            front.labels[:, SCORE] = front.labels[:, VALUE] - lagrangian.prices.cloud * need
            fronts.append(front)
        # The scores now carry the cost of missing E = 0, which may be far above `loss` in a choice worth having.
        whole = max(loss, self._ceiling - self.incumbent.value + lagrangian.round_off)
        return self._finish(fronts, np.array([lagrangian.prices.cloud]), np.zeros(1), offset, whole, budget)
