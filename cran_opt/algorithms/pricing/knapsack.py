"""The bi-level problem with the slices eliminated, in units that keep every number near 1."""

from dataclasses import dataclass

import numpy as np

from cran_opt.core.tolerances import FINEST_GAP
from cran_opt.methods.contract import Prices
from cran_opt.network import Allocation, Floats, Instance, Ints
from cran_opt.network.allocation import of_users
from cran_opt.network.choices import RateChoices, in_cell_order
from cran_opt.network.feasibility import most_effort


@dataclass(frozen=True)
class Knapsack:
    """Maximise  sum(gain[owner] utility - load_cost load) - effort_cost . max(E, 0)  with  sum(max(E, 0)) <= cloud.

    E is each operator's effort per channel use. No coefficient is negative. Only active users appear, in the order of
    `RateChoices`; those of cell k are `first[k]:first[k + 1]`. (12a) is `constant + unit * value`. In the paper's
    model a user is a PRB, its utility is its rate, and its load is its bits.
    """

    instance: Instance
    prb: Ints  # each user's first, as an index in the instance, [user]
    first: Ints  # [cell + 1]
    cell: Ints  # [user]
    owner: Ints  # [user]
    sinr: Floats  # of `prb`, [user]
    load_cost: Floats  # [user]
    gain: Floats  # [operator]
    effort_cost: Floats  # [operator]
    cloud: float
    constant: float
    unit: float
    resolution: float  # values this close are equal
    lowest: float  # at least 1 below the value of every allocation, so a bound this low proves infeasibility
    highest: float  # no allocation is worth more

    @classmethod
    def of(cls, instance: Instance, choices: RateChoices | None = None) -> "Knapsack":
        users, c, mega = instance.users, instance.coefficients, instance.mbps_per_rate
        order = choices.user if choices else in_cell_order(instance)
        prb, size, earned = users.first[order], users.size[order], instance.earnings
        cell, owner = instance.cell[prb], instance.operator[prb]
        load_cost = c.fronthaul_cost[owner, cell] * (instance.mbps_per_load / mega)
        # Every PRB earns on its rate and pays for its bits, but the dearest effort may never be spent.
        per_rate = c.rate[owner] * users.weight[order] / (1 if instance.utility == "rate" else mega * size.mean())
        scale = float(max(per_rate.max(), 2 * c.fronthaul_cost[owner, cell].max()))
        scale = scale or float(min(filter(None, c.cloud_cost[np.unique(owner)]), default=1.0))
        unit = scale * mega
        cloud = min((instance.cloud_mbips + instance.slack) / mega, most_effort(instance, choices))
        most_cost = ((load_cost * size).sum() * instance.widths.load.max() + c.cloud_cost[owner].max() * cloud) / scale
        return cls(
            instance=instance,
            prb=prb,
            first=np.searchsorted(cell, np.arange(instance.n_cells + 1)),
            cell=cell,
            owner=owner,
            sinr=instance.sinr[prb],
            load_cost=load_cost / scale,
            gain=c.rate / scale,
            effort_cost=c.cloud_cost / scale,
            cloud=float(cloud),
            constant=c.constant,
            unit=unit,
            resolution=instance.resolution / unit,
            lowest=float(1.000001 * (min(earned[0].sum() / unit, 0) - most_cost) - 1),
            highest=float(earned[1].sum() / unit),
        )

    def per_operator(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.owner, values, len(self.gain)), float)

    def worth(self, rate: Floats, bits: Floats | Ints) -> float:
        """The value before effort costs, in the paper's model."""
        return float((self.gain[self.owner] * rate - self.load_cost * bits).sum())  # a long `@` would wake BLAS threads

    def value(self, worth: float, effort: Floats) -> tuple[float, float]:
        """`worth` less the cost of each user's `effort`, and by how much that overruns the cloud."""
        need = np.maximum(self.per_operator(effort), 0)
        return float(worth - self.effort_cost @ need), float(need.sum() - self.cloud)

    def objective(self, value: float) -> float:
        return self.constant + self.unit * value

    def allowance(self, value: float, gap: float) -> float:
        """How far a bound may lie above `value` and still prove it to the relative `gap`."""
        share = max(0.99 * gap / (1 + gap), FINEST_GAP / 2)  # the gap is taken relative to the bound
        return max(share * abs(self.objective(value)) / self.unit, self.resolution / 2)

    def allocation(self, rate: Floats, bits: Floats | Ints) -> Allocation:
        return of_users(self.instance, self.instance.users.of_prb[self.prb], rate, bits)

    def prices(self, cloud: float, links: Floats) -> Prices:
        """The multipliers as shadow prices of (12b) and (12c), which include what spare sells for."""
        c = self.instance.coefficients
        return Prices(
            c.spare_cloud + cloud * self.unit / self.instance.mbps_per_rate,
            c.spare_fronthaul + links * self.unit / self.instance.mbps_per_bit,
        )
