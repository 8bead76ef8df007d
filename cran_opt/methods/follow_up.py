"""Second solves that complete an answer: lower levels the objective ignores, and the least cloud that would do."""

import time
from dataclasses import replace

import numpy as np

from cran_opt.methods.contract import DEFAULT_GAP, Options, Outcome
from cran_opt.methods.registry import METHODS, PROVER, Method, Solve
from cran_opt.network import Allocation, Instance, Operator
from cran_opt.network.allocation import with_slices
from cran_opt.network.checker import verify
from cran_opt.network.feasibility import least_cloud_problem, plain_obstacle, round_up
from cran_opt.network.objective import coefficients

_MOST_SECONDS = 30.0  # for explaining a failure


def settle_unweighted(instance: Instance, method: Method, run: Solve, options: Options, outcome: Outcome) -> Outcome:
    """Solve the lower level of each operator whose rate has no weight in (12a), inside the slice it was given."""
    assert outcome.allocation is not None
    unweighted = np.intersect1d(np.flatnonzero(coefficients(instance).rate == 0), instance.operator[instance.active])
    if not len(unweighted):
        return outcome
    sliced, relaxed = with_slices(instance, outcome.allocation), method.problem == "relaxed"
    assert sliced.cloud_mbips is not None and sliced.fronthaul_mbps is not None
    rate, bits, message = sliced.rate.copy(), sliced.bits.copy(), outcome.message
    for o in unweighted:
        mine = instance.operator == o
        lower = instance.lower_level(o, max(sliced.cloud_mbips[o], 0), np.maximum(sliced.fronthaul_mbps[o], 0))
        answer = None
        if not options.expired() and not plain_obstacle(lower, relaxed=relaxed):
            answer = run(lower, replace(options, start=None)).allocation
        if answer and answer.rate.sum() > rate[mine].sum() and verify(lower, answer, relaxed=relaxed).feasible:
            rate[mine], bits[mine] = answer.rate, answer.bits
        if options.expired():
            message += f"; the time limit cut short the lower level of operator {instance.operators[o].name}"
    return replace(
        outcome, allocation=Allocation(rate, bits, sliced.cloud_mbips, sliced.fronthaul_mbps), message=message
    )


def explain_cloud(instance: Instance, method: Method, run: Solve, options: Options, outcome: Outcome) -> Outcome:
    """For an outcome with no allocation, say whether the cloud is too small, and the least that would do.

    A method that proved infeasibility finds the figure itself. Any other failure is put to the fast solver.
    """
    finder = method
    if not (method.joint and outcome.infeasible) and not options.expired():
        finder = METHODS[PROVER[method.problem]]
        run = finder.load(Options())
        options = Options(deadline=options.deadline)
    options = replace(options, start=None, deadline=min(options.deadline, time.perf_counter() + _MOST_SECONDS))
    if not outcome.infeasible:
        indifferent = instance.replace(operators=[Operator(op.name, revenue=0) for op in instance.operators])
        if options.expired() or not run(indifferent.replace(provider_weight=1), options).infeasible:
            return outcome

    message, question = _too_small(instance), least_cloud_problem(instance)
    answer = None if options.expired() else run(question, replace(options, gap=min(options.gap, DEFAULT_GAP)))
    if answer and answer.allocation:
        verdict = verify(question, answer.allocation, relaxed=method.problem == "relaxed")
        enough = -verdict.objective
        figure = round_up(instance, enough)
        if verdict.feasible and enough <= instance.cloud_mbips:
            return Outcome(message=f"{finder.name} calls the cloud too small, yet {figure} Mbips would do")
        if verdict.feasible:
            kind = "the least" if answer.bound is not None and enough + answer.bound <= 1e-5 * enough else "one"
            message += f": {kind} that would do is {figure} Mbips ({enough - instance.cloud_mbips:.6g} more)"
    if finder is not method:
        message += f", as {finder.name} proves; {method.name} itself stopped with: {outcome.message}"
    return Outcome(message=message, infeasible=True, solver=outcome.solver)


def _too_small(instance: Instance) -> str:
    return f"a cloud of {instance.cloud_mbips:.10g} Mbips cannot cover the decoding effort (12b), (17b)"
