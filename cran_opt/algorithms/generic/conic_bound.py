"""The Lagrangian bound on (22). It holds for any multipliers, so nothing in it is taken on a solver's word.

Pricing effort and bits splits (22) by PRB into: maximise w r - theta chi(r, u) - p b, with r + u = t(b).
Each is solved globally by branching on b. On an interval, t lies under its tangent, and with the tangent for t the
maximum has a closed form: chi is r times a function of u, so the objective is linear in r at fixed u and peaks on an
edge of the region. The edges are r = R_min, r = R_max and the two ends of the interval, and it is concave on each.
"""

from dataclasses import dataclass

import numpy as np

from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.formulations.cone_points import best_margin
from cran_opt.methods.contract import Prices
from cran_opt.network import Floats, Instance, Ints, link
from cran_opt.network.feasibility import fewest_bits

_PIECES = 4
_MOST_LEVELS = 14
_TOLERANCE = 1e-11  # of a subproblem, relative to its prices
_TINY = 1e-100  # in place of a zero price, which keeps every formula finite


@dataclass(frozen=True)
class DualBound:
    """`bound` is proven. `point` holds the subproblems' maximisers, [2, active PRB], and need not be feasible."""

    bound: float
    prices: Prices
    point: Floats


def certify(instance: Instance, effort_price: Floats, link_price: Floats) -> DualBound:
    """The bound from prices for each operator's effort, per Mbips, and for each link, per Mbps.

    The capacities are priced high enough that no slice gains by growing, which takes the slices out of the problem.
    """
    c, owner, cell = instance.coefficients, instance.operator[instance.active], instance.cell[instance.active]
    theta = np.where(np.bincount(owner, minlength=instance.n_operators) > 0, np.fmax(effort_price, _TINY), 0)
    links = np.where(np.bincount(cell, minlength=instance.n_cells) > 0, link_price, 0)
    prices = Prices(max(float((c.cloud + theta).max()), 0.0), np.fmax(links, c.spare_fronthaul))
    bit_price = np.maximum(2 * (prices.fronthaul - c.fronthaul)[owner, cell], _TINY)
    values, point = _Subproblems(instance, c.rate[owner], theta[owner], bit_price).solve()
    more = 2 * instance.slack  # solvers may overrun a capacity, and the bound must hold for their points too
    sold = prices.cloud * (instance.cloud_mbips + more) + prices.fronthaul @ (instance.fronthaul_mbps + more)
    values = values * instance.mbps_per_rate
    finite = np.isfinite(values).all()
    bound = float(sold + values.sum() + ROUND_OFF * (sold + np.abs(values).sum())) if finite else np.inf
    return DualBound(_tidy(bound), Prices(_tidy(prices.cloud), prices.fronthaul), point)


def _tidy(value: float) -> float:
    """0 for what is made of `_TINY` prices alone."""
    return value if abs(value) > _TINY**0.5 else 0.0


@dataclass(frozen=True)
class _Subproblems:
    """Prices per unit of rate, effort and bits, [active PRB]. In the methods, `i` names the PRB of each entry."""

    instance: Instance
    rate_price: Floats
    effort_price: Floats
    bit_price: Floats

    def solve(self) -> tuple[Floats, Floats]:
        """An upper bound on each subproblem, and the best point met."""
        instance = self.instance
        sinr, i = instance.sinr[instance.active], np.arange(len(instance.active))
        low = fewest_bits(instance, relaxed=True)
        width = instance.max_bits - low
        tolerance = _TOLERANCE * (self.rate_price + self.effort_price + self.bit_price)
        best, ceiling = np.full((2, len(i)), -np.inf)
        point = np.array([np.full(len(i), instance.rate_set[0]), low])
        for level in range(_MOST_LEVELS):
            i, width = np.repeat(i, _PIECES), np.repeat(width / _PIECES, _PIECES)
            low = np.repeat(low, _PIECES) + np.resize(np.arange(_PIECES), len(i)) * width
            middle = low + width / 2
            t, slope = link.capacity(sinr[i], middle), link.capacity_slope(sinr[i], middle)
            value, rate = self._at_capacity(i, t)
            value -= self.bit_price[i] * middle
            np.maximum.at(best, i, value)
            leads = value == best[i]
            point[:, i[leads]] = rate[leads], middle[leads]

            upper = self._under_tangent(i, t, slope, width / 2) - self.bit_price[i] * middle
            still_open = (upper > best[i] + tolerance[i]) & (level < _MOST_LEVELS - 1)
            np.maximum.at(ceiling, i[~still_open], upper[~still_open])
            i, low, width = i[still_open], low[still_open], width[still_open]
            if not len(i):
                break
        return ceiling, point

    def _value(self, i: Ints, rate: Floats | float, margin: Floats) -> Floats:
        """w r - theta chi. Takes the margin itself, which may be too small to survive adding it to the rate."""
        decoder = self.instance.decoder
        with np.errstate(divide="ignore", invalid="ignore"):
            per_rate = decoder.scale * decoder.offset - decoder.log_weight * np.log(
                np.minimum(margin, decoder.free_margin)
            )
        return np.where(margin > 0, rate * (self.rate_price[i] - self.effort_price[i] * per_rate), -np.inf)

    def _at_capacity(self, i: Ints, t: Floats) -> tuple[Floats, Floats]:
        """The most that w r - theta chi reaches with capacity t, and the rate that does it."""
        t = np.maximum(t, self.instance.rate_set[0])
        margin = best_margin(self.instance, t, self.rate_price[i] / self.effort_price[i])
        return self._value(i, t - margin, margin), t - margin

    def _under_tangent(self, i: Ints, t: Floats, slope: Floats, reach: Floats) -> Floats:
        """The maximum of w r - theta chi - p d over |d| <= `reach`, with capacity t + `slope` d."""
        decoder, price = self.instance.decoder, self.bit_price[i]
        edges = [self._at_capacity(i, t + slope * d)[0] - price * d for d in (-reach, reach)]
        for rate in self.instance.rate_set[[0, -1]]:
            margin = np.minimum(self.effort_price[i] * decoder.log_weight * rate * slope / price, decoder.free_margin)
            d = (rate - t + margin) / slope  # where this edge peaks; beyond the interval, one of its ends does better
            edges.append(np.where(np.abs(d) <= reach, self._value(i, rate, margin) - price * d, -np.inf))
        return np.max(edges, axis=0)
