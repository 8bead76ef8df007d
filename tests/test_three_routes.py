"""`exact`, `milp` and `brute` share no solving code, so each holds the others to account on small random instances."""

from collections import Counter

import pytest

from cran_opt import ChoiceTable, solve
from validation.campaign import KINDS, PEERS, rejections
from validation.constrained_instances import random_constrained_network, random_table
from validation.random_slots import random_slot

MILPS = [PEERS[name] for name in ("milp", "milp:scip", "milp, choices=all")]
SHARED = {"infeasible", "a lower limit", "a limit with both bounds", "an optimum that prices alone do not prove"}


@pytest.mark.parametrize(
    ("kind", "draw", "count", "needed"),
    [
        ("tables", random_table, 120, {"the sense `min`", "`must_choose`", "negative amounts", "ties in value"}),
        ("constraints", random_constrained_network, 60, {"slices with a cost", "a limit on a single user"}),
        ("uplink", lambda seed: random_slot(seed, 3, 3), 45, {"SINRs by RBG", "a short last RBG", "reserved PRBs"}),
    ],
    ids=["tables", "constraints", "uplink"],
)
def test_the_routes_agree_and_the_certificate_holds(kind, draw, count, needed):
    seen = Counter()
    for seed in range(count):
        instance, (milp, settings) = draw(seed), MILPS[seed % len(MILPS)]
        expected, exact = solve(instance, "brute"), solve(instance, "exact")
        for found in (exact, solve(instance, milp, **settings)):
            assert found.status == expected.status, (seed, found)
            if expected.status == "optimal":
                assert abs(instance.gap(found.objective, expected.objective)) <= 1e-6, (seed, found)
                assert instance.gap(expected.objective, found.bound) >= 0, (seed, found)
        assert rejections(exact) == [], seed
        seen.update(name for name, holds in KINDS[kind].features.items() if holds(instance, exact))
    assert seen.keys() >= needed | SHARED and seen["infeasible"] < count / 2


@pytest.mark.parametrize("method", ["exact", "milp", "brute"])
@pytest.mark.parametrize(("sense", "objective"), [("max", 4), ("min", 0)])
def test_a_lower_limit_binds_a_group_in_which_nothing_would_be_picked(method, sense, objective):
    rows = {"user": [0, 0, 1, 1], "value": [5, -1, 5, 1], "team": ["a", "b", "a", "a"]}
    table = ChoiceTable(rows, "users >= 1 per team", sense=sense)
    assert solve(table, method).objective == objective
    assert (
        solve(table.replace(constraints=["users >= 1 per team", "value >= 0 per team"]), method).status == "infeasible"
    )
