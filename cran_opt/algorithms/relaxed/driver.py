"""Best-first branching on bits, around the Lagrangian bound of each box. Most instances end at the first box."""

import heapq
import itertools
import math

import numpy as np

from cran_opt.algorithms.highs import borrowing_highs
from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.algorithms.pricing.master import PROHIBITIVE_PRICE, Multipliers
from cran_opt.algorithms.relaxed.box import BITS, EFFORT, RATE, Box, Cells, Pricing
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Floats, Instance, link
from cran_opt.system import interrupts

_MOST_BOXES = 2_000
_MOST_WORK = 2_000_000  # boxes times PRBs
_FIRST_TOLERANCE, _LATER_TOLERANCE = 0.1, 1e-3  # of a box's first column; later boxes start from good prices
_JUMP = 0.02  # bits; columns this far apart on a PRB are taken to lie on different hills


@interrupts.held()
@borrowing_highs()
def solve(instance: Instance, options: Options) -> Outcome:
    return _Tree(Knapsack.of(instance), options).grow()


class _Tree:
    def __init__(self, problem: Knapsack, options: Options) -> None:
        self._problem, self._options, self._cells = problem, options, Cells(problem)
        self._point: tuple[Floats, Floats] | None = None
        self._value = problem.lowest
        self._history: list[dict[str, float]] = []
        if options.start is not None:
            self._offer(options.start.rate[problem.prb], options.start.bits[problem.prb], checked=True)

    def grow(self) -> Outcome:
        problem, whole = self._problem, Box.whole(self._problem)
        root = self._settle(whole, Multipliers.first_guess(problem), record=True)
        if self._point is None and self._options.expired():  # any point is better than none
            dear = self._cells.answer(whole, Multipliers.full(problem, PROHIBITIVE_PRICE), _FIRST_TOLERANCE)
            self._offer(dear.point[:, RATE], dear.point[:, BITS])
        order, closed, boxes = itertools.count(), -math.inf, 1
        waiting = [(-root.bound, next(order), whole, root.best.prices, self._examine(whole, root))]
        most_boxes = min(_MOST_BOXES, _MOST_WORK // len(problem.prb))
        while waiting and -waiting[0][0] > self._enough and boxes < most_boxes and not self._options.expired():
            negated, _, box, prices, split = heapq.heappop(waiting)
            if split is None:
                closed = max(closed, -negated)
                continue
            for child in filter(self._cells.fits, self._children(box, *split)):
                pricing, boxes = self._settle(child, prices), boxes + 1
                entry = max(negated, -pricing.bound), next(order), child, pricing.best.prices
                heapq.heappush(waiting, (*entry, self._examine(child, pricing)))
            self._record(max(closed, -waiting[0][0] if waiting else -math.inf))
        bound = max(closed, self._value, -waiting[0][0] if waiting else -math.inf)
        self._record(bound)

        means = "the Lagrangian bound" + (f" on {boxes} boxes of bits" if boxes > 1 else "")
        if bound <= self._enough:
            message = f"proven by {means}"
        else:
            message = "the time limit was reached" if self._options.expired() else f"a gap remains under {means}"
        allocation, most = self._point and problem.allocation(*self._point), problem.objective(bound)
        if allocation and (problem.effort_cost.any() or problem.load_cost.any()):
            # The checker does not bill an overrun within its tolerance, which shows where costs cancel the revenue.
            most = max(most, problem.instance.judge(allocation, relaxed=True).objective)
        return Outcome(
            message=message,
            allocation=allocation,
            bound=most,
            infeasible=self._point is None and bound <= self._enough,
            prices=self._point and problem.prices(root.best.prices.cloud, root.best.link_price),
            history=tuple(self._history),
        )

    @property
    def _enough(self) -> float:
        """A bound this low ends the search."""
        return self._value + (self._problem.allowance(self._value, self._options.gap) if self._point else 0.0)

    def _settle(self, box: Box, prices: Multipliers, *, record: bool = False) -> Pricing:
        """Find the box's best prices. The first box goes on past a proof, so that its prices are accurate."""
        pricing = Pricing(self._cells, box, prices, _FIRST_TOLERANCE if record else _LATER_TOLERANCE)
        for column in pricing.steps():
            self._offer(column.point[:, RATE], column.point[:, BITS])
            bound = pricing.bound
            if record:
                self._record(bound)
            hopeless = bound <= self._enough and not (record and self._point)
            settled = pricing.gap <= self._problem.allowance(bound, self._options.gap) / 50
            if hopeless or settled or self._options.expired():
                break
        self._offer(*_mean(*pricing.mixture())[:, :EFFORT].T)
        return pricing

    def _examine(self, box: Box, pricing: Pricing) -> tuple[int, float] | None:
        """If the box still matters, look for better points in it, and say on which PRB and where to split it."""
        if pricing.bound <= self._enough or self._options.expired():
            return None
        weights, points = pricing.mixture()
        mean, prices, bits = _mean(weights, points), pricing.best.prices, points[:, :, BITS]
        fixed = np.clip(mean[:, BITS], box.low, box.high)
        self._settle(Box(fixed, fixed), prices)  # convex, as only the rates are free
        rounded = _one_hill_each(box, bits, mean[:, BITS])
        if pricing.bound > self._enough and self._cells.fits(rounded):
            self._settle(rounded, prices)

        excess = (self._effort(mean[:, RATE], mean[:, BITS]) - mean[:, EFFORT]) * prices.effort[self._problem.owner]
        spread = np.ptp(bits, axis=0)
        i = int(np.argmax(np.where(spread > 1e-9, excess, -np.inf)))
        if spread[i] <= 1e-9 or excess[i] <= 0:
            return None
        return i, float(np.clip(mean[i, BITS], bits[:, i].min() + spread[i] / 5, bits[:, i].max() - spread[i] / 5))

    def _children(self, box: Box, i: int, at: float) -> tuple[Box, Box]:
        """Identical PRBs can be taken in falling order of bits, so a limit on one holds for those beyond it."""
        problem, place = self._problem, np.arange(len(box.low))
        twin = np.all([key == key[i] for key in (problem.cell, problem.owner, problem.sinr)], axis=0)
        return (
            Box(box.low, np.where(twin & (place >= i), np.minimum(box.high, at), box.high)),
            Box(np.where(twin & (place <= i), np.maximum(box.low, at), box.low), box.high),
        )

    def _effort(self, rate: Floats, bits: Floats) -> Floats:
        return self._problem.instance.decoder.effort(rate, link.capacity(self._problem.sinr, bits))

    def _offer(self, rate: Floats, bits: Floats, *, checked: bool = False) -> None:
        """Keep a point that fits the links, if it fits the cloud and is the best so far."""
        effort = self._effort(rate, bits)
        if not np.isfinite(effort).all():
            return
        value, overrun = self._problem.value(self._problem.worth(rate, bits), effort)
        instance = self._problem.instance
        if value > self._value and (checked or overrun * instance.mbps_per_rate <= instance.slack / 2):
            self._point, self._value = (rate, bits), value

    def _record(self, bound: float) -> None:
        row = {"iteration": float(len(self._history)), "bound": self._problem.objective(max(bound, self._value))}
        self._history.append(row | ({"objective": self._problem.objective(self._value)} if self._point else {}))
        self._options.watch.note(self._history[-1].get("objective"), row["bound"])


def _mean(weights: Floats, points: Floats) -> Floats:
    return np.clip((weights[:, None, None] * points).sum(axis=0), points.min(axis=0), points.max(axis=0))


def _one_hill_each(box: Box, bits: Floats, mean: Floats) -> Box:
    """A box that holds each jumping PRB near one of its columns, chosen so that the running total follows the mean."""
    low, high, owed = box.low.copy(), box.high.copy(), 0.0
    least, most = bits.min(axis=0), bits.max(axis=0)
    for i in np.flatnonzero(most - least > _JUMP):
        wanted, reach = mean[i] + owed, (most[i] - least[i]) / 10
        if wanted - least[i] < most[i] - wanted:
            high[i], owed = least[i] + reach, wanted - least[i]
        else:
            low[i], owed = most[i] - reach, wanted - most[i]
    return Box(low, high)
