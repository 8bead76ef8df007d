"""One job on one instance, in this process or in a worker's, and whether its result may be used again."""

import logging
import sys
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from cran_opt.core.model import Model
from cran_opt.messages import InputError
from cran_opt.methods.batch_result import NO_INSTANCE
from cran_opt.methods.registry import METHODS, PROVER, Method
from cran_opt.methods.result import Result
from cran_opt.methods.run import make_options
from cran_opt.sweeps.fingerprints import uncertain
from cran_opt.sweeps.identity import code_digest, file_of
from cran_opt.system.shelter import seeded
from cran_opt.verdicts.jobs import Job


class Doubt(StrEnum):
    """Why a user's method might not give the same result another time. Each follows the method's label."""

    STATE = "keeps state from one call to the next"
    UNREADABLE = "holds something that cannot be pickled, so a change in it would not show"
    DIFFERS = (
        "is not the same in a worker process, which loads your code afresh: it misses any setting that was changed at "
        "run time, and draws anew what has no seed"
    )


@dataclass(frozen=True)
class Turn:
    """A job's turn on an instance, or on the reason why there is none. `place` tells the caller where it belongs."""

    place: Any
    job: Job
    instance: Model | str
    seed: int
    with_history: bool = False

    def engine(self, method: Method) -> Method:
        """The method as it runs on this instance."""
        return method if isinstance(self.instance, str) else method.on(self.instance)

    def compile(self) -> None:
        """Import and compile all that the turn can need, so that none of it counts against a time limit."""
        method = self.job.method
        self.engine(method).load(self.job.options)
        if self.job.built_in:
            for name in {PROVER[method.problem], self.job.settings.get("relaxation", method.name)} - {method.name}:
                self.engine(METHODS[name]).load(make_options(METHODS[name]))
        if method.joint and not isinstance(self.instance, str):
            self.instance.prepare()


Task = list[Turn]
"""Turns that one worker takes in order."""


@dataclass(frozen=True)
class Run:
    """A turn's result without its instance. `refused` marks one that did not start. `software` has the versions."""

    result: Result
    refused: bool = False
    doubt: Doubt | None = None
    software: dict[str, str] = field(default_factory=dict)


class Runner:
    """Runs one job again and again. If the job is pinned, it watches whether the method stays as it was."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.doubt = self._doubt(Doubt.DIFFERS)

    def run(self, instance: Model | str, seed: int, start: Result | None = None, *, history: bool = False) -> Run:
        try:
            if isinstance(instance, str):
                raise InputError(instance)
            with nullcontext() if self.job.built_in else seeded(seed):
                result = self.job.solve(instance, start)
        except InputError as refusal:
            return Run(self.job.failure(str(refusal)), refused=True, doubt=self.doubt)
        self.doubt = self.doubt or self._doubt(Doubt.STATE)
        return Run(replace(result, instance=NO_INSTANCE, history=result.history if history else ()), doubt=self.doubt)

    def _doubt(self, if_changed: Doubt) -> Doubt | None:
        if self.job.code is None:
            return None
        if code_digest(self.job) != self.job.code:
            return if_changed
        return Doubt.UNREADABLE if uncertain(self.job.code) else None


_runners: dict[str, Runner] = {}  # of a worker process, by the name under which each was loaded


def load(name: str, turn: Turn, copied: bool) -> None:
    """In a worker: get a job ready. If its files were `copied`, the paths that it holds cannot be the original's."""
    logging.getLogger("cran_opt").handlers = [logging.NullHandler()]  # or each worker would repeat every notice
    job = turn.job
    if file := file_of(job):  # its neighbours first, in case these are copies and the originals have been edited
        sys.path.insert(0, str(file.path.parent))
        file()
    turn.compile()
    _runners[name] = Runner(replace(job, code=code_digest(job)) if copied else job)


def perform(turns: list[tuple[str, Model | str, int, bool]], report: Callable[[Run], None]) -> None:
    """In a worker: take each turn, with the name of a loaded job in place of the job."""
    relaxed = None
    for name, instance, seed, history in turns:
        runner = _runners[name]
        start = relaxed if relaxed and _can_round(runner.job, relaxed, instance) else None
        run = runner.run(instance, seed, start, history=history)
        if run.result.problem == "relaxed":
            relaxed = run.result
        report(run)


def _can_round(job: Job, relaxed: Result, instance: Any) -> bool:
    """Whether this is the very point that the rounding would find by itself.

    A rounding gives its relaxation half the time, and leaves out the second solve for unweighted operators.
    """
    return (
        job.settings.get("relaxation") == relaxed.method
        and relaxed.allocation is not None
        and (job.time_limit is None or relaxed.seconds < job.time_limit / 2)
        and (not METHODS[relaxed.method].joint or bool(instance.coefficients.rate.all()))
    )
