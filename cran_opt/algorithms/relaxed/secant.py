"""A guess at the prices that clear the cloud. On a smooth dual it gets there far sooner than cutting planes."""

import math

import numpy as np

from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.algorithms.pricing.master import Multipliers
from cran_opt.network import Floats
from cran_opt.system.compiled import F1, kernel

_FIRST_SLOPE = -0.7  # for one PRB, about as on the paper's network
_REACH = 3.5  # in the logarithm of a price


class Secant:
    """Takes each operator's effort to be linear in the logarithm of its own price, through the last two trials."""

    def __init__(self, problem: Knapsack) -> None:
        self._problem = problem
        self._slope = _FIRST_SLOPE * np.maximum(problem.per_operator(np.ones(len(problem.prb))), 1)
        self._last: tuple[Floats, Floats] | None = None

    def learn(self, price: Floats, effort: Floats) -> None:
        log_price = np.log(price)
        if self._last:
            step, change = log_price - self._last[0], effort - self._last[1]
            np.divide(change, step, out=self._slope, where=(step * change < 0) & (np.abs(step) > 1e-9))
        self._last = log_price, effort

    def guess(self) -> Multipliers:
        assert self._last is not None
        return Multipliers(*_clear(*self._last, self._slope, self._problem.effort_cost, self._problem.cloud))


@kernel
def _clear(log_price: F1, effort: F1, slope: F1, cost: F1, cloud: float) -> tuple[float, F1]:
    """Bisect on the cloud's price. An operator pays it in full, or less if that already brings its effort to 0."""
    low, high, price, cloud_price = -30.0, 17.0, np.empty(len(cost)), 0.0
    for _ in range(50):
        middle, need, cloud_price = (low + high) / 2, 0.0, 0.0
        for o in range(len(cost)):
            step = min(math.log(cost[o] + math.exp(middle)) - log_price[o], -effort[o] / slope[o])
            need += max(effort[o] + slope[o] * step, 0.0)
            price[o] = math.exp(log_price[o] + min(max(step, -_REACH), _REACH))
            cloud_price = max(cloud_price, price[o] - cost[o])
        low, high = (middle, high) if need > cloud else (low, middle)
    return cloud_price if cloud_price > 1e-12 else 0.0, price
