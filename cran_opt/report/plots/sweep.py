"""A sweep's plots: each measure against the grid's first axis, with a panel for each setting of the other axes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cran_opt.report.plots.curves import draw_curve
from cran_opt.report.plots.style import method_styles, new_figure, objective_title, plain, with_legend
from cran_opt.sweeps.parameters import Values, as_cell, describe
from cran_opt.sweeps.store import Row
from cran_opt.sweeps.sweep import Sweep

MOST_PANELS = 12
_MOST_TICKS = 30
_FILES = {"sum-rate": "sum_rate_mbps", "objective": "objective", "gap": "gap", "seconds": "seconds"}
_TITLES = {"sum_rate_mbps": "Sum rate (Mbps)", "seconds": "Running time (s)"}
_AXIS_NAMES = {
    "distance": "Distance from user to RRH (m)",
    "spacing_m": "Distance between RRHs (m)",
    "cloud_mbips": "Cloud capacity (Mbips)",
    "fronthaul_mbps": "Fronthaul capacity of each link (Mbps)",
    "carrier_ghz": "Carrier frequency (GHz)",
    "power_w": "Transmit power (W)",
    "noise_w": "Noise power (W)",
    "prbs": "PRBs per cell",
    "cell_prbs": "PRBs per cell",
    "users": "Users per cell",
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
    panels = count_panels(sweep)
    note = "Means over the drops, with 95% confidence intervals."
    note = note if sweep.study.drops > 1 else "One drop at each point."
    if panels > MOST_PANELS:
        note += f" The first {MOST_PANELS} of {panels} panels; summary.csv has them all."
    summary = sweep.analysis.summary
    rated = any(row["sum_rate_mbps_mean"] is not None for row in summary) or not sweep.analysis.count("solved")
    same = all(_same(row["objective_mean"], row["sum_rate_mbps_mean"]) for row in summary)
    needless = "sum_rate_mbps" if not rated else "objective" if same else ""
    for name, what in _FILES.items():
        if what != needless:
            yield name, _figure(sweep, what, panels), f"{_measure(sweep, what)[1]}. {note}"


def count_panels(sweep: Sweep) -> int:
    """The number of settings of the grid's other axes."""
    return len(sweep.study.points) // len((sweep.study.axes or [[{}]])[0])


def rows_of(sweep: Sweep, method: str, panel: int = 0) -> list[Row]:
    """A method's summary rows along the first axis."""
    return [row for row in sweep.analysis.summary if row["method"] == method][panel :: count_panels(sweep)]


def draw_panels(
    axes: Axes, sweep: Sweep, what: str, panels: Sequence[int] = (0,), names: Mapping[str, str] | None = None
) -> None:
    """A curve in each of these `panels` for each method, or for those that have `names`.

    With several panels, a curve's label names its setting.
    """
    study, (key, title, scale) = sweep.study, _measure(sweep, what)
    curves = {
        ", ".join([job.label, *_setting(sweep, panel) * (len(panels) > 1)]): (job, panel)
        for panel in panels
        for job in study.entries
    }
    looks = method_styles(curves, [label for label, (job, _) in curves.items() if not job.built_in])
    x, name, ticks = positions(study.axes[0]) if study.axes else ([], "", [plain(label, 28) for label in curves])
    if what == "seconds" and sweep.analysis.count("solved"):
        axes.set_yscale("log")
    for k, (label, (job, panel)) in enumerate(curves.items()):
        if shown := plain(label, 60) if names is None else names.get(label):
            look, place = looks[label] | ({"linestyle": "none"} if ticks else {}), (k, len(curves)) if x else (0, 1)
            draw_curve(axes, x or [k], rows_of(sweep, job.label, panel), key, shown, look, scale, place)
    axes.set(xlabel=name, ylabel=title)
    axes.margins(x=0.08)
    _scale(axes, x, ticks)


def _measure(sweep: Sweep, what: str) -> tuple[str, str, float]:
    """Its key in the summary, its title, and the factor to its unit."""
    if what == "gap":
        key, name = sweep.gap_measure()
        return key, plain(f"G{name[1:]} (%)", 50), 100
    return what, _TITLES.get(what) or objective_title(sweep.study.objective_name), 1


def _setting(sweep: Sweep, panel: int) -> list[str]:
    study = sweep.study
    return [describe({key: value}) for key, value in study.points[panel].items() if key not in study.axes[0][0]]


def _same(first: float | None, second: float | None) -> bool:
    return first is None or second is None or math.isclose(first, second)


def _figure(sweep: Sweep, what: str, panels: int) -> Figure:
    shown = min(panels, MOST_PANELS)
    columns = 2 if shown == 4 else min(shown, 3)
    lines = math.ceil(shown / columns)
    figure = new_figure(columns, 2.5 * lines)
    for panel in range(shown):
        axes = figure.add_subplot(lines, columns, panel + 1, sharey=figure.axes[0] if panel else None)
        draw_panels(axes, sweep, what, [panel])
        axes.set_title("\n".join(plain(line, 36) for line in _setting(sweep, panel)))
        if panel % columns:
            axes.set_ylabel("")
    return with_legend(figure)


def _scale(axes: Axes, x: list[float], ticks: list[str] | None) -> None:
    if ticks is None:
        if min(x) > 0 and max(x) >= 100 * min(x):
            axes.set_xscale("log")
        return
    step = math.ceil(len(ticks) / _MOST_TICKS)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if sum(map(len, ticks)) > 36 else {}
    axes.set_xticks(range(0, len(ticks), step), ticks[::step], **slant)  # type: ignore[arg-type]
    axes.set_xlim(-0.5, len(ticks) - 0.5)
