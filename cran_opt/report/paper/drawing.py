"""What the paper's figures share: its names for the methods, and one method's curve."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from cran_opt.report.plots.curves import draw_curve
from cran_opt.report.plots.style import method_styles
from cran_opt.report.plots.sweep import positions
from cran_opt.sweeps.store import Row
from cran_opt.sweeps.sweep import Sweep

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
SUM_RATE = "Sum rate (Mbps)"


def rows_of(sweep: Sweep, method: str, where: Mapping[str, Any] | None = None) -> list[Row]:
    """A method's summary rows, at the points with these values."""
    wanted = {"method": method, **(where or {})}
    return [row for row in sweep.analysis.summary if wanted.items() <= row.items()]


def draw_methods(
    axes: Axes,
    sweep: Sweep,
    key: str,
    *,
    where: Mapping[str, Any] | None = None,
    only: tuple[str, ...] = tuple(NAMES),
    scale: float = 1.0,
) -> None:
    """A curve for each method, against the study's first axis."""
    x, name, _ = positions(sweep.study.axes[0])
    labels = [entry.label for entry in sweep.study.entries]
    for k, label in enumerate(labels):
        if label in only:
            draw_curve(axes, x, rows_of(sweep, label, where), key, NAMES[label], LOOKS[label], scale, (k, len(labels)))
    axes.set_xlabel(name)


def plain_log_x(axes: Axes, ticks: list[float]) -> None:
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
