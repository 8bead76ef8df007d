"""The wording of one result, and the parts that every report shares."""

from collections.abc import Mapping

from cran_opt.messages import amount, counted, percent
from cran_opt.methods.batch_result import NO_INSTANCE
from cran_opt.methods.result import Result
from cran_opt.network import Instance
from cran_opt.network.words import has_market, span
from cran_opt.report.writer import Writer

MOST_ROWS = 20
_MOST_LINKS = 8  # in one cell of a table


def values_of(instance: Instance, objective: float | None, sum_rate_mbps: float | None) -> dict[str, str]:
    """The columns that say what an allocation is worth: one, if the objective is the sum rate."""
    return {"sum rate Mbps": amount(sum_rate_mbps, 3)} | {instance.objective_name: amount(objective)}


def write_result(page: Writer, result: Result) -> None:
    instance, solver = result.instance, f" on {result.solver}" if result.solver else ""
    page.heading(f"{result.method}{solver}: {result.status} ({result.problem} problem, {result.seconds:.3f} s)")
    if result.verdict:
        value = values_of(instance, result.objective, result.sum_rate_mbps)
        if result.bound is not None:
            value |= {"upper bound": amount(result.bound), "gap to bound": percent(result.gap)}
        value |= {"provider's profit": amount(result.verdict.provider_profit, 3)} if has_market(instance) else {}
        page.table(list(value), [list(value.values())])
    elif result.bound is not None:
        page.text(f"Proven upper bound: {amount(result.bound)}")
    page.bullets([result.message, *result.notes])
    if instance is NO_INSTANCE:
        return
    page.heading(instance.describe())
    if result.verdict:
        write_slices(page, {result.method: result})
    if result.verdict and result.prices:
        page.heading("Shadow prices: objective gained by more capacity")
        links = span(result.prices.fronthaul)
        page.bullets([f"cloud: {result.prices.cloud:g} per Mbips", f"fronthaul links: {links} per Mbps"])


def write_slices(page: Writer, results: Mapping[str, Result]) -> None:
    """Each operator's slice and rate under each of `results`, which must have allocations."""
    instance = next(iter(results.values())).instance
    by_cell, money = 1 < instance.n_cells <= _MOST_LINKS, ["bill", "profit"] if has_market(instance) else []
    header = ["method", "operator", "rate Mbps", *money, "cloud Mbips", "fronthaul Mbps", "by cell"]
    rows = [
        [label, piece["operator"]]
        + [amount(piece[key], 3) for key in ("rate_mbps", *money, "cloud_mbips")]
        + [
            amount(sum(piece["fronthaul_mbps"]), 3),
            " ".join(f"{x:z5.1f}" for x in piece["fronthaul_mbps"][:_MOST_LINKS]),
        ]
        for label, result in results.items()
        for piece in (result.slices or [])[:MOST_ROWS]
    ]
    shown = slice(0 if len(results) > 1 else 1, None if by_cell else -1)
    page.table(header[shown], [row[shown] for row in rows])
    write_rest(page, instance.n_operators, "operator")


def write_instance(page: Writer, instance: Instance) -> None:
    page.heading(instance.describe())
    prices = ("weight", "revenue", "compute_price", "fronthaul_price") if has_market(instance) else ()
    rows = []
    for at, operator in enumerate(instance.operators[:MOST_ROWS]):
        own = instance.operator == at
        sinr_db = span(instance.sinr_db[own].round(1)) if own.any() else None
        terms = [span(getattr(instance, key)[at]) for key in prices]
        rows.append([operator.name, own.sum(), instance.dead[own].sum(), sinr_db, *terms])
    page.table(["operator", "PRBs", "dead PRBs", "SINR dB", *(key.replace("_", " ") for key in prices)], rows)
    if instance.n_operators > MOST_ROWS:
        page.text(f"... and {counted(instance.n_operators - MOST_ROWS, 'more operator')}")


def write_rest(page: Writer, total: int, noun: str, shown: int = MOST_ROWS) -> None:
    """Say so if a list was cut short."""
    if total > shown:
        page.text(f"... and {counted(total - shown, f'more {noun}')}; the JSON output has them all.")
