"""Means over drops as curves, with their confidence intervals and a mark wherever a mean leaves runs out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import ScaledTranslation

from cran_opt.report.plots.style import NO_VALUE, PARTIAL, nested

_APART_POINTS = 6  # between markers that stand side by side


def draw_curve(
    axes: Axes,
    x: Sequence[float],
    rows: Sequence[Mapping[str, Any]],
    key: str,
    label: str,
    look: Mapping[str, Any],
    scale: Any = 1.0,
    place: tuple[int, int] = (0, 1),
) -> None:
    """Plot `key` of one summary row for each x. A filled marker is a mean that leaves out some of the drops.

    `place` is (k, n) for the k-th of n curves. Those without a line stand side by side, and the others are `nested`.
    On a log scale the interval is that of the mean's logarithm, which cannot reach 0.
    """
    joined = look["linestyle"] != "none"
    look = nested(look, *place) if joined else look
    at = np.argsort(x, kind="stable")
    mean, half = (scale * np.array([row[f"{key}_{part}"] for row in rows], float) for part in ("mean", "ci95"))
    partial = np.array([0 < (row.get(f"{key}_pairs", row["solved"]) or 0) < row["runs"] for row in rows])
    x_, mean, half, partial = np.asarray(x, float)[at], mean[at], np.abs(half[at]), partial[at]
    low, high = mean - half, mean + half
    if axes.get_yscale() == "log":
        low, high = (mean * np.exp(sign * half / np.where(mean > 0, mean, np.nan)) for sign in (-1, 1))
    drawn: list[Artist] = [*axes.plot(x_, mean, label=label if np.isfinite(mean).any() else label + NO_VALUE, **look)]
    if np.isfinite(half).any():
        ends = np.array([[x_, low], [x_, high]]).transpose(2, 0, 1)
        bars = LineCollection(list(ends), color=look["color"], linewidth=0.6, label=f"_{label}, 95% interval")
        drawn.append(axes.add_collection(bars, autolim=False))
        axes.update_datalim(ends.reshape(-1, 2))  # Matplotlib 3.9 gets a collection's limits wrong on a log scale
    if partial.any():
        filled = {**look, "marker": look.get("marker") or "o", "linestyle": "none", "markerfacecolor": look["color"]}
        drawn += axes.plot(x_[partial], mean[partial], gid=PARTIAL, label=f"_{label}, {PARTIAL}", **filled)
    inches = (place[0] - (place[1] - 1) / 2) * _APART_POINTS / 72
    for artist in () if joined else drawn:
        artist.set_transform(axes.transData + ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans))
