"""The wording of results and checks for a whole batch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cran_opt.batches.checking import BatchCheck, Row
from cran_opt.core.batch import Batch
from cran_opt.messages import amount, counted, listed, option, percent
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.registry import METHODS
from cran_opt.report.page import Page, Tone
from cran_opt.report.result import values_of, write_parts

Checks = Mapping[str, BatchCheck]

_MOST_SLOTS = 10
_MOST_FAULTS = 5


def _write_batch(page: Page, batch: Batch) -> None:
    sample, span = batch.sample(), f" ({batch.slots[0]} to {batch.slots[-1]})" if len(batch) > 1 else ""
    page.text(f"Batch: {counted(len(batch), 'slot')}{span}, of which this is the first.")
    page.text(sample.describe())
    page.text(sample.freedom())


def write_batch_result(page: Page, results: BatchResult) -> None:
    bare, solved = results.bare, results.objective[np.isfinite(results.objective)]
    statuses = [f"{count:,} {status}" for status, count in Counter(result.status for result in bare).most_common()]
    _write_batch(page, results.batch)
    page.heading(f"{bare[0].method}: {listed(statuses)}")
    if len(solved):
        page.text(f"Mean objective: {amount(solved.mean())}, from {amount(solved.min())} to {amount(solved.max())}")
    shown = bare[:_MOST_SLOTS]
    page.columns(
        {"slot": list(map(str, results.slots[:_MOST_SLOTS])), "status": [result.status for result in shown]},
        values_of(results.batch.sample(), shown),
        {"time s": [f"{result.seconds:.3f}" for result in shown]},
    )
    page.rest(len(bare), _MOST_SLOTS, "slot")
    failed = [f"slot {slot}: {one.message}" for slot, one in zip(results.slots, bare, strict=True) if not one.verdict]
    _write_faults(page, "Slots without an allocation", failed)


def write_batch_check(page: Page, check: BatchCheck) -> None:
    summary = check.summary
    verb = "is" if summary["slots"] == 1 else "are"
    page.notice(f"{summary['feasible']:,} of {counted(summary['slots'], 'answer')} {verb} feasible.", _tone(check))
    if summary["gaps"]:
        over = "" if summary["gaps"] == summary["slots"] else f", over {counted(summary['gaps'], 'feasible answer')}"
        interval = "" if summary["gap_ci95"] is None else " (95% confidence interval)"
        page.text(f"Mean gap to the {_target(check)}: {_mean_gap(summary)}{interval}{over}")
    _write_repaired(page, check, "answers")
    _write_batch(page, check.best.batch)
    _write_mean_parts(page, {"yours": check})
    if summary["worst"]:
        rows = {row["slot"]: row for row in check.rows}
        worst = [rows[found["slot"]] for found in summary["worst"]]
        page.heading("Worst slots")
        formats: dict[str, Any] = {"slot": str, "gap": percent, "objective": amount, "optimum": amount}
        page.columns({key: [shown(row[key]) for row in worst] for key, shown in formats.items()})
        column = check.best.batch.layout.slot_name
        if "+" not in column and summary["slots"] > 1:
            choosing = option("where", f"{column}={worst[0]['slot']}")
            page.text(f"To see where one of them loses, check it alone with {choosing}.")
    _write_caveats(page, {"": check})


def write_batch_comparison(page: Page, checks: Checks) -> None:
    for label, check in checks.items():
        if label.partition(":")[0] not in METHODS:
            summary = check.summary
            gap = f", with a mean gap of {percent(summary['mean_gap'])}" if summary["gaps"] else ""
            finding = f"{label} is feasible in {summary['feasible']:,} of {counted(summary['slots'], 'slot')}{gap}."
            page.notice(finding, _tone(check))
        _write_repaired(page, check, f"answers of {label}")
    _write_batch(page, next(iter(checks.values())).best.batch)
    page.heading("Gaps to the optimum, as means over the feasible answers with their 95% confidence intervals")
    rows = []
    for label, check in checks.items():
        name, summary = label if _target(check) == "optimum" else f"{label} (to the relaxed optimum)", check.summary
        worst = percent(summary["max_gap"]), next((str(found["slot"]) for found in summary["worst"]), None)
        rows.append([name, f"{summary['feasible']:,} of {len(check):,}", _mean_gap(summary), *worst])
    page.table(["method", "feasible", "mean gap", "worst gap", "in slot"], rows)
    _write_mean_parts(page, checks)
    _write_caveats(page, checks)


def _write_mean_parts(page: Page, checks: Checks) -> None:
    parts = {label: check.summary["parts"] for label, check in checks.items()}
    write_parts(page, parts, "mean gap")
    sizes = [own[0]["slots"] for key, own in parts.items() if own and own[0]["slots"] < checks[key].summary["gaps"]]
    if sizes:
        sample = f"{min(sizes):,} or more evenly spaced slots"
        page.text(f"These parts are means over {sample}, so their sum is an estimate.")


def _tone(check: BatchCheck) -> Tone:
    return "good" if check.feasible and not check.contradictions else "warning"


def _target(check: BatchCheck) -> str:
    return "relaxed optimum" if check.rows[0]["problem"] == "relaxed" else "optimum"


def _mean_gap(summary: Row) -> str:
    return percent(summary["mean_gap"]) + ("" if summary["gap_ci95"] is None else f" ± {percent(summary['gap_ci95'])}")


def _write_repaired(page: Page, check: BatchCheck, answers: str) -> None:
    if check.repair and not check.feasible:
        tally = check.summary["repaired"]
        gap = f", with a mean gap of {_mean_gap(tally)}" if tally["gaps"] else ""
        page.text(f"After repair, {tally['feasible']:,} of {len(check):,} {answers} are feasible{gap}.")


def _write_caveats(page: Page, checks: Checks) -> None:
    for label, check in checks.items():
        faults = [f"slot {row['slot']}: {row['message']}" for row in check.rows if not row["feasible"]]
        whose = f" from {label}" if label else ""
        if records := check.summary["violations"]:
            page.heading(f"Violations in the answers{whose}")
            page.table([key.replace("_", " ") for key in records[0]], [list(record.values()) for record in records])
        _write_faults(page, f"Slots without a feasible answer{whose}", faults)
    if hopeless := max(check.summary["without_any_allocation"] for check in checks.values()):
        page.text(f"In {counted(hopeless, 'slot')} it is proven that no allocation is feasible.")
    if unproven := max(check.summary["gaps_to_a_bound"] for check in checks.values()):
        page.text(
            f"In {counted(unproven, 'slot')} the optimum is not proven, so the gap is to a bound and may be smaller."
        )
    if unmeasured := max(check.summary["feasible"] - check.summary["gaps"] for check in checks.values()):
        page.text(f"There is no gap for {counted(unmeasured, 'feasible answer')}: the optimum is not known, or is 0.")
    for line in [line for check in checks.values() for line in check.contradictions][:_MOST_FAULTS]:
        page.notice(f"CONTRADICTION: {line}", "bad")


def _write_faults(page: Page, title: str, lines: Sequence[str]) -> None:
    if lines:
        page.heading(title)
        page.bullets(lines[:_MOST_FAULTS])
        page.rest(len(lines), _MOST_FAULTS, "slot")
