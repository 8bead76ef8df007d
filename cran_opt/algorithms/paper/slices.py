"""The slices that Algorithm 2 moves: what they are worth, and where every operator can live in them.

Slices are [operator, resource], with the cloud in column 0 and then the cells, in units of effort and in bits.
"""

from dataclasses import dataclass, replace

import numpy as np

from cran_opt.algorithms.paper.cells import alternate
from cran_opt.algorithms.paper.lower_level import MOST_MULTIPLIER, LowerLevels
from cran_opt.algorithms.paper.prbs import Prbs
from cran_opt.network import Floats, Instance, link


@dataclass(frozen=True)
class Anchor:
    """Slices in which every operator fits, with `room` effort to spare, by using `bits`."""

    slices: Floats
    room: Floats
    bits: Floats


class Market:
    """The relaxed upper-level problem (22), with spare capacity sold to whoever adds most by buying it."""

    def __init__(self, instance: Instance, prbs: Prbs) -> None:
        self.instance, self.prbs, c = instance, prbs, instance.coefficients
        self.unit = np.append(instance.mbps_per_rate, np.full(instance.n_cells, instance.mbps_per_bit))
        self.constant, self.spare_price = c.constant, np.append(c.spare_cloud, c.spare_fronthaul)
        self.worth = c.rate * instance.mbps_per_rate
        self.cost = np.column_stack([c.cloud_cost, c.fronthaul_cost]) * self.unit
        self.capacity = np.append(instance.cloud_mbips, instance.fronthaul_mbps) / self.unit
        fewest = prbs.fewest
        if instance.decoder.floor_at_zero and instance.cloud_mbips == 0:  # then no PRB may cost any effort
            effortless = link.bits_for_capacity(prbs.sinr, prbs.rate_low + prbs.decoder.free_margin)
            fewest = np.clip(effortless, fewest, prbs.most)
        self.least = self.table(np.zeros(instance.n_operators), prbs.per_group(fewest))
        # Where (17c) and not (17e) sets the least slice, the effort has a pole there.
        self.pole = self.table(np.zeros(instance.n_operators), prbs.per_group(prbs.fewest - prbs.bits_low)) > 0
        self.count = self.table(prbs.per_operator(np.ones(len(fewest))), prbs.per_group(np.ones(len(fewest))))

    def table(self, per_operator: Floats, per_group: Floats) -> Floats:
        """Values for the cloud and for the groups, laid out as slices."""
        values = np.zeros_like(self.cost)
        values[:, 0], values[self.prbs.group_owner, 1 + self.prbs.group_cell] = per_operator, per_group
        return values

    def split(self, slices: Floats) -> tuple[Floats, Floats]:
        """Slices as Algorithm 1 takes them."""
        return slices[:, 0], slices[self.prbs.group_owner, 1 + self.prbs.group_cell]

    def objective(self, slices: Floats, rate: Floats) -> float:
        return float(self.constant + self.worth @ rate - (self.cost * slices).sum())


def find_anchor(market: Market, levels: LowerLevels) -> Anchor | None:
    """Remark 3 for all operators together: share each link so that the total effort is least.

    One operator's negative effort is no use to another, so its weight is lowered until it gives up bits.
    """
    prbs, cloud = levels.prbs, market.capacity[0]
    cells, cell = np.unique(prbs.group_cell[prbs.group], return_inverse=True)
    pooled = replace(prbs, group=cell, group_cell=cells, group_owner=np.zeros_like(cells))
    top, bits = np.full(prbs.n_operators, MOST_MULTIPLIER), prbs.fewest
    log_weight, stride, last = np.zeros(len(top)), np.ones(len(top)), np.zeros(len(top))
    for _ in range(150):
        weighted = replace(pooled, weight=prbs.weight * np.exp(log_weight)[prbs.owner])
        point = alternate(weighted, top, market.capacity[1 + cells], bits, expired=levels.expired)
        need, bits = prbs.per_operator(point.effort), point.bits
        spare = cloud - np.maximum(need, 0).sum()
        if spare >= -levels.allowance:
            shares = np.maximum(need, 0) + spare * market.count[:, 0] / len(bits)
            return Anchor(market.table(np.maximum(shares, 0), prbs.per_group(bits)), shares - need, bits)
        hopeless = need.sum() > cloud + levels.allowance and not log_weight.any()
        if hopeless or levels.expired():
            break
        side = np.sign(need)
        stride *= np.where(side * last < 0, 0.5, np.where(stride < 1, 1.2, 1))
        log_weight, last = np.clip(log_weight + side * stride, -30, 0), side
    return None
