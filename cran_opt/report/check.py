"""The wording of a check."""

from collections import defaultdict

from cran_opt.messages import amount, counted, option, percent
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.network.checker import Violation
from cran_opt.network.losses import Losses, Records
from cran_opt.report.comparison import describe_reference, describe_repair
from cran_opt.report.result import values_of, write_rest
from cran_opt.report.writer import Writer
from cran_opt.verdicts.check import Check

_MOST_OF_A_KIND = 5
_MOST_ROWS = 8


def write_check(page: Writer, check: Check) -> None:
    write_finding(page, check)
    if check.losses:
        _write_losses(page, check.losses, check)


def write_finding(page: Writer, check: Check) -> None:
    """Whether the allocation is feasible, and its gap."""
    if check.feasible:
        page.notice(f"Feasible: the allocation meets every constraint of the {check.best.problem} problem.", "good")
    else:
        page.notice(f"NOT FEASIBLE: {counted(len(check.violations), 'violation')}", "warning")
        _write_violations(page, check.violations)
    for found in check.contradictions:
        page.notice(f"CONTRADICTION: {found}", "bad")
    page.text(check.best.instance.describe())
    _write_value(page, check)


def _write_violations(page: Writer, violations: tuple[Violation, ...]) -> None:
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


def _write_value(page: Writer, check: Check) -> None:
    known, instance = check.reference, check.best.instance
    page.heading(describe_reference(check.best.problem, known, instance))
    value = values_of(instance, check.objective, check.verdict.sum_rate_mbps)
    value[f"gap to {'optimum' if known.proven else 'bound'}"] = percent(check.gap)
    page.table(["allocation", *value], [["yours", *value.values()]])
    if not known.proven:
        page.bullets([f"{check.best.method}: {check.best.message}"])
    if check.gap is not None and not check.feasible:
        page.text("The gap counts for nothing until the allocation is feasible.")
    if check.repaired and not check.feasible:
        page.text(f"After repair, it {describe_repair(check.repaired)}.")


def _write_losses(page: Writer, losses: Losses, check: Check) -> None:
    rival = "optimum" if check.best.status == "optimal" else "best found"
    page.heading(f"It loses {amount(losses.total)} against the {rival}. A negative loss is a place where it gains.")
    if losses.slicing > DEFAULT_GAP * abs(check.objective) + check.best.instance.resolution:
        page.text(
            f"Of that, {amount(losses.slicing)} comes from the slices that you gave. If you leave them out, "
            "the best slices for your rates and bits are used."
        )
    for kind, records in (("operator", losses.by_operator), ("cell", losses.by_cell)):
        columns = {kind: kind, "loss": "loss", "rate Mbps": "rate_mbps", f"{rival}'s": "optimal_rate_mbps"}
        _write_records(page, f"By {kind}", columns, records, kind)
    columns = {"PRB": "prb", "cell": "cell", "operator": "operator", "SINR dB": "sinr_db", "loss": "loss"}
    columns |= {"rate": "rate", f"{rival}'s rate": "optimal_rate", "bits": "bits", f"{rival}'s bits": "optimal_bits"}
    _write_records(page, "By PRB, counted from 0", columns, losses.by_prb, "differing PRB")
    cloud, *links = losses.resources
    links.sort(key=lambda link: link["used"] - link["optimal_used"])
    columns = {key: key for key in ("resource", "unit", "capacity", "used", "unused")}
    _write_records(page, "Resources", columns | {f"{rival} uses": "optimal_used"}, (cloud, *links), "link")
    columns = {key: key for key in ("operator", "resource", "unit", "bought", "unused")}
    _write_records(page, "Bought and not used", columns, losses.overbought, "slice")


def _write_records(page: Writer, title: str, columns: dict[str, str], records: Records, noun: str) -> None:
    def shown(key: str, value: object) -> object:
        if not isinstance(value, float):
            return value
        return f"{value:.4g}" if key.endswith("bits") else amount(value, {"loss": 6, "sinr_db": 1}.get(key, 3))

    if records:
        page.heading(title)
        page.table(list(columns), [[shown(key, row[key]) for key in columns.values()] for row in records[:_MOST_ROWS]])
        write_rest(page, len(records), noun, _MOST_ROWS)
