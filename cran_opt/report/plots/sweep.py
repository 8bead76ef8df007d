"""A sweep's plots: each measure against the grid's first axis, with a panel for each setting of the other axes."""

import math
from collections.abc import Iterator
from numbers import Real

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cran_opt.report.plots.curves import add_legend, draw_curve
from cran_opt.report.plots.style import method_styles, new_figure, plain
from cran_opt.sweeps.outcome import Sweep
from cran_opt.sweeps.parameters import Values, as_cell, describe

MOST_PANELS = 12
_MOST_TICKS = 30
_AXIS_NAMES = {
    "distance": "Distance from user to RRH (m)",
    "spacing_m": "Distance between RRHs (m)",
    "cloud_mbips": "Cloud capacity (Mbips)",
    "fronthaul_mbps": "Fronthaul capacity of each link (Mbps)",
    "carrier_ghz": "Carrier frequency (GHz)",
    "power_w": "Transmit power (W)",
    "noise_w": "Noise power (W)",
    "prbs": "PRBs per cell",
}


def positions(axis: list[Values]) -> tuple[list[float], str, list[str] | None]:
    """Where each step of an axis lies, the axis's name, and tick labels if the steps are not numbers."""
    names = list(axis[0])
    if len(names) == 1:
        values = [sum(step["prbs"]) if names == ["prbs"] else step[names[0]] for step in axis]
        if all(isinstance(x, Real) and not isinstance(x, bool) for x in values) and len(set(values)) == len(values):
            return values, _AXIS_NAMES.get(names[0], plain(names[0])), None
    ticks = [plain(", ".join(str(as_cell(step[name])) for name in names), 28) for step in axis]
    return list(range(len(axis))), plain(", ".join(names), 70), ticks


def figures(sweep: Sweep) -> Iterator[tuple[str, Figure, str]]:
    """Each plot with its file name and caption."""
    gap, gap_name = sweep.gap_measure()
    panels = len(sweep.study.points) // len((sweep.study.axes or [[{}]])[0])
    note = (
        "Means over the drops, with 95% confidence intervals." if sweep.study.drops > 1 else "One drop at each point."
    )
    note += f" The first {MOST_PANELS} of {panels} panels; summary.csv has them all." * (panels > MOST_PANELS)
    measures = [
        ("sum-rate", "sum_rate_mbps", "Sum rate (Mbps)", 1),
        ("objective", "objective", "Objective (12a)", 1),
        ("gap", gap, f"G{gap_name[1:]} (%)", 100),
        ("seconds", "seconds", "Running time (s)", 1),
    ]
    if all(_same(row["objective_mean"], row["sum_rate_mbps_mean"]) for row in sweep.analysis.summary):
        del measures[1]
    for name, key, title, scale in measures:
        yield name, _figure(sweep, key, plain(title, 50), scale, panels), f"{title}. {note}"


def _same(first: float | None, second: float | None) -> bool:
    return first is None or second is None or math.isclose(first, second)


def _figure(sweep: Sweep, key: str, title: str, scale: float, panels: int) -> Figure:
    study, shown = sweep.study, min(panels, MOST_PANELS)
    labels = [entry.label for entry in study.entries]
    looks = method_styles(labels)
    columns = 2 if shown == 4 else min(shown, 3)
    lines = math.ceil(shown / columns)
    figure = new_figure(max(6.4, 3.8 * columns), 1 + 0.2 * math.ceil(len(labels) / 3) + 3 * lines)
    first = None
    for panel in range(shown):
        axes = figure.add_subplot(lines, columns, panel + 1, sharey=first)
        first = first or axes
        x, name, ticks = positions(study.axes[0]) if study.axes else ([], "", [plain(label, 28) for label in labels])
        for m, label in enumerate(labels):
            rows = sweep.analysis.summary[panel * len(labels) + m :: panels * len(labels)]
            look = looks[label] | ({} if ticks is None else {"linestyle": "none"})
            spread = 0 if ticks is None else 0.6 * ((m + 0.5) / len(labels) - 0.5)
            draw_curve(axes, [at + spread for at in x] or [m], rows, key, plain(label), look, scale)
        others = {k: v for k, v in study.points[panel].items() if k not in study.axes[0][0]}
        axes.set(xlabel=name, ylabel="" if panel % columns else title)
        axes.set_title("\n".join(plain(describe({k: v}), 45) for k, v in others.items()))
        _scale(axes, x, ticks)
    if first and key == "seconds" and sweep.analysis.count("solved"):
        first.set_yscale("log")
    add_legend(figure, columns=min(2 + columns, 4) if max(map(len, labels)) < 22 else 2)
    return figure


def _scale(axes: Axes, x: list[float], ticks: list[str] | None) -> None:
    if ticks is None:
        if min(x) > 0 and max(x) >= 100 * min(x):
            axes.set_xscale("log")
        return
    step = math.ceil(len(ticks) / _MOST_TICKS)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if sum(map(len, ticks)) > 36 else {}
    axes.set_xticks(range(0, len(ticks), step), ticks[::step], **slant)  # type: ignore[arg-type]
    axes.set_xlim(-0.5, len(ticks) - 0.5)
