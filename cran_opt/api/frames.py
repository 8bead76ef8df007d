"""Results as tables: rows for files, and pandas DataFrames."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from cran_opt.batches.checking import BatchCheck, BatchComparison
from cran_opt.core.model import Model
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import Columns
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

_OF_A_METHOD = "method solver problem status objective sum_rate_mbps bound gap seconds message"
_FIGURES = ("objective", "sum_rate_mbps", "optimum", "bound", "gap", "gap_to_relaxed")  # NaN where there is none


@checks_keywords
def to_frame(
    results: Result | Iterable[Result] | Check | Comparison | BatchCheck | BatchComparison | Sweep,
    per: str | None = None,
) -> DataFrame:
    """Any kind of `results` as a pandas DataFrame with its gaps, and a row `per` "method" or per part of an answer.

    Those parts are "prb" or "operator" for a network, "pick" for a choice table and "user" for an uplink slot. By
    default a Result or a Check gives a row per part, a sweep a row per run, and all others a row per method. For a
    batch, the rows of each slot follow one another, with a column `slot`. The `gap` of a plain Result is to its own
    bound, and any other is to the optimum.
    """
    import pandas as pd

    from cran_opt.sweeps.sweep import Sweep  # loads pandas

    if isinstance(results, Sweep):
        if per not in (None, "method"):
            raise InputError(f"a sweep keeps no row per {per}: leave out per for its runs, or give 'method' for means")
        return results.summary() if per else results.runs()
    per = per or ("" if isinstance(results, Result | Check) else "method")
    if isinstance(results, Check | Comparison | BatchCheck | BatchComparison):
        frame = pd.DataFrame(list(scored_rows(results, per)))
    else:
        results = results if isinstance(results, BatchResult) else labelled(results).values()
        frame = pd.DataFrame(list(result_rows(results, per)), columns=result_columns(results, per))
    figures = [key for key in frame if key.removeprefix("repaired_") in _FIGURES and frame[key].isna().all()]
    return frame.astype(dict.fromkeys(figures, float))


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
            yield from (row | gaps | _parts(map(vars, one.parts)) | repaired for row in result_rows(one.result, per))
    elif per == "method":
        yield _flat(scored.brief())
    else:
        instance, score = scored.best.instance, _flat(scored.brief())
        mine, best = (_answer_table(instance, verdict, per) for verdict in (scored.verdict, scored.best.verdict))
        first = next(iter(mine))
        if first not in instance.answer_keys and list(mine[first]) == list(best[first]):  # the rows pair up
            mine |= {f"optimal_{key}": best[key] for key in instance.answer_keys if key in best}
        yield from (row | score | row for row in _rows(mine))


def _flat(check: Row) -> Row:
    figures = {key: check[key] for key in ("feasible", "objective", "optimum", "bound", "gap")}
    return figures | _parts(check["parts"]) | (_repaired(check["repaired"]) if "repaired" in check else {})


def _parts(parts: Iterable[Row]) -> Row:
    return {f"gap: {part['where']}": part["gap"] for part in parts}


def _repaired(score: Row) -> Row:
    return {f"repaired_{key}": score[key] for key in ("feasible", "objective", "gap")}


def labelled(results: Result | Iterable[Result]) -> dict[str, Result]:
    """Results by their method's name, with the solver or a number added where names repeat."""
    given = getattr(results, "results", results)
    every = [given] if isinstance(given, Result) else list(given) if isinstance(given, Iterable) else []
    if not every or not all(isinstance(result, Result) for result in every):
        raise InputError(f"expected a Result or a list of them, not {show(results)}")
    return dict(zip(method_labels([(result.method, result.solver) for result in every]), every, strict=True))


def result_columns(results: Result | Iterable[Result], per: str) -> list[str]:
    slot = ["slot"] if isinstance(results, BatchResult) else []
    if per == "method":
        return [*slot, *_OF_A_METHOD.split()]
    instance = results.batch.sample() if isinstance(results, BatchResult) else [*labelled(results).values()][0].instance
    return list(dict.fromkeys([*slot, "method", "status", "objective", *_answer_table(instance, None, per)]))


def result_rows(results: Result | Iterable[Result], per: str) -> Iterator[Row]:
    """A result with no answer, or with an empty one, still gets a row, which holds its status."""
    if isinstance(results, BatchResult):
        for slot, result in zip(results.slots, results, strict=True):
            yield from ({"slot": slot} | row for row in result_rows(result, per))
        return
    for label, result in labelled(results).items():
        if per == "method":
            yield {key: getattr(result, key) for key in _OF_A_METHOD.split()}
        else:
            rows = _rows(_answer_table(result.instance, result.verdict, per)) if result.verdict else []
            head = {"method": label, "status": result.status, "objective": result.objective}
            yield from (head | row for row in rows or [{}])


def _answer_table(instance: Model, verdict: Verdict | None, per: str) -> dict[str, Sequence[Any]]:
    """An empty `per` is the model's own default."""
    if per and per not in instance.row_kinds:
        raise unknown("kind of row", per, [*instance.row_kinds, "method"])
    return dict(instance.answer_table(verdict, per or instance.row_kinds[0]))


def _rows(columns: Columns) -> list[Row]:
    return [dict(zip(columns, values, strict=True)) for values in zip_longest(*columns.values())]
