"""The pictures of a batch, slot by slot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cran_opt.batches.checking import BatchCheck
from cran_opt.core.batch import Batch
from cran_opt.methods.batch_result import BatchResult
from cran_opt.network import Floats
from cran_opt.report.plots.curves import add_legend, nested
from cran_opt.report.plots.style import method_styles, new_figure, plain

_MOST_JOINED = 150  # more slots than this are drawn as dots


def by_slot(checks: Mapping[str, BatchCheck]) -> Figure:
    figure = new_figure(9, 5.6)
    above, below = figure.subplots(2, sharex=True)
    gaps(above, checks)
    above.set_xlabel("")
    looks = _looks([*checks, "exact"])
    for label, check in checks.items():
        values = np.array([row["objective"] if row["feasible"] else None for row in check.rows], float)
        _draw(below, check.best.batch, values, label, looks[label])
    best = next(iter(checks.values())).best
    _draw(below, best.batch, best.objective, "optimum", looks["exact"] | {"marker": "_", "linestyle": ":"})
    below.set_ylabel("Objective")
    add_legend(figure, 4)
    return figure


def gaps(axes: Axes, checks: Mapping[str, BatchCheck]) -> None:
    looks = _looks([*checks, "exact"])
    for level, (label, check) in enumerate(checks.items()):
        x = _draw(axes, check.best.batch, 100 * check.gap, label, looks[label])
        failed = x[[not row["feasible"] for row in check.rows]]
        top = np.full(len(failed), 0.97 - 0.04 * level)
        axes.plot(failed, top, "x", color=looks[label]["color"], transform=axes.get_xaxis_transform())
    axes.update_datalim([(x[0], 0)])
    axes.margins(y=0.1 + 0.04 * len(checks))
    axes.set_ylabel("Gap to the optimum (%)")


def objectives(axes: Axes, results: BatchResult) -> None:
    name = results.bare[0].method
    _draw(axes, results.batch, results.objective, name, _looks([name])[name])
    axes.set_ylabel("Objective")


def _looks(labels: list[str]) -> dict[str, dict[str, Any]]:
    looks = method_styles(labels)
    return {label: nested(look, k, len(looks)) for k, (label, look) in enumerate(looks.items())}


def _draw(axes: Axes, batch: Batch, values: Floats, label: str, look: dict[str, Any]) -> Floats:
    """Slots whose labels are not numbers stand at their positions."""
    worded, name = isinstance(batch.slots[0], str), plain(batch.layout.slot_name)
    x = np.arange(len(batch), dtype=float) if worded else np.array(batch.slots, float)
    many: dict[str, Any] = {"linestyle": "none", "markersize": 2.5, "alpha": 0.7} if len(x) > _MOST_JOINED else {}
    axes.plot(x, values, label=plain(label), **look | many)
    axes.set_xlabel(f"{name}, counted from 0" if worded else name)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=bool((x == x.round()).all())))
    return x
