"""An answer for each slot against that slot's optimum, and what the slots say together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cran_opt.core.batch import Slot
from cran_opt.core.model import Model
from cran_opt.core.types import Floats
from cran_opt.files.answers.general import Answers
from cran_opt.messages import InputError, once_each, progress, unsaid
from cran_opt.messages.shown import Reported
from cran_opt.methods.batch_result import NO_INSTANCE, BatchResult
from cran_opt.methods.result import Result
from cran_opt.sweeps.means import Mean
from cran_opt.system.interrupts import keeping
from cran_opt.verdicts.check import CHECK_FORMAT, Check
from cran_opt.verdicts.comparison import COMPARISON_FORMAT
from cran_opt.verdicts.gap_parts import Part

Row = dict[str, Any]

_WORST = 5
_MOST_SPLIT = 300  # splitting a gap takes longer than proving the optimum, so a long batch is sampled


@dataclass(frozen=True, eq=False, repr=False)
class BatchCheck(Reported):
    """What `check_batch` returns. Print it for the report; `checks[3]` is the whole Check of the fourth slot.

    Attributes:
        feasible: Whether every slot has an answer that meets every constraint.
        gap: Each slot's gap as a fraction, or NaN if its answer is missing or not feasible.
        summary: The counts, the `mean_gap` of the feasible answers with the half-width `gap_ci95` of its 95%
            confidence interval, its `parts`, the `worst` slots, and the `violations` of each constraint.
        rows: For each slot, its `slot`, `feasible`, `objective`, `optimum`, `gap`, `parts`, `violations` and `message`.
        slots: The slots' labels.
        best: The results of the solver that looked for the optima.
        answers: Gives the allocation for a slot's position and instance.
        contradictions: Any claim of the solver that an answer disproves.
        repair: Whether each row and the summary also have `repaired`, for the answers cut down to the limits.
    """

    best: BatchResult
    answers: Answers
    rows: Sequence[Row]
    repair: bool = False

    @classmethod
    def of(cls, best: BatchResult, answers: Answers, repair: bool = False) -> Self:
        """Only discrete answers are repaired."""
        repair = repair and best.bare[0].problem == "discrete"
        with once_each():
            rows = [{"slot": best.slots[at]} | _row(result, answers, at, repair) for at, result in enumerate(best)]
        return cls(best, answers, rows, repair)

    def with_parts(self, seconds: float) -> Self:
        """The checks with the sampled gaps split, in these `seconds` for each. Ctrl-C keeps the plain gaps."""
        rows, behind = list(self.rows), [at for at in self._sampled() if self.gap[at] > 0]
        with keeping(self):
            for at in progress(behind, "gaps split", 0, len(behind), delay=2):
                if not (parts := self[at].with_parts(seconds).brief()["parts"]):
                    break  # the model has no steps
                rows[at] = rows[at] | {"parts": parts}
        return replace(self, rows=rows)

    def _sampled(self) -> list[int]:
        """Evenly spaced slots among those that have a gap."""
        measured = np.flatnonzero(np.isfinite(self.gap)).tolist()
        return measured[:: math.ceil(len(measured) / _MOST_SPLIT) or 1]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Check:
        with unsaid():
            answer = self.answers(range(len(self))[index], self.best.batch[index])
        parts = tuple(Part(**part) for part in self.rows[index]["parts"])
        return replace(Check.against(self.best[index], answer, self.repair), parts=parts)

    @property
    def slots(self) -> tuple[Slot, ...]:
        return self.best.slots

    @property
    def feasible(self) -> bool:
        return all(row["feasible"] for row in self.rows)

    @property
    def contradictions(self) -> list[str]:
        return [f"slot {row['slot']}: {line}" for row in self.rows for line in row["contradictions"]]

    @cached_property
    def gap(self) -> Floats:
        return _gaps(self.rows)

    @cached_property
    def summary(self) -> Row:
        measured = np.flatnonzero(np.isfinite(self.gap))
        worst = measured[np.argsort(-self.gap[measured], kind="stable")[:_WORST]]
        return {
            "slots": len(self.rows),
            **_tally(self.rows),
            "violating": sum(bool(row["violations"]) for row in self.rows),
            "unanswered": sum(row["objective"] is None for row in self.rows),
            "without_any_allocation": sum(result.status == "infeasible" for result in self.best.bare),
            "gaps_to_a_bound": sum(self.rows[at]["optimum"] is None for at in measured.tolist()),
            "parts": _mean_parts([self.rows[at] for at in self._sampled()]),
            "worst": [{"slot": self.slots[at], "gap": float(self.gap[at])} for at in worst if self.gap[at] > 0],
            **({"repaired": _tally([row["repaired"] for row in self.rows])} if self.repair else {}),
        }

    def to_dict(self) -> dict[str, Any]:
        """The checks as `check --json` prints them."""
        freedom = self.best.batch.sample().freedom()
        return {"format": CHECK_FORMAT, "freedom": freedom, "summary": self.summary, "checks": list(self.rows)}


class BatchComparison(Reported, dict[str, BatchCheck]):
    """What `compare_batch` returns: a BatchCheck for each method's label. `results` has each one's BatchResult."""

    def __init__(self) -> None:
        self.results: dict[str, BatchResult] = {}

    def add(self, label: str, found: BatchResult, optima: BatchResult, repair: bool) -> None:
        """Hold each slot's answer against its optimum, also where the checker refused it."""

        def answer(at: int, _: Model) -> Any:
            result = found.bare[at]
            if (checked := result.verdict or result.rejected) is None:
                raise InputError(result.message)
            return checked.allocation

        self.results[label], self[label] = found, BatchCheck.of(optima, answer, repair)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as `compare --json` prints it."""
        results = [
            {"label": label, "gap": row["gap"] if row["feasible"] else None, "parts": row["parts"]}
            | ({"repaired": row["repaired"]} if "repaired" in row else {})
            | result
            for label, check in self.items()
            for row, result in zip(check.rows, self.results[label].to_dict()["results"], strict=True)
        ]
        freedom, summary = next(iter(self.values())).to_dict()["freedom"], {key: self[key].summary for key in self}
        return {"format": COMPARISON_FORMAT, "freedom": freedom, "summary": summary, "results": results}


def _row(best: Result, answers: Answers, at: int, repair: bool) -> Row:
    try:
        if best.instance is NO_INSTANCE:
            raise InputError(best.message)
        check = Check.against(best, answers(at, best.instance), repair)
    except InputError as fault:
        known = {"optimum": best.objective if best.status == "optimal" else None, "bound": best.bound}
        score: Row = {"feasible": False, "objective": None, "sum_rate_mbps": None, "gap": None, "violations": []}
        row = {"problem": best.problem, **known, "contradictions": [], **score, "parts": [], "message": str(fault)}
        return row | {"repaired": score} if repair else row
    first, *others = check.violations or [""]
    return check.brief() | {"message": f"{first} (and {len(others):,} more)" if others else str(first)}


def _gaps(scores: Sequence[Row]) -> Floats:
    return np.array([score["gap"] if score["feasible"] else None for score in scores], float)


def _tally(scores: Sequence[Row]) -> Row:
    """How many are feasible, their gaps, and what the others break."""
    gaps, mean = _gaps(scores), Mean()
    for gap in gaps[np.isfinite(gaps)].tolist():
        mean.add(gap)
    return {
        "feasible": sum(score["feasible"] for score in scores),
        "gaps": mean.count,
        "mean_gap": mean.mean,
        "gap_ci95": mean.ci95,
        "max_gap": mean.most if mean.count else None,
        "violations": _by_constraint(scores),
    }


def _mean_parts(rows: Sequence[Row]) -> list[Row]:
    """They add up to the mean gap of these rows."""
    found: dict[str, Row] = {}
    for part in (part for row in rows for part in row["parts"]):
        mean = found.setdefault(part["where"], part | {"loss": 0.0, "gap": 0.0, "slots": len(rows)})
        mean |= {key: mean[key] + part[key] / len(rows) for key in ("loss", "gap")}
        mean["proven"] &= part["proven"]
    return list(found.values())


def _by_constraint(scores: Sequence[Row]) -> list[Row]:
    """A record for each constraint and unit, with the one that most slots break first."""
    found: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for at, score in enumerate(scores):
        for violation in score["violations"]:
            found.setdefault((violation["constraint"], violation["unit"]), []).append((at, violation["amount"]))
    records: list[Row] = []
    for (constraint, unit), pairs in found.items():
        slots, amounts = np.array(pairs, float).T
        sizes = {"mean_amount": float(amounts.mean()), "max_amount": float(amounts.max()), "unit": unit}
        records.append({"constraint": constraint, "slots": len(set(slots)), "count": len(pairs), **sizes})
    return sorted(records, key=lambda record: -record["slots"])
