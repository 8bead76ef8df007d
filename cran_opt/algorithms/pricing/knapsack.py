"""The bi-level problem with the slices eliminated, in units that keep every number near 1."""

from dataclasses import dataclass

import numpy as np

from cran_opt.methods.contract import Prices
from cran_opt.network import Allocation, Floats, Instance, Ints
from cran_opt.network.objective import coefficients, resolution
from cran_opt.network.tolerances import FINEST_GAP


@dataclass(frozen=True)
class Knapsack:
    """Maximise  sum(gain[owner] rate - bit_cost bits) - effort_cost . max(E, 0)  with  sum(max(E, 0)) <= cloud.

    E is each operator's effort per channel use. No coefficient is negative. Only active PRBs appear, sorted by
    cell and then SINR; those of cell k are `first[k]:first[k + 1]`. (12a) is `constant + unit * value`.
    """

    instance: Instance
    prb: Ints  # index in the instance, [PRB]
    first: Ints  # [cell + 1]
    cell: Ints  # [PRB]
    owner: Ints  # [PRB]
    sinr: Floats  # [PRB]
    bit_cost: Floats  # [PRB]
    gain: Floats  # [operator]
    effort_cost: Floats  # [operator]
    cloud: float
    constant: float
    unit: float
    resolution: float  # values this close are equal
    lowest: float  # at least 1 below the value of every allocation, so a bound this low proves infeasibility
    highest: float  # no allocation is worth more

    @classmethod
    def of(cls, instance: Instance) -> "Knapsack":
        active, c, decoder = instance.active, coefficients(instance), instance.decoder
        prb = active[np.lexsort((instance.operator[active], instance.sinr[active], instance.cell[active]))]
        cell, owner = instance.cell[prb], instance.operator[prb]
        bit_cost = 2 * c.fronthaul_cost[owner, cell]
        # Every PRB earns on its rate and pays for its bits, but the dearest effort may never be spent.
        cheapest_effort = min(filter(None, c.cloud_cost[np.unique(owner)]), default=1.0)
        scale = float(max(c.rate[owner].max(), bit_cost.max()) or cheapest_effort)
        unit = scale * instance.mbps_per_rate
        # No two doubles near a rate are closer than 2^-75, which caps the effort; a larger cloud changes nothing.
        ample = decoder.scale * instance.rate_set[-1] * (abs(decoder.offset) + 150) * len(prb)
        cloud = min((instance.cloud_mbips + instance.slack) / instance.mbps_per_rate, ample)
        most_cost = (bit_cost.sum() * instance.max_bits + c.cloud_cost[owner].max() * cloud) / scale
        return cls(
            instance=instance,
            prb=prb,
            first=np.searchsorted(cell, np.arange(instance.n_cells + 1)),
            cell=cell,
            owner=owner,
            sinr=instance.sinr[prb],
            bit_cost=bit_cost / scale,
            gain=c.rate / scale,
            effort_cost=c.cloud_cost / scale,
            cloud=float(cloud),
            constant=c.constant,
            unit=unit,
            resolution=resolution(instance) / unit,
            lowest=float(-1.000001 * most_cost - 1),
            highest=float(c.rate[owner].sum() * instance.rate_set[-1] / scale),
        )

    def per_operator(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.owner, values, len(self.gain)), float)

    def worth(self, rate: Floats, bits: Floats | Ints) -> float:
        """The value before effort costs."""
        return float((self.gain[self.owner] * rate - self.bit_cost * bits).sum())  # a long `@` would wake BLAS threads

    def value(self, rate: Floats, bits: Floats | Ints, effort: Floats) -> tuple[float, float]:
        """The value of a choice for each PRB, and by how much it overruns the cloud."""
        need = np.maximum(self.per_operator(effort), 0)
        value = self.worth(rate, bits) - self.effort_cost @ need
        return float(value), float(need.sum() - self.cloud)

    def objective(self, value: float) -> float:
        return self.constant + self.unit * value

    def allowance(self, value: float, gap: float) -> float:
        """How far a bound may lie above `value` and still prove it to the relative `gap`."""
        share = max(0.99 * gap / (1 + gap), FINEST_GAP / 2)  # the gap is taken relative to the bound
        return max(share * abs(self.objective(value)) / self.unit, self.resolution / 2)

    def allocation(self, rate: Floats, bits: Floats | Ints) -> Allocation:
        full = np.zeros((2, self.instance.n_prbs))
        full[0, self.prb], full[1, self.prb] = rate, bits
        return Allocation(*full)

    def prices(self, cloud: float, links: Floats) -> Prices:
        """The multipliers as shadow prices of (12b) and (12c), which include what spare sells for."""
        c = coefficients(self.instance)
        return Prices(
            c.spare_cloud + cloud * self.unit / self.instance.mbps_per_rate,
            c.spare_fronthaul + links * self.unit / self.instance.mbps_per_bit,
        )
