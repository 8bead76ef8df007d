"""A piece of work, as comparisons, batches and sweeps all give it out, and the jobs that a comparison runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cran_opt.core.model import Model
from cran_opt.messages import InputError, unknown
from cran_opt.methods.batch_result import NO_INSTANCE
from cran_opt.methods.contract import DEFAULT_GAP, Options, checked_limit
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.methods.registry import METHODS, PROVER, Method, is_built_in
from cran_opt.methods.result import Problem, Result
from cran_opt.methods.run import make_options, solve

GENERIC = ("milp", "minlp", "brute", "conic")

DEFAULT_SECONDS = 60.0
"""The time limit of each built-in method in `compare` and `check`. A user's own function has none."""

GENERIC_SECONDS = 40.0
"""For each generic solver when `compare` runs every method. On the default drop, a MILP needs about a tenth of it."""


@dataclass(frozen=True)
class Job:
    """A method, and all that `solve` takes but the instance.

    `sweeps.identity.pinned` records what a user's method was when the work began: the
    digest of its `code`, the text of its `sources`, and the digest of each of the `files` that it depends on.
    """

    label: str
    method: Method
    solver: str | None = None
    time_limit: float | None = None
    gap: float = DEFAULT_GAP
    settings: Mapping[str, str] = field(default_factory=dict)
    code: str | None = None
    sources: Mapping[str, bytes] = field(default_factory=dict)
    files: Mapping[Path, str] = field(default_factory=dict)
    built_in: bool = field(init=False)

    def __post_init__(self) -> None:
        vars(self)["built_in"] = is_built_in(self.method)  # a worker's copy of the method could not tell

    @classmethod
    def checked(cls, label: str, method: Method, time_limit: float | None, **given: Any) -> "Job":
        """The job with the method's defaults filled in. `given` are the keywords of `make_options`."""
        options = make_options(method, **given)
        return cls(label, method, options.solver, time_limit, options.gap, options.settings)

    @property
    def options(self) -> Options:
        return make_options(self.method, solver=self.solver, gap=self.gap, settings=self.settings)

    def solve(self, instance: Model, start: Result | None = None) -> Result:
        """The time that the `start` took counts as this job's."""
        spent = start.seconds if start else 0.0
        limit = self.time_limit and self.time_limit - spent
        result = solve(
            instance, self.method, solver=self.solver, time_limit=limit, gap=self.gap, start=start, **self.settings
        )
        return replace(result, seconds=result.seconds + spent)

    def failure(self, message: str, seconds: float = 0) -> Result:
        """What stands for a result that never came."""
        return Result(
            instance=NO_INSTANCE,
            method=self.method.name,
            solver=self.solver,
            problem=self.method.problem,
            status="no_solution",
            message=message,
            seconds=seconds,
        )


def seconds_of(time_limit: float | None) -> float:
    return checked_limit(time_limit) or DEFAULT_SECONDS


def prover(problem: Problem, time_limit: float | None) -> Job:
    """The job that finds the optimum of this problem."""
    return Job(PROVER[problem], METHODS[PROVER[problem]], time_limit=seconds_of(time_limit))


def plan(
    specs: MethodSpec | Iterable[MethodSpec],
    limit: float | None,
    gap: float,
    settings: Mapping[str, str],
    keywords: Iterable[str] = (),
    *,
    afresh: bool = False,
    generic_seconds: float = DEFAULT_SECONDS,
) -> list[Job]:
    """A checked job for each method. A mistyped setting may be one of the caller's `keywords`."""
    given = [specs] if isinstance(specs, str) or not isinstance(specs, Iterable) else list(specs)
    if not given:
        raise InputError("methods is empty: name at least one, or leave it out to run them all")
    found = [find_method(spec, afresh=afresh) for at, spec in enumerate(given) if spec not in given[:at]]
    known = dict.fromkeys(key for method, _ in found for key in method.settings)
    if strange := settings.keys() - known.keys():
        raise unknown("keyword", min(strange), [*known, "methods", "time_limit", "gap", *keywords])
    labels = distinct(f"{method.name}:{solver}" if solver else method.name for method, solver in found)
    jobs = []
    for label, (method, solver) in zip(labels, found, strict=True):
        own = {key: value for key, value in settings.items() if key in method.settings}
        default = generic_seconds if method.name in GENERIC else DEFAULT_SECONDS
        seconds = limit or (default if is_built_in(method) else None)
        jobs.append(Job.checked(label, method, seconds, solver=solver, gap=gap, settings=own))
    return jobs


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with " #2", " #3" and so on after those that repeat."""
    labels: list[str] = []
    for name in names:
        label, number = name, 1
        while label in labels:
            number += 1
            label = f"{name} #{number}"
        labels.append(label)
    return labels
