"""An assertion for users' own test suites."""

from cran_opt.api.check import Check, check
from cran_opt.core.model import Model
from cran_opt.files.allocations.load import AllocationLike
from cran_opt.messages import checks_keywords, number, percent
from cran_opt.verdicts.evidence import short_of

__all__ = ["assert_within_gap"]


@checks_keywords
def assert_within_gap(
    instance: Model,
    allocation: AllocationLike,
    gap: float,
    *,
    relaxed: bool = False,
    time_limit: float | None = None,
) -> Check:
    """Assert that `allocation` is feasible and proven within the relative `gap` of the optimum: 0.05 is 5%.

    The other parameters are those of `check`, whose report is the failure message and the return value.
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    allowed = number("gap (a fraction: 0.05 is 5%)", gap, most=1)
    report = check(instance, allocation, relaxed, time_limit=time_limit)
    if fault := _fault(report, allowed):
        raise AssertionError(f"{fault}\n\n{report}")
    return report


def _fault(report: Check, allowed: float) -> str | None:
    if not report.feasible:
        return f"the allocation is not feasible: {report.violations[0]}"
    if report.contradictions:
        return str(report.contradictions[0])
    if report.gap is not None and report.gap <= allowed:
        return None
    if report.optimum is not None:
        distance = f"{percent(report.gap)} {short_of(report.best.instance)}"
        return f"the allocation is {distance} the optimum, and {100 * allowed:g}% is allowed"
    return f"the optimum is not proven, and no bound shows the allocation to be within {100 * allowed:g}% of it"
