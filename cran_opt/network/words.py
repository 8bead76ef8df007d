"""What reports say of the paper's model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cran_opt.core.types import Floats
from cran_opt.core.views import SUM_RATE
from cran_opt.messages import counted, listed
from cran_opt.network.allocation import Allocation, prb_effort

if TYPE_CHECKING:
    from cran_opt.network.instance import Instance


def describe(instance: Instance) -> str:
    return (
        f"Network: {counted(instance.n_prbs, 'PRB')} in {counted(instance.n_cells, 'cell')}, "
        f"{counted(instance.n_operators, 'operator')}; {describe_capacities(instance)}"
    )


def describe_capacities(instance: Instance) -> str:
    text = f"cloud {instance.cloud_mbips:g} Mbips, fronthaul {span(instance.fronthaul_mbps)} Mbps a cell"
    return f"{text}; unlike the paper's model in {listed(instance.open_keys)}" if instance.open_keys else text


def freedom(instance: Instance) -> str:
    free = f"The optimum chooses each {'PRB' if instance.user is None else 'user'}'s rate and bits"
    if instance.idle != "any":
        return f"{free}, and the slices. Who owns each PRB, and its SINR, are held fixed."
    if any("prb" in constraint.per for constraint in instance.constraints):
        return f"{free}, which contender gets each PRB, and the slices. The SINRs are held fixed."
    return f"{free}, who stays idle, and the slices. Who owns each PRB, and its SINR, are held fixed."


def notes(instance: Instance, allocation: Allocation | None) -> tuple[str, ...]:
    found = []
    if idle := instance.n_prbs - len(instance.active):
        found.append(f"{idle} of {instance.n_prbs} PRBs cannot carry the lowest rate and stay idle")
    papers_law = "decoder" not in instance.open_keys
    if allocation and papers_law and (negative := np.count_nonzero(prb_effort(instance, allocation) < 0)):
        found.append(f"the effort (8) is negative on {negative} of the PRBs; floor_at_zero would count it as 0")
    return tuple(found)


def has_market(instance: Instance) -> bool:
    """Whether the user set a price or a weight. Without any, the bills cancel and profits mean nothing."""
    terms = instance.weight, instance.revenue, instance.compute_price, instance.fronthaul_price
    return instance.provider_weight != 1 or any((values != 1).any() for values in terms)


def objective_name(instance: Instance) -> str:
    is_sum_rate = not has_market(instance) and instance.utility == "rate" and (instance.users.weight == 1).all()
    return SUM_RATE if is_sum_rate else "objective"


def span(values: Floats) -> str:
    low, high = f"{np.min(values):zg}", f"{np.max(values):zg}"
    return low if low == high else f"{low} to {high}"
