"""The relaxed problem with each PRB's bits in an interval: its Lagrangian bound, and the columns that attain it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.algorithms.pricing.master import Master, Multipliers
from cran_opt.algorithms.relaxed import cell
from cran_opt.algorithms.relaxed.secant import Secant
from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.network import Floats, link

RATE, BITS, EFFORT = 0, 1, 2
_LEAST_PRICE = 1e-11  # free effort would put the rate at the capacity, where the effort is infinite
_FIRST_LINK_PRICE = 0.02
_FIRST_GUESSES = 4
_CELL_WORK = 200_000  # nodes times PRBs, for one cell at one set of prices


@dataclass(frozen=True)
class Box:
    """The least and the most bits, [PRB]."""

    low: Floats
    high: Floats

    @classmethod
    def whole(cls, problem: Knapsack) -> "Box":
        instance = problem.instance
        high = np.full(len(problem.prb), float(instance.max_bits))
        carries = link.bits_for_capacity(problem.sinr, instance.rate_set[0] * (1 + 1e-13) + 1e-14)
        return cls(np.minimum(np.maximum(instance.min_bits[problem.prb], carries), high), high)


@dataclass(frozen=True)
class Column:
    """The cells' best answer to some prices, and the bound that it gives."""

    prices: Multipliers
    link_price: Floats  # [cell]
    bound: float
    point: Floats  # rate, bits and effort, [PRB, 3]


class Cells:
    """Solves all cells at given prices, each time starting from the last answer."""

    def __init__(self, problem: Knapsack) -> None:
        self.problem, instance, decoder = problem, problem.instance, problem.instance.decoder
        least = np.bincount(problem.cell, Box.whole(problem).low, instance.n_cells)
        given = (instance.fronthaul_mbps + instance.slack) / instance.mbps_per_bit
        self._budget = np.clip(given, least, np.diff(problem.first) * instance.max_bits)
        law = decoder.scale * decoder.offset, decoder.log_weight, decoder.free_margin
        self._model = np.array([*law, instance.rate_set[0], instance.rate_set[-1], link.KAPPA])
        self._prbs = np.zeros((len(problem.prb), cell.COLUMNS))
        self._prbs[:, cell.SINR], self._prbs[:, cell.GAIN] = problem.sinr, problem.gain[problem.owner]
        self._prbs[:, cell.BIT_COST] = problem.load_cost
        self._link_price = np.where(np.diff(problem.first) * instance.max_bits > self._budget, _FIRST_LINK_PRICE, 0)

    def fits(self, box: Box) -> bool:
        least = np.bincount(self.problem.cell, box.low, len(self._budget))
        return bool((box.low <= box.high).all() and (least <= self._budget * (1 + 1e-13)).all())

    def answer(self, box: Box, prices: Multipliers, tolerance: float) -> Column:
        problem, prbs = self.problem, self._prbs
        prbs[:, cell.PRICE] = np.maximum(prices.effort, _LEAST_PRICE)[problem.owner]
        prbs[:, cell.LOW], prbs[:, cell.HIGH] = box.low, box.high
        point, bound = np.empty((len(prbs), 3)), max(prices.cloud, _LEAST_PRICE) * problem.cloud
        for k in np.flatnonzero(np.diff(problem.first)):
            a, b = problem.first[k : k + 2].tolist()
            most, self._link_price[k] = cell.solve_cell(
                prbs[a:b], self._budget[k], self._link_price[k], tolerance * (b - a) / len(prbs),
                max(_CELL_WORK // (b - a), 1), self._model, point[a:b],
            )  # fmt: skip
            bound += most
        round_off = ROUND_OFF * float((prbs[:, cell.PRICE] * (np.abs(point[:, EFFORT]) + point[:, RATE])).sum())
        return Column(prices, self._link_price.copy(), bound + round_off, point)


class Pricing:
    """Column generation in one box. `best` has the lowest bound so far. `tolerance` is for the first column."""

    def __init__(self, cells: Cells, box: Box, prices: Multipliers, tolerance: float) -> None:
        self._cells, self._box, self._master = cells, box, Master(cells.problem)
        self.best = cells.answer(box, prices, tolerance)
        self._columns = [self.best]
        self._weights: Floats = np.ones(1)
        self.gap = math.inf  # from the bound down to the best mixture of the columns

    @property
    def bound(self) -> float:
        """No point in the box is worth more. The second term matters where nothing has any worth."""
        return min(self.best.bound, self._cells.problem.highest)

    def steps(self) -> Iterator[Column]:
        """Yields each column. The caller stops when `gap` is small enough."""
        problem, column, secant, guessing = self._cells.problem, self.best, Secant(self._cells.problem), _FIRST_GUESSES
        for _ in range(150 + 100 * len(problem.gain)):
            rate, bits, effort = column.point.T
            effort = problem.per_operator(effort)
            secant.learn(np.maximum(column.prices.effort, _LEAST_PRICE), effort)
            self._master.add(problem.worth(rate, bits), effort)
            mixture = self._master.solve(self.best.bound)
            before = self.gap
            if mixture:
                self._weights, self.gap = mixture.weights, self.bound - mixture.value
            yield column
            if not mixture or (self.gap >= before and _same(mixture.multipliers, column.prices)):
                return
            guessing -= self.gap > before / 3  # guesses go on until a few have not paid
            prices = secant.guess() if guessing > 0 else mixture.multipliers
            column = self._cells.answer(self._box, prices, max(self.gap / 100, problem.allowance(self.bound, 0) / 5))
            self._columns.append(column)
            self.best = min(column, self.best, key=lambda c: c.bound)

    def mixture(self) -> tuple[Floats, Floats]:
        """The weights, [column], and points, [column, PRB, 3], of the best mixture."""
        used = np.flatnonzero(self._weights)
        return self._weights[used], np.stack([self._columns[c].point for c in used])


def _same(first: Multipliers, second: Multipliers) -> bool:
    return first.cloud == second.cloud and np.array_equal(first.effort, second.effort)
