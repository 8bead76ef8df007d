"""A comparison or a check, of one instance or of a batch, as sections of an HTML page."""

from itertools import islice

import numpy as np

from cran_opt.network import Allocation, Instance
from cran_opt.report import comparison as comparison_text
from cran_opt.report.batch import Checks, write_batch_check, write_batch_comparison
from cran_opt.report.check import write_check
from cran_opt.report.page import Page
from cran_opt.report.plots import comparison as figures
from cran_opt.report.plots.batch import by_slot
from cran_opt.report.plots.maps import MAP_CELLS, MAP_PRBS, allocation_map
from cran_opt.report.plots.style import style
from cran_opt.report.result import write_slices
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison, is_users

_MOST_MAPS = 7


def add_comparison(page: Page, comparison: Comparison, level: int = 2) -> None:
    """Add the verdict, the tables and the pictures, under headings of this `level`."""
    comparison_text.write_answer(page, comparison, level + 1)
    with style():
        _add_progress(page, comparison, level)
        _add_allocations(page, comparison, level)
    comparison_text.write_cross_check(page, comparison, level)
    comparison_text.write_splits(page, comparison, level)
    page.heading("Why each method stopped", level)
    page.table(["method", "message"], [[row.label, row.result.message] for row in comparison.rows])
    comparison_text.write_notes(page, comparison, level)


def add_check(page: Page, check: Check) -> None:
    write_check(page, check)
    name, best = "optimum" if check.reference.proven else "best found", check.best.allocation
    with style():
        _add_map(page, check.best.instance, ({name: best} if best else {}) | {"yours": check.verdict.allocation}, 2)


def add_batch(page: Page, checks: Checks) -> None:
    if len(checks) == 1:
        page.heading(next(iter(checks)))
        write_batch_check(page, next(iter(checks.values())))
    else:
        write_batch_comparison(page, checks)
    page.heading("Slot by slot")
    with style():
        caption = "Each slot's gap and objective. A slot without a feasible answer has a cross at the top."
        page.figure(by_slot(checks), caption)


def _add_progress(page: Page, comparison: Comparison, level: int) -> None:
    if figure := figures.gaps(comparison):
        page.heading("Gaps", level)
        page.figure(figure, "How far each method is below the optimum. The scale is logarithmic beyond 0.01%.")
    if figure := figures.convergence(comparison):
        page.heading("Convergence", level)
        caption = "The gap of each step (markers). A method's own bound (dotted) lies above the optimum, so its gap is "
        page.figure(figure, f"{caption}negative.")


def _add_allocations(page: Page, comparison: Comparison, level: int) -> None:
    instance = comparison.instance
    solved = comparison_text.featured_results(comparison)
    solved |= {row.label: row.result for row in comparison.rows if row.result.verdict}
    if not solved:
        page.notice("No method has an allocation, so there are no gaps, slices or maps to show.", "warning")
        return
    best = next(iter(solved.values()))
    rows = [row for row in comparison.rows if row.result.problem == best.problem and row.result is not best]
    rows = [row for row in rows if is_users(row.result) or row.result.status != "optimal"]
    name = "optimum" if best.status == "optimal" else "best found"
    mapped = {name: best} | {row.label: row.result for row in sorted(rows, key=lambda row: not is_users(row.result))}
    _add_map(page, instance, {label: result.allocation for label, result in mapped.items() if result.allocation}, level)
    page.heading("Use of each resource", level)
    page.figure(figures.resources(instance, solved), "The share of each capacity that the allocation uses.")
    page.heading(comparison_text.slices_title(comparison), level)
    write_slices(page, solved)


def _add_map(page: Page, instance: Instance, allocations: dict[str, Allocation], level: int) -> None:
    page.heading("Allocation map", level)
    caption = "Each row is a cell, with its PRBs in the instance's order. A blank is an idle PRB, or none."
    if len(allocations) > 1:
        caption += " In the differences, red is less and blue is more. Another optimum may differ and lose nothing."
    if instance.n_cells > MAP_CELLS or np.bincount(instance.cell).max() > MAP_PRBS:
        caption += f" Only the first {MAP_CELLS} cells and {MAP_PRBS} PRBs of each are shown."
    if len(allocations) > _MOST_MAPS:
        caption += f" Only the first {_MOST_MAPS - 1} methods are shown."
    page.figure(allocation_map(instance, dict(islice(allocations.items(), _MOST_MAPS))), caption)
