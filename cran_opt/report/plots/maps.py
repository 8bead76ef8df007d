"""A model's grids as pictures: one alone, the difference of two, or several with their rows side by side."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from cran_opt.core.labels import Label
from cran_opt.core.model import Model
from cran_opt.core.types import Floats
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import Grid
from cran_opt.report.plots.style import BLACK, COLOUR_MAP, COLOURS, new_figure, plain

MAP_ROWS, MAP_COLUMNS = 100, 400
"""A map shows at most this many rows, and boxes of each."""

_MOST_NAMED_ROWS = 28
_MOST_RUNS = 500
_POINTS_A_LETTER = 4.6
_PALE = [tuple(0.45 + 0.55 * part for part in to_rgb(colour)) for colour in COLOURS if colour != BLACK]


def allocation_map(instance: Model, answers: Mapping[str, Verdict]) -> Figure | None:
    """The instance, the first answer and how each other differs from it; or else all answers, row beside row."""
    grids = {label: instance.grids(verdict) for label, verdict in answers.items()}
    (name, first), *others = grids.items()
    if not first:
        return None
    rows = len(next(iter(first.values())).row.values)
    if not all(grid.subtracts for grid in first.values()):
        figure = new_figure(2, len(first) * (0.7 + 0.16 * min(rows * len(grids), _MOST_NAMED_ROWS)))
        for axes, what in zip(figure.subplots(len(first), squeeze=False).flat, first, strict=True):
            draw_beside(axes, {label: own[what] for label, own in grids.items()})
        return figure
    figure = new_figure(len(first), 0.4 + (1 + len(grids)) * min(0.6 + 0.1 * rows, 2.2))
    panels = figure.subplots(1 + len(grids), len(first), sharex=True, sharey=True, squeeze=False)
    for axes, grid in zip(panels[0, ::-1], instance.grids(None).values(), strict=False):
        draw_grid(axes, grid)
    for column, (what, grid) in zip(panels.T, first.items(), strict=True):
        draw_grid(column[1], grid, name)
        widest = max((_widest(_difference(own[what], grid)) for _, own in others), default=0)
        for axes, (label, own) in zip(column[2:], others, strict=True):
            draw_difference(axes, own[what], grid, f"{label} minus {name}", widest)
    for axes in panels.flat:
        axes.label_outer()
    return figure


def draw_difference(axes: Axes, grid: Grid, other: Grid, label: str, widest: float = 0) -> None:
    change = _difference(grid, other)
    widest = widest or _widest(change) or 1
    draw_grid(axes, replace(grid, values=change), label, ("RdBu", -widest, widest))


def draw_beside(axes: Axes, grids: Mapping[str, Grid]) -> None:
    """The first row of each grid, then the second row of each, and so on."""
    first, count = next(iter(grids.values())), len(grids)
    code = np.concatenate([grid.row.code * count + at for at, grid in enumerate(grids.values())])
    rows = [f"{first.row.name(row)}: " for row in range(min(len(first.row.values), MAP_ROWS))]
    names = [row + label if rows[1:] else label for row in rows for label in grids]
    values = np.concatenate([grid.values for grid in grids.values()])
    draw_grid(axes, replace(first, values=values, row=Label.numbered(code, names)), ticks=_MOST_NAMED_ROWS)
    axes.set_ylabel(first.axes[1] if rows[1:] else "")
    axes.set_yticks(np.arange(count, min(len(names), MAP_ROWS), count) - 0.5, minor=True)
    axes.grid(axis="y", which="minor", color="white", linewidth=3)
    axes.tick_params(axis="y", which="minor", length=0)
    axes.set_axisbelow(False)


def draw_grid(
    axes: Axes, grid: Grid, label: str = "", scale: tuple[str, float, float] | None = None, ticks: int = 8
) -> None:
    """`scale` is a colour map with its lowest and highest value."""
    values = _matrix(grid)
    palette = ListedColormap([_PALE[at % len(_PALE)] for at in range(max(len(grid.names), 1))])
    colours, low, high = (palette, -0.5, len(grid.names) - 0.5) if grid.names else scale or (COLOUR_MAP, None, None)
    drawn = axes.imshow(values, colours, aspect="auto", interpolation="nearest", vmin=low, vmax=high)
    title = f"{plain(label, 50)}: {grid.title}" if label else grid.title
    axes.set(title=title, xlabel=grid.axes[0], ylabel=grid.axes[1])
    axes.grid(visible=False)
    places = range(0, len(values), math.ceil(len(values) / ticks))
    axes.set_yticks(places, [plain(grid.row.name(at), 24) for at in places])
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if not grid.names:
        steps = MaxNLocator(5, integer=bool((np.nan_to_num(values) % 1 == 0).all()))
        axes.figure.colorbar(drawn, ax=axes, label=grid.unit, aspect=12, ticks=steps)
    elif not _named_runs(axes, values, grid.names) and len(grid.names) <= len(_PALE):
        bar = axes.figure.colorbar(drawn, ax=axes, aspect=12)
        bar.set_ticks(range(len(grid.names)), labels=[plain(name, 12) for name in grid.names])


def _named_runs(axes: Axes, values: Floats, names: Sequence[str]) -> bool:
    """Frame each run of equal boxes, and name it where there is room. Returns whether all have their names."""
    if len(values) > _MOST_NAMED_ROWS or np.count_nonzero(np.diff(np.nan_to_num(values))) > _MOST_RUNS:
        return False
    points, named = 0.75 * axes.get_window_extent().width * 72 / axes.figure.dpi / values.shape[1], True
    for y, row in enumerate(np.nan_to_num(values, nan=-1).astype(int)):
        start = 0
        for value, run in groupby(row):
            width = len(list(run))
            if value >= 0:
                axes.add_patch(Rectangle((start - 0.5, y - 0.5), width, 1, fill=False, linewidth=0.4))
                name = plain(names[value], 12)
                if width * points >= len(name) * _POINTS_A_LETTER:
                    axes.text(start + (width - 1) / 2, y, name, ha="center", va="center", size=7, in_layout=False)
                else:
                    named = False
            start += width
    return named


def _difference(grid: Grid, other: Grid) -> Floats:
    """A blank counts as 0."""
    return np.nan_to_num(grid.values) - np.nan_to_num(other.values)


def _widest(change: Floats) -> float:
    return float(np.abs(change).max())


def _matrix(grid: Grid) -> Floats:
    """The values as [row, place within the row], NaN where a row has fewer."""
    rows = [grid.values[grid.row.code == row][:MAP_COLUMNS] for row in range(min(len(grid.row.values), MAP_ROWS))]
    width = max(map(len, rows)) or 1
    return np.array([np.pad(row, (0, width - len(row)), constant_values=np.nan) for row in rows])
