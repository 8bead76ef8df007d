"""Each kind of object as text, as a table in a notebook, as a page and as a plot.

Printing must not load Matplotlib or pandas, so whatever needs them is imported where it is used.
"""

import os
from collections.abc import Callable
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
from cran_opt.report.writer import Writer, as_text
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison

_WRITERS: dict[type, Callable[[Writer, Any], None]] = {
    Model: write_instance,
    Result: write_result,
    Check: write_check,
    Comparison: write_answer,
    BatchResult: write_batch_result,
    BatchCheck: write_batch_check,
    BatchComparison: write_batch_comparison,
}
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"  # or a label with two dollar signs would be typeset


class _Output(Page):
    """Its headings stay out of the notebook's table of contents."""

    def heading(self, text: str, level: int = 2) -> None:
        self.notice(text)


def text(subject: object) -> str:
    return as_text(_for_kind(_WRITERS, subject), subject)


def details(comparison: Comparison) -> str:
    return as_text(write_comparison, comparison)


def html(subject: object) -> str:
    from cran_opt.report.sweep_page import Sweep, add_overview

    _for_kind(_WRITERS | {Check: write_finding, Sweep: add_overview}, subject)(output := _Output(""), subject)
    return f'<div class="{_NO_FORMULAS}">{output.body()}</div>'


def save_page(
    subject: object, path: str | os.PathLike[str], title: str | None, plots: str | os.PathLike[str] | None
) -> None:
    from cran_opt.report.comparison_page import add_batch, add_check, add_comparison
    from cran_opt.report.plots.style import style

    pages = {
        Check: ("Check of an allocation", add_check),
        Comparison: ("Comparison of methods", add_comparison),
        BatchCheck: ("Gaps by slot", lambda page, check: add_batch(page, {"your answers": check})),
        BatchComparison: ("Comparison of methods", add_batch),
    }
    usual_title, add = _for_kind(pages, subject)
    with style():
        add(page := Page(title or usual_title, plots), subject)
    page.save(path)


def plot(subject: object, axes: Any, what: str | None) -> Any:
    from cran_opt.report.plots import single

    return single.plot(subject, axes, what)


def _for_kind(table: dict[Any, Any], subject: object) -> Any:
    return next(entry for kind, entry in table.items() if isinstance(subject, kind))
