"""The verdict: do our solvers and the generic ones, which share no solving code, find the same numbers?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from cran_opt.messages import amount, listed, percent
from cran_opt.methods.registry import PROVER
from cran_opt.methods.result import Result
from cran_opt.verdicts.evidence import Contradiction, Results, gap_to
from cran_opt.verdicts.jobs import GENERIC

_SAME_RELAXED_VALUE = 1e-4  # conic is a local method, stopped by a solver's tolerances
_SAME_DUAL_VALUE = 1e-3  # dual is a subgradient method


@dataclass(frozen=True)
class Agreement:
    """The status "inconclusive" means that nothing conflicts, but that no generic solver confirmed some optimum."""

    status: Literal["agree", "inconclusive", "contradiction", "untested"]
    summary: str
    details: tuple[str, ...] = ()


def agreement(results: Results, contradictions: Sequence[Contradiction]) -> Agreement:
    if contradictions:
        summary = "The methods contradict each other, so at least one is wrong. Do not rely on these figures."
        return Agreement("contradiction", summary, tuple(map(str, contradictions)))
    findings = dict(_findings(results))
    if not findings:
        return Agreement("untested", "No method contradicts another. No generic solver ran to confirm the optimum.")
    details = tuple(grouped({label: words for label, (_, words) in findings.items()}))
    short = [label for label, (agrees, _) in findings.items() if not agrees]
    asked = {results[label].problem for label in findings}
    confirmed = {results[label].problem for label in findings.keys() - short if results[label].method in GENERIC}
    if open_problems := listed(sorted(asked - confirmed)):
        summary = f"No method contradicts another, but no generic solver got as far as the {open_problems} optimum."
        return Agreement("inconclusive", summary, details)
    scope = f" on the {min(asked)} problem" if len(asked) == 1 else ""
    aside = f" That leaves aside {listed(short)}, which stopped short." if short else ""
    return Agreement("agree", f"Our solvers and the generic solvers agree{scope}.{aside}", details)


def grouped(sayings: Mapping[str, str]) -> Iterator[str]:
    """Each saying once, after all the labels that it holds for."""
    for words in dict.fromkeys(sayings.values()):
        yield f"{listed([label for label in sayings if sayings[label] == words])}: {words}"


def _findings(results: Results) -> Iterator[tuple[str, tuple[bool, str]]]:
    """For each method that is held against another, whether they agree, and the words for it."""

    def named(method: str) -> dict[str, Result]:
        return {label: result for label, result in results.items() if result.method == method}

    for label, generic in results.items():
        if generic.method in GENERIC and (ours := next(iter(named(PROVER[generic.problem])), None)):
            yield label, _against(generic, ours, results[ours])
    conic = {label: result.objective for label, result in named("conic").items() if result.objective is not None}
    if conic:
        best = max(conic, key=conic.__getitem__)
        for label, dual in named("dual").items():
            yield label, _by_value(dual, best, results[best], _SAME_DUAL_VALUE)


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
    both = f"{_interval(generic)}; {name} {_interval(ours)}"
    return False, f"{both}. The two are consistent, but that is not a second proof"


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
