"""A quick solution: raise the multipliers until theirs fits the cloud, then improve one user at a time."""

import numpy as np

from cran_opt.algorithms.slicing.incumbent import Incumbent
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.network import Ints
from cran_opt.system.compiled import F1, I1, kernel

_RAISES = (1e-4, 1e-3, 1e-2, 0.1, 1.0)
_NEAR = 0.2  # of one PRB's rate; a solution this near the bound is good enough to start from
_USERS_THAT_CHANGE = 20  # the optimum differs from a good solution in about so many, which share the gap


def find_solution(root: Lagrangian, incumbent: Incumbent) -> None:
    table = root.table
    for share in _RAISES if root.bound - incumbent.value > _NEAR else ():
        trial = Lagrangian.at(table, root.multipliers.raised(table.problem, share))
        if trial.may_fit and incumbent.offer(trial.solution) is not None:
            break
    if incumbent.solution is not None:
        threshold = (root.bound - incumbent.value) * min(1.0, _USERS_THAT_CHANGE / len(table.problem.prb))
        incumbent.offer(improve(root, incumbent.solution, threshold))


def improve(lagrangian: Lagrangian, solution: Ints, threshold: float) -> Ints:
    """`solution` after trying each choice of the core, in order of reduced cost."""
    table, problem = lagrangian.table, lagrangian.table.problem
    choices, reduced_cost = lagrangian.core(threshold)
    choices = np.append(solution, choices[np.argsort(reduced_cost)])
    room, spare = table.link_load.copy(), -table.least_rate
    return choices[
        _sweep(*table.describe(choices), problem.cell, problem.owner, room, spare, problem.effort_cost, problem.cloud)
    ]


@kernel
def _sweep(
    user: I1,
    value: F1,
    load: I1,
    rate: F1,
    effort: F1,
    cell: I1,
    owner: I1,
    room: I1,
    spare: F1,
    cost: F1,
    cloud: float,
) -> I1:
    """The first choices, one per user, are the present solution. `spare` is the rate beyond the least."""
    taken, total = np.empty(len(cell), np.int64), np.zeros(len(cost))
    for i in range(len(cell)):
        taken[i] = i
        room[cell[i]] -= load[i]
        total[owner[i]] += effort[i]
        spare[owner[i]] += rate[i]
    for o in range(len(cost)):
        cloud -= max(total[o], 0.0)
    for new in range(len(cell), len(user)):
        i = user[new]
        old, o = taken[i], owner[i]
        after = total[o] + effort[new] - effort[old]
        more = max(after, 0.0) - max(total[o], 0.0)
        fits = more <= cloud and load[new] - load[old] <= room[cell[i]] and rate[old] - rate[new] <= spare[o]
        if fits and value[new] - value[old] > cost[o] * more:
            room[cell[i]] -= load[new] - load[old]
            spare[o] -= rate[old] - rate[new]
            taken[i], total[o], cloud = new, after, cloud - more
    return taken
