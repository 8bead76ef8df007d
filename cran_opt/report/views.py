"""Each kind of object as text, as a table in a notebook, as a page and as a plot.

Printing must not load Matplotlib or pandas, so whatever needs them is imported where it is used.
"""

import os
from typing import Any

from cran_opt.batches.checking import BatchCheck, BatchComparison
from cran_opt.core.model import Model
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import Result
from cran_opt.report.batch import write_batch_check, write_batch_comparison, write_batch_result
from cran_opt.report.check import write_check, write_finding
from cran_opt.report.comparison import write_answer, write_comparison
from cran_opt.report.page import Page
from cran_opt.report.result import write_instance, write_result
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison

_WRITERS: dict[type, Any] = {
    Model: write_instance,
    Result: write_result,
    Check: write_check,
    Comparison: write_answer,
    BatchResult: write_batch_result,
    BatchCheck: write_batch_check,
    BatchComparison: write_batch_comparison,
}
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"  # or a label with two dollar signs would be typeset


def text(subject: object) -> str:
    return str(_written(Page(), subject, _WRITERS))


def details(comparison: Comparison) -> str:
    return str(_written(Page(), comparison, {Comparison: write_comparison}))


def html(subject: object) -> str:
    from cran_opt.report.sweep_page import Sweep, add_overview

    page = Page(heading_tag="b")  # real headings would enter the notebook's table of contents
    _written(page, subject, _WRITERS | {Check: write_finding, Sweep: add_overview})
    return f'<div class="{_NO_FORMULAS}">{page.html()}</div>'


def save_page(
    subject: object, path: str | os.PathLike[str], title: str | None, plots: str | os.PathLike[str] | None
) -> None:
    from cran_opt.report.illustrated import PAGES
    from cran_opt.report.plots.style import style

    with style():
        page = _written(Page(plots), subject, PAGES)
    titles: dict[type, str] = {Check: "Check of an allocation", BatchCheck: "Gaps by slot"}
    page.save(path, title or titles.get(type(subject), "Comparison of methods"))


def plot(subject: object, axes: Any, what: str | None) -> Any:
    from cran_opt.report.plots import single

    return single.plot(subject, axes, what)


def _written(page: Page, subject: object, writers: dict[type, Any]) -> Page:
    next(write for kind, write in writers.items() if isinstance(subject, kind))(page, subject)
    return page
