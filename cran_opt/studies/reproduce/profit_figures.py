"""Figs. 6 to 8: prices, weights and profits."""

from collections import defaultdict

from matplotlib.figure import Figure

from cran_opt.studies.curves import add_legend, draw_curve
from cran_opt.studies.plot_style import new_figure
from cran_opt.studies.reproduce.drawing import LOOKS, NAMES, draw_methods, plain_log_x
from cran_opt.studies.sweep.analysis import Mean
from cran_opt.studies.sweep.outcome import Sweep
from cran_opt.studies.sweep.plots import positions
from cran_opt.studies.sweep.store import Row

_SIDES = {"provider": "Provider's satisfaction index", "operators": "Operators' satisfaction index"}


def against_price(sweep: Sweep) -> Figure:
    figure = new_figure(9.2, 3.9)
    measures = {"operators_revenue": "revenue", "provider_profit": "cost", "operators_profit": "profit"}
    for axes, letter, (key, name) in zip(figure.subplots(1, 3), "abc", measures.items(), strict=True):
        draw_methods(axes, sweep, key)
        axes.set(title=f"({letter}) {name.title()}", ylabel=f"Operators' {name} (¢)")
        axes.set_xlabel(r"Service price $\rho$ (¢/Mbps)")
    add_legend(figure, 4)
    return figure


def against_weight(sweep: Sweep) -> Figure:
    figure = new_figure(7.6, 6.2)
    measures = {f"profit.{name}": f"Operator {name}" for name in sweep.study.operators}
    measures["operators_profit"] = "All operators"
    for axes, letter, (key, name) in zip(figure.subplots(2, 2).flat, "abcd", measures.items(), strict=True):
        draw_methods(axes, sweep, key)
        axes.set(title=f"({letter}) {name}", ylabel="Profit (¢)", xlabel=r"Weight of operator B, $\upsilon^2$")
        plain_log_x(axes, positions(sweep.study.axes[0])[0])
    add_legend(figure)
    return figure


def satisfaction_rows(sweep: Sweep, method: str) -> list[Row]:
    """Summary rows of each side's profit over the most that it could get on the same drop, by the operators' weight.

    The provider gets most by selling everything, and the operators in the proven optimum where it has no weight.
    """
    runs, instance = sweep.runs(), sweep.study.instance(0, 0)
    everything = (
        instance.compute_price[0] * instance.cloud_mbips + instance.fronthaul_price[0] @ instance.fronthaul_mbps
    )
    most = runs[(runs.provider_weight == 0) & (runs.method == "exact")].set_index("drop").optimum
    rows = []
    for weight, mine in runs[(runs.provider_weight > 0) & (runs.method == method)].groupby("operators.weight"):
        solved = mine[mine.objective.notna() & (mine["drop"].map(most) > 0)]
        means: defaultdict[str, Mean] = defaultdict(Mean)
        for run in solved.itertuples():
            means["provider"].add(run.provider_profit / everything)
            means["operators"].add(run.operators_profit / most[run.drop])
        row = {"weight": weight, "runs": len(mine), "solved": len(solved)}
        rows.append(
            row | {f"{side}_{part}": getattr(means[side], part) for side in _SIDES for part in ("mean", "ci95")}
        )
    return rows


def satisfaction(sweep: Sweep) -> Figure:
    figure = new_figure(9.2, 3.9)
    trade_off, *by_weight = figure.subplots(1, 3)
    for method in (entry.label for entry in sweep.study.entries):
        rows = satisfaction_rows(sweep, method)
        trade_off.plot(*([row[f"{side}_mean"] for row in rows] for side in _SIDES), **LOOKS[method])
        for axes, side in zip(by_weight, _SIDES, strict=True):
            draw_curve(axes, [row["weight"] for row in rows], rows, side, NAMES[method], LOOKS[method])
    trade_off.set(title="(a) The trade-off", xlabel=_SIDES["provider"], ylabel=_SIDES["operators"])
    for axes, title, name in zip(by_weight, ("(b) Provider", "(c) Operators"), _SIDES.values(), strict=True):
        axes.set(title=title, xlabel=r"Operators' weight $\upsilon^\mathrm{OP}$", ylabel=name)
        plain_log_x(axes, [0.5, 1, 2, 4])
    add_legend(figure)
    return figure
