"""From stored runs to the table of runs and the summary, one drop in memory at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from cran_opt.core.model import Model
from cran_opt.files.formats.table_writer import write_table
from cran_opt.sweeps.ledger import Ledger
from cran_opt.sweeps.means import Mean
from cran_opt.sweeps.parameters import as_cell, describe
from cran_opt.sweeps.store import Row
from cran_opt.verdicts.evidence import Claim, contradictions_among

COUNTS = ("runs", "solved", "optimal", "infeasible", "failed", "skipped")
PAIRED = ("gap_to_optimum", "gap_to_reference", "loss_to_reference")
_COUNTED_AS = {"optimal": ("solved", "optimal"), "feasible": ("solved",), "no_solution": ("failed",)}
_UNSOLVED = ("no_solution", "skipped")
_MOST_LISTED = 20


@dataclass
class Tally:
    """Counts and means of one method's runs. A mean covers the solved runs; the counts say what it leaves out."""

    counts: Counter[str] = field(default_factory=Counter)
    means: defaultdict[str, Mean] = field(default_factory=lambda: defaultdict(Mean))

    def add(self, row: Row, measures: tuple[str, ...]) -> None:
        self.counts.update(("runs", *_COUNTED_AS.get(row["status"], (row["status"],))))
        for key in measures if "objective" in row else ():
            self.means[key].add(row.get(key))

    def summary(self, measures: tuple[str, ...]) -> Row:
        row: Row = {kind: self.counts[kind] for kind in COUNTS}
        for key in measures:
            mean = self.means[key]
            row |= {f"{key}_mean": mean.mean, f"{key}_ci95": mean.ci95}
            if key in PAIRED:
                row |= {f"{key}_max": mean.most if mean.count else None, f"{key}_pairs": mean.count}
        return row


class Analysis:
    """Writes runs.csv and summary.csv of a complete store.

    `summary` has a row for each point and method; `overall` is by method. The other lists hold the first few of each.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.summary: list[Row] = []
        self.overall: defaultdict[str, Tally] = defaultdict(Tally)
        self.failures: list[str] = []
        self.contradictions: list[str] = []
        study = ledger.study
        values, later = ("objective", "sum_rate_mbps"), (*PAIRED, "seconds", *study.measures)
        slot = ["slot"] if study.instances.batches else []
        columns = ["point", *study.points[0], "drop", *slot, "seed", "method", "solver", "problem", "status", *values]
        columns += ["bound", "optimum", *later, "message", "version"]
        write_table(ledger.folder / "runs.csv", self._rows(ledger, (*values, *later)), columns)
        write_table(ledger.folder / "summary.csv", self.summary)

    def count(self, kind: str) -> int:
        return sum(tally.counts[kind] for tally in self.overall.values())

    def _rows(self, ledger: Ledger, measures: tuple[str, ...]) -> Iterator[Row]:
        for point, values in enumerate(ledger.study.points):
            place = {"point": point} | {key: as_cell(value) for key, value in values.items()}
            tallies: defaultdict[str, Tally] = defaultdict(Tally)
            for drop in range(ledger.study.drops_at[point]):
                for row in self._drop(ledger, point, drop):
                    tallies[row["method"]].add(row, measures)
                    self.overall[row["method"]].add(row, (*PAIRED, "seconds"))
                    yield row | place
            self.summary += [place | {"method": label} | tally.summary(measures) for label, tally in tallies.items()]

    def _drop(self, ledger: Ledger, point: int, drop: int) -> list[Row]:
        """Each method's row, set against the others."""
        study, rows = ledger.study, [row for _, row in ledger.runs(point, drop)]
        instance, slot = ledger.attempt(point, drop), study.slot(point, drop)
        case = {"drop": drop, "slot": slot, "seed": None if study.files else study.seed + drop}
        for row, job in zip(rows, study.entries, strict=True):
            row |= case | {"method": job.label, "problem": job.method.problem}
        where = describe(study.points[point] | ({"drop": drop} if slot is None else {"slot": slot}))
        self.failures += [f"{where}: {row['method']}: {row['message']}" for row in rows if row["status"] in _UNSOLVED]
        if not isinstance(instance, str):
            self.contradictions += [f"{where}: {clash}" for clash in _compare(instance, rows, rows[study.reference])]
        del self.failures[_MOST_LISTED:], self.contradictions[_MOST_LISTED:]
        return rows


def _compare(instance: Model, rows: list[Row], reference: Row) -> list[str]:
    """Set each run against its drop's proven optimum and the reference method's run. Returns any contradictions."""

    def gap(row: Row, best: float) -> float | None:
        found = instance.gap(row["objective"], best)
        return found if not found or abs(best) > instance.resolution else None  # one to 0 would spoil every mean

    proven = [row["objective"] for row in rows if row["status"] == "optimal" and row["problem"] == "discrete"]
    optimum, rival = max(proven, key=lambda value: instance.sign * value, default=None), reference.get("objective")
    for row in rows:
        row["optimum"] = optimum
        if "objective" in row and optimum is not None:
            row["gap_to_optimum"] = gap(row, optimum)
        if "objective" in row and rival is not None:
            row["gap_to_reference"] = found = gap(row, rival)
            row["loss_to_reference"] = 0.0 if found == 0 else instance.sign * (rival - row["objective"])
    claims = {r["method"]: Claim(r["problem"], r["status"], r.get("objective"), r.get("bound")) for r in rows}
    return list(map(str, contradictions_among(claims, instance)))
