"""A tighter Lagrangian bound, in which each cell's users fill their link with whole choices.

It matters where users have many PRBs, since one user's step in load is then a large part of a link.
"""

from dataclasses import replace

import numpy as np

from cran_opt.algorithms.pricing.master import Multipliers
from cran_opt.algorithms.slicing.fronts import MOST_COMPLETIONS, Core, GaveUp
from cran_opt.algorithms.slicing.labels import LOAD, SCORE
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.algorithms.slicing.table import Table
from cran_opt.system.compiled import F1, I1, kernel


def with_whole_cells(table: Table, multipliers: Multipliers) -> Lagrangian:
    """A trial for column generation. Its `bound` does not go with its reduced costs, so no search may start from it."""
    problem, relaxed = table.problem, Lagrangian.at(table, multipliers)
    choices, reduced_cost = relaxed.core(relaxed.shortfall[problem.cell])
    described = table.describe(choices)
    score = relaxed.link_multiplier[problem.cell[described.user]] * described.load - reduced_cost
    core = Core.of(choices, described.user, np.column_stack([score, score, described.load]))
    least, more = (np.bincount(problem.cell, x, len(table.link_load)) for x in (core.least_load, core.more_load))
    room = np.minimum(table.link_load - least, more).astype(np.int64)
    if (np.diff(problem.first) * room).max() > MOST_COMPLETIONS:
        raise GaveUp
    picks = _fill(core.rows[:, SCORE].copy(), core.rows[:, LOAD].astype(np.int64), core.first, problem.first, room)
    loss = float(relaxed.link_multiplier @ table.link_load - core.rows[picks, SCORE].sum())
    chosen = table.describe(core.choices[picks])
    effort, rate = problem.per_operator(chosen.effort), problem.per_operator(chosen.rate)
    return replace(
        relaxed, bound=relaxed.bound - loss, solution=core.choices[picks], may_fit=True,
        value=float(chosen.value.sum()), effort=effort, rate=rate,
    )  # fmt: skip


@kernel
def _fill(score: F1, load: I1, first: I1, first_user: I1, room: I1) -> I1:
    """Each user's choice in the best solution of its cell: a multiple-choice knapsack, by dynamic programming."""
    picks = np.empty(len(first) - 1, np.int64)
    for k in range(len(room)):
        start, users, left = first_user[k], first_user[k + 1] - first_user[k], room[k]
        best, pick = np.zeros(left + 1), np.zeros((users, left + 1), np.int64)
        for s in range(users):
            for x in range(left, -1, -1):
                most = -np.inf
                for c in range(first[start + s], first[start + s + 1]):
                    if load[c] <= x and best[x - load[c]] + score[c] > most:
                        most, pick[s, x] = best[x - load[c]] + score[c], c
                best[x] = most
        for s in range(users - 1, -1, -1):
            picks[start + s] = pick[s, left]
            left -= load[pick[s, left]]
    return picks
