"""A finished sweep."""

from dataclasses import replace
from typing import Any

import pandas as pd

from cran_opt.files.formats.table_writer import unprotect
from cran_opt.messages import Shown, aligned
from cran_opt.methods.result import Result
from cran_opt.sweeps.analysis import COUNTS, Analysis
from cran_opt.sweeps.ledger import Ledger


class Sweep(Shown):
    """`runs()` and `summary()` give the tables in `folder`. `example` is every method's result on one drop.

    `reuse` says for each method how many stored runs were still true, and why others ran. `contradictions` are the
    first few drops on which one method's answer disproves another's claim. The sweep is `ok` if there are none, and
    some run found an allocation.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.folder, self.study, self.reuse = ledger.folder, ledger.study, ledger.reuse
        self.analysis = Analysis(ledger)
        self.contradictions = self.analysis.contradictions
        self.ok = self.analysis.count("solved") > 0 and not self.contradictions
        self.example_point, self.example_drop, self.example = _example(ledger)

    def runs(self) -> pd.DataFrame:
        """One row for each point, drop and method."""
        text = dict.fromkeys(("method", "instance", "message", "version"), unprotect)
        return pd.read_csv(self.folder / "runs.csv", converters=text)

    def summary(self) -> pd.DataFrame:
        """One row for each point and method: counts, means and the half-widths of 95% confidence intervals."""
        frame = pd.DataFrame(self.analysis.summary)
        return frame.astype({key: float for key in frame if key.endswith(("_mean", "_ci95", "_max"))})

    def verdict(self) -> str:
        counts = [f"{self.analysis.count(kind):,} {kind}" for kind in COUNTS if kind not in ("runs", "optimal")]
        clash = " METHODS CONTRADICT EACH OTHER." if self.contradictions else ""
        return f"{self.study.runs:,} runs: {', '.join(counts)}.{clash}"

    def gap_measure(self) -> tuple[str, str]:
        """The gap to show and its name: to the proven optimum if that is what the reference method gives."""
        reference = self.study.entries[self.study.reference]
        counts = self.analysis.overall[reference.label].counts
        if reference.method.problem == "discrete" and counts["optimal"] == counts["solved"] > 0:
            return "gap_to_optimum", "gap to the optimum"
        return "gap_to_reference", f"gap to {reference.label}"

    def overview(self) -> tuple[list[str], list[list[str]]]:
        """The header and rows of a table with one row for each method, over all points."""
        key, name = self.gap_measure()
        rows = []
        for label, tally in self.analysis.overall.items():
            gap, seconds = tally.means[key], tally.means["seconds"].mean
            gaps = ["-" if gap.mean is None else f"{100 * value:.3f}%" for value in (gap.mean or 0, gap.most)]
            counts = [str(tally.counts[kind]) for kind in COUNTS]
            rows.append([label, *counts, str(gap.count), *gaps, "-" if seconds is None else f"{seconds:.3f}"])
        return ["method", *COUNTS, "pairs", f"mean {name}", "worst", "mean seconds"], rows

    def __str__(self) -> str:
        clashes = [f"contradiction: {line}" for line in self.contradictions]
        failures = [f"not solved: {line}" for line in self.analysis.failures[:3]]
        return "\n".join([*aligned(*self.overview()), "", self.verdict(), *clashes, *failures])

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}: {self.verdict()}>"


def _example(ledger: Ledger) -> tuple[int, int, dict[str, Result]]:
    """The first of the drops with the most allocations kept. A run whose allocation was not kept is left out."""

    def kept(case: tuple[int, int]) -> int:
        return sum(ledger.store.detail(key) is not None for key, _ in ledger.runs(*case))

    point, drop = max(ledger.store.detailed_cases(), key=kept, default=(0, 0))
    instance, results = ledger.study.attempt(point, drop), {}
    for job, (key, row) in zip(ledger.study.entries, ledger.runs(point, drop), strict=True):
        detail = ledger.store.detail(key)
        if isinstance(instance, str) or ("objective" in row and not detail):
            continue
        said: dict[str, Any] = {
            key: row.get(key) for key in ("status", "solver", "bound") if row["status"] != "skipped"
        }
        result = replace(job.failure(row["message"], row["seconds"] or 0.0), instance=instance, **said)
        if detail:
            verdict = instance.judge(instance.answer_type(**detail["allocation"]), relaxed=result.problem == "relaxed")
            result = replace(result, verdict=verdict, history=tuple(detail["history"]))
        results[job.label] = result
    return point, drop, results
