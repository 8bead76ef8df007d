"""A first solution, at once: start from the lightest choices, and try the others in the order of their loss."""

import numpy as np

from cran_opt.algorithms.exact.blocks import core
from cran_opt.algorithms.exact.pricing import Priced
from cran_opt.core.types import Ints
from cran_opt.system.compiled import F1, H1, I1, kernel

_CHOICES_PER_USER = 30
_PASSES = 3
_NO_CHANGE = 1e-12  # in a row's largest amount


def greedy(at: Priced) -> Ints:
    """It is feasible if every user may stay idle, there is no lower limit, and no amount is negative."""
    problem, lightest = at.problem, at.lightest.copy()
    tried, _ = core(at, np.arange(problem.n_users), np.inf, _CHOICES_PER_USER * problem.n_users)
    tried = tried[np.argsort(at.loss[tried])]
    user, over = problem.user_of(tried), problem.sums(lightest) - problem.cap
    return _switch(lightest, tried, user, problem.value, *problem.arrays, over, problem.size)


@kernel
def _switch(solution: I1, tried: I1, user: I1, value: F1, start: H1, row: H1, amount: F1, over: F1, size: F1) -> I1:
    """Take each choice that lessens the overrun of the rows, or gains value and adds none."""
    for attempt in range(_PASSES * len(tried)):
        at = attempt % len(tried)
        new, old, added = tried[at], solution[user[at]], 0.0
        for choice, sign in ((old, -1.0), (new, 1.0)):
            for entry in range(start[choice], start[choice + 1]):
                before = max(over[row[entry]], 0)
                over[row[entry]] += sign * amount[entry]
                added += (max(over[row[entry]], 0) - before) / size[row[entry]]
        if added < -_NO_CHANGE or (added <= _NO_CHANGE and value[new] > value[old]):
            solution[user[at]] = new
        else:
            for choice, sign in ((new, -1.0), (old, 1.0)):
                for entry in range(start[choice], start[choice + 1]):
                    over[row[entry]] += sign * amount[entry]
    return solution
