"""The methods `milp` and `minlp`. Pyomo and its solver run in a child process, which is kept for the next solve.

Building a model, and a solver's presolve, can each run long past a time limit and deaf to Ctrl-C.
"""

import atexit
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cran_opt.core.model import Model
from cran_opt.methods.contract import Options, Outcome, Watch
from cran_opt.system.process import Child, Failed, Lost

_GRACE_SECONDS = 0.25  # how long past the time limit a solver may take to stop by itself
_SEARCH = "cran_opt.algorithms.generic.pyomo_child"
_SIGNED = {"objective", "bound"}

_idle: list[Child] = []
if os.name == "posix":
    os.register_at_fork(after_in_child=_idle.clear)


def prepare(options: Options) -> None:
    """Start the child process. Raises InputError if the solver is unknown, missing or unsuitable."""
    with _child() as child, suppress(Failed, Lost):  # the solve will meet that failure too, and report it
        child.call(f"{_SEARCH}:require_solver", options)


def posed(instance: Model, options: Options) -> tuple[tuple[Any, ...], Callable[[Outcome], Outcome]]:
    """The arguments of the child's `MilpForm` or `MinlpForm`, and the way from its outcomes back to the instance.

    They hold no code of the user's, of which the child might have an older copy.
    """
    if "form" in options.settings:  # the MINLP takes the paper's laws alone, which are only numbers
        return (instance, options.settings["form"]), lambda outcome: outcome
    thinned = options.settings.get("choices") != "all"
    choices = instance.choices() if thinned else instance.choices_by_checker()

    def back(outcome: Outcome) -> Outcome:
        answer = None if outcome.allocation is None else choices.answer(outcome.allocation)
        bound = None if outcome.bound is None else instance.sign * outcome.bound
        signed = ({**row, **{key: instance.sign * row[key] for key in row.keys() & _SIGNED}} for row in outcome.history)
        return replace(outcome, allocation=answer, bound=bound, history=tuple(signed))

    pool = choices.slices.pool
    room = choices.upper[pool] - choices.limit(pool).at_most if len(choices.slices.covers) else 0.0
    return (replace(choices, limits=(), answer=np.asarray), instance.resolution, room, thinned), back


def solve(instance: Model, options: Options) -> Outcome:
    """The solver's answer, or the best point and bound that it reported before it was stopped or crashed."""
    problem, back = posed(instance, options)
    latest = Outcome(message="time limit reached before the solver had a point or a bound")

    def hear(outcome: Outcome) -> None:
        nonlocal latest
        latest = back(outcome)
        value = None if latest.allocation is None else instance.verify(latest.allocation).objective
        options.watch.note(value, latest.bound)

    try:
        with _child() as child:
            seconds = options.remaining()
            arguments = problem, replace(options, watch=Watch()), seconds
            limit, until = seconds + _GRACE_SECONDS, options.interrupted
            return back(child.call(f"{_SEARCH}:search", *arguments, seconds=limit, report=hear, until=until))
    except (Failed, Lost) as failure:
        late = isinstance(failure, Lost) and failure.late
        return latest if late else replace(latest, message=f"{options.solver} failed: {failure}")


@contextmanager
def _child() -> Iterator[Child]:
    try:
        while not (child := _idle.pop()).alive:
            child.close()
    except IndexError:
        child = Child(quiet=True)
    try:
        yield child
    finally:
        _idle.append(child)


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
