"""An allocation as a result holds it, and the tables and pictures of the paper's model."""

from typing import Any

import numpy as np

from cran_opt.core.tolerances import TOLERANCE
from cran_opt.core.types import Floats
from cran_opt.core.views import Columns, Grid, Section
from cran_opt.messages import amount
from cran_opt.network import link
from cran_opt.network.allocation import use
from cran_opt.network.base import Network
from cran_opt.network.checker import Verdict

_MOST_LINKS = 8  # in one cell of a table
_MONEY = ("weight", "revenue", "compute_price", "fronthaul_price")
_COLUMNS = {
    "prb": "prb cell operator sinr_db rate bits slice_cloud_mbips slice_fronthaul_mbps dead min_bits",
    "operator": "operator cloud_mbips fronthaul_mbps rate_mbps bill profit",
}


def has_market(instance: Network) -> bool:
    """Whether the user set a price or a weight. Without any, the bills cancel and profits mean nothing."""
    terms = instance.weight, instance.revenue, instance.compute_price, instance.fronthaul_price
    return instance.provider_weight != 1 or any((values != 1).any() for values in terms)


def span(values: Floats) -> str:
    low, high = f"{np.min(values):zg}", f"{np.max(values):zg}"
    return low if low == high else f"{low} to {high}"


def summary(instance: Network) -> list[Section]:
    prices, rows = _MONEY if has_market(instance) else (), []
    for at, operator in enumerate(instance.operators):
        own = instance.operator == at
        sinr_db = span(instance.sinr_db[own].round(1)) if own.any() else None
        terms = [span(getattr(instance, key)[at]) for key in prices]
        rows.append([operator.name, own.sum(), instance.dead[own].sum(), sinr_db, *terms])
    header = ["operator", "PRBs", "dead PRBs", "SINR dB", *(key.replace("_", " ") for key in prices)]
    return [Section("Operators", (), header, rows)]


def write_answer(instance: Network, verdict: Verdict) -> dict[str, Any]:
    answer, bits = verdict.allocation, verdict.allocation.bits
    assert answer.cloud_mbips is not None and answer.fronthaul_mbps is not None
    slices = [
        {
            "operator": op.name,
            "cloud_mbips": float(answer.cloud_mbips[o]),
            "fronthaul_mbps": answer.fronthaul_mbps[o].tolist(),
            "rate_mbps": float(verdict.rate_mbps[o]),
            "bill": float(verdict.bill[o]),
            "profit": float(verdict.profit[o]),
        }
        for o, op in enumerate(instance.operators)
    ]
    whole_bits = not verdict.relaxed and np.allclose(bits, bits.round(), rtol=0, atol=TOLERANCE)
    return {
        "provider_profit": verdict.provider_profit,
        "slices": slices,
        "rate": answer.rate.tolist(),
        "bits": (bits.round().astype(int) if whole_bits else bits).tolist(),
    }


def sections(instance: Network, verdict: Verdict) -> list[Section]:
    money, by_cell = ["bill", "profit"] if has_market(instance) else [], 1 < instance.n_cells <= _MOST_LINKS
    header = ["operator", "rate Mbps", *money, "cloud Mbips", "fronthaul Mbps", *(["by cell"] if by_cell else [])]
    rows = []
    for piece in write_answer(instance, verdict)["slices"]:
        links = piece["fronthaul_mbps"]
        figures = [*(piece[key] for key in ("rate_mbps", *money, "cloud_mbips")), sum(links)]
        each = [" ".join(f"{mbps:z5.1f}" for mbps in links)] if by_cell else []
        rows.append([piece["operator"], *(amount(figure, 3) for figure in figures), *each])
    if not money:
        return [Section("Slices", (), header, rows)]
    line = f"The provider's profit is {amount(verdict.provider_profit, 3)}."
    return [Section("Slices and profits", [line], header, rows)]


def answer_table(instance: Network, verdict: Verdict | None, per: str) -> Columns:
    names = _COLUMNS[per].split()
    if verdict is None:
        return dict.fromkeys(names, ())
    answer = write_answer(instance, verdict)
    pieces = answer["slices"]
    if per == "operator":
        links = {"fronthaul_mbps": [sum(piece["fronthaul_mbps"]) for piece in pieces]}
        return {key: [piece[key] for piece in pieces] for key in names} | links
    cells, owners = instance.cell.tolist(), [pieces[operator] for operator in instance.operator.tolist()]
    columns: list[Any] = [
        range(instance.n_prbs),
        [instance.cell_names[cell] for cell in cells],
        [owner["operator"] for owner in owners],
        instance.sinr_db.tolist(),
        answer["rate"],
        answer["bits"],
        [owner["cloud_mbips"] for owner in owners],
        [owner["fronthaul_mbps"][cell] for owner, cell in zip(owners, cells, strict=True)],
        instance.dead.astype(int).tolist(),
        instance.min_bits.tolist(),
    ]
    return dict(zip(names, columns, strict=True))


def grids(instance: Network, verdict: Verdict | None) -> dict[str, Grid]:
    cells, axes = instance.item_labels["cell"], ("PRB within its cell", "cell")
    if verdict is None:
        names = [operator.name for operator in instance.operators]
        return {
            "sinr_db": Grid("SINR", instance.sinr_db, cells, axes, "dB"),
            "operator": Grid("operator", instance.operator.astype(float), cells, axes, names=names),
        }
    answer = verdict.allocation
    rate, bits = np.where((answer.rate != 0) | (answer.bits != 0), [answer.rate, answer.bits], np.nan)
    return {
        "rate": Grid("rate", rate, cells, axes, "bits per use", subtracts=True),
        "bits": Grid("quantisation", bits, cells, axes, "bits", subtracts=True),
    }


def measures(instance: Network, verdict: Verdict | None) -> dict[str, float | None]:
    """A sweep's columns. Those that need an answer are None without one."""
    totals = ["provider_profit", "operators_revenue", "operators_profit", "cloud_used_mbips", "fronthaul_used_mbps"]
    shares = [f"{kind}.{op.name}" for kind in ("rate_mbps", "profit") for op in instance.operators]
    shannon = float(link.capacity(instance.sinr, np.inf).sum() * instance.mbps_per_rate)
    found = dict.fromkeys(totals) | {"shannon_mbps": shannon, "dead_prbs": int(instance.dead.sum())}
    if verdict is None:
        return found | dict.fromkeys(shares)
    used = use(instance, verdict.allocation)
    parts = verdict.bill, instance.revenue * verdict.utility, verdict.profit, used.cloud_mbips, used.fronthaul_mbps
    found |= {key: float(part.sum()) for key, part in zip(totals, parts, strict=True)}
    return found | dict(zip(shares, [*verdict.rate_mbps.tolist(), *verdict.profit.tolist()], strict=True))
