"""A quick improvement of a feasible choice: change one PRB at a time, in order of reduced cost."""

import numpy as np

from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.algorithms.pricing.compiled import F1, I1, kernel
from cran_opt.network.types import Ints


def improve(lagrangian: Lagrangian, choice: Ints, limit: float) -> Ints:
    """`choice` after trying each option with a reduced cost up to `limit`."""
    table, net = lagrangian.table, lagrangian.table.net
    options, costs = lagrangian.survivors(limit)
    options = np.append(choice, options[np.argsort(costs)])
    prb, rate, bits = table.describe(options)
    value = net.gain[net.owner[prb]] * rate - net.bit_cost[prb] * bits
    taken = _sweep(
        prb, value, bits, table.effort[options], net.cell, net.owner, table.budget.copy(), net.effort_cost, net.cloud
    )
    return options[taken]


@kernel
def _sweep(prb: I1, value: F1, bits: I1, effort: F1, cell: I1, owner: I1, room: I1, cost: F1, cloud: float) -> I1:
    """The first options, one per PRB, are the present choice."""
    taken, total = np.empty(len(cell), np.int64), np.zeros(len(cost))
    for i in range(len(cell)):
        taken[i] = i
        room[cell[i]] -= bits[i]
        total[owner[i]] += effort[i]
    for o in range(len(cost)):
        cloud -= max(total[o], 0.0)
    for new in range(len(cell), len(prb)):
        i = prb[new]
        old, o = taken[i], owner[i]
        after = total[o] + effort[new] - effort[old]
        more = max(after, 0.0) - max(total[o], 0.0)
        if value[new] - value[old] > cost[o] * more and more <= cloud and bits[new] - bits[old] <= room[cell[i]]:
            room[cell[i]] -= bits[new] - bits[old]
            taken[i], total[o], cloud = new, after, cloud - more
    return taken
