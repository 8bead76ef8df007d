"""The pictures of a batch: its gaps over time, their distribution, and its objectives."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cran_opt.batches.checking import BatchCheck
from cran_opt.core.batch import Batch
from cran_opt.core.types import Floats
from cran_opt.methods.batch_result import BatchResult
from cran_opt.report.plots.style import method_styles, nested, objective_title, plain

Checks = Mapping[str, BatchCheck]

_MOST_MARKED = 40  # a longer line has a marker only now and then
_MOST_JOINED = 150  # more slots than this are drawn as markers alone


def draw_gaps(axes: Axes, checks: Checks) -> None:
    looks = _looks(list(checks))
    for level, (label, check) in enumerate(checks.items()):
        x = _draw(axes, check.best.batch, 100 * check.gap, label, looks[label])
        failed = x[[not row["feasible"] for row in check.rows]]
        look: dict[str, Any] = looks[label] | {"linestyle": "none", "markerfacecolor": looks[label]["color"]}
        top, name = np.full(len(failed), 0.97 - 0.05 * level), f"_{plain(label)}, not feasible"
        axes.plot(failed, top, label=name, transform=axes.get_xaxis_transform(), **look)
    axes.update_datalim([(x[0], 0)])
    axes.margins(y=0.05 if all(check.feasible for check in checks.values()) else 0.1 + 0.05 * len(checks))
    axes.set_ylabel(_gap_title(checks))


def draw_cdf(axes: Axes, checks: Checks) -> None:
    """A slot without a gap counts in the whole, so a curve ends below 100% by the share of such slots."""
    looks = _looks(list(checks))
    for label, check in checks.items():
        gaps = np.sort(100 * check.gap[np.isfinite(check.gap)])
        gaps = np.append(gaps[:1], gaps)
        look: dict[str, Any] = looks[label] | {"drawstyle": "steps-post", "markevery": max(len(gaps) // 6, 1)}
        axes.plot(gaps, 100 * np.arange(len(gaps)) / len(check), label=plain(label), **look)
    axes.update_datalim([(0, 0)])
    axes.set(xlabel=_gap_title(checks), ylabel="Slots within this gap (%)", ylim=(-3, 103))


def draw_objectives(axes: Axes, checks: Checks) -> None:
    best, looks = next(iter(checks.values())).best, _looks([*checks, "exact"])
    for label, check in checks.items():
        values = np.array([row["objective"] if row["feasible"] else None for row in check.rows], float)
        _draw(axes, best.batch, values, label, looks[label])
    name = "optimum" if all(one.status in ("optimal", "infeasible") for one in best.bare) else "best found"
    draw_results(axes, best, name, looks["exact"] | {"marker": "_"})


def draw_results(axes: Axes, results: BatchResult, name: str, look: dict[str, Any] | None = None) -> None:
    _draw(axes, results.batch, results.objective, name, look or _looks([name])[name])
    axes.set_ylabel(objective_title(results.batch.sample().objective_name))


def _gap_title(checks: Checks) -> str:
    unproven = any(check.summary["gaps_to_a_bound"] for check in checks.values())
    return f"Gap to the {'optimum or bound' if unproven else 'optimum'} (%)"


def _looks(labels: list[str]) -> dict[str, dict[str, Any]]:
    looks = method_styles(labels)
    return {label: nested(look, k, len(looks)) | {"markersize": 3.5} for k, (label, look) in enumerate(looks.items())}


def _draw(axes: Axes, batch: Batch, values: Floats, label: str, look: dict[str, Any]) -> Floats:
    """Slots whose labels are not numbers stand at their positions. Others have the unit that their column has."""
    worded, name = isinstance(batch.slots[0], str), plain(batch.layout.slot_name)
    x = np.arange(len(batch), dtype=float) if worded else np.array(batch.slots, float)
    if len(x) > _MOST_JOINED:
        look = look | {"linestyle": "none", "markersize": 3, "markeredgewidth": look.get("markeredgewidth", 1) / 2}
    elif len(x) > _MOST_MARKED and np.isfinite(values).all():
        look = look | {"markevery": len(x) // 10}
    axes.plot(x, values, label=plain(label), **look)
    axes.set_xlabel("Slot (number)" if worded or name == "slot" else f"Slot ({name})")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=bool((x == x.round()).all())))
    return x
