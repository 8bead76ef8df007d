"""Where an allocation loses against a better one. The parts add up to the difference of the two objectives.

Capacity is valued as in `Coefficients`: at what the best buyer would add to (12a) with it. So with equal weights a
PRB's loss is its weighted rate alone, and with prices it also counts the resources that the PRB ties up.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cran_opt.core.tolerances import BOUND_TOLERANCE, RELAXED_TOLERANCE, TOLERANCE
from cran_opt.core.types import Floats, Ints
from cran_opt.core.views import Section
from cran_opt.messages import amount
from cran_opt.network.allocation import Allocation, effort_and_load, use
from cran_opt.network.base import Network
from cran_opt.network.checker import Verdict, verify

Records = tuple[dict[str, Any], ...]


@dataclass(frozen=True)
class Losses:
    """Losses are in the objective's units, largest first, and negative where the allocation does better.

    Each of the three lists sums to `total` less `slicing`, which is what the choice of slices alone costs. `by_prb`
    has the PRBs that differ. `resources` has the cloud and each link. `overbought` has the slices not fully used.
    """

    total: float
    slicing: float
    by_operator: Records
    by_cell: Records
    by_prb: Records
    resources: Records
    overbought: Records

    def sections(self, rival: str) -> list[Section]:
        """`rival` is what a report calls the better allocation."""
        title = f"It loses {amount(self.total)} against the {rival}. A negative loss is a place where it gains."
        advice = "If you leave them out, the best slices for your rates and bits are used."
        slicing = f"Of that, {amount(self.slicing)} comes from the slices that you gave. {advice}"
        rates = {"loss": "loss", "rate Mbps": "rate_mbps", f"{rival}'s": "optimal_rate_mbps"}
        prbs = {"PRB": "prb", "cell": "cell", "operator": "operator", "SINR dB": "sinr_db", "loss": "loss"}
        prbs |= {"rate": "rate", f"{rival}'s rate": "optimal_rate", "bits": "bits", f"{rival}'s bits": "optimal_bits"}
        bought = {key: key for key in ("operator", "resource", "unit", "bought", "unused")}
        tables = [
            _section("By operator", {"operator": "operator"} | rates, self.by_operator),
            _section("By cell", {"cell": "cell"} | rates, self.by_cell),
            _section("By PRB, counted from 0", prbs, self.by_prb),
            _section("Bought and not used", bought, self.overbought),
        ]
        lines = [slicing] if self.slicing > BOUND_TOLERANCE * max(self.total, 1) else []
        return [Section(title, lines), *(table for table in tables if table.rows)]


def _section(title: str, columns: dict[str, str], records: Records) -> Section:
    def shown(key: str, value: object) -> object:
        if not isinstance(value, float):
            return value
        return f"{value:.4g}" if key.endswith("bits") else amount(value, {"loss": 6, "sinr_db": 1}.get(key, 3))

    return Section(title, (), list(columns), [[shown(key, row[key]) for key in columns.values()] for row in records])


def losses(instance: Network, given: Verdict, best: Verdict) -> Losses:
    mine, theirs = given.allocation, best.allocation
    loss = _worth(instance, theirs) - _worth(instance, mine)

    def grouped(kind: str, group: Ints, names: list[str]) -> Records:
        lost, rate, best_rate = (np.bincount(group, x, len(names)) for x in (loss, mine.rate, theirs.rate))
        mbps = instance.mbps_per_rate
        return tuple(
            {kind: names[at], "loss": float(lost[at]), "rate_mbps": float(rate[at] * mbps),
             "optimal_rate_mbps": float(best_rate[at] * mbps)}
            for at in np.argsort(-lost, kind="stable")
        )  # fmt: skip

    total = best.objective - given.objective
    return Losses(
        total=total,
        slicing=total - float(loss.sum()),
        by_operator=grouped("operator", instance.operator, [op.name for op in instance.operators]),
        by_cell=grouped("cell", instance.cell, list(instance.cell_names)),
        by_prb=_by_prb(instance, mine, theirs, loss),
        resources=_resources(instance, mine, theirs),
        overbought=_overbought(instance, mine),
    )


def owes_to_tolerance(instance: Network, point: Verdict, excess: float, price: float) -> bool:
    """Against a generous estimate of what the objective gains when every constraint gives way by the tolerance.

    Each unit of a resource is valued at the dearest price in sight, and a PRB's unit of rate or bits at a few units of
    resource. Only a relaxed point that leans on its wider tolerance may pass a proof of infeasibility.
    """
    leans = point.relaxed and not verify(instance, point.allocation, relaxed=True, strict=True).feasible
    if math.isinf(excess):
        return leans
    c = instance.coefficients
    dearest = float(max(price, c.rate.max(), np.abs(c.cloud).max(), np.abs(c.fronthaul).max()))
    budgets = (instance.n_operators + 1) * (instance.n_cells + 1) * instance.scale
    sensitivity = 4 * dearest * (budgets + instance.n_prbs * instance.mbps_per_bit)
    return excess <= (RELAXED_TOLERANCE if leans else TOLERANCE) * sensitivity


def _resource_use(instance: Network, allocation: Allocation) -> Floats:
    """Mbips used of the cloud, then Mbps used of each link, [1 + cell]."""
    used = use(instance, allocation)
    return np.append(used.cloud_mbips.sum(), used.fronthaul_mbps.sum(axis=0))


def _resource_names(instance: Network) -> list[tuple[str, str]]:
    return [("cloud", "Mbips"), *((f"link of cell {name}", "Mbps") for name in instance.cell_names)]


def _worth(instance: Network, allocation: Allocation) -> Floats:
    """What each PRB adds to (12a) under the best slices, [PRB]."""
    c, owner = instance.coefficients, instance.operator
    pays_for_cloud = use(instance, allocation).effort_mbips > 0
    effort, load = effort_and_load(instance, instance.sinr, allocation.rate, allocation.bits)
    users, mbps = instance.users, allocation.rate * instance.mbps_per_rate
    if instance.utility != "rate":  # a user's PRBs share its utility equally
        mbps = (instance.utility_of(np.bincount(users.of_prb, mbps).astype(float)) / users.size)[users.of_prb]
    cloud = (c.cloud_cost * pays_for_cloud)[owner] * np.nan_to_num(effort, posinf=0.0) * instance.mbps_per_rate
    link = c.fronthaul_cost[owner, instance.cell] * (load * instance.mbps_per_load)
    return c.rate[owner] * users.weight[users.of_prb] * mbps - cloud - link


def _by_prb(instance: Network, mine: Allocation, theirs: Allocation, loss: Floats) -> Records:
    differs = np.flatnonzero((mine.rate != theirs.rate) | (mine.bits != theirs.bits) | (loss != 0))
    return tuple(
        {
            "prb": int(at),
            "cell": instance.cell_names[instance.cell[at]],
            "operator": instance.operators[instance.operator[at]].name,
            "sinr_db": float(instance.sinr_db[at]),
            "loss": float(loss[at]),
            "rate": float(mine.rate[at]),
            "optimal_rate": float(theirs.rate[at]),
            "bits": float(mine.bits[at]),
            "optimal_bits": float(theirs.bits[at]),
        }
        for at in differs[np.argsort(-loss[differs], kind="stable")]
    )


def _resources(instance: Network, mine: Allocation, theirs: Allocation) -> Records:
    capacities = np.append(instance.cloud_mbips, instance.fronthaul_mbps)
    columns = (x.tolist() for x in (capacities, _resource_use(instance, mine), _resource_use(instance, theirs)))
    return tuple(
        {"resource": name, "unit": unit, "capacity": size, "used": used, "unused": size - used, "optimal_used": best}
        for (name, unit), size, used, best in zip(_resource_names(instance), *columns, strict=True)
    )


def _overbought(instance: Network, allocation: Allocation) -> Records:
    assert allocation.cloud_mbips is not None and allocation.fronthaul_mbps is not None
    used, names = use(instance, allocation), _resource_names(instance)
    bought = np.column_stack([allocation.cloud_mbips, allocation.fronthaul_mbps])
    spare = bought - np.column_stack([used.cloud_mbips, used.fronthaul_mbps])
    records: list[dict[str, Any]] = [
        {"operator": instance.operators[o].name, "resource": names[k][0], "unit": names[k][1],
         "bought": float(bought[o, k]), "unused": float(spare[o, k])}
        for o, k in np.argwhere(spare > RELAXED_TOLERANCE * instance.scale)
    ]  # fmt: skip
    return tuple(sorted(records, key=lambda record: -record["unused"]))
