"""Seeded choice tables and networks with constraints, for the agreement campaign and the tests.

Bounds lie around what one random answer uses, so that most instances are feasible and many limits are met exactly.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cran_opt import ChoiceTable, Constraint, Instance
from cran_opt.core.model import Model
from cran_opt.core.types import Floats
from validation.open_instances import random_open_instance
from validation.random_instances import random_instance

Shape = tuple[str, dict[str, Any]]
"""A constraint without its bounds: the sum, and `per` and `where`."""

Pick = Callable[..., Any]

_FEW_USERS = 10  # with more, a sum that must be met exactly, or a cap on the value, takes any solver seconds


def random_table(seed: int, fewest_users: int = 1, most_users: int = 6) -> ChoiceTable:
    """Users lie in cells and slices, and cells in pools. A row runs on a processor, which users of all cells share."""
    rng = np.random.default_rng([seed, most_users, 4])
    pick, users = _picker(rng), int(rng.integers(fewest_users, most_users + 1))
    user = rng.permutation(np.repeat(np.arange(users), rng.integers(1, 5, users)))
    cell = rng.integers(pick(1, 2, 4, 6), size=users)[user]

    def amounts() -> Floats:
        """Whole numbers with many ties, tenths, or numbers with no common step; of any size, and some negative."""
        drawn = rng.uniform(pick(0, 0, -2), 6, len(user)) * (rng.random(len(user)) < pick(1, 1, 0.7))
        return drawn.round(pick(0, 0, 1, 12)) * 10.0 ** pick(0, 0, 0, 0, -4, 7)

    columns = {"user": user, "cell": cell, "pool": cell // 2, "link": cell % 2}
    columns["slice"] = rng.choice(["video", "voice", "a b"], users)[user]
    columns["processor"] = rng.integers(3, size=len(user))
    columns |= {key: amounts() for key in ("value", "load", "effort")}
    if rng.random() < 0.3:  # dearer rows are worth more, which makes the search work
        columns["value"] = columns["load"] * rng.integers(4, 9, len(user))
    free = ChoiceTable(columns, "users >= 0", must_choose=pick(True, False), sense=pick("max", "max", "min"))
    one = {key: columns[key][rng.integers(len(user))] for key in ("user", "slice", "cell")}
    shapes: list[Shape] = [
        ("load", {"per": "cell"}),
        ("load", {"per": "link"}),
        ("effort", {}),
        ("effort", {"per": "pool"}),
        ("effort", {"per": "processor"}),
        ("effort", {"per": "user"}),
        ("load", {"where": {"user": one["user"]}}),
        ("load", {"where": {"slice": one["slice"]}, "per": "pool"}),
        ("users", {"per": ["cell", "slice"]}),
        ("users", {"where": {"cell": [one["cell"], cell[0]]}}),
    ]
    if users <= _FEW_USERS:
        shapes.append(("value", {"per": "slice"}))
    return _constrained(rng, free, shapes)


def random_constrained_network(seed: int, fewest_prbs: int = 1, most_prbs: int = 5) -> Instance:
    """A network of either kind, with its slices, under pools, shared links, quotas, promises and contested PRBs."""
    rng = np.random.default_rng([seed, most_prbs, 5])
    draw = random_open_instance if seed % 2 else random_instance
    free = draw(int(rng.integers(2**31)), most_prbs, few_options=True)
    while free.n_users < fewest_prbs or not np.diff(free.choices().first).all():
        free = draw(int(rng.integers(2**31)), most_prbs, few_options=True)
    pick, cell = _picker(rng), free.cell
    labels = {"pool": cell // 2, "link": cell % 2, "prb": rng.integers(1 + free.n_prbs // 4, size=free.n_prbs)}
    free = free.replace(
        labels=labels,
        idle=pick(free.idle, "any") if free.utility == "rate" else free.idle,
        cloud_mbips=free.cloud_mbips * pick(1, 1, 3) + pick(0, 0.3 * free.n_prbs),
        fronthaul_mbps=free.fronthaul_mbps * pick(1, 1.3, 3),
    )
    shapes: list[Shape] = [
        ("mbips", {"per": "pool"}),
        ("mbips", {"per": "cell"}),
        ("mbips", {"where": {"operator": free.operator[0]}}),
        ("fronthaul_mbps", {"per": "link"}),
        ("fronthaul_mbps", {}),
        ("prbs", {"per": ["cell", "operator"]}),
        ("prbs", {"per": ["cell", "prb"]}),
        ("mbps", {"per": "operator"}),
        ("mbps", {"per": "user"}),
        ("mbps", {"where": {"cell": [cell[0], cell[-1]]}}),
    ]
    return _constrained(rng, free, shapes)


def _picker(rng: np.random.Generator) -> Pick:
    return lambda *options: options[rng.integers(len(options))]


def _constrained(rng: np.random.Generator, free: Any, shapes: Sequence[Shape]) -> Any:
    """`free` with one to three constraints of these shapes."""
    pick = _picker(rng)
    drawn = [shapes[at] for at in rng.choice(len(shapes), pick(1, 2, 2, 3), replace=False)]
    loose = [Constraint(total, at_most=0, **scope) for total, scope in drawn]
    constraints = []
    for constraint, sums in zip(loose, _sums_of_an_answer(rng, free.replace(constraints=loose)), strict=True):
        low, high = sums.min(), sums.max()
        shift = pick(0, 0, 0, rng.uniform(-0.1, 0.2), rng.uniform(0, 0.5))
        at_most = {"at_most": high - shift * abs(high)}
        at_least = {"at_most": None, "at_least": low + shift / 2 * abs(low)}
        width = pick(0, 0.1) if free.n_users <= _FEW_USERS else 0.2
        both = {"at_least": low - width * abs(low), "at_most": high}
        constraints.append(constraint.changed(**pick(at_most, at_most, at_most, at_most, at_least, at_least, both)))
    return free.replace(constraints=constraints)


def _sums_of_an_answer(rng: np.random.Generator, instance: Model) -> list[Floats]:
    """For each constraint, the sums of its limits."""
    choices, own = instance.choices(), len(instance.own_constraints)
    use = instance.verify(choices.answer(rng.integers(choices.first[:-1], choices.first[1:]))).use
    return [use[instance.limits.origin == own + at] for at in range(len(instance.constraints))]
