"""Results as tables: rows for files, and pandas DataFrames."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cran_opt.batches.checking import BatchCheck, BatchComparison
from cran_opt.files.answers.sources import method_labels
from cran_opt.messages import InputError, checks_keywords, show, unknown
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import Result
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.comparison import Comparison

if TYPE_CHECKING:
    from pandas import DataFrame

    from cran_opt.sweeps.sweep import Sweep

Row = dict[str, Any]

COLUMNS = {
    "prb": (
        "method", "status", "objective", "prb", "cell", "operator", "sinr_db", "rate", "bits",
        "slice_cloud_mbips", "slice_fronthaul_mbps",
    ),
    "operator": ("method", "operator", "cloud_mbips", "fronthaul_mbps", "rate_mbps", "bill", "profit"),
    "method": (
        "method", "solver", "problem", "status", "objective", "sum_rate_mbps", "bound", "gap", "seconds", "message",
    ),
}  # fmt: skip
_FIGURES = ("objective", "sum_rate_mbps", "optimum", "bound", "gap", "gap_to_relaxed")  # NaN where there is none


@checks_keywords
def to_frame(
    results: Result | Iterable[Result] | Check | Comparison | BatchCheck | BatchComparison | Sweep,
    per: str | None = None,
) -> DataFrame:
    """Any kind of `results` as a pandas DataFrame with its gaps, and a row `per` "prb", "operator" or "method".

    By default a Result or a Check gives a row per PRB, a sweep a row per run, and all others a row per method. For a
    batch, the rows of each slot follow one another, with a column `slot`. The `gap` of a plain Result is to its own
    bound, and any other is to the optimum.
    """
    import pandas as pd

    from cran_opt.sweeps.sweep import Sweep  # loads pandas

    if per is not None and per not in COLUMNS:
        raise unknown("kind of row", per, COLUMNS)
    if isinstance(results, Sweep):
        if per not in (None, "method"):
            raise InputError(f"a sweep keeps no row per {per}: leave out per for its runs, or give 'method' for means")
        return results.summary() if per else results.runs()
    per = per or ("prb" if isinstance(results, Result | Check) else "method")
    if isinstance(results, Check | Comparison | BatchCheck | BatchComparison):
        frame = pd.DataFrame(list(scored_rows(results, per)))
    else:
        columns = batch_columns(per) if isinstance(results, BatchResult) else COLUMNS[per]
        frame = pd.DataFrame(list(result_rows(results, per)), columns=list(columns))
    return frame.astype({key: float for key in frame if key.removeprefix("repaired_") in _FIGURES})


def scored_rows(scored: Check | Comparison | BatchCheck | BatchComparison, per: str = "method") -> Iterator[Row]:
    """The rows of answers that were held against the optimum."""
    if isinstance(scored, BatchComparison):
        for label, checks in scored.items():
            yield from ({"method": label} | row | {"method": label} for row in scored_rows(checks, per))
    elif isinstance(scored, BatchCheck):
        for at, row in enumerate(scored.rows):
            if per == "method" or row["objective"] is None:
                yield {"slot": row["slot"], **_flat(row), "message": row["message"]}
            else:
                yield from ({"slot": row["slot"]} | part for part in scored_rows(scored[at], per))
    elif isinstance(scored, Comparison):
        for one in scored.rows:
            gaps = {"label": one.label, "optimum": scored.optimum, "gap": one.gap, "gap_to_relaxed": one.gap_to_relaxed}
            repaired = _repaired(one.repaired.score()) if one.repaired else {}
            yield from (row | gaps | repaired for row in result_rows(one.result, per))
    elif per == "method":
        yield _flat(scored.brief())
    else:
        score, best = _flat(scored.brief()), scored.best.allocation
        # As a relaxed result, so that bits which are not whole are shown as they are.
        for row in result_rows(replace(scored.best, verdict=scored.verdict, problem="relaxed"), per):
            if best and per == "prb":
                row |= {"optimal_rate": best.rate[row["prb"]], "optimal_bits": best.bits[row["prb"]]}
            yield {key: row[key] for key in row if key not in ("method", "status")} | score


def _flat(check: Row) -> Row:
    figures = {key: check[key] for key in ("feasible", "objective", "optimum", "bound", "gap")}
    return figures | (_repaired(check["repaired"]) if "repaired" in check else {})


def _repaired(score: Row) -> Row:
    return {f"repaired_{key}": score[key] for key in ("feasible", "objective", "gap")}


def batch_columns(per: str) -> tuple[str, ...]:
    return ("slot", *COLUMNS[per], *(("dead", "min_bits") if per == "prb" else ()))


def labelled(results: Result | Iterable[Result]) -> dict[str, Result]:
    """Results by their method's name, with the solver or a number added where names repeat."""
    given = getattr(results, "results", results)
    every = [given] if isinstance(given, Result) else list(given) if isinstance(given, Iterable) else []
    if not every or not all(isinstance(result, Result) for result in every):
        raise InputError(f"expected a Result or a list of them, not {show(results)}")
    return dict(zip(method_labels([(result.method, result.solver) for result in every]), every, strict=True))


def result_rows(results: Result | Iterable[Result], per: str) -> Iterator[Row]:
    if isinstance(results, BatchResult):
        for slot, result in zip(results.slots, results, strict=True):
            yield from ({"slot": slot} | row for row in result_rows(result, per))
        return
    for label, result in labelled(results).items():
        if per == "method":
            yield {key: getattr(result, key) for key in COLUMNS[per]}
        elif per == "operator":
            for piece in result.slices or ():
                yield piece | {"method": label, "fronthaul_mbps": sum(piece["fronthaul_mbps"])}
        else:
            yield from _prb_rows({"method": label, "status": result.status, "objective": result.objective}, result)


def _prb_rows(head: Row, result: Result) -> Iterator[Row]:
    """A result with no allocation still gets one row, which holds its status."""
    instance, document = result.instance, result.to_dict()
    if result.allocation is None:
        yield head
        return
    columns = instance.cell.tolist(), instance.operator.tolist(), instance.sinr_db.tolist()
    for prb, (k, o, db, rate, bits) in enumerate(zip(*columns, document["rate"], document["bits"], strict=True)):
        piece = document["slices"][o]
        values = prb, instance.cell_names[k], piece["operator"], db, rate, bits
        slices = piece["cloud_mbips"], piece["fronthaul_mbps"][k]
        derived = {"dead": int(instance.dead[prb]), "min_bits": instance.min_bits[prb]}
        yield head | dict(zip(COLUMNS["prb"][len(head) :], values + slices, strict=True)) | derived
