"""The one way to run a method: options in, its answer through the checker, a Result out."""

import math
import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from cran_opt.core.tolerances import BOUND_TOLERANCE
from cran_opt.messages import InputError, describe_failure, number, show, unknown
from cran_opt.methods.contract import DEFAULT_GAP, Certificate, Options, Outcome, Watch, checked_limit
from cran_opt.methods.follow_up import explain_failure, possible_share, settle_unweighted
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.methods.registry import DEFAULT_METHOD, METHODS, PROVER, Method, Solve
from cran_opt.methods.result import Result, Status
from cran_opt.network import Allocation, Instance
from cran_opt.network.allocation import prb_effort
from cran_opt.network.checker import Verdict, verify
from cran_opt.network.feasibility import plain_obstacle
from cran_opt.network.instance import require_instance, require_paper_model
from cran_opt.network.objective import proven, relative_gap
from cran_opt.system import interrupts


def solve(
    instance: Instance,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    start: Allocation | Result | None = None,
    **settings: str,
) -> Result:
    """Solve with one method, and check the answer. Bad input raises InputError; a failure is a "no_solution".

    Ctrl-C raises a KeyboardInterrupt whose attribute `result` has the best point and bound so far.

    Args:
        instance: The network.
        method: A name such as "exact", "conic:ecos" or "file.py:function", or a function.
        solver: The generic solver, for a method that uses one.
        time_limit: Seconds after which to return the best point and bound. By default there is no limit.
        gap: The relative gap, as a fraction, at which an answer counts as optimal.
        start: An allocation to improve on, or for a rounding the relaxed solution to round.
        settings: The method's own settings, such as form="printed".
    """
    require_instance(instance)
    entry, named_solver = find_method(method)
    require_settings(entry, settings, "start")
    options = make_options(entry, solver=named_solver or solver, gap=gap, settings=settings)
    options = replace(options, start=_start(instance, entry, start))
    limit = checked_limit(time_limit) or math.inf
    require_reach(instance, entry)
    run = entry.load(options)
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
        notes=_notes(instance, verdict),
    )
    if interrupted:
        raise interrupts.Interrupted(result)
    return result


def require_settings(method: Method, settings: Mapping[str, str], *keywords: str) -> None:
    """Raise InputError for a setting that `method` lacks. It may be a slip for one of the caller's own `keywords`."""
    known = [*method.settings, "method", "solver", "time_limit", "gap", *keywords]
    for key in settings.keys() - method.settings.keys():
        raise unknown(f"{method.name} setting", key, known)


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


def require_reach(instance: Instance, method: Method) -> None:
    """Raise InputError, naming a method that fits, if this one cannot honour the instance or is too slow for it."""
    if method.paper_only or method.problem == "relaxed":
        require_paper_model(instance, method.name)
    size, fitting = len(instance.active_users), METHODS[PROVER[method.problem]]
    if size > method.most_prbs:
        advice = f"use {fitting.name}" if size <= fitting.most_prbs else "no method takes so many, so split the network"
        counted = "PRBs" if instance.user is None else "users"
        raise InputError(f"{method.name} takes at most {method.most_prbs:,} active {counted}, not {size:,}: {advice}")


def _start(instance: Instance, method: Method, start: Allocation | Result | None) -> Allocation | None:
    if start is None:
        return None
    allocation = start.allocation if isinstance(start, Result) else start
    if not isinstance(allocation, Allocation):
        raise InputError(f"start must be an Allocation or a Result that has one, not {show(start)}")
    if not method.rounds and method.name not in PROVER.values():
        raise InputError(f"{method.name} takes no start; exact, relaxed and the roundings do")
    verdict = verify(instance, allocation, relaxed=method.rounds or method.problem == "relaxed")
    if not verdict.feasible:
        raise InputError(f"the start is not feasible: {verdict.violations[0]}")
    return verdict.allocation


def _after_relaxation(rounding: Solve, relaxation: Method) -> Solve:
    """A method that solves the relaxation in the first half of its time, and rounds the answer."""
    defaults = make_options(relaxation)
    relax = relaxation.load(defaults)

    def run(instance: Instance, options: Options) -> Outcome:
        first = relax(instance, replace(defaults, deadline=time.perf_counter() + options.remaining() / 2))
        verdict, first = _checked(instance, relaxation, first)
        if verdict is None or not verdict.feasible:
            return Outcome(message=f"{relaxation.name} gave nothing to round: {first.message}")
        return rounding(instance, replace(options, start=verdict.allocation))

    return run


def _attempt(instance: Instance, method: Method, run: Solve, options: Options) -> Outcome:
    obstacle = plain_obstacle(instance, relaxed=method.problem == "relaxed")
    if obstacle:
        return Outcome(message=obstacle + possible_share(instance, options), infeasible=True)
    if not len(instance.active):
        idle = Allocation.of_active(instance, [], [])
        bound, free = verify(instance, idle).objective, np.zeros(instance.n_operators)
        proof = Certificate(cloud=0.0, effort=free, fronthaul=np.zeros(instance.n_cells), min_rate=free, bound=bound)
        return Outcome(message="every PRB is dead", allocation=idle, bound=bound, certificate=proof)
    try:
        outcome = run(instance, options)
        if outcome.allocation is not None:
            return settle_unweighted(instance, method, run, options, outcome) if method.joint else outcome
        return explain_failure(instance, method, run, options, outcome) if isinstance(method.source, str) else outcome
    except InputError:
        raise
    except Exception as failure:  # a solver's crash is its own failed row, in its own words
        return Outcome(message=f"{method.name} failed: {describe_failure(failure)}")


def _checked(instance: Instance, method: Method, outcome: Outcome) -> tuple[Verdict | None, Outcome]:
    if outcome.allocation is None:
        return None, outcome
    verdict = verify(instance, outcome.allocation, relaxed=method.problem == "relaxed")
    if verdict.feasible:
        return verdict, outcome
    first, *others = verdict.violations
    more = f" (and {len(others)} more)" if others else ""
    return verdict, replace(outcome, message=f"the checker rejected the answer: {first}{more}")


def _judged(instance: Instance, verdict: Verdict | None, outcome: Outcome, gap: float) -> tuple[Status, Outcome]:
    bound = float(outcome.bound) if outcome.bound is not None and math.isfinite(outcome.bound) else None
    outcome = replace(outcome, bound=bound)
    if verdict is None:
        return ("infeasible", replace(outcome, bound=None)) if outcome.infeasible else ("no_solution", outcome)
    if bound is None:
        return "feasible", outcome
    if relative_gap(instance, verdict.objective, bound) < -BOUND_TOLERANCE:
        return "feasible", replace(outcome, message=f"its bound is below its own feasible point; {outcome.message}")
    outcome = replace(outcome, bound=max(bound, verdict.objective))
    return "optimal" if proven(instance, verdict.objective, bound, gap) else "feasible", outcome


def _notes(instance: Instance, verdict: Verdict | None) -> tuple[str, ...]:
    notes = []
    idle = instance.n_prbs - len(instance.active)
    if idle:
        notes.append(f"{idle} of {instance.n_prbs} PRBs cannot carry the lowest rate and stay idle")
    papers_law = "decoder" not in instance.open_keys
    if verdict and papers_law and (negative := np.count_nonzero(prb_effort(instance, verdict.allocation) < 0)):
        notes.append(f"the effort (8) is negative on {negative} of the PRBs; floor_at_zero would count it as 0")
    return tuple(notes)
