"""What `plot()` draws for each kind of object. It keeps to one Axes, and to the user's own Matplotlib style."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from cran_opt.batches.checking import BatchCheck, BatchComparison
from cran_opt.messages import InputError, show, unknown
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import Result
from cran_opt.report.plots import batch, maps
from cran_opt.report.plots.comparison import draw_gaps, draw_limits
from cran_opt.report.plots.sweep import MOST_PANELS, count_panels, draw_panels
from cran_opt.sweeps.sweep import Sweep
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison
from cran_opt.verdicts.evidence import name_of


def plot(subject: object, axes: Axes | None, what: str | None) -> Axes:
    drawings = _drawings(subject)
    if not drawings:
        raise InputError("this model has no picture of an instance: plot a result or a check")
    if what is not None and what not in drawings:
        raise unknown("quantity to plot", what, drawings)
    if axes is None:
        from matplotlib import pyplot  # only here: it picks a display, and holds on to its figures

        axes = pyplot.subplots(figsize=(6.4, 3.6), layout="constrained")[1]
    if not isinstance(axes, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {show(axes)}; to choose a quantity, use what=...")
    drawings[what or next(iter(drawings))](axes)
    labels = axes.get_legend_handles_labels()[1]
    if len(labels) > 1:
        letters = axes.get_window_extent().width / axes.figure.dpi * 15  # so many fit in a line
        columns = max(int(letters // (max(map(len, labels)) + 8)), 1)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, fontsize="small")
    return axes


def _drawings(subject: Any) -> Mapping[str, Callable[[Axes], None]]:
    """By the names that `what` takes, the default first."""
    match subject:
        case Result(verdict=None):
            raise InputError(f"{subject.method} has no allocation to plot: {subject.message}")
        case Result():
            grids = subject.instance.grids(subject.verdict)
            drawings = {what: partial(maps.draw_grid, grid=grid, label=subject.method) for what, grid in grids.items()}
            return drawings | {"limits": partial(draw_limits, best=subject, answers={})}
        case Check(best=best, verdict=verdict):
            drawings = {what: partial(_draw_check, check=subject, what=what) for what in best.instance.grids(verdict)}
            return drawings | {"limits": partial(draw_limits, best=best, answers={"yours": verdict})}
        case Comparison():
            return {"gap": partial(draw_gaps, comparison=subject)}
        case Sweep():
            draw = partial(draw_panels, sweep=subject, panels=range(min(count_panels(subject), MOST_PANELS)))
            return {what: partial(draw, what=what) for what in ("gap", "sum_rate_mbps", "objective", "seconds")}
        case BatchResult():
            return {"objective": partial(batch.draw_results, results=subject, name=subject.bare[0].method)}
        case BatchCheck() | BatchComparison():
            checks = {"yours": subject} if isinstance(subject, BatchCheck) else subject
            return {"gap": partial(batch.draw_gaps, checks=checks), "cdf": partial(batch.draw_cdf, checks=checks)}
    return {what: partial(maps.draw_grid, grid=grid) for what, grid in subject.grids(None).items()}


def _draw_check(axes: Axes, check: Check, what: str) -> None:
    best, grids = check.best, check.best.instance.grids
    mine = grids(check.verdict)[what]
    if best.verdict is None:
        maps.draw_grid(axes, mine, "yours")
    elif mine.subtracts:
        maps.draw_difference(axes, mine, grids(best.verdict)[what], f"yours minus {name_of(best)}")
    else:
        maps.draw_beside(axes, {"yours": mine, name_of(best): grids(best.verdict)[what]})
