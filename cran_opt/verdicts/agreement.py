"""The verdict: do our solvers and the generic ones, which share no solving code, find the same numbers?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cran_opt.messages import amount, listed, percent
from cran_opt.methods.registry import PROVER
from cran_opt.methods.result import Result
from cran_opt.verdicts.evidence import Contradiction, Results, gap_to

GENERIC = ("milp", "minlp", "brute", "conic")

_SAME_RELAXED_VALUE = 1e-4  # conic is a local method, stopped by a solver's tolerances
_SAME_DUAL_VALUE = 1e-3  # dual is a subgradient method


@dataclass(frozen=True)
class Agreement:
    """The status "inconclusive" means that nothing conflicts, but that no generic solver confirmed some optimum."""

    status: Literal["agree", "inconclusive", "contradiction", "untested"]
    summary: str
    details: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Finding:
    label: str
    agrees: bool
    words: str


def agreement(results: Results, contradictions: Sequence[Contradiction]) -> Agreement:
    if contradictions:
        summary = "The methods contradict each other, so at least one is wrong. Do not rely on these figures."
        return Agreement("contradiction", summary, tuple(map(str, contradictions)))
    findings = list(_findings(results))
    if not findings:
        return Agreement("untested", "No method contradicts another. No generic solver ran to confirm the optimum.")
    details = tuple(
        f"{listed([finding.label for finding in findings if finding.words == words])}: {words}"
        for words in dict.fromkeys(finding.words for finding in findings)
    )
    asked = {results[finding.label].problem for finding in findings}
    confirmed = {results[f.label].problem for f in findings if f.agrees and results[f.label].method in GENERIC}
    if open_problems := listed(sorted(asked - confirmed)):
        summary = f"No method contradicts another, but no generic solver got as far as the {open_problems} optimum."
        return Agreement("inconclusive", summary, details)
    scope = f" on the {min(asked)} problem" if len(asked) == 1 else ""
    unsettled = listed([finding.label for finding in findings if not finding.agrees])
    aside = f" That leaves aside {unsettled}, which stopped short." if unsettled else ""
    return Agreement("agree", f"Our solvers and the generic solvers agree{scope}.{aside}", details)


def _findings(results: Results) -> Iterator[_Finding]:
    def named(method: str) -> dict[str, Result]:
        return {label: result for label, result in results.items() if result.method == method}

    for label, generic in results.items():
        if generic.method in GENERIC and (ours := next(iter(named(PROVER[generic.problem])), None)):
            yield _Finding(label, *_against(generic, ours, results[ours]))
    conic = {label: result.objective for label, result in named("conic").items() if result.objective is not None}
    if conic:
        best = max(conic, key=conic.__getitem__)
        for label, dual in named("dual").items():
            yield _Finding(label, *_by_value(dual, best, results[best], _SAME_DUAL_VALUE))


def _against(generic: Result, name: str, ours: Result) -> tuple[bool, str]:
    if generic.status == ours.status == "infeasible":
        return True, f"no allocation either, where {name} proves that there is none"
    if generic.objective is None or ours.objective is None:
        return False, f"{generic.status.replace('_', ' ')}, against {ours.status.replace('_', ' ')} from {name}"
    if generic.status == ours.status == "optimal":
        if abs(gap_to(ours.instance, generic.objective, ours.objective) or 0) > 1e-6:
            return True, f"the {ours.problem} optimum of {name}, {amount(ours.objective)}, to the gap asked for"
        return True, f"the same proven {ours.problem} optimum as {name}, {amount(ours.objective)}"
    if generic.problem == "relaxed":
        return _by_value(generic, name, ours, _SAME_RELAXED_VALUE)
    return (
        False,
        f"{_interval(generic)}; {name} {_interval(ours)}. The two are consistent, but that is not a second proof",
    )


def _by_value(result: Result, name: str, other: Result, tolerance: float) -> tuple[bool, str]:
    gap = gap_to(result.instance, result.objective, other.objective)
    if gap is None:
        return False, f"no solution to hold against {name}"
    if abs(gap) <= tolerance:
        return True, f"the same relaxed value as {name}, within {100 * tolerance:g}%"
    side = "below" if gap > 0 else "above"
    return False, f"{percent(abs(gap))} {side} {name}; a point that is not proven optimal may fall short"


def _interval(result: Result) -> str:
    if result.status == "optimal":
        return f"proves {amount(result.objective)}"
    bound = "no bound" if result.bound is None else f"the bound {amount(result.bound)}"
    return f"stopped at {amount(result.objective)} with {bound}"
