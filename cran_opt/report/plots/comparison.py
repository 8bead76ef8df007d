"""The pictures of a comparison. Draw them inside `style()`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator, StrMethodFormatter

from cran_opt.messages import percent
from cran_opt.methods.result import Result
from cran_opt.network import Floats, Instance
from cran_opt.report.plots.style import BLACK, COLOURS, method_styles, new_figure, plain
from cran_opt.verdicts.comparison import Standings
from cran_opt.verdicts.evidence import Reference
from cran_opt.verdicts.losses import capacities, resource_use

MAP_CELLS, MAP_PRBS = 100, 400
"""The allocation map shows at most this many cells, and PRBs of each."""

_WIDTH = 10.0
_MOST_TICKS = 20
_FLAT_PERCENT = 0.01  # the gap axis is linear up to here, and logarithmic beyond

Looks = Mapping[str, dict[str, Any]]


def gaps(comparison: Standings) -> Figure | None:
    rows = [row for row in comparison.rows if _finite(row.gap) or _finite(row.gap_to_relaxed)]
    if not rows:
        return None
    looks = method_styles(comparison.evidence)
    figure = new_figure(_WIDTH, 1.1 + 0.28 * len(rows))
    panels = {
        f"gap to the discrete {'optimum' if comparison.discrete.proven else 'bound'} (%)": [row.gap for row in rows],
        "gap to the relaxed bound (%)": [row.gap_to_relaxed for row in rows],
    }
    panels = {name: values for name, values in panels.items() if any(map(_finite, values))}
    all_axes, labels = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0], [row.label for row in rows]
    for axes, (name, values) in zip(all_axes, panels.items(), strict=True):
        _lollipops(axes, labels, values, looks)
        axes.set_xlabel(name)
    all_axes[0].set_yticks(range(len(rows)), map(plain, labels))
    all_axes[0].set_ylim(len(rows) - 0.4, -0.6)
    return figure


def convergence(comparison: Standings) -> Figure | None:
    """One panel for each method whose history has two values or more."""
    traced = {label: result for label, result in comparison.evidence.items() if len(_trace(result, "objective")) > 1}
    if not traced:
        return None
    looks = method_styles(comparison.evidence)
    columns = min(len(traced), 3)
    lines = math.ceil(len(traced) / columns)
    figure = new_figure(_WIDTH * max(columns, 2) / 3, 0.4 + 2.4 * lines)
    for at, (label, result) in enumerate(traced.items(), 1):
        axes = figure.add_subplot(lines, columns, at)
        known = comparison.discrete if result.problem == "discrete" else comparison.relaxed
        _history(axes, result, known, looks[label])
        axes.set(title=plain(label), xlabel="iteration")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def resources(instance: Instance, results: Mapping[str, Result]) -> Figure:
    """The share of the cloud and of each link that each result uses."""
    size = capacities(instance)
    used = np.array(
        [resource_use(instance, result.verdict.allocation) for result in results.values() if result.verdict]
    )
    share = 100 * used / np.where(size > 0, size, np.nan)
    figure = new_figure(_WIDTH, 1.3 + 0.28 * len(results))
    cloud, links = figure.subplots(1, 2, sharey=True, width_ratios=[1, min(instance.n_cells, 9)])
    for axes, values in ((cloud, share[:, :1]), (links, share[:, 1:])):
        image = _image(axes, values, cmap="Blues", vmin=0, vmax=100)
        if values.shape[1] <= _MOST_TICKS:
            for (y, x), value in np.ndenumerate(values):
                text, ink = ("-" if np.isnan(value) else f"{value:.0f}"), "white" if value > 55 else BLACK
                axes.text(x, y, text, color=ink, ha="center", va="center", fontsize=9)
    cloud.set_xticks([0], ["cloud"])
    cloud.set_yticks(range(len(results)), map(plain, results))
    links.set_xticks(*_ticks(instance.cell_names, _MOST_TICKS // 2))
    links.set_xlabel("fronthaul link of cell")
    figure.colorbar(image, ax=links, label="used (%)", aspect=4 + len(results))
    return figure


def allocation_map(instance: Instance, results: Mapping[str, Result]) -> Figure:
    """Owner and SINR, then the rates and bits of each result, as cells by PRBs."""
    cells = instance.cell_names[:MAP_CELLS]
    figure = new_figure(_WIDTH, (1 + len(results)) * min(1.1 + 0.13 * len(cells), 3.2))
    panels = figure.subplots(1 + len(results), 2, sharex=True, sharey=True, squeeze=False)

    def draw(axes: Axes, title: str, unit: str, values: Floats, **scale: Any) -> Any:
        axes.set_title(title)
        return figure.colorbar(_image(axes, _grid(instance, values), **scale), ax=axes, label=unit, aspect=12)

    owners = instance.n_operators
    palette = ListedColormap(COLOURS[:owners]) if owners <= len(COLOURS) else None
    bar = draw(
        panels[0, 0], "operator", "", instance.operator.astype(float), cmap=palette, vmin=-0.5, vmax=owners - 0.5
    )
    places, names = _ticks([op.name for op in instance.operators], len(COLOURS))
    bar.set_ticks(places, labels=names)
    draw(panels[0, 1], "SINR", "dB", instance.sinr_db)
    allocations = {label: result.verdict.allocation for label, result in results.items() if result.verdict}
    top_rate = max(each.rate.max() for each in allocations.values()) or 1
    top_bits = max(each.bits.max() for each in allocations.values()) or 1
    for (left, right), (label, each) in zip(panels[1:], allocations.items(), strict=True):
        idle = np.where(each.rate > 0, 0, np.nan)
        draw(left, f"{plain(label)}: rate", "bits per use", each.rate + idle, vmin=0, vmax=top_rate)
        draw(right, f"{plain(label)}: quantisation", "bits", each.bits + idle, vmin=0, vmax=top_bits)
    for axes in panels[:, 0]:
        axes.set_yticks(*_ticks(cells, 8))
        axes.set_ylabel("cell")
    for axes in panels[-1]:
        axes.set_xlabel("PRB within its cell")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _finite(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _lollipops(axes: Axes, labels: Sequence[str], values: Sequence[float | None], looks: Looks) -> None:
    drawn = [0.0]
    for y, (label, value) in enumerate(zip(labels, values, strict=True)):
        if value is not None and math.isfinite(value):
            drawn.append(100 * value)
            axes.hlines(y, 0, 100 * value, color=looks[label]["color"])
            axes.plot(100 * value, y, **looks[label], clip_on=False)
            axes.annotate(percent(value), (100 * value, y), (8, 0), textcoords="offset points", va="center", size=8)
    axes.set_xscale("symlog", linthresh=_FLAT_PERCENT)
    axes.set_xlim(min(drawn), 12 * max(*drawn, _FLAT_PERCENT))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y", visible=False)


def _history(axes: Axes, result: Result, known: Reference, look: dict[str, Any]) -> None:
    """The objective and the bound as distances from the optimum, which shows first and last steps alike."""
    centre, scale = (known.target, 100 / abs(known.target)) if known.target else (0.0, 1.0)
    for key, keywords in (("objective", look), ("bound", {"color": BLACK, "linestyle": ":"})):
        if len(trace := _trace(result, key)):
            every = max(len(trace) // 12, 1)
            axes.plot(trace[:, 0], (trace[:, 1] - centre) * scale, **keywords, markevery=every, markersize=5)
    axes.set_ylabel("objective")
    if known.target:
        axes.axhline(0, color=BLACK, linewidth=0.7)
        axes.set_yscale("symlog", linthresh=_FLAT_PERCENT, linscale=2)
        axes.yaxis.set_major_locator(FixedLocator([-1e4, -100, -1, -0.01, 0, 0.01, 1, 100, 1e4]))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.autoscale_view()
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, -1.2 * _FLAT_PERCENT), max(high, 1.2 * _FLAT_PERCENT))
        axes.set_ylabel(f"from the {'optimum' if known.proven else 'bound'} (%)")


def _trace(result: Result, key: str) -> Floats:
    """Iteration and value, [point, 2]."""
    return np.array(
        [(row.get("iteration", at), row[key]) for at, row in enumerate(result.history) if _finite(row.get(key))]
    )


def _image(axes: Axes, values: Floats, **scale: Any) -> Any:
    axes.grid(visible=False)
    return axes.imshow(values, aspect="auto", interpolation="nearest", **scale)


def _ticks(names: Sequence[str], most: int) -> tuple[Sequence[int], list[str]]:
    places = range(0, len(names), math.ceil(len(names) / most))
    return places, [plain(names[at], 12) for at in places]


def _grid(instance: Instance, values: Floats) -> Floats:
    """Values per PRB as [cell, PRB within the cell], NaN where a cell has fewer."""
    order = np.argsort(instance.cell, kind="stable")
    cell = instance.cell[order]
    column = np.arange(len(cell)) - np.searchsorted(cell, cell)
    keep = (cell < MAP_CELLS) & (column < MAP_PRBS)
    grid = np.full((min(instance.n_cells, MAP_CELLS), column[keep].max(initial=0) + 1), np.nan)
    grid[cell[keep], column[keep]] = values[order][keep]
    return grid
