"""Means over drops as curves, with their confidence intervals and a mark wherever a mean leaves runs out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

Rows = Sequence[Mapping[str, Any]]

_PARTIAL = "mean leaves out unsolved runs"


def draw_curve(
    axes: Axes, x: Sequence[float], rows: Rows, key: str, label: str, look: Mapping[str, Any], scale: Any = 1.0
) -> None:
    """Plot `key` of one summary row for each x. A filled marker is a mean that leaves out some of the drops."""
    at = np.argsort(x, kind="stable")
    mean, half = (scale * np.array([row[f"{key}_{part}"] for row in rows], float) for part in ("mean", "ci95"))
    partial = np.array([0 < row.get(f"{key}_pairs", row["solved"]) < row["runs"] for row in rows])
    x_, mean, half, partial = np.asarray(x, float)[at], mean[at], half[at], partial[at]
    axes.plot(x_, mean, label=label if np.isfinite(mean).any() else f"{label} (no value)", **look)
    if np.isfinite(half).any():
        axes.errorbar(x_, mean, np.abs(half), fmt="none", ecolor=look["color"], elinewidth=0.8, capsize=2, alpha=0.5)
    if partial.any():
        filled = {**look, "marker": look.get("marker") or "o", "linestyle": "none", "markerfacecolor": look["color"]}
        axes.plot(x_[partial], mean[partial], gid=_PARTIAL, markersize=9, **filled)


def add_legend(figure: Figure, columns: int = 3, *, only: Axes | None = None) -> None:
    """One legend under all the axes, with the entries of all or of `only` one, in as many `columns` as fit."""
    handles: dict[str, Any] = {}
    for axes in [only] if only else figure.axes:
        found, labels = axes.get_legend_handles_labels()
        handles |= {label: handle for label, handle in zip(labels, found, strict=True) if label not in handles}
    handles = {
        key: value for key, value in handles.items() if key.removesuffix(" (no value)") not in {*handles} - {key}
    }
    if any(line.get_gid() == _PARTIAL for axes in figure.axes for line in axes.lines):
        filled = Line2D([], [], color="black", marker="o", markerfacecolor="black", linestyle="none")
        handles[f"filled: {_PARTIAL}"] = filled
    for ncols in range(columns, 0, -1):
        legend = figure.legend(handles.values(), [*handles], loc="outside lower center", ncols=ncols, handlelength=2.6)
        if ncols == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()
