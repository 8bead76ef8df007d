"""The wording of a comparison, for the terminal and for the HTML page."""

from dataclasses import astuple

from cran_opt.messages import amount, listed, percent
from cran_opt.methods.registry import METHODS
from cran_opt.methods.result import Result
from cran_opt.report.result import describe_instance, write_slices
from cran_opt.report.writer import Tone, Writer
from cran_opt.verdicts.comparison import Standings
from cran_opt.verdicts.evidence import Reference

_TONES: dict[str, Tone] = {"agree": "good", "inconclusive": "warning", "contradiction": "bad", "untested": "plain"}
_FEW_METHODS = 3


def write_comparison(page: Writer, comparison: Standings) -> None:
    """The terminal's report. The verdict comes last, where the eye rests."""
    page.text(f"Network: {describe_instance(comparison.instance)}")
    write_references(page, comparison)
    write_methods(page, comparison)
    if featured := featured_results(comparison):
        page.heading(f"Slices and profits under {listed(list(featured))}")
        write_slices(page, featured)
    write_splits(page, comparison)
    write_notes(page, comparison)
    write_verdict(page, comparison)


def write_references(page: Writer, comparison: Standings) -> None:
    page.text(describe_reference("Discrete", comparison.discrete))
    if not comparison.instance.open_keys:
        page.text(describe_reference("Relaxed", comparison.relaxed))


def describe_reference(problem: str, known: Reference) -> str:
    if known.infeasible_by:
        return f"{problem} problem: infeasible, proven by {known.infeasible_by}"
    if known.proven:
        return f"{problem} optimum: {amount(known.optimum)}, proven by {known.bound_by}"
    best = "no allocation was found" if known.best is None else f"the best found is {amount(known.best)}"
    if known.bound is None:
        return f"{problem} optimum: NOT proven; {best}, and there is no bound to measure gaps to"
    return (
        f"{problem} optimum: NOT proven; {best}. Gaps are to the bound {amount(known.bound)} from {known.bound_by}, "
        "so the true gaps may be smaller"
    )


def write_methods(page: Writer, comparison: Standings, level: int = 2) -> None:
    """The main table, then why any method fell short. The cause of infeasibility is given once for each problem."""
    target = "bound" if comparison.discrete.bound is not None and not comparison.discrete.proven else "optimum"
    page.heading("Methods", level)
    header = [
        "method",
        "problem",
        "status",
        "objective",
        "sum rate Mbps",
        f"gap to {target}",
        "gap to relaxed",
        "time s",
    ]
    rows = [
        [row.label, row.result.problem, row.result.status, amount(row.result.objective),
         amount(row.result.sum_rate_mbps, 3), percent(row.gap), percent(row.gap_to_relaxed),
         f"{row.result.seconds:.3f}"]
        for row in comparison.rows
    ]  # fmt: skip
    if comparison.instance.open_keys:  # there is no relaxed problem
        for line in (header, *rows):
            del line[-2]
    page.table(header, rows)
    causes = (comparison.discrete.infeasible_by, comparison.relaxed.infeasible_by)
    reasons = {
        label: result.message
        for label, result in comparison.evidence.items()
        if label in causes or (_needs_a_reason(result) and not (causes[0] and result.status == "infeasible"))
    }
    reasons |= {
        label: f"skipped: {reason.removeprefix(label.partition(':')[0] + ' ')}"
        for label, reason in comparison.skipped.items()
    }
    page.bullets(
        f"{listed([label for label in reasons if reasons[label] == reason])}: {reason}"
        for reason in dict.fromkeys(reasons.values())
    )


def write_splits(page: Writer, comparison: Standings, level: int = 2) -> None:
    def table(title: str, parts: list[str], splits: dict[str, tuple[float, ...]], whole: float | None) -> None:
        def share(part: float) -> str:
            return amount(part) + (f" ({percent(part / abs(whole))})" if whole else "")

        if splits:
            page.heading(title, level)
            page.table(["method", "whole gap", *parts], [[key, *map(share, (sum(s), *s))] for key, s in splits.items()])

    uniform = {row.label: astuple(row.uniform_split) for row in comparison.rows if row.uniform_split}
    parts = ["forced by one rate per slice", "lost by the heuristic"]
    table("Where Algorithm 4's gap to the optimum comes from", parts, uniform, comparison.optimum)
    splits = {row.label: astuple(row.split) for row in comparison.rows if row.split}
    parts = ["forced by integrality", "lost by the rounding"]
    table("Where each rounding's gap to the relaxed bound comes from", parts, splits, comparison.relaxed_bound)
    if not splits:
        return
    if not comparison.discrete.proven:
        page.text("The discrete optimum is not proven, so a rounding may have lost less, and integrality forced more.")
    if not comparison.relaxed.proven:
        page.text("The relaxed optimum is not proven, so the part put down to integrality includes the bound's slack.")


def write_notes(page: Writer, comparison: Standings, level: int = 2) -> None:
    evidence, best = comparison.evidence, comparison.discrete.best_by
    subject = evidence[best] if best else next(iter(evidence.values()), None)
    if notes := [*(subject.notes if subject else ()), *comparison.notes]:
        page.heading("Notes", level)
        page.bullets(notes)


def write_verdict(page: Writer, comparison: Standings, level: int = 2) -> None:
    verdict = comparison.verdict
    page.heading("Verdict", level)
    page.notice(verdict.summary, _TONES[verdict.status])
    if comparison.contradictions:
        for found in comparison.contradictions:
            page.notice(f"CONTRADICTION: {found}", "bad")
    else:
        page.bullets(verdict.details)


def featured_results(comparison: Standings) -> dict[str, Result]:
    """The best allocation, with the others if they are few, and otherwise with the user's own."""
    solved = {row.label: row.result for row in comparison.rows if row.result.verdict}
    if len(solved) > _FEW_METHODS:
        solved = {label: result for label, result in solved.items() if result.method not in METHODS}
    best = comparison.discrete.best_by or comparison.relaxed.best_by
    return ({best: comparison.evidence[best]} if best else {}) | solved


def _needs_a_reason(result: Result) -> bool:
    """It has no allocation, it set out to prove and did not, or a limit cut it short."""
    proves = result.method in METHODS and METHODS[result.method].joint
    return result.verdict is None or (proves and result.status != "optimal") or "limit" in result.message
