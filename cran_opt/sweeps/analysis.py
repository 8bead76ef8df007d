"""From stored runs to the table of runs and the summary, one drop in memory at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

from cran_opt.files.formats.table_writer import write_table
from cran_opt.sweeps.ledger import Ledger
from cran_opt.sweeps.means import Mean
from cran_opt.sweeps.parameters import as_cell, describe
from cran_opt.sweeps.rows import model_measures
from cran_opt.sweeps.store import Row
from cran_opt.verdicts.evidence import Claim, contradictions_among, gap, loss

COUNTS = ("runs", "solved", "optimal", "infeasible", "failed", "skipped")
PAIRED = ("gap_to_optimum", "gap_to_reference", "loss_to_reference")
_COUNTED_AS = {"optimal": ("solved", "optimal"), "feasible": ("solved",), "no_solution": ("failed",)}
_MOST_LISTED = 20


@dataclass
class Tally:
    """Counts and means of one method's runs. A mean covers the solved runs; the counts say what it leaves out."""

    counts: Counter[str] = field(default_factory=Counter)
    means: defaultdict[str, Mean] = field(default_factory=lambda: defaultdict(Mean))

    def add(self, row: Row, measures: tuple[str, ...]) -> None:
        self.counts.update(("runs", *_COUNTED_AS.get(row["status"], (row["status"],))))
        if "objective" in row:
            for key in measures:
                self.means[key].add(row.get(key))


@dataclass
class Analysis:
    """`summary` has a row for each point and method; `overall` is by method. The lists hold the first few of each."""

    summary: list[Row] = field(default_factory=list)
    overall: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    failures: list[str] = field(default_factory=list)
    contradictions: list[str] = field(default_factory=list)

    def count(self, kind: str) -> int:
        return sum(tally.counts[kind] for tally in self.overall.values())


def analyse(ledger: Ledger, folder: Path) -> Analysis:
    """Write runs.csv and summary.csv."""
    study = ledger.study
    values, later = ("objective", "sum_rate_mbps"), (*PAIRED, "seconds", *model_measures(study.operators))
    slot = ["slot"] if study.files and study.files.batches else []
    columns = ["point", *study.points[0], "drop", *slot, "seed", "method", "solver", "problem", "status", *values]
    analysis = Analysis()
    rows = _rows(ledger, (*values, *later), analysis)
    write_table(folder / "runs.csv", rows, [*columns, "bound", "optimum", *later, "message", "version"])
    write_table(folder / "summary.csv", analysis.summary)
    return analysis


def _rows(ledger: Ledger, measures: tuple[str, ...], analysis: Analysis) -> Iterator[Row]:
    study = ledger.study
    for point, drops in enumerate(study.drops_at):
        place = {"point": point} | {key: as_cell(value) for key, value in study.points[point].items()}
        tallies = [Tally() for _ in study.entries]
        for drop in range(drops):
            rows, slot = [row for _, row in ledger.runs(point, drop)], study.slot(point, drop)
            case = place | {"drop": drop, "slot": slot, "seed": None if study.files else study.seed + drop}
            for row, job in zip(rows, study.entries, strict=True):
                row |= case | {"method": job.label, "problem": job.method.problem}
            _pair(rows, rows[study.reference])
            _note(analysis, rows, describe(study.points[point] | ({"drop": drop} if slot is None else {"slot": slot})))
            for row, tally in zip(rows, tallies, strict=True):
                tally.add(row, measures)
                analysis.overall[row["method"]].add(row, (*PAIRED, "seconds"))
                yield row
        for job, tally in zip(study.entries, tallies, strict=True):
            analysis.summary.append(place | {"method": job.label} | _summarised(tally, measures))


def _summarised(tally: Tally, measures: tuple[str, ...]) -> Row:
    row: Row = {kind: tally.counts[kind] for kind in COUNTS}
    for key in measures:
        mean = tally.means[key]
        row |= {f"{key}_mean": mean.mean, f"{key}_ci95": mean.ci95}
        if key in PAIRED:
            row |= {f"{key}_max": mean.most if mean.count else None, f"{key}_pairs": mean.count}
    return row


def _pair(rows: list[Row], reference: Row) -> None:
    """Set each run against the proven optimum of its drop, and against the reference method's run on that drop."""
    proven = [row["objective"] for row in rows if row["status"] == "optimal" and row["problem"] == "discrete"]
    for row in rows:
        row["optimum"] = max(proven, default=None)
        if "objective" in row and proven:
            row["gap_to_optimum"] = _gap(row, max(proven))
        if "objective" in row and "objective" in reference:
            row["gap_to_reference"] = _gap(row, reference["objective"])
            row["loss_to_reference"] = loss(row["objective"], reference["objective"], row["resolution"])


def _gap(row: Row, best: float) -> float | None:
    """A gap to a value of 0 is infinite, and would spoil every mean."""
    found = gap(row["objective"], best, row["resolution"])
    return found if not found or abs(best) > row["resolution"] else None


def _note(analysis: Analysis, rows: list[Row], place: str) -> None:
    failures = [f"{row['method']}: {row['message']}" for row in rows if row["status"] in ("no_solution", "skipped")]
    claims = {
        row["method"]: Claim(row["problem"], row["status"], row.get("objective"), row.get("bound")) for row in rows
    }
    clashes = contradictions_among(
        claims, SimpleNamespace(sign=1, resolution=max(row.get("resolution", 0.0) for row in rows))
    )
    for listed, found in ((analysis.failures, failures), (analysis.contradictions, clashes)):
        listed += [f"{place}: {line}" for line in found[: _MOST_LISTED - len(listed)]]
