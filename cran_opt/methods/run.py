"""The one way to run a method: options in, its answer through the checker, a Result out."""

import math
import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace

from cran_opt.core.model import Model, require_model
from cran_opt.core.tolerances import BOUND_TOLERANCE
from cran_opt.core.verdict import Verdict
from cran_opt.messages import InputError, describe_failure, listed, number, show, unknown
from cran_opt.methods import network_follow_up  # noqa: F401 (it registers itself)
from cran_opt.methods.contract import DEFAULT_GAP, Options, Outcome, Watch, checked_limit
from cran_opt.methods.follow_up import followed_up
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.methods.registry import DEFAULT_METHOD, METHODS, PROVER, Method, Solve
from cran_opt.methods.result import Result, Status
from cran_opt.system import interrupts


def solve(
    instance: Model,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    start: object = None,
    **settings: str,
) -> Result:
    """Solve with one method, and check the answer. Bad input raises InputError; a failure is a "no_solution".

    Ctrl-C raises a KeyboardInterrupt whose attribute `result` has the best point and bound so far.

    Args:
        instance: An Instance, a ChoiceTable or an Uplink.
        method: A name such as "exact", "conic:ecos" or "file.py:function", or a function.
        solver: The generic solver, for a method that uses one.
        time_limit: Seconds after which to return the best point and bound. By default there is no limit.
        gap: The relative gap, as a fraction, at which an answer counts as optimal.
        start: A Result or its allocation, to improve on, or for a rounding the relaxed solution to round.
        settings: The method's own settings, such as form="printed".
    """
    require_model(instance)
    entry, named_solver = find_method(method)
    require_settings(entry, settings, "start")
    options = make_options(entry, solver=named_solver or solver, gap=gap, settings=settings)
    limit = checked_limit(time_limit) or math.inf
    require_reach(instance, entry)
    options = replace(options, start=_start(instance, entry, start))
    if entry.joint:
        instance.prepare()
    run = entry.on(instance).load(options)
    if entry.rounds and options.start is None:
        run = _after_relaxation(run, METHODS[options.settings["relaxation"]])

    began = time.perf_counter()
    options = replace(options, deadline=began + limit, watch=Watch(entry.name))
    with interrupts.patient() if isinstance(entry.source, str) else nullcontext():
        checked, outcome = _checked(instance, entry, _attempt(instance, entry, run, options))
        verdict = checked if checked and checked.feasible else None
        status, outcome = _judged(instance, verdict, outcome, options.gap)
        interrupted = interrupts.stop_asked()
    result = Result(
        instance=instance,
        method=entry.name,
        problem=entry.problem,
        status=status,
        message="interrupted by Ctrl-C" if interrupted and status in ("feasible", "no_solution") else outcome.message,
        seconds=time.perf_counter() - began,
        verdict=verdict,
        rejected=None if verdict else checked,
        bound=outcome.bound,
        solver=outcome.solver or options.solver,
        prices=outcome.prices,
        certificate=outcome.certificate,
        history=outcome.history,
        notes=instance.notes(verdict),
    )
    if interrupted:
        raise interrupts.Interrupted(result)
    return result


def require_settings(method: Method, settings: Mapping[str, str], *keywords: str) -> None:
    """Raise InputError for a setting that `method` lacks. It may be a slip for one of the caller's own `keywords`."""
    known = [*method.settings, "method", "solver", "time_limit", "gap", *keywords]
    if strange := settings.keys() - method.settings.keys():
        raise unknown(f"{method.name} setting", min(strange), known)


def make_options(
    method: Method, *, solver: str | None = None, gap: float = DEFAULT_GAP, settings: Mapping[str, str] | None = None
) -> Options:
    """Options for `method` with its defaults filled in. Raises InputError for any that it does not take."""
    if solver is not None and not method.solvers:
        takers = ", ".join(name for name, other in METHODS.items() if other.solvers)
        raise InputError(f"{method.name} takes no solver; {takers} do")
    for key, value in (settings or {}).items():
        if key not in method.settings:
            raise unknown(f"{method.name} setting", key, method.settings)
        if value not in method.settings[key]:
            raise unknown(f"{method.name} {key}", value, method.settings[key])
    return Options(
        solver=str(solver).lower() if solver else next(iter(method.solvers), None),
        gap=number("gap", gap, most=1),
        settings={key: choices[0] for key, choices in method.settings.items()} | dict(settings or {}),
    )


def require_suited(instance: Model, method: Method) -> None:
    """Raise InputError unless the method is made for such an instance, whatever its size."""
    if method.paper_only or method.problem == "relaxed":
        instance.require_paper_model(method.name)
    if method.models and instance.kind not in method.models:
        raise InputError(f"{method.name} is for the model {listed(method.models)}, not {instance.kind}: use exact")


def require_reach(instance: Model, method: Method) -> None:
    """Raise InputError, naming a method that fits, if this one cannot honour the instance or is too slow for it."""
    require_suited(instance, method)
    size, most, fitting = instance.n_users, method.on(instance).most_prbs, METHODS[PROVER[method.problem]].on(instance)
    if size > most:
        advice = f"use {fitting.name}" if size <= fitting.most_prbs else "no method takes so many, so split the network"
        raise InputError(f"{method.name} takes at most {most:,} {instance.users_name}, not {size:,}: {advice}")


def _start(instance: Model, method: Method, start: object) -> object:
    if start is None:
        return None
    allocation = start.allocation if isinstance(start, Result) else start
    if not isinstance(allocation, instance.answer_type):
        wanted = f"an answer of the class {instance.answer_type.__name__}, or a Result that has one"
        raise InputError(f"start must be {wanted}, not {show(start)}")
    if not method.rounds and method.name not in PROVER.values():
        raise InputError(f"{method.name} takes no start; exact, relaxed and the roundings do")
    verdict = instance.judge(allocation, relaxed=method.rounds or method.problem == "relaxed")
    if not verdict.feasible:
        raise InputError(f"the start is not feasible: {verdict.violations[0]}")
    return verdict.allocation


def _after_relaxation(rounding: Solve, relaxation: Method) -> Solve:
    """A method that solves the relaxation in the first half of its time, and rounds the answer."""
    defaults = make_options(relaxation)
    relax = relaxation.load(defaults)

    def run(instance: Model, options: Options) -> Outcome:
        first = relax(instance, replace(defaults, deadline=time.perf_counter() + options.remaining() / 2))
        verdict, first = _checked(instance, relaxation, first)
        if verdict is None or not verdict.feasible:
            return Outcome(message=f"{relaxation.name} gave nothing to round: {first.message}")
        return rounding(instance, replace(options, start=verdict.allocation))

    return run


def _attempt(instance: Model, method: Method, run: Solve, options: Options) -> Outcome:
    try:
        return followed_up(instance, method, run, options)
    except InputError:
        raise
    except Exception as failure:  # a solver's crash is its own failed row, in its own words
        return Outcome(message=f"{method.name} failed: {describe_failure(failure)}")


def _checked(instance: Model, method: Method, outcome: Outcome) -> tuple[Verdict | None, Outcome]:
    if outcome.allocation is None:
        return None, outcome
    verdict = instance.judge(outcome.allocation, relaxed=method.problem == "relaxed")
    if verdict.feasible:
        return verdict, outcome
    first, *others = verdict.violations
    more = f" (and {len(others)} more)" if others else ""
    return verdict, replace(outcome, message=f"the checker rejected the answer: {first}{more}")


def _judged(instance: Model, verdict: Verdict | None, outcome: Outcome, gap: float) -> tuple[Status, Outcome]:
    bound = float(outcome.bound) if outcome.bound is not None and math.isfinite(outcome.bound) else None
    outcome = replace(outcome, bound=bound)
    if verdict is None:
        return ("infeasible", replace(outcome, bound=None)) if outcome.infeasible else ("no_solution", outcome)
    if bound is None:
        return "feasible", outcome
    if instance.gap(verdict.objective, bound) < -BOUND_TOLERANCE:
        return "feasible", replace(outcome, message=f"its own feasible point beats its bound; {outcome.message}")
    outcome = replace(outcome, bound=max(bound, verdict.objective, key=lambda value: instance.sign * value))
    return "optimal" if instance.proven(verdict.objective, bound, gap) else "feasible", outcome
