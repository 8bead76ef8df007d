"""The LP relaxation by column generation: for the whole problem, and under limits on operators' totals.

An operator whose effort ends near 0 can pass no slack to the others, so its total rate is rounded down on its own.
The LP does not see that. Branching on each operator's total rate and total bits makes it.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from cran_opt.algorithms.exact.incumbent import Incumbent, common_step
from cran_opt.algorithms.exact.lagrangian import Lagrangian, Tolls
from cran_opt.algorithms.exact.searches import ByCell, FixedBits, Search
from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.pricing.master import EffortPrices, Master
from cran_opt.methods.contract import Options
from cran_opt.network.types import Floats

_CONVERGED = 1e-6
_PAIRS_PER_NODE = 40  # a round with so many more pairs a stage may open one more node


def root_prices(table: Table, incumbent: Incumbent, options: Options) -> Lagrangian:
    """The best Lagrangian bound. The first trial is dear, so that it most likely gives a feasible choice."""
    net, master = table.net, Master(table.net)
    trial = best = Lagrangian.at(table, EffortPrices.full(net, 10.0))
    for _ in range(100 + 50 * len(net.gain)):
        best = min(best, trial, key=lambda lagrangian: lagrangian.bound)
        incumbent.offer(trial.choice)
        incumbent.tighten(trial.bound + trial.round_off)
        if incumbent.done or options.expired():
            break
        master.add(trial.value, trial.effort)
        mixture = master.solve(best.bound)
        if mixture is None or best.bound - mixture.value < max(net.allowance(best.bound, options.gap) / 50, _CONVERGED):
            break
        trial = Lagrangian.at(table, mixture.prices.snapped(net))
    return best


@dataclass(order=True)
class _Node:
    """The choices whose totals are from `least` to `most`. `parent` bounds them too, and seldom has idle prices."""

    negated_bound: float
    number: int
    least: Floats = field(compare=False)
    most: Floats = field(compare=False)
    parent: Lagrangian = field(compare=False)
    searches: list[Search] = field(compare=False, default_factory=list)  # set once its LP solution has whole totals


class Tree:
    """Best-first branching on totals. All nodes share one master, since a column fits the links whatever the limits."""

    def __init__(self, root: Lagrangian, incumbent: Incumbent) -> None:
        self._table, self._incumbent, net = root.table, incumbent, root.table.net
        self._step = np.repeat([common_step(root.table.rates), 1.0], len(net.gain))
        counts = net.per_operator(np.ones(len(net.prb)))
        bit_cost = net.per_operator(net.bit_cost) / np.maximum(counts, 1)
        self._worth = np.append(net.gain, bit_cost) * self._step  # of one step of each total
        self._master = Master(net, len(self._step))
        self._totals: list[Floats] = []
        self._add(root)
        self._numbers = itertools.count()
        most = np.outer([root.table.rates[-1], net.instance.max_bits], counts).ravel()
        self._open = [_Node(-root.bound - root.round_off, next(self._numbers), np.zeros(len(most)), most, root)]
        self._closed = -math.inf

    def run(self, options: Options, most_pairs: int) -> float:
        """Work on the nodes with the highest bounds until one resists. Returns a bound for the whole problem."""
        incumbent = self._incumbent
        for _ in range(most_pairs // _PAIRS_PER_NODE):
            if not self._open or incumbent.settles(min(-self._open[0].negated_bound, incumbent.bound)):
                break
            if options.expired():
                break
            node = heapq.heappop(self._open)
            if not node.searches:
                self._branch(node, options)
                continue
            bound = -node.negated_bound
            for search in node.searches:
                bound = search.run(options, most_pairs, bound)
            node.negated_bound = -bound
            heapq.heappush(self._open, node)
            if self._open[0] is node:
                break
        return max(self._closed, -self._open[0].negated_bound if self._open else -math.inf)

    def _add(self, column: Lagrangian) -> None:
        self._master.add(column.value, column.effort, column.totals)
        self._totals.append(column.totals)

    def _branch(self, node: _Node, options: Options) -> None:
        best, totals = self._solve(node, options)
        bound = min(-node.negated_bound, best.bound + best.round_off)
        if self._incumbent.settles(bound):
            self._closed = max(self._closed, bound)
            return
        steps = np.divide(totals, self._step, out=np.zeros_like(totals), where=self._step > 0)
        fraction = np.abs(steps - steps.round())
        urge = np.where(fraction > 1e-4, fraction * self._worth, 0)
        t = int(urge.argmax())
        if urge[t] == 0 or not node.least[t] < totals[t] < node.most[t]:
            node.negated_bound = -bound
            node.searches = [FixedBits(node.parent, self._incumbent), ByCell(node.parent, self._incumbent)]
            heapq.heappush(self._open, node)
            return
        least, most = node.least.copy(), node.most.copy()
        least[t], most[t] = math.ceil(steps[t]) * self._step[t], math.floor(steps[t]) * self._step[t]
        for limits in ((node.least, most), (least, node.most)):
            heapq.heappush(self._open, _Node(-bound, next(self._numbers), *limits, best))

    def _solve(self, node: _Node, options: Options) -> tuple[Lagrangian, Floats]:
        """The node's best Lagrangian bound, and the totals of its LP solution."""
        net, best, totals = self._table.net, node.parent, node.least
        self._master.limit(node.least, node.most)
        for _ in range(100 * len(net.gain)):
            mixture = self._master.solve(best.bound)
            if mixture is None or options.expired():
                break
            totals = mixture.weights @ np.array(self._totals)
            if best.bound - mixture.value < 10 * _CONVERGED + best.round_off or self._incumbent.settles(best.bound):
                break
            toll = mixture.total_prices
            credit = float(toll @ np.where(toll > 0, node.most, node.least))
            tolls = Tolls(toll[: len(net.gain)], toll[len(net.gain) :], credit)
            trial = Lagrangian.at(self._table, mixture.prices.snapped(net), tolls)
            self._add(trial)
            self._incumbent.offer(trial.choice)
            best = min(best, trial, key=lambda lagrangian: lagrangian.bound)
        return best, totals
