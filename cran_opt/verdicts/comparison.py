"""Each method's result with its gaps, and the verdict on them all."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from cran_opt.core.model import Model
from cran_opt.messages import percent, strict, unknown
from cran_opt.messages.shown import Reported, views
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.methods.registry import METHODS, PROVER
from cran_opt.methods.result import Result
from cran_opt.system.interrupts import keeping
from cran_opt.verdicts.agreement import Agreement, agreement
from cran_opt.verdicts.check import Check
from cran_opt.verdicts.evidence import Contradiction, Reference, Results, contradictions, gap_to, reference, short_of
from cran_opt.verdicts.gap_parts import Part, gap_parts
from cran_opt.verdicts.jobs import distinct
from cran_opt.verdicts.limit_use import limit_records

COMPARISON_FORMAT = 1
UNIFORM = "greedy-uniform"


@dataclass(frozen=True)
class Split:
    """A rounding's distance to the relaxed bound, in the objective's units.

    `integrality` is what even the best discrete allocation gives up, and `rounding` is the rest.
    """

    integrality: float
    rounding: float


@dataclass(frozen=True)
class UniformSplit:
    """Algorithm 4's distance to the discrete optimum, in the objective's units.

    `uniformity` is what even the best allocation with one rate and width for each slice gives up, and `heuristic` is
    the rest.
    """

    uniformity: float
    heuristic: float


@dataclass(frozen=True)
class Row:
    """One method in a comparison. Gaps are fractions, and None where there is nothing to measure them to.

    Attributes:
        label: The method's name in the tables.
        result: Its result.
        gap: The shortfall from the discrete optimum, or from its bound if unproven. A relaxed method has none.
        gap_to_relaxed: The shortfall from the bound of the relaxed problem.
        split: For a rounding, how much of that is forced by integrality, in the objective's unit.
        uniform_split: For Algorithm 4, how much of `gap` is forced by one rate for each slice, if both are proven.
        repaired: With `repair`, the check of a discrete answer after it is cut down to the limits; otherwise None.
        parts: Where `gap` is lost, as in a Check.
    """

    label: str
    result: Result
    gap: float | None
    gap_to_relaxed: float | None
    split: Split | None
    uniform_split: UniformSplit | None = None
    repaired: Check | None = None
    parts: tuple[Part, ...] = ()

    @property
    def own_gap(self) -> float | None:
        """The gap in the method's own problem."""
        return self.gap if self.result.problem == "discrete" else self.gap_to_relaxed

    def to_dict(self) -> dict[str, Any]:
        gaps: dict[str, Any] = {
            "gap": self.gap,
            "gap_to_relaxed": self.gap_to_relaxed,
            "split": self.split and asdict(self.split),
            "uniform_split": self.uniform_split and asdict(self.uniform_split),
            "parts": list(map(asdict, self.parts)),
            "use": self.result.verdict and self.result.verdict.use,
        }
        if self.repaired:
            gaps["repaired"] = self.repaired.score()
        return strict({"label": self.label, **gaps, **self.result.to_dict()})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Reported):
    """What `compare` returns. Print it for the tables; `comparison["milp"]` is one method's row.

    Attributes:
        instance: What the methods ran on.
        rows: Each method's result with its gaps.
        results: The results alone.
        optimum: The discrete optimum in the objective's unit, by default Mbps. It is None unless it is proven.
        relaxed_bound: A proven upper bound on the relaxed problem in the same unit, or None.
        discrete: The best value and the tightest bound of the discrete problem, and which method gave each.
        relaxed: The same for the relaxed problem.
        references: The results that were needed only to measure gaps, by label.
        verdict: How far a user's method is from the optimum, and whether the generic solvers confirm ours.
        contradictions: Each claim of a method that another's allocation disproves.
        skipped: The reason for each method that did not run, by label.
        notes: The time limits, and what else a reader of the tables should know.
        small: In the default run, the same for a network that is small enough for `minlp` and `brute`; else None.
    """

    instance: Model
    rows: tuple[Row, ...]
    references: Results
    discrete: Reference
    relaxed: Reference
    contradictions: tuple[Contradiction, ...]
    verdict: Agreement
    skipped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    small: "Comparison | None" = None

    @classmethod
    def of(
        cls,
        instance: Model,
        results: Results | Iterable[Result],
        *,
        references: Results | None = None,
        uniform: Result | None = None,
        small: "Comparison | None" = None,
        repair: bool = False,
    ) -> Self:
        """Judge results at hand. A mapping gives their labels. `uniform` is the optimum of (43)."""
        if not isinstance(results, Mapping):
            results = list(results)
            results = dict(zip(distinct(result.method for result in results), results, strict=True))
        evidence = {**(references or {}), **results}
        discrete, relaxed = reference(instance, evidence, "discrete"), reference(instance, evidence, "relaxed")
        conflicts = contradictions(instance, evidence) + (small.contradictions if small else ())
        rows = tuple(_row(label, result, discrete, relaxed, uniform) for label, result in results.items())
        if repair and (best := evidence.get(PROVER["discrete"])):
            rows = tuple(replace(row, repaired=_repaired(row.result, best)) for row in rows)
        verdict, known = agreement(evidence, conflicts), {"discrete": discrete, "relaxed": relaxed}
        if not conflicts and (yours := [_judged(r, known[r.result.problem]) for r in rows if is_users(r.result)]):
            sentences = yours if verdict.status == "untested" else [*yours, verdict.summary]
            verdict = replace(verdict, summary=" ".join(sentences))
        return cls(
            instance=instance,
            rows=rows,
            references=dict(references or {}),
            discrete=discrete,
            relaxed=relaxed,
            contradictions=conflicts,
            verdict=verdict,
            small=small,
        )

    def with_parts(self, seconds: float) -> Self:
        """The comparison with each discrete answer's gap split, as far as these `seconds` for each allow."""

        def parts(row: Row) -> tuple[Part, ...]:
            return gap_parts(self.instance, row.result.verdict, self.discrete, seconds) if row.gap else ()

        with keeping(self):
            return replace(self, rows=tuple(replace(row, parts=parts(row)) for row in self.rows))

    @property
    def best(self) -> Result | None:
        """The result with the best answer. Of equals, `exact` counts, since it has the prices."""
        label, prover = self.discrete.best_by or self.relaxed.best_by, self.evidence.get(PROVER["discrete"])
        if prover and gap_to(self.instance, prover.objective, self.discrete.best) == 0:
            return prover
        return self.evidence[label] if label else None

    @property
    def results(self) -> list[Result]:
        return [row.result for row in self.rows]

    @property
    def evidence(self) -> Results:
        """Every result by label, the references included."""
        return {**self.references, **{row.label: row.result for row in self.rows}}

    @property
    def optimum(self) -> float | None:
        return self.discrete.optimum

    @property
    def relaxed_bound(self) -> float | None:
        return self.relaxed.bound

    def __getitem__(self, label: str) -> Row:
        """The row with this label, or else the first of this method."""
        rows = [row for row in self.rows if row.label == label]
        rows += [row for row in self.rows if row.result.method == label]
        if not rows:
            raise KeyError(str(unknown("row", label, [row.label for row in self.rows])))
        return rows[0]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def details(self) -> str:
        """The long report, which `compare --verbose` prints."""
        return views().details(self)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as `compare --json` prints it."""
        summary = {
            "format": COMPARISON_FORMAT,
            "verdict": asdict(self.verdict),
            "contradictions": [str(found) for found in self.contradictions],
            "freedom": self.instance.freedom(),
            "limits": limit_records(self.best) if self.best else [],
            "optimum": self.optimum,
            "bound": self.discrete.bound,
            "relaxed_bound": self.relaxed_bound,
            "skipped": [{"method": label, "reason": reason} for label, reason in self.skipped.items()],
            "notes": self.notes,
            "references": [result.to_dict() for result in self.references.values()],
        }
        small = {"small": self.small.to_dict()} if self.small else {}
        return strict(summary) | {"results": [row.to_dict() for row in self.rows]} | small


def is_rounding(result: Result) -> bool:
    return result.method in METHODS and METHODS[result.method].rounds


def is_users(result: Result) -> bool:
    return result.method not in METHODS


def _judged(row: Row, known: Reference) -> str:
    """The verdict on a user's method."""
    gap, optimum = row.own_gap, "optimum" if row.result.problem == "discrete" else "relaxed optimum"
    if row.result.verdict is None:
        return f"{row.label} gave no feasible allocation" + (", and there is none." if known.infeasible_by else ".")
    if gap is None:
        return f"{row.label} is feasible, but its gap is not known."
    if gap <= DEFAULT_GAP:
        return f"{row.label} is feasible, and it reaches the {optimum}."
    distance = f"{'' if known.proven else 'at most '}{percent(gap)} {short_of(row.result.instance)}"
    return f"{row.label} is feasible, and {distance} the {optimum}."


def _repaired(result: Result, best: Result) -> Check | None:
    answer = result.verdict or result.rejected
    if not answer or result.problem != "discrete":
        return None
    return Check.against(best, best.instance.repairer()(answer.allocation))


def _row(label: str, result: Result, discrete: Reference, relaxed: Reference, uniform: Result | None) -> Row:
    instance, value = result.instance, result.objective
    gap = gap_to(instance, value, discrete.target) if result.problem == "discrete" else None
    split = None
    if is_rounding(result) and value is not None and discrete.target is not None and relaxed.bound is not None:
        split = Split(relaxed.bound - discrete.target, discrete.target - value)
    best, uniform_split = uniform.objective if uniform and uniform.status == "optimal" else None, None
    if result.method == UNIFORM and value is not None and best is not None and discrete.optimum is not None:
        uniform_split = UniformSplit(discrete.optimum - best, best - value)
    return Row(label, result, gap, gap_to(instance, value, relaxed.bound), split, uniform_split)
