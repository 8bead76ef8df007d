"""How much of each limit an answer uses, beside the optimum's use and the limit's price."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cran_opt.core.limits import UNITS
from cran_opt.core.tolerances import TOLERANCE
from cran_opt.core.verdict import Verdict
from cran_opt.messages import strict
from cran_opt.methods.result import Result

MOST_LIMITS = 12


def limit_records(best: Result, answer: Verdict | None = None) -> list[Any]:
    """A record for each limit. What is not known is None."""
    limits, records = best.instance.limits, []
    for at in range(len(limits)):
        total = limits.constraints[limits.origin[at]].sum
        records.append(
            {"limit": limits.name(at), "unit": UNITS.get(total, total)}
            | {"at_least": limits.lower[at], "at_most": limits.upper[at]}
            | ({"used": answer.use[at]} if answer else {})
            | {"optimal_used": best.verdict and best.verdict.use[at]}
            | {"price": best.certificate and best.certificate.prices[at]}
        )
    return strict(records)


def telling_limits(best: Result, answers: Sequence[Verdict]) -> list[int]:
    """A few limits, in their own order: the broken ones, then the dearest, then those nearest a bound."""
    limits = best.instance.limits
    uses = np.array([verdict.use for verdict in (*answers, best.verdict) if verdict] or [np.zeros(len(limits))])
    size = np.maximum(np.abs(np.where(np.isfinite(limits.upper), limits.upper, limits.lower)), 1)
    excess = np.maximum(uses - limits.upper, limits.lower - uses).max(axis=0) / size
    worth = np.abs(best.certificate.prices) * size if best.certificate else np.zeros(len(limits))
    order = np.lexsort([-excess, -worth, -np.where(excess > TOLERANCE, excess, 0)])
    return sorted(order[:MOST_LIMITS].tolist())
