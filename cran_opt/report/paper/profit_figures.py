"""Figs. 6 to 8: prices, weights and profits."""

from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from cran_opt.network.instance import require_instance
from cran_opt.report.paper.rate_figures import LOOKS, NAMES
from cran_opt.report.plots.curves import draw_curve
from cran_opt.report.plots.style import nested, new_figure, plain_ticks, with_legend
from cran_opt.report.plots.sweep import draw_panels, positions
from cran_opt.sweeps.means import Mean
from cran_opt.sweeps.store import Row
from cran_opt.sweeps.sweep import Sweep

_SIDES = {"provider": "Provider's satisfaction index", "operators": "Operators' satisfaction index"}


def against_price(sweep: Sweep) -> Figure:
    figure = new_figure(3, 2.3)
    measures = {"operators_revenue": "revenue", "provider_profit": "cost", "operators_profit": "profit"}
    for axes, letter, (key, name) in zip(figure.subplots(1, 3), "abc", measures.items(), strict=True):
        draw_panels(axes, sweep, key, names=NAMES)
        axes.set(title=f"({letter}) {name.title()}", ylabel=f"Operators' {name} (¢)")
        axes.set_xlabel(r"Service price $\rho$ (¢/Mbps)")
    return with_legend(figure)


def against_weight(sweep: Sweep) -> Figure:
    figure = new_figure(4, 3.8)
    measures = {f"profit.{name}": f"Operator {name}" for name in sweep.study.operators}
    measures["operators_profit"] = "Total"
    panels = figure.subplots(2, len(measures), sharex=True, sharey="row")
    for at, (line, where) in enumerate(zip(panels, sweep.study.axes[1], strict=True)):
        for axes, (key, name) in zip(line, measures.items(), strict=True):
            draw_panels(axes, sweep, key, [at], NAMES)
            axes.set_title(rf"{name}, $\rho$ = {where['operators.revenue']} ¢/Mbps")
            axes.set(xlabel="Weight of operator B", ylabel="Profit (¢)", xscale="log")
            plain_ticks(axes.xaxis, positions(sweep.study.axes[0])[0])
            axes.label_outer()
        line[0].set_ylim(bottom=min(line[0].get_ylim()[0], 0))  # or differences within the noise would fill the panel
    return with_legend(figure)


def satisfaction_rows(sweep: Sweep, method: str, distance: float) -> list[Row]:
    """Summary rows of each side's mean profit over the mean of the most that it could get, by the operators' weight.

    The provider gets most by selling everything, and the operators in the proven optimum where it has no weight.
    One drop's most may be near 0, so this is a ratio of means, with its interval by the delta method.
    """
    runs, instance = sweep.runs(), require_instance(sweep.study.instance(0, 0))
    runs = runs[runs.distance == distance].set_index("drop")
    sold = instance.compute_price[0] * instance.cloud_mbips + instance.fronthaul_price[0] @ instance.fronthaul_mbps
    best = runs[(runs.provider_weight == 0) & (runs.method == "exact")].optimum.dropna()
    rows = []
    for weight, mine in runs[(runs.provider_weight > 0) & (runs.method == method)].groupby("operators.weight"):
        solved = mine[mine.objective.notna() & mine.index.isin(best.index)]
        most, means = best[solved.index], {side: Mean() for side in _SIDES}
        ratio = solved.operators_profit.mean() / most.mean()
        indices = solved.provider_profit / sold, ratio + (solved.operators_profit - ratio * most) / most.mean()
        row = {"weight": weight, "runs": len(mine), "solved": len(solved)}
        for (side, mean), values in zip(means.items(), indices, strict=True):
            for value in values:
                mean.add(value)
            row |= {f"{side}_mean": mean.mean, f"{side}_ci95": mean.ci95}
        rows.append(row)
    return rows


def satisfaction(sweep: Sweep) -> Figure:
    figure, count = new_figure(3, 4.4), len(sweep.study.entries)
    for (trade_off, *by_weight), where in zip(figure.subplots(2, 3), sweep.study.axes[1], strict=True):
        for k, entry in enumerate(sweep.study.entries):
            look, rows = LOOKS[entry.label], satisfaction_rows(sweep, entry.label, where["distance"])
            for _, group in groupby(rows, lambda row: np.sign(row["weight"] - 1)):  # the optimum jumps at 1
                piece = list(group)
                trade_off.plot(*([row[f"{side}_mean"] for row in piece] for side in _SIDES), **nested(look, k, count))
                for axes, side in zip(by_weight, _SIDES, strict=True):
                    weights = [row["weight"] for row in piece]
                    draw_curve(axes, weights, piece, side, NAMES[entry.label], look, place=(k, count))
        place = f"users at {where['distance']} m"
        trade_off.set(title=f"Trade-off, {place}", xlabel=_SIDES["provider"], ylabel=_SIDES["operators"])
        for axes, (side, name) in zip(by_weight, _SIDES.items(), strict=True):
            axes.set(title=f"{side.title()}, {place}", xlabel="Weight of every operator", ylabel=name, xscale="log")
            plain_ticks(axes.xaxis, [0.5, 1, 2, 4])
    return with_legend(figure)
