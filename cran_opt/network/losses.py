"""Where an allocation loses against a better one. The parts add up to the difference of the two objectives.

Capacity is valued as in `Coefficients`: at what the best buyer would add to (12a) with it. So with equal weights a
PRB's loss is its weighted rate alone, and with prices it also counts the resources that the PRB ties up.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    loss, total = _worth(instance, theirs) - _worth(instance, mine), best.objective - given.objective
    cells, operators = np.array(instance.cell_names, object), np.array([op.name for op in instance.operators], object)

    def grouped(kind: str, group: Ints, names: NDArray[Any]) -> Records:
        lost, rate, best_rate = (np.bincount(group, x, len(names)) for x in (loss, mine.rate, theirs.rate))
        rates = {"rate_mbps": rate * instance.mbps_per_rate, "optimal_rate_mbps": best_rate * instance.mbps_per_rate}
        return _records({kind: names, "loss": lost} | rates, largest=lost)

    prbs = {"prb": np.arange(instance.n_prbs), "cell": cells[instance.cell], "operator": operators[instance.operator]}
    choices = {"rate": mine.rate, "optimal_rate": theirs.rate, "bits": mine.bits, "optimal_bits": theirs.bits}
    differs = (mine.rate != theirs.rate) | (mine.bits != theirs.bits) | (loss != 0)
    return Losses(
        total=total,
        slicing=total - float(loss.sum()),
        by_operator=grouped("operator", instance.operator, operators),
        by_cell=grouped("cell", instance.cell, cells),
        by_prb=_records({**prbs, "sinr_db": instance.sinr_db, "loss": loss, **choices}, largest=loss, where=differs),
        resources=_resources(instance, mine, theirs),
        overbought=_overbought(instance, mine, operators),
    )


def _resources(instance: Network, mine: Allocation, theirs: Allocation) -> Records:
    capacity = np.append(instance.cloud_mbips, instance.fronthaul_mbps)
    used, best = _resource_use(instance, mine).sum(axis=0), _resource_use(instance, theirs).sum(axis=0)
    amounts = {"capacity": capacity, "used": used, "unused": capacity - used, "optimal_used": best}
    return _records(_resource_names(instance) | amounts)


def _overbought(instance: Network, allocation: Allocation, operators: NDArray[Any]) -> Records:
    assert allocation.cloud_mbips is not None and allocation.fronthaul_mbps is not None
    bought = np.column_stack([allocation.cloud_mbips, allocation.fronthaul_mbps])
    spare = bought - _resource_use(instance, allocation)
    columns = {"operator": operators[:, None], **_resource_names(instance), "bought": bought, "unused": spare}
    return _records(columns, largest=spare, where=spare > RELAXED_TOLERANCE * instance.scale)


def _records(columns: Mapping[str, Any], largest: ArrayLike = 0, where: ArrayLike = True) -> Records:
    """A record for each entry of the `columns`, which broadcast: those `where` says, with the `largest` first."""
    size, kept, *values = map(np.ravel, np.broadcast_arrays(largest, where, *columns.values()))
    order = np.flatnonzero(kept)[np.argsort(-size[kept], kind="stable")]
    rows = zip(*(column[order].tolist() for column in values), strict=True)
    return tuple(dict(zip(columns, row, strict=True)) for row in rows)


def _resource_use(instance: Network, allocation: Allocation) -> Floats:
    """The Mbips used of the cloud, and then the Mbps used of each link, [operator, 1 + cell]."""
    used = use(instance, allocation)
    return np.column_stack([used.cloud_mbips, used.fronthaul_mbps])


def _resource_names(instance: Network) -> dict[str, Any]:
    links = [f"link of cell {name}" for name in instance.cell_names]
    return {"resource": ["cloud", *links], "unit": ["Mbips", *["Mbps"] * len(links)]}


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
