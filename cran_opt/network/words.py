"""What reports and sweeps say of the paper's model."""

import numpy as np

from cran_opt.core.types import Floats
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import SUM_RATE
from cran_opt.messages import counted, listed
from cran_opt.network import checker, link
from cran_opt.network.allocation import prb_effort, use
from cran_opt.network.base import Network


def describe(instance: Network) -> str:
    return (
        f"Network: {counted(instance.n_prbs, 'PRB')} in {counted(instance.n_cells, 'cell')}, "
        f"{counted(instance.n_operators, 'operator')}; {describe_capacities(instance)}"
    )


def describe_capacities(instance: Network) -> str:
    text = f"cloud {instance.cloud_mbips:g} Mbips, fronthaul {span(instance.fronthaul_mbps)} Mbps a cell"
    return f"{text}; unlike the paper's model in {listed(instance.open_keys)}" if instance.open_keys else text


def freedom(instance: Network) -> str:
    free = f"The optimum chooses each {'PRB' if instance.user is None else 'user'}'s rate and bits"
    if instance.idle != "any":
        return f"{free}, and the slices. Who owns each PRB, and its SINR, are held fixed."
    if any("prb" in constraint.per for constraint in instance.constraints):
        return f"{free}, which contender gets each PRB, and the slices. The SINRs are held fixed."
    return f"{free}, who stays idle, and the slices. Who owns each PRB, and its SINR, are held fixed."


def notes(instance: Network, verdict: Verdict | None) -> tuple[str, ...]:
    found = []
    if idle := instance.n_prbs - len(instance.active):
        found.append(f"{idle} of {instance.n_prbs} PRBs cannot carry the lowest rate and stay idle")
    papers_law = "decoder" not in instance.open_keys
    if verdict and papers_law and (negative := np.count_nonzero(prb_effort(instance, verdict.allocation) < 0)):
        found.append(f"the effort (8) is negative on {negative} of the PRBs; floor_at_zero would count it as 0")
    return tuple(found)


def measures(instance: Network, verdict: Verdict | None) -> dict[str, float | None]:
    """A sweep's columns. Those that need an answer are None without one."""
    totals = ["provider_profit", "operators_revenue", "operators_profit", "cloud_used_mbips", "fronthaul_used_mbps"]
    shares = [f"{kind}.{op.name}" for kind in ("rate_mbps", "profit") for op in instance.operators]
    shannon = float(link.capacity(instance.sinr, np.inf).sum() * instance.mbps_per_rate)
    found = dict.fromkeys(totals) | {"shannon_mbps": shannon, "dead_prbs": int(instance.dead.sum())}
    if not isinstance(verdict, checker.Verdict):
        return found | dict.fromkeys(shares)
    used = use(instance, verdict.allocation)
    parts = verdict.bill, instance.revenue * verdict.utility, verdict.profit, used.cloud_mbips, used.fronthaul_mbps
    found |= {key: float(part.sum()) for key, part in zip(totals, parts, strict=True)}
    return found | dict(zip(shares, [*verdict.rate_mbps.tolist(), *verdict.profit.tolist()], strict=True))


def has_market(instance: Network) -> bool:
    """Whether the user set a price or a weight. Without any, the bills cancel and profits mean nothing."""
    terms = instance.weight, instance.revenue, instance.compute_price, instance.fronthaul_price
    return instance.provider_weight != 1 or any((values != 1).any() for values in terms)


def objective_name(instance: Network) -> str:
    is_sum_rate = not has_market(instance) and instance.utility == "rate" and (instance.users.weight == 1).all()
    return SUM_RATE if is_sum_rate else "objective"


def users_name(instance: Network) -> str:
    return "active PRBs" if instance.user is None else "active users"


def span(values: Floats) -> str:
    low, high = f"{np.min(values):zg}", f"{np.max(values):zg}"
    return low if low == high else f"{low} to {high}"
