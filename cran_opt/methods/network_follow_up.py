"""Second solves on the paper's model: lower levels that the objective ignores, and why there is no allocation."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from cran_opt.core.constraints import Constraint
from cran_opt.messages import listed
from cran_opt.methods.contract import DEFAULT_GAP, Options, Outcome, Watch
from cran_opt.methods.follow_up import briefly, followed_up, with_conflict
from cran_opt.methods.registry import METHODS, PROVER, Method, Solve
from cran_opt.network import Allocation, Instance
from cran_opt.network.allocation import with_slices
from cran_opt.network.certificate import of_capacities
from cran_opt.network.checker import amounts, verify
from cran_opt.network.feasibility import asking, least_cloud_problem, plain_obstacle, round_up


@followed_up.register
def _(instance: Instance, method: Method, run: Solve, options: Options) -> Outcome:
    obstacle = plain_obstacle(instance, relaxed=method.problem == "relaxed")
    if obstacle:
        return Outcome(message=obstacle + possible_share(instance, options), infeasible=True)
    if not len(instance.active) and not instance.constraints:
        idle = Allocation.of_active(instance, [], [])
        bound, free = verify(instance, idle).objective, np.zeros(instance.n_operators)
        proof = of_capacities(instance, bound, 0.0, free, np.zeros(instance.n_cells), free)
        return Outcome(message="every PRB is dead", allocation=idle, bound=bound, certificate=proof)
    outcome = run(instance, options)
    if outcome.allocation is not None:
        return settle_unweighted(instance, method, run, options, outcome) if method.joint else outcome
    if instance.constraints:
        return with_conflict(instance, outcome, options)
    return explain_failure(instance, method, run, options, outcome) if isinstance(method.source, str) else outcome


def settle_unweighted(instance: Instance, method: Method, run: Solve, options: Options, outcome: Outcome) -> Outcome:
    """Solve the lower level of each operator whose rate has no weight in (12a), inside the slice it was given."""
    assert outcome.allocation is not None
    weightless = np.flatnonzero(instance.coefficients.rate == 0).tolist()
    unweighted = [o for o in weightless if o in instance.operator[instance.active]]
    if not unweighted:
        return outcome
    sliced, relaxed = with_slices(instance, outcome.allocation), method.problem == "relaxed"
    assert sliced.cloud_mbips is not None and sliced.fronthaul_mbps is not None
    rate, bits, message = sliced.rate.copy(), sliced.bits.copy(), outcome.message
    utility = verify(instance, sliced).utility
    for o in unweighted:
        mine = instance.operator == o
        lower = _lower_level(instance, o, Allocation(rate, bits, sliced.cloud_mbips, sliced.fronthaul_mbps))
        answer = None
        if not options.expired() and not plain_obstacle(lower, relaxed=relaxed):
            answer = run(lower, replace(options, start=None, watch=Watch())).allocation
        found = answer and verify(lower, answer, relaxed=relaxed)
        if found and found.feasible and found.objective > utility[o]:
            rate[mine], bits[mine] = found.allocation.rate, found.allocation.bits
        if options.expired():
            message += f"; the time limit cut short the lower level of operator {instance.operators[o].name}"
    return replace(
        outcome, allocation=Allocation(rate, bits, sliced.cloud_mbips, sliced.fronthaul_mbps), message=message
    )


def _lower_level(instance: Instance, o: int, allocation: Allocation) -> Instance:
    """Operator o's problem in its slice, with what the others leave of each constraint."""
    assert allocation.cloud_mbips is not None and allocation.fronthaul_mbps is not None
    slices = max(allocation.cloud_mbips[o], 0), np.maximum(allocation.fronthaul_mbps[o], 0)
    if not instance.constraints:
        return instance.lower_level(o, *slices)
    limits, mine, left = instance.limits, instance.operator == o, []
    each = amounts(instance, instance.sinr, allocation.rate, allocation.bits)
    others = limits.use({key: values * ~mine for key, values in each.items()})
    for prb, limit in limits.members.values():
        for at in np.unique(limit[mine[prb] & (limits.origin[limit] >= len(instance.own_constraints))]):
            bounds = {"at_least": limits.lower[at] - others[at], "at_most": limits.upper[at] - others[at]}
            finite: dict[str, Any] = {key: bound for key, bound in bounds.items() if np.isfinite(bound)}
            left.append(Constraint(limits[at].sum, where={"prb": prb[mine[prb] & (limit == at)]}, **finite))
    numbered = instance.replace(constraints=(), labels={"prb": np.arange(instance.n_prbs)})
    return numbered.lower_level(o, *slices).replace(constraints=left)


def explain_failure(instance: Instance, method: Method, run: Solve, options: Options, outcome: Outcome) -> Outcome:
    """For an outcome with no allocation, say whether the instance is at fault, what cannot be met, and what could be.

    A method that proved infeasibility finds the figure itself. Any other failure is put to the fast solver.
    """
    finder = method
    if not (method.joint and outcome.infeasible) and not options.expired():
        finder = METHODS[PROVER[method.problem]]
        run = finder.on(instance).load(Options())
        options = Options(deadline=options.deadline)
    options = replace(briefly(options), gap=min(options.gap, DEFAULT_GAP))
    if not outcome.infeasible and (options.expired() or not run(asking(instance), options).infeasible):
        return outcome

    message = _missed_demand(instance, run, options)
    if message is None:
        message = _cloud_shortage(_demanding(instance, 0), run, options, relaxed=method.problem == "relaxed")
        if message is None:
            return Outcome(message=f"{finder.name} calls the cloud too small, yet finds an allocation that fits it")
        if instance.min_rate_mbps.any():
            message += ", even without the operators' minimum rates"
        message += possible_share(instance, options)
    if finder is not method:
        message += f", as {finder.name} proves; {method.name} itself stopped with: {outcome.message}"
    return Outcome(message=message, infeasible=True, solver=outcome.solver, certificate=outcome.certificate)


def possible_share(instance: Instance, options: Options) -> str:
    """For an infeasible instance, a remark on how much of the users' minimum rates could be met, if that would help."""
    if not instance.users.min_rate_mbps.any():
        return ""
    run, options = METHODS[PROVER["discrete"]].on(instance).load(Options()), briefly(Options(deadline=options.deadline))

    def fits(share: float) -> bool:
        eased = asking(_demanding(instance, 0)).replace(user_min_rate_mbps=share * instance.user_min_rate_mbps)
        if options.expired() or plain_obstacle(eased, relaxed=False):
            return False
        return not len(eased.active) or run(eased, options).allocation is not None

    if not fits(0):
        return ""
    thousandths = bisect_left(range(1, 1001), True, key=lambda step: not fits(step / 1000))
    if not thousandths:
        return "; without the users' minimum rates there is an allocation"
    return f"; exact finds that {thousandths / 10:g}% of every user's minimum rate can be met"


def _demanding(instance: Instance, count: int) -> Instance:
    """The instance in which only the first `count` operators keep their minimum rates."""
    operators = [replace(op, min_rate_mbps=op.min_rate_mbps * (o < count)) for o, op in enumerate(instance.operators)]
    return instance.replace(operators=operators)


def _missed_demand(instance: Instance, run: Solve, options: Options) -> str | None:
    """The first operator whose minimum rate cannot be met beside those before it; None if the fault lies elsewhere."""
    demanding = np.flatnonzero(instance.min_rate_mbps).tolist()
    for place, o in enumerate(demanding):
        question, least = asking(_demanding(instance, o), rate_of=o), instance.min_rate_mbps[o]
        answer = run(question, replace(options, gap=0))
        if answer.infeasible and not place:
            return None
        most = verify(question, answer.allocation).objective if answer.allocation else None
        if most is None or answer.bound is None or most < least - instance.slack <= answer.bound:
            break
        if answer.bound < least:
            others = listed([instance.operators[earlier].name for earlier in demanding[:place]])
            beside = f" beside the minimum {'rates' if place > 1 else 'rate'} of {others}" if place else ""
            possible = f"at most {most:.7g}" if question.proven(most, answer.bound, DEFAULT_GAP) else f"{most:.7g}"
            return f"operator {instance.operators[o].name} needs {least:.10g} Mbps and can have {possible}{beside}"
    return "the operators' minimum rates cannot all be met within the capacities" if demanding else None


def _cloud_shortage(instance: Instance, run: Solve, options: Options, *, relaxed: bool) -> str | None:
    """That the cloud is too small, with the least that would do; None if it turns out not to be."""
    message = f"a cloud of {instance.cloud_mbips:.10g} Mbips cannot cover the decoding effort (12b), (17b)"
    question = least_cloud_problem(instance)
    answer = None if options.expired() else run(question, options)
    verdict = answer and answer.allocation and verify(question, answer.allocation, relaxed=relaxed)
    if not (answer and verdict and verdict.feasible):
        return message
    enough = -verdict.objective
    if enough <= instance.cloud_mbips:
        return None
    kind = "the least" if answer.bound is not None and enough + answer.bound <= 1e-5 * enough else "one"
    more = enough - instance.cloud_mbips
    return f"{message}: {kind} that would do is {round_up(instance, enough)} Mbips ({more:.6g} more)"
