"""A comparison or a check, of one instance or of a batch, as sections of an HTML page. Add them inside `style()`."""

from functools import partial
from itertools import islice

from cran_opt.batches.checking import BatchCheck, BatchComparison
from cran_opt.core.verdict import Verdict
from cran_opt.methods.result import Result
from cran_opt.report import comparison as comparison_text
from cran_opt.report.batch import write_batch_check, write_batch_comparison
from cran_opt.report.check import write_check
from cran_opt.report.page import Page
from cran_opt.report.plots import comparison as figures
from cran_opt.report.plots.batch import draw_cdf, draw_gaps, draw_objectives
from cran_opt.report.plots.maps import MAP_COLUMNS, MAP_ROWS, allocation_map
from cran_opt.report.plots.style import drawn
from cran_opt.report.result import write_sections
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison, is_users
from cran_opt.verdicts.evidence import name_of
from cran_opt.verdicts.limit_use import MOST_LIMITS

_MOST_DRAWN = 6


def add_comparison(page: Page, comparison: Comparison) -> None:
    comparison_text.write_answer(page, comparison, always_limits=True)
    if count := sum(row.own_gap is not None for row in comparison.rows):
        page.heading("Gaps")
        figure = drawn(comparison, figures.draw_gaps, height=0.6 + 0.2 * count)
        page.figure(figure, "How far each method is from the optimum. The scale is logarithmic beyond 0.01%.", "gaps")
    if steps := figures.convergence(comparison):
        page.heading("Convergence")
        caption = "The gap of each step (markers). A method's own bound (dotted) lies beyond the optimum, so its gap "
        page.figure(steps, f"{caption}is negative.", "convergence")
    if best := comparison.best:
        rows = [row for row in comparison.rows if row.result.verdict and row.result.problem == best.problem]
        rows = [row for row in rows if row.result is not best and row.result.status != "optimal"]
        rows.sort(key=lambda row: not is_users(row.result))
        _add_answers(page, best, {row.label: row.result.verdict for row in rows})
        comparison_text.write_answers(page, comparison, every=True)
    else:
        page.notice("No method has an allocation, so there are no gaps or maps to show.", "warning")
    comparison_text.write_cross_check(page, comparison)
    comparison_text.write_splits(page, comparison)
    page.heading("Why each method stopped")
    page.table(["method", "message"], [[row.label, row.result.message] for row in comparison.rows])
    comparison_text.write_notes(page, comparison)


def add_check(page: Page, check: Check) -> None:
    write_check(page, check)
    _add_answers(page, check.best, {"yours": check.verdict})
    write_sections(page, check.best.instance.sections(check.verdict))


def add_batch(page: Page, scored: BatchCheck | BatchComparison) -> None:
    checks = {"your answers": scored} if isinstance(scored, BatchCheck) else scored
    if len(checks) == 1:
        page.heading(next(iter(checks)))
        write_batch_check(page, next(iter(checks.values())))
    else:
        write_batch_comparison(page, checks)
    page.heading("Slot by slot")
    caption = "Each slot's gap, and the distribution of the gaps (CDF)."
    if not all(check.feasible for check in checks.values()):
        caption += " A slot without a feasible answer has a filled marker at the top, and keeps the CDF below 100%."
    page.figure(drawn(checks, draw_gaps, draw_cdf), caption, "gaps")
    page.figure(drawn(checks, draw_objectives), "Each slot's objective.", "objective")


def _add_answers(page: Page, best: Result, answers: dict[str, Verdict]) -> None:
    shown = dict(islice(answers.items(), _MOST_DRAWN))
    cut = f" Only the first {_MOST_DRAWN} methods are shown." if len(answers) > _MOST_DRAWN else ""
    if figure := allocation_map(best.instance, ({name_of(best): best.verdict} if best.verdict else {}) | shown):
        page.heading("Allocation map")
        caption = f"A blank is not in use. A map has at most {MAP_ROWS} rows, and {MAP_COLUMNS} boxes in each."
        caption += " In any map of differences, red is less and blue is more."
        page.figure(figure, f"{caption} Another optimum may differ and lose nothing.{cut}", "allocation")
    if count := min(len(best.instance.limits), MOST_LIMITS):
        page.heading("Use of each resource")
        figure = drawn(best, partial(figures.draw_limits, answers=shown), height=0.6 + 0.3 * count)
        page.figure(figure, f"Each sum as a share of its limit. A limit of 0 is left out.{cut}", "limits")


PAGES = {Check: add_check, Comparison: add_comparison, BatchCheck: add_batch, BatchComparison: add_batch}
