"""Figs. 1 to 5 and 9: the network, and sum rates and running times."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle, RegularPolygon
from matplotlib.ticker import MaxNLocator

from cran_opt.network.drops import SCENARIO, Scenario, drop
from cran_opt.report.plots.curves import draw_curve
from cran_opt.report.plots.style import (
    BLACK,
    GREY,
    VERMILION,
    method_styles,
    new_figure,
    plain_ticks,
    series_style,
    with_legend,
)
from cran_opt.report.plots.sweep import draw_panels, positions, rows_of
from cran_opt.sweeps.sweep import Sweep

PAPER_LEAST_CLOUD_MBIPS, PAPER_LEAST_FRONTHAUL_MBPS = 30, 50
"""Where the paper's text puts the edge of the infeasible region."""

NAMES = {
    "exact": "Proven optimum",
    "relaxed": "Proven relaxed optimum",
    "dual": "Algorithm 2 (relaxed)",
    "round-ir": "IR rounding",
    "round-ra": "RA rounding",
    "greedy-slicing": "Algorithm 3 (greedy)",
    "greedy-uniform": "Algorithm 4 (greedy)",
}
LOOKS = method_styles(NAMES)

_CLOSE = {key: NAMES[key] for key in ("exact", "relaxed", "dual", "round-ir", "round-ra")}
_APART = {key: NAMES[key] for key in ("exact", "round-ir", "greedy-slicing", "greedy-uniform")}
_SUM_RATE = "Sum rate (Mbps)"


def layout(sweep: Sweep) -> Figure:
    scenario = Scenario(**{key: value for key, value in sweep.study.network.items() if key in SCENARIO})
    placed, figure = drop(scenario, sweep.study.seed), new_figure(1, 3.2)
    axes = figure.subplots()
    for x, y in placed.sites:
        axes.add_patch(RegularPolygon((x, y), 6, radius=scenario.spacing_m / np.sqrt(3), fill=False, edgecolor=GREY))
    axes.plot(*placed.sites.T, "P", color=BLACK, markerfacecolor=BLACK, markersize=6, label="RRH")
    for o, name in enumerate(sweep.study.operators):
        look: dict[str, Any] = series_style(o) | {"linestyle": "none", "markersize": 3, "markeredgewidth": 0.6}
        axes.plot(*placed.users[placed.owner == o].T, label=f"{name}'s users ({scenario.prbs[o]} a cell)", **look)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.grid(False)
    return with_legend(figure)


def convergence(sweep: Sweep) -> Figure:
    figure = new_figure(2, 4)
    titles = {"dual": "Our step rule", "dual step=printed": r"The printed step, $1/\sqrt{l}$"}
    panels = figure.subplots(2, 2, sharex="col", sharey="row")
    for (total, each), (label, title) in zip(panels.T, titles.items(), strict=True):
        history = sweep.example[label].history
        steps, marks = [row["iteration"] for row in history], {"markevery": max(len(history) // 12, 1)}
        total.plot(steps, [row["sum_rate_mbps"] for row in history], label=NAMES["dual"], **LOOKS["dual"], **marks)
        for method in ("relaxed", "exact"):
            if (rate := sweep.example[method].sum_rate_mbps) is not None:
                total.axhline(rate, label=NAMES[method], **{**LOOKS[method], "marker": "", "linewidth": 1, "zorder": 1})
        for o, name in enumerate(sweep.study.operators):
            rates = [row[f"rate_mbps_{o}"] for row in history]
            each.plot(steps, rates, label=f"Operator {name}", **series_style(o), **marks)
        total.set_title(title)
        each.set_xlabel("Iteration of Algorithm 2")
        each.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0, 0].set_ylabel(_SUM_RATE)
    panels[1, 0].set(ylabel="Each operator's rate (Mbps)", ylim=(0, None))
    return with_legend(figure)


def against_prbs(sweep: Sweep) -> Figure:
    figure = new_figure(2)
    rates, gaps = figure.subplots(1, 2)
    draw_panels(rates, sweep, "sum_rate_mbps", names=_APART)
    rates.set(title="Sum rate", ylim=(0, None))
    draw_panels(gaps, sweep, "gap", names=_CLOSE)
    gaps.set_title("The close methods, paired by drop")
    return with_legend(figure)


def against_distance(sweep: Sweep) -> Figure:
    figure, x = new_figure(2, 4.6), positions(sweep.study.axes[0])[0]
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    for at, ((rates, gaps), where) in enumerate(zip(panels.T, sweep.study.axes[1], strict=True)):
        look = {"color": GREY, "marker": "x", "linestyle": ":"}
        draw_curve(rates, x, rows_of(sweep, "exact", at), "shannon_mbps", "Shannon limit", look)
        draw_panels(rates, sweep, "sum_rate_mbps", [at], _APART)
        draw_panels(gaps, sweep, "gap", [at], _CLOSE | {"greedy-slicing": NAMES["greedy-slicing"]})
        rates.set_title(f"Cloud {where['cloud_mbips']} Mbips, fronthaul {where['fronthaul_mbps']} Mbps")
    for axes in panels.flat:
        axes.label_outer()
    panels[0, 0].set_ylim(0, None)
    panels[1, 0].set_ylabel(f"{panels[1, 0].get_ylabel()}\nlinear within ±1, logarithmic beyond")
    panels[1, 0].set_yscale("symlog", linthresh=1)
    plain_ticks(panels[1, 0].yaxis, [-30, -10, -3, -1, -0.5, 0, 0.5, 1, 3, 10, 30])
    return with_legend(figure)


def against_resources(sweep: Sweep) -> Figure:
    figure = new_figure(2, 5.4)
    panels = figure.subplot_mosaic("ab;cd")
    top = max(row["sum_rate_mbps_mean"] or 0 for row in sweep.analysis.summary)
    for letter, method in (("a", "dual"), ("b", "exact")):
        _resource_map(panels[letter], sweep, method, top)
        panels[letter].set_title(f"({letter}) {NAMES[method]}: sum rate (Mbps)")
    _resource_curves(panels["c"], sweep, 0, "{} Mbps", "Fronthaul")
    _resource_curves(panels["d"], sweep, 1, "{} Mbips", "Cloud")
    panels["c"].set_title("(c) Proven optimum against the cloud")
    panels["d"].set_title("(d) Proven optimum against the fronthaul")
    return with_legend(figure, only=panels["b"])


def _resource_map(axes: Axes, sweep: Sweep, method: str, top: float) -> None:
    (clouds, cloud_name, _), (links, link_name, _) = map(positions, sweep.study.axes)
    rows = [row for row in sweep.analysis.summary if row["method"] == method]
    means = np.array([row["sum_rate_mbps_mean"] for row in rows], float).reshape(len(clouds), len(links))
    axes.imshow(means.T, origin="lower", aspect="auto", vmin=0, vmax=top)
    for (i, j), row in zip(np.ndindex(means.shape), rows, strict=True):
        if row["infeasible"] == row["runs"]:
            axes.add_patch(Rectangle((i - 0.5, j - 0.5), 1, 1, fill=False, hatch="///", edgecolor=GREY, linewidth=0))
            continue
        text = f"{means[i, j]:.0f}" if row["solved"] else ""
        if row["solved"] < row["runs"]:
            text += f"\n{row['solved']}/{row['runs']}"
        colour = "white" if means[i, j] < 0.55 * top else "black"
        axes.text(i, j, text, ha="center", va="center", fontsize=7, color=colour)
    left = sum(cloud < PAPER_LEAST_CLOUD_MBIPS for cloud in clouds) - 0.5
    low = sum(link < PAPER_LEAST_FRONTHAUL_MBPS for link in links) - 0.5
    edge = [left, left, len(clouds) - 0.5], [len(links) - 0.5, low, low]
    axes.plot(*edge, color="white", linewidth=4)
    axes.plot(*edge, "--", color=VERMILION, linewidth=2, label="The paper: infeasible left of and below this line")
    axes.fill([], [], fill=False, hatch="///", edgecolor=GREY, label="Proven infeasible on every drop")
    axes.set_xticks(range(len(clouds)), map(str, clouds))
    axes.set_yticks(range(len(links)), map(str, links))
    axes.set(xlabel=cloud_name, ylabel=link_name, xlim=(-0.5, len(clouds) - 0.5), ylim=(-0.5, len(links) - 0.5))
    axes.grid(False)


def _resource_curves(axes: Axes, sweep: Sweep, along: int, unit: str, title: str) -> None:
    x, name, _ = positions(sweep.study.axes[along])
    for index, where in enumerate(others := sweep.study.axes[1 - along]):
        rows = [row for row in sweep.analysis.summary if {"method": "exact", **where}.items() <= row.items()]
        if any(row["solved"] for row in rows):
            label, place = unit.format(*where.values()), (index, len(others))
            draw_curve(axes, x, rows, "sum_rate_mbps", label, series_style(index), place=place)
    axes.set(xlabel=name, ylabel=_SUM_RATE, ylim=(0, None))
    axes.legend(title=title, loc="lower right", ncols=3, title_fontsize=7, handlelength=2, borderaxespad=0)


def running_time(sweep: Sweep) -> Figure:
    figure = new_figure()
    draw_panels(figure.subplots(), sweep, "seconds", names=NAMES)
    return with_legend(figure)
