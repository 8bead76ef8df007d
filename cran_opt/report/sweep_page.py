"""A sweep's report.html, and the parts of it that the report of `reproduce` repeats."""

import json
from typing import Any

from cran_opt.report.illustrated import add_comparison
from cran_opt.report.page import Page, Tone
from cran_opt.report.plots.style import style
from cran_opt.report.plots.sweep import figures
from cran_opt.sweeps.parameters import describe
from cran_opt.sweeps.store import Row
from cran_opt.sweeps.sweep import Sweep
from cran_opt.verdicts.comparison import Comparison

_MOST_ROWS = 400
_COUNTS = ("solved", "infeasible", "failed", "skipped")


@style()
def write_report(sweep: Sweep) -> None:
    """Write the plots in every format, and report.html."""
    page = Page(sweep.folder / "plots")
    add_overview(page, sweep)
    page.heading("Plots")
    for name, figure, caption in figures(sweep):
        page.figure(figure, caption, name)
    _add_summary(page, sweep)
    add_example(page, sweep)
    add_provenance(page, sweep)
    page.save(sweep.folder / "report.html", sweep.study.title)


def tone(sweep: Sweep) -> Tone:
    return "bad" if not sweep.ok else "warning" if sweep.analysis.failures else "good"


def add_overview(page: Page, sweep: Sweep) -> None:
    """The verdict, a row for each method, and what went wrong."""
    page.notice(sweep.verdict(), tone(sweep))
    page.bullets(sweep.contradictions)
    page.table(*sweep.overview())
    if failures := sweep.analysis.failures:
        total = sweep.analysis.count("failed") + sweep.analysis.count("skipped")
        shown = f"{min(len(failures), 5)} of {total:,}"
        page.text(f"Failed and skipped runs are in no mean. These are {shown} in runs.csv:")
        page.bullets(failures[:5])


def add_example(page: Page, sweep: Sweep) -> None:
    """One drop in full: convergence, gaps, the use of each resource, and the allocation map."""
    study = sweep.study
    if not sweep.example:
        return
    point, drop = sweep.example_point, sweep.example_drop
    which = {"slot": study.slot(point, drop)} if study.files else {"seed": study.seed + drop}
    place = study.points[point] | {key: value for key, value in which.items() if value is not None}
    page.heading(f"One drop in detail: {describe(place)}")
    page.plots, page.heading_tag = None, "h3"  # the folder is for the sweep's own figures
    add_comparison(page, Comparison.of(study.instance(point, drop), sweep.example))
    page.heading_tag = "h2"


def add_provenance(page: Page, sweep: Sweep) -> None:
    study = sweep.study
    page.heading("Seeds and versions")
    seeds = f"Seeds {study.seed} to {study.seed + study.drops - 1}, the same at every point and for every method."
    page.text(f"{seeds} Time limit {study.time_limit:g} s for each run; optimal means a gap of at most {study.gap:g}.")
    page.bullets(f"{label}: {tally}".replace(" to run,", " ran,") for label, tally in sweep.reuse.items())
    manifest = json.loads((sweep.folder / "manifest.json").read_text(encoding="utf-8"))
    page.bullets(", ".join(f"{name} {version}" for name, version in found.items()) for found in manifest["versions"])


def _add_summary(page: Page, sweep: Sweep) -> None:
    study, summary = sweep.study, sweep.analysis.summary
    gap, gap_name = sweep.gap_measure()
    page.heading("Summary")
    page.text(f"Fixed: {describe(study.network)}." if study.network else "No parameter is fixed beyond the defaults.")
    page.text(
        "Each mean covers the solved runs, and ± is its 95% confidence interval. Gaps are paired: each run is set "
        "against the run on the same drop."
    )
    if len(summary) > _MOST_ROWS:
        page.text(f"These are the first {_MOST_ROWS} rows of summary.csv.")
    shown = {"objective": "objective", "sum_rate_mbps": "sum rate (Mbps)", gap: f"{gap_name} (%)", "seconds": "seconds"}
    if all(row["sum_rate_mbps_mean"] is None for row in summary):
        del shown["sum_rate_mbps"]
    rows = [
        [
            ", ".join(str(row[key]) for key in study.points[0]) or None,
            row["method"],
            ", ".join(f"{row[kind]} {kind}" for kind in _COUNTS if row[kind]),
            *(_interval(row, key, 100 if key == gap else 1) for key in shown),
        ]
        for row in summary[:_MOST_ROWS]
    ]
    page.table([", ".join(study.points[0]) or "point", "method", "runs", *shown.values()], rows)


def _interval(row: Row, key: str, scale: float) -> Any:
    mean, half = row[f"{key}_mean"], row[f"{key}_ci95"]
    return None if mean is None else f"{scale * mean:.3f}" + ("" if half is None else f" ± {scale * half:.3f}")
