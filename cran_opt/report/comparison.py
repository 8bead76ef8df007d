"""The wording of a comparison."""

import re
from collections.abc import Iterator
from dataclasses import astuple

from cran_opt.core.model import Model
from cran_opt.core.views import Section
from cran_opt.messages import amount, counted, listed, percent
from cran_opt.methods.registry import METHODS, PROVER
from cran_opt.methods.result import Result
from cran_opt.report.page import Page, Tone
from cran_opt.report.result import MOST_ROWS, values_of, write_limits, write_parts
from cran_opt.verdicts.agreement import grouped
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison, Row, is_rounding, is_users
from cran_opt.verdicts.evidence import Reference, short_of

_TONES: dict[str, Tone] = {"agree": "good", "inconclusive": "warning", "contradiction": "bad", "untested": "plain"}
_FEW_METHODS = 3
_CUT_SHORT = re.compile("time limit|limit.* reached")


def write_answer(page: Page, comparison: Comparison, *, always_limits: bool = False) -> None:
    """The short report: the verdict, a line for each method, and the limits if a few answers call for them."""
    verdict, small = comparison.verdict, comparison.small
    failed = any(is_users(result) and not result.verdict for result in comparison.results)
    page.notice(verdict.summary, "warning" if failed and not comparison.contradictions else _TONES[verdict.status])
    for found in comparison.contradictions:
        page.notice(f"CONTRADICTION: {found}", "bad")
    for row in comparison.rows:
        if row.repaired and not row.result.verdict:
            page.text(f"After repair, the answer of {row.label} {describe_repair(row.repaired)}.")
    page.text(comparison.instance.describe())
    page.text(comparison.instance.freedom())
    for problem, known in (("discrete", comparison.discrete), ("relaxed", comparison.relaxed)):
        if rows := [row for row in comparison.rows if row.result.problem == problem]:
            page.heading(describe_reference(problem, known, comparison.instance))
            _write_methods(page, rows, known)
    page.bullets(_reasons(comparison))
    write_parts(page, {row.label: list(map(vars, row.parts)) for row in comparison.rows})
    answers = {row.label: row.result.verdict or row.result.rejected for row in _featured(comparison)}
    if comparison.best and (answers or always_limits):
        write_limits(page, comparison.best, answers)
    if small and (rows := list(small.rows)):
        size, others = counted(small.instance.limits.n_items, "PRB"), listed([row.label for row in rows[1:]])
        page.heading(f"A second network of {size}, small enough for {others}")
        _write_methods(page, rows, small.discrete)
        page.bullets(_reasons(small))


def write_comparison(page: Page, comparison: Comparison) -> None:
    """The long report."""
    write_answer(page, comparison)
    write_cross_check(page, comparison)
    write_splits(page, comparison)
    if comparison.best and not _featured(comparison):
        write_limits(page, comparison.best, {})
    write_answers(page, comparison)
    write_notes(page, comparison)


def write_answers(page: Page, comparison: Comparison, *, every: bool = False) -> None:
    """The model's sections for the best answer and for a few others, or `every` other. Each title stands once."""
    best = {label: result for label, result in comparison.evidence.items() if result is comparison.best}
    others = {row.label: row.result for row in (comparison.rows if every else _featured(comparison))}
    titled: dict[str, dict[str, Section]] = {}
    for label, result in (best | others).items():
        for section in comparison.instance.sections(result.verdict) if result.verdict else ():
            titled.setdefault(section.title, {})[label] = section
    for title, sections in titled.items():
        page.heading(f"{title} under {listed(list(sections))}")
        page.bullets(f"{label}: {line}" for label, section in sections.items() for line in section.lines)
        if header := next(iter(sections.values())).header:
            page.table(["method", *header], [[key, *row] for key in sections for row in sections[key].rows[:MOST_ROWS]])
            page.rest(max(len(section.rows) for section in sections.values()), MOST_ROWS, "row")


def describe_reference(problem: str, known: Reference, instance: Model) -> str:
    name = "Optimum" if problem == "discrete" else "Relaxed optimum, with any rate and fractional bits"
    unit = f" {instance.objective_unit}".rstrip()
    if known.infeasible_by:
        return f"{problem.capitalize()} problem: infeasible, proven by {known.infeasible_by}"
    if known.proven:
        return f"{name}: {amount(known.optimum)}{unit}, proven by {known.bound_by}"
    best = "no allocation was found" if known.best is None else f"the best found is {amount(known.best)}{unit}"
    if known.bound is None:
        return f"{name}: NOT proven; {best}, and there is no bound to measure gaps to"
    return (
        f"{name}: NOT proven; {best}. Gaps are to the bound {amount(known.bound)} from {known.bound_by}, "
        "so the true gaps may be smaller"
    )


def describe_repair(repaired: Check) -> str:
    if not repaired.feasible:
        return f"is still not feasible: {repaired.violations[0]}"
    target = "optimum" if repaired.reference.proven else "bound"
    side = short_of(repaired.best.instance)
    gap = "" if repaired.gap is None else f", which is {percent(repaired.gap)} {side} the {target}"
    return f"is feasible and worth {amount(repaired.objective)}{gap}"


def _write_methods(page: Page, rows: list[Row], known: Reference) -> None:
    gap = "gap to bound" if known.bound is not None and not known.proven else "gap to optimum"
    results = [row.result for row in rows]
    page.columns(
        {"method": [row.label for row in rows], "status": [result.status for result in results]},
        values_of(results[0].instance, results),
        {gap: [percent(row.own_gap) for row in rows], "time s": [f"{result.seconds:.3f}" for result in results]},
    )


def _reasons(comparison: Comparison) -> Iterator[str]:
    """Why any method fell short or did not run. The cause of infeasibility is given once."""
    relaxed = any(result.problem == "relaxed" or is_rounding(result) for result in comparison.results)
    causes = [comparison.discrete.infeasible_by, comparison.relaxed.infeasible_by if relaxed else None]
    shown = {row.label for row in comparison.rows} | {PROVER["discrete"], *causes}
    reasons = {
        label: result.message
        for label, result in comparison.evidence.items()
        if label in causes
        or (label in shown and _needs_a_reason(result) and not (causes[0] and result.status == "infeasible"))
    }
    ran_on_small = comparison.small.evidence if comparison.small else {}
    reasons |= {
        label: f"skipped: {reason.removeprefix(label.partition(':')[0] + ' ')}"
        for label, reason in comparison.skipped.items()
        if label not in ran_on_small
    }
    return grouped(reasons)


def write_cross_check(page: Page, comparison: Comparison) -> None:
    if comparison.verdict.details and not comparison.contradictions:
        page.heading("What the generic solvers confirm")
        page.bullets(comparison.verdict.details)


def write_splits(page: Page, comparison: Comparison) -> None:
    def table(title: str, parts: list[str], splits: dict[str, tuple[float, ...]], whole: float | None) -> None:
        def share(part: float) -> str:
            return amount(part) + (f" ({percent(part / abs(whole))})" if whole else "")

        if splits:
            page.heading(title)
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


def write_notes(page: Page, comparison: Comparison) -> None:
    evidence, best = comparison.evidence, comparison.discrete.best_by
    subject = evidence[best] if best else next(iter(evidence.values()), None)
    if notes := [*(subject.notes if subject else ()), *comparison.notes]:
        page.heading("Notes")
        page.bullets(notes)


def _featured(comparison: Comparison) -> list[Row]:
    """The answers to show beside the best: those that are not proven if they are few, and otherwise the user's own."""
    rows = [row for row in comparison.rows if row.result is not comparison.best and row.result.status != "optimal"]
    rows = [row for row in rows if row.result.verdict or row.result.rejected]
    return rows if len(rows) <= _FEW_METHODS else [row for row in rows if is_users(row.result)]


def _needs_a_reason(result: Result) -> bool:
    """It has no allocation, it set out to prove and did not, or a limit cut it short."""
    proves = result.method in METHODS and METHODS[result.method].joint
    return result.verdict is None or (proves and result.status != "optimal") or bool(_CUT_SHORT.search(result.message))
