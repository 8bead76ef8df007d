"""The pictures of a comparison. Draw them inside `style()`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cran_opt.core.types import Floats
from cran_opt.core.verdict import Verdict
from cran_opt.messages import percent
from cran_opt.methods.result import Result
from cran_opt.report.plots.style import BLACK, method_styles, nested, new_figure, objective_title, plain, plain_ticks
from cran_opt.verdicts.comparison import Comparison
from cran_opt.verdicts.evidence import Reference, name_of
from cran_opt.verdicts.limit_use import telling_limits

_FLAT_PERCENT = 0.01  # the gap axis is linear up to here, and logarithmic beyond
_GAP_TICKS = (-1e4, -100, -1, -0.01, 0, 0.01, 1, 100, 1e4)


def draw_gaps(axes: Axes, comparison: Comparison) -> None:
    """Each method's gap in its own problem."""
    rows = [row for row in comparison.rows if _finite(row.own_gap)]
    rows.sort(key=lambda row: row.result.problem)
    looks, percents = method_styles(comparison.evidence), [100 * (row.own_gap or 0) for row in rows]
    for y, (row, x) in enumerate(zip(rows, percents, strict=True)):
        axes.hlines(y, 0, x, color=looks[row.label]["color"], linewidth=looks[row.label].get("linewidth", 1))
        axes.plot(x, y, label=f"_{plain(row.label)}", **looks[row.label])
        axes.annotate(percent(row.own_gap), (x, y), (8, 0), textcoords="offset points", va="center", size=8)
    axes.set_xscale("symlog", linthresh=_FLAT_PERCENT)
    axes.set_xlim(min([0, *percents]) - _FLAT_PERCENT / 4, 100 * max([*percents, _FLAT_PERCENT]))
    plain_ticks(axes.xaxis, _GAP_TICKS)
    axes.grid(axis="y", visible=False)
    relaxed = {row.label for row in rows if row.result.problem == "relaxed"} - {"relaxed"}
    axes.set_yticks(range(len(rows)), [plain(row.label, 24) + " (relaxed)" * (row.label in relaxed) for row in rows])
    axes.set_ylim(max(len(rows), 1) - 0.3, -0.7)
    axes.set_xlabel(f"Gap to the {'optimum' if comparison.discrete.proven else 'bound'} (%)")


def convergence(comparison: Comparison) -> Figure | None:
    """One panel for each method that was asked for and whose history has two values or more."""
    traced = [row for row in comparison.rows if len(_trace(row.result, "objective")) > 1]
    if not traced:
        return None
    looks = method_styles(comparison.evidence)
    columns = min(len(traced), 3)
    lines = math.ceil(len(traced) / columns)
    figure = new_figure(columns, 2.3 * lines)
    for at, row in enumerate(traced, 1):
        axes = figure.add_subplot(lines, columns, at)
        known = comparison.discrete if row.result.problem == "discrete" else comparison.relaxed
        _history(axes, row.result, known, looks[row.label])
        axes.set(title=plain(row.label), xlabel="Iteration (number)")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def draw_limits(axes: Axes, best: Result, answers: Mapping[str, Verdict]) -> None:
    """What the answers use of the most telling limits. A limit on both sides counts by its upper one."""
    limits, shown = best.instance.limits, telling_limits(best, list(answers.values()))
    size = np.where(np.isfinite(limits.upper), limits.upper, limits.lower)
    shown, looks = [at for at in shown if size[at]], method_styles(["exact", *answers])
    drawn = [(label, verdict, looks[label]) for label, verdict in answers.items()]
    drawn += [(name_of(best), best.verdict, looks["exact"])] if best.verdict else []
    axes.update_datalim([(0, 0), (100, 0)])
    for k, (label, verdict, look) in enumerate(drawn):
        look = nested(look, k, len(drawn)) | {"linestyle": "none"}
        axes.plot(100 * verdict.use[shown] / size[shown], range(len(shown)), label=plain(label), **look)
    axes.axvline(100, color=BLACK, linewidth=0.7, label="_the limit")
    names = ["\n".join(plain(part, 28) for part in limits.name(at).split(" where ", 1)) for at in shown]
    axes.set_yticks(range(len(shown)), names, size=7)
    axes.set(xlabel="Use (% of the limit)", ylim=(max(len(shown), 1) - 0.3, -0.7))


def _finite(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _history(axes: Axes, result: Result, known: Reference, look: dict[str, Any]) -> None:
    """The objective and the bound as gaps to the optimum, which shows first and last steps alike."""
    centre, scale = (known.target, -100 * result.instance.sign / abs(known.target)) if known.target else (0.0, 1.0)
    for key, keywords in (("objective", look | {"linestyle": "-"}), ("bound", {"color": BLACK, "linestyle": ":"})):
        if len(trace := _trace(result, key)):
            every = max(len(trace) // 12, 1)
            axes.plot(trace[:, 0], (trace[:, 1] - centre) * scale, **keywords, markevery=every)
    axes.set_ylabel(objective_title(result.instance.objective_name))
    if known.target:
        axes.axhline(0, color=BLACK, linewidth=0.7)
        axes.set_yscale("symlog", linthresh=_FLAT_PERCENT, linscale=2)
        plain_ticks(axes.yaxis, _GAP_TICKS)
        axes.set_ylim(3 * min(axes.dataLim.ymin, -_FLAT_PERCENT / 2), 3 * max(axes.dataLim.ymax, _FLAT_PERCENT / 2))
        axes.set_ylabel(f"Gap to the {'optimum' if known.proven else 'bound'} (%)")


def _trace(result: Result, key: str) -> Floats:
    """Iteration and value, [point, 2]."""
    return np.array(
        [(row.get("iteration", at), row[key]) for at, row in enumerate(result.history) if _finite(row.get(key))]
    )
