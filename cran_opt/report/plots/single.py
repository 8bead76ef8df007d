"""What `plot()` draws for each kind of object. It keeps to one Axes, and to the user's own Matplotlib style."""

from collections.abc import Callable
from functools import partial, singledispatch
from typing import Any

from matplotlib.axes import Axes

from cran_opt.batches.checking import BatchCheck, BatchComparison
from cran_opt.messages import InputError, show, unknown
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import Result
from cran_opt.report.plots import batch, maps
from cran_opt.report.plots.comparison import draw_gaps, draw_limits
from cran_opt.report.plots.sweep import MOST_PANELS, count_panels, draw_panels
from cran_opt.report.result import name_of
from cran_opt.sweeps.sweep import Sweep
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison

Drawings = dict[str, Callable[[Axes], None]]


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


@singledispatch
def _drawings(instance: Any) -> Drawings:
    """By the names that `what` takes, the default first. What is not registered below is a model."""
    return {what: partial(maps.draw_grid, grid=grid) for what, grid in instance.grids(None).items()}


@_drawings.register
def _(result: Result) -> Drawings:
    if result.verdict is None:
        raise InputError(f"{result.method} has no allocation to plot: {result.message}")
    grids = result.instance.grids(result.verdict)
    drawings: Drawings = {what: partial(maps.draw_grid, grid=grid, label=result.method) for what, grid in grids.items()}
    return drawings | {"limits": partial(draw_limits, best=result, answers={})}


@_drawings.register
def _(check: Check) -> Drawings:
    def draw(axes: Axes, what: str) -> None:
        if best.verdict is None:
            maps.draw_grid(axes, mine[what], "yours")
        elif mine[what].subtracts:
            maps.draw_difference(axes, mine[what], grids(best.verdict)[what], f"yours minus {name_of(best)}")
        else:
            maps.draw_beside(axes, {"yours": mine[what], name_of(best): grids(best.verdict)[what]})

    best, grids = check.best, check.best.instance.grids
    mine = grids(check.verdict)
    drawings: Drawings = {what: partial(draw, what=what) for what in mine}
    return drawings | {"limits": partial(draw_limits, best=best, answers={"yours": check.verdict})}


@_drawings.register
def _(comparison: Comparison) -> Drawings:
    return {"gap": partial(draw_gaps, comparison=comparison)}


@_drawings.register
def _(sweep: Sweep) -> Drawings:
    draw = partial(draw_panels, sweep=sweep, panels=range(min(count_panels(sweep), MOST_PANELS)))
    return {what: partial(draw, what=what) for what in ("gap", "sum_rate_mbps", "objective", "seconds")}


@_drawings.register
def _(results: BatchResult) -> Drawings:
    return {"objective": partial(batch.draw_objectives, results=results)}


@_drawings.register(BatchCheck | BatchComparison)
def _(scored: Any) -> Drawings:
    checks = {"yours": scored} if isinstance(scored, BatchCheck) else scored
    return {"gap": partial(batch.draw_gaps, checks=checks), "cdf": partial(batch.draw_cdf, checks=checks)}
