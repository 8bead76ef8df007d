"""The short tables by which objects show in a notebook. They are worded as on the terminal."""

from collections.abc import Callable, Mapping
from typing import Any

from cran_opt.batches.checking import BatchAudit
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import Result
from cran_opt.network import Instance
from cran_opt.report.batch import write_batch_check, write_batch_comparison, write_batch_result
from cran_opt.report.check import write_finding
from cran_opt.report.comparison import write_answer
from cran_opt.report.page import Page
from cran_opt.report.result import write_instance, write_result
from cran_opt.report.sweep_page import add_overview
from cran_opt.sweeps.sweep import Sweep
from cran_opt.verdicts.check import Audit
from cran_opt.verdicts.comparison import Standings

_WRITERS: dict[type, Callable[[Page, Any], None]] = {
    Instance: write_instance,
    Result: write_result,
    Audit: write_finding,
    Standings: write_answer,
    Sweep: add_overview,
    BatchResult: write_batch_result,
    BatchAudit: write_batch_check,
    Mapping: write_batch_comparison,
}
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"  # or a label with two dollar signs would be typeset


class _Output(Page):
    """Its headings stay out of the notebook's table of contents."""

    def heading(self, text: str, level: int = 2) -> None:
        self.notice(text)


def html(subject: object) -> str:
    write = next(write for kind, write in _WRITERS.items() if isinstance(subject, kind))
    write(output := _Output(""), subject)
    return f'<div class="{_NO_FORMULAS}">{output.body()}</div>'
