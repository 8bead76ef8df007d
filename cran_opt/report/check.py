"""The wording of a check."""

from collections import defaultdict

from cran_opt.core.verdict import Violation
from cran_opt.messages import counted, option, percent
from cran_opt.report.comparison import describe_reference, describe_repair
from cran_opt.report.page import Page
from cran_opt.report.result import values_of, write_limits, write_parts, write_sections
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.evidence import name_of

_MOST_OF_A_KIND = 5
_MOST_ROWS = 8


def write_check(page: Page, check: Check) -> None:
    write_finding(page, check)
    if check.losses:
        write_sections(page, check.losses.sections(name_of(check.best)), _MOST_ROWS)


def write_finding(page: Page, check: Check) -> None:
    """Whether the allocation is feasible, its gap, and what it uses."""
    if check.feasible:
        page.notice(f"Feasible: the allocation meets every constraint of the {check.best.problem} problem.", "good")
    else:
        page.notice(f"NOT FEASIBLE: {counted(len(check.violations), 'violation')}", "warning")
        _write_violations(page, check.violations)
    for found in check.contradictions:
        page.notice(f"CONTRADICTION: {found}", "bad")
    page.text(check.best.instance.describe())
    page.text(check.best.instance.freedom())
    _write_value(page, check)
    write_parts(page, {"yours": list(map(vars, check.parts))})
    write_limits(page, check.best, {"yours": check.verdict})


def _write_violations(page: Page, violations: tuple[Violation, ...]) -> None:
    """The largest few of each constraint, so that a common fault does not hide a rare one."""
    kinds: dict[str, list[Violation]] = defaultdict(list)
    for violation in violations:
        kinds[violation.constraint].append(violation)
    for constraint, found in kinds.items():
        page.bullets(map(str, sorted(found, key=lambda violation: -violation.amount)[:_MOST_OF_A_KIND]))
        if len(found) > _MOST_OF_A_KIND:
            page.bullets([f"... and {len(found) - _MOST_OF_A_KIND:,} more of ({constraint}), all in the JSON output"])
    if kinds.keys() <= {"17f", "17g"}:
        page.text(f"If rates and bits are meant to be continuous, check with {option('relaxed', True)}.")


def _write_value(page: Page, check: Check) -> None:
    known, instance = check.reference, check.best.instance
    page.heading(describe_reference(check.best.problem, known, instance))
    gap = {f"gap to {'optimum' if known.proven else 'bound'}": [percent(check.gap)]}
    page.columns({"allocation": ["yours"]} | values_of(instance, [check.verdict]) | gap)
    if not known.proven:
        page.bullets([f"{check.best.method}: {check.best.message}"])
    if check.gap is not None and not check.feasible:
        page.text("The gap counts for nothing until the allocation is feasible.")
    if check.repaired and not check.feasible:
        page.text(f"After repair, it {describe_repair(check.repaired)}.")
