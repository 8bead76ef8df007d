"""The recorded slots, and a generic solver for any list of choices."""

import json
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

from cran_opt.uplink.model import Uplink

CASES = Path(__file__).parents[1] / "scheduling-cases"


def case(name):
    return Uplink.from_dict(json.loads((CASES / f"uplink-{name}.json").read_text()))


def best(choices):
    """The optimum and a solution, by HiGHS; or minus infinity and None."""
    count = len(choices.value)
    one_each = sparse.csr_array((np.ones(count), (choices.user, np.arange(count))), shape=(choices.n_users, count))
    rows = [
        optimize.LinearConstraint(one_each, 1, 1),
        optimize.LinearConstraint(choices.use.T, choices.lower, choices.upper),
    ]
    options = {"mip_rel_gap": 0, "presolve": False}
    found = optimize.milp(-choices.value, constraints=rows, integrality=1, bounds=(0, 1), options=options)
    assert found.status in (0, 2), found.message
    if found.x is None:
        return -np.inf, None
    solution = np.flatnonzero(found.x > 0.5)
    return choices.value[solution].sum(), solution


def checked_best(slot, choices):
    """The optimum, once the checker has accepted its schedule at the same value."""
    value, solution = best(choices)
    if solution is not None:
        verdict = slot.verify(choices.answer(solution))
        assert verdict.feasible, verdict.violations
        assert np.isclose(verdict.objective, value, rtol=1e-12)
    return value
