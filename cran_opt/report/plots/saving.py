"""Any figure as a picture, or as a table of the numbers that it draws."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from cran_opt.files.formats.table_writer import write_table
from cran_opt.messages import strict
from cran_opt.system import atomic

_UNDATED: dict[str, Any] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}, ".png": {"Software": None}}
_COLUMNS = ("panel", "series", "x", "y", "value", "x_axis", "y_axis")

SUFFIXES = (*_UNDATED, ".csv")


def lay_out(figure: Figure) -> None:
    """Fix the layout. While a figure has a layout engine, even the one called "none", each save draws it twice."""
    if engine := figure.get_layout_engine():
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
        engine.execute(figure)
        figure.set_layout_engine(None)


def save_figure(figure: Figure, path: Path) -> None:
    """The same figure gives the same bytes. Publishers refuse the Type 3 fonts that a PDF would have by default."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_table(path, (row for at, axes in enumerate(figure.axes, 1) for row in _rows(axes, at)), _COLUMNS)
        return
    with atomic.replacing(path) as draft, matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "cran-opt"}):
        figure.savefig(draft, format=suffix[1:], metadata=_UNDATED[suffix])


def _rows(axes: Axes, number: int) -> Iterator[dict[str, Any]]:
    if axes.get_label() == "<colorbar>":
        return
    shared = {"panel": _typed(axes.get_title()) or number}
    shared |= {"x_axis": _title(axes, "x"), "y_axis": _title(axes, "y")}
    x_names, y_names = _tick_names(axes.xaxis), _tick_names(axes.yaxis)
    for label, x, y, value in _points(axes):
        series = "" if label.startswith("_child") else _typed(label.lstrip("_"))
        yield shared | strict({"series": series, "x": x_names.get(x, x), "y": y_names.get(y, y), "value": value})


def _points(axes: Axes) -> Iterator[tuple[str, Any, Any, Any]]:
    """A line that is pinned to the frame, such as a level, has no number on that axis."""
    for line in axes.lines:
        pinned_x, pinned_y = (
            line.get_transform() is t for t in (axes.get_yaxis_transform(), axes.get_xaxis_transform())
        )
        for x, y in np.asarray(line.get_xydata()).tolist():
            yield str(line.get_label()), None if pinned_x else x, None if pinned_y else y, None
    for bars in axes.collections:
        if isinstance(bars, LineCollection) and not str(bars.get_label()).startswith("_child"):
            yield from ((str(bars.get_label()), x, y, None) for ends in bars.get_segments() for x, y in ends.tolist())
    for image in axes.images:
        for y, row in enumerate(np.ma.array(image.get_array()).tolist()):  # a blank is None
            yield from ((str(image.get_label()), x, y, value) for x, value in enumerate(row))


def _title(axes: Axes, side: str) -> str:
    """Of panels that share an axis, often only one has its title."""
    sharing = getattr(axes, f"get_shared_{side}_axes")().get_siblings(axes)
    return next(filter(None, (_typed(getattr(one, f"get_{side}label")()) for one in [axes, *sharing])), "")


def _tick_names(axis: Axis) -> dict[float, str]:
    """What the places stand for, on an axis of names."""
    if not isinstance(axis.get_major_locator(), FixedLocator) or axis.get_scale() != "linear":
        return {}
    places = list(axis.get_majorticklocs())
    names = axis.get_major_formatter().format_ticks(places)
    return dict(zip(places, map(_typed, names), strict=True)) if places == list(range(len(places))) else {}


def _typed(label: str) -> str:
    return " ".join(label.replace(r"\$", "$").split())
