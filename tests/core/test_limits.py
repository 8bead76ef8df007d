"""The limits behind constraints. Checkers and solvers share them, so they are held against pandas."""

import numpy as np
import pandas as pd
import pytest

from cran_opt import Constraint
from cran_opt.core.labels import Label, resolved
from cran_opt.core.limits import Limits

LABELS = {
    "cell": Label.numbered(np.array([1, 0, 0, 1]), ["north", "south"]),
    "user": Label.numbered(np.array([0, 1, 2, 0])),
}


def limits(*lines):
    return Limits(resolved(map(Constraint.parse, lines), LABELS, ["prbs", "watts"]), LABELS)


@pytest.mark.parametrize("seed", range(40))
def test_limits_are_the_groups_that_pandas_finds(seed):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({key: rng.integers(size, size=30) * 7 for key, size in zip("abc", (2, 3, 5), strict=True)})
    labels = {key: Label.of(rows[key].to_numpy()) for key in rows}
    amounts = {"x": rng.normal(size=30), "y": rng.normal(size=30)}
    constraints, expected = [], {}
    for origin in range(4):
        total, keys = str(rng.choice(["x", "y"])), rng.permutation(list("abc")).tolist()
        per = keys[: rng.integers(4)]
        where = {key: rows[key][:2].unique().tolist() for key in keys[len(per) :][: rng.integers(2)]}
        bounds = [{"at_most": 1}, {"at_least": -1}, {"at_least": -1, "at_most": 1}][rng.integers(3)]
        constraints.append(Constraint(total, where=where, per=per, **bounds))
        kept = rows.assign(amount=amounts[total])[rows.isin(where).sum(axis=1) == len(where)]
        for values, group in kept.groupby([np.zeros(len(kept)), *per]):
            limit = Constraint(total, where=where | dict(zip(per, map(int, values[1:]), strict=True)), **bounds)
            lower, upper = bounds.get("at_least", -np.inf), bounds.get("at_most", np.inf)
            expected[origin, str(limit)] = group.amount.sum(), lower, upper

    found = Limits(constraints, labels)
    use = found.use(amounts)
    assert len(found) == len(expected) and found.n_items == 30
    for at in range(len(found)):
        assert (use[at], found.lower[at], found.upper[at]) == pytest.approx(expected[found.origin[at], str(found[at])])
    excess = [max(total - upper, lower - total) for total, lower, upper in expected.values()]
    assert sorted(v.amount for v in found.violations(use)) == pytest.approx(sorted(x for x in excess if x > 0))


@pytest.mark.parametrize(("bound", "slack"), [(0, 1e-9), (0.5, 1e-9), (1e6, 1e-3), (-1e6, 1e-3)])
@pytest.mark.parametrize(("relation", "side"), [("<=", 1), (">=", -1)])
def test_the_tolerance_is_relative_to_the_sum_but_never_under_that_of_1(bound, slack, relation, side):
    one = limits(f"watts {relation} {bound}")
    assert [len([*one.violations(np.array([bound + side * slack * share]))]) for share in (0.99, 1.01)] == [0, 1]


def test_a_violation_names_the_constraint_the_group_and_the_amount():
    both = limits("prbs <= 4 per cell,user", "watts >= 3 where cell=north")
    use = both.use({"prbs": np.array([2, 4, 1, 4.5]), "watts": np.ones(4)})
    high = "(prbs <= 4 per cell,user) cell south, user 0: the sum 6.5 is too high, by 2.5 PRBs"
    low = "(watts >= 3 where cell=north) in all: the sum 2 is too low, by 1 watts"
    assert [*map(str, both.violations(use))] == [high, low]
    assert [*map(str, both.violations(use, first=1))] == [low]


def test_a_limit_is_named_as_a_user_would_type_it():
    per_cell = limits("prbs <= 4 where user=0,1 per cell")
    assert [per_cell.name(at) for at in (0, 1)] == [f"prbs <= 4 where user=0,1 cell={c}" for c in ("north", "south")]


def test_the_limits_of_one_user():
    lines = ["per user", "where user=1", "where user=1,2", "where cell=north", ""]
    assert limits(*(f"prbs <= 1 {line}" for line in lines)).of_one_user().tolist() == [True] * 4 + [False] * 3


def test_no_constraints_are_no_limits():
    assert len(limits()) == len(limits().use({})) == len(limits().of_one_user()) == 0
