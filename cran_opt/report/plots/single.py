"""What `plot()` draws for each kind of object. It keeps to one Axes, and to the user's own Matplotlib style."""

from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.axes import Axes

from cran_opt.batches.checking import BatchCheck, BatchComparison
from cran_opt.messages import InputError, show, unknown
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import Result
from cran_opt.network import Instance
from cran_opt.report.plots import batch, maps
from cran_opt.report.plots.comparison import draw_gaps
from cran_opt.report.plots.sweep import MOST_PANELS, count_panels, draw_panels
from cran_opt.sweeps.sweep import Sweep
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison


def _result(axes: Axes, result: Result, what: str) -> None:
    if result.allocation is None:
        raise InputError(f"{result.method} has no allocation to plot: {result.message}")
    maps.draw_allocation(axes, result.instance, result.allocation, what, result.method)


def _check(axes: Axes, check: Check, what: str) -> None:
    instance, mine, best = check.best.instance, check.verdict.allocation, check.best.allocation
    if best is None:
        maps.draw_allocation(axes, instance, mine, what, "yours")
    else:
        label = f"yours minus {'optimum' if check.reference.proven else 'best found'}"
        maps.draw_difference(axes, instance, getattr(mine, what) - getattr(best, what), what, label)


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def _sweep(axes: Axes, sweep: Sweep, what: str) -> None:
    draw_panels(axes, sweep, what, range(min(count_panels(sweep), MOST_PANELS)))
    _legend_above(axes)


def _checks(axes: Axes, checks: Mapping[str, BatchCheck], _: str) -> None:
    batch.gaps(axes, checks)
    _legend_above(axes)


_PLOTS: dict[type, tuple[tuple[str, ...], Callable[[Axes, Any, str], None]]] = {
    Instance: (("sinr_db", "operator"), maps.draw_network),
    Result: (("rate", "bits"), _result),
    Check: (("rate", "bits"), _check),
    Comparison: (("gap",), lambda axes, comparison, _: draw_gaps(axes, comparison)),
    Sweep: (("gap", "sum_rate_mbps", "objective", "seconds"), _sweep),
    BatchResult: (("objective",), lambda axes, results, _: batch.objectives(axes, results)),
    BatchCheck: (("gap",), lambda axes, check, _: batch.gaps(axes, {"yours": check})),
    BatchComparison: (("gap",), _checks),
}


def plot(subject: object, axes: Axes | None, what: str | None) -> Axes:
    choices, draw = next(entry for kind, entry in _PLOTS.items() if isinstance(subject, kind))
    if what is not None and what not in choices:
        raise unknown("quantity to plot", what, choices)
    if axes is None:
        from matplotlib import pyplot  # only here: it picks a display, and holds on to its figures

        axes = pyplot.subplots(figsize=(6.4, 3.6), layout="constrained")[1]
    if not isinstance(axes, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {show(axes)}; to choose a quantity, use what=...")
    draw(axes, subject, what or choices[0])
    return axes
