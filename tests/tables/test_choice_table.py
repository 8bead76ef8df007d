"""The choice table as a model: its checker, its answers and its refusals."""

import itertools

import numpy as np
import pandas as pd
import pytest

import cran_opt
from cran_opt import ChoiceTable, Constraint, InputError

ROWS = {"user": ["b", "a", "b", "a"], "kind": ["x", "x", "y", "y"], "value": [4, 3, 6, 0.1], "load": [2, 2, 5, -1]}


def by_enumeration(frame, low, high, must_choose, best):
    """With one limit on the load of each kind."""
    offers = [[*rows, *[None] * (not must_choose)] for rows in frame.groupby("user").indices.values()]
    picked = (frame.iloc[[row for row in rows if row is not None]] for rows in itertools.product(*offers))
    fits = lambda rows: all(low <= rows.load[rows.kind == kind].sum() <= high for kind in set(frame.kind))  # noqa: E731
    return best((rows.value.sum() for rows in picked if fits(rows)), default=None)


@pytest.mark.parametrize("seed", range(12))
def test_a_shuffled_frame_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    columns = {"user": rng.choice(list("pqr"), 7), "kind": rng.integers(2, size=7)}
    frame = pd.DataFrame(columns | {key: rng.integers(-2, 6, 7) for key in ("value", "load")}).sample(
        frac=1, random_state=0
    )
    low, must_choose, best = seed % 3 - 1, bool(seed % 2), (max, min)[seed % 4 // 2]
    limit = Constraint("load", per="kind", at_least=low, at_most=4)
    table = ChoiceTable(frame, limit, must_choose=must_choose, sense=best.__name__)
    for method in ("exact", "brute"):
        result = cran_opt.solve(table, method)
        assert result.objective == by_enumeration(frame, low, 4, must_choose, best)
        assert result.objective is None or frame.value.iloc[result.allocation.picks].sum() == result.objective


def test_the_checker_names_each_broken_rule():
    table = ChoiceTable(ROWS, "load <= 4 per kind", must_choose=True)
    verdict = table.verify(table.read_answer({"picks": [0, 2]}))
    assert [str(one) for one in verdict.violations] == [
        "(one_pick) user b: it has more than one pick, by 1 row",
        "(must_choose) user a: it has no pick, by 1 row",
        "(load <= 4 per kind) kind y: the sum 5 is too high, by 1 load",
    ]
    [thrice, *_] = table.verify(table.read_answer({"picks": [1, 1, 1]})).violations
    assert str(thrice) == "(one_pick) user a: it has more than one pick, by 2 rows"


def test_an_answer_may_be_the_picked_rows():
    table = ChoiceTable(ROWS)
    assert table.read_answer({"user": ["a", "b"], "kind": ["y", "x"]}).picks.tolist() == [3, 0]
    assert table.read_answer({"user": ["a"], "value": np.float32([0.1])}).picks.tolist() == [3]
    for answer, cause in (
        ({"user": ["a"]}, "fits 2 rows of the table: give more columns"),
        ({"user": ["c"], "kind": ["x"]}, "fits 0 rows"),
        ({"picks": [4]}, r"picks\[0\] must be at most 3"),
        ({"kind": ["x"]}, "needs picks"),
    ):
        with pytest.raises(InputError, match=cause):
            table.read_answer(answer)


def test_a_minimum_that_picks_nothing_asks_about_must_choose():
    assert "must_choose" in " ".join(cran_opt.solve(ChoiceTable(ROWS, sense="min")).notes)


def test_the_table_keeps_its_own_copy():
    value = np.array([1.0, 2])
    table = ChoiceTable({"user": [0, 1], "value": value})
    value[0] = 9
    assert table.columns["value"].tolist() == table.value.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("changes", "keywords", "cause"),
    [
        ({"user": ["a", None, "b", "b"]}, {}, r"choices.user\[1\] is missing"),
        ({"value": [1, 2, np.inf, 3]}, {}, r"choices.value\[2\] must be finite"),
        ({"value": [1, 2, "3", 3]}, {}, r"choices.value\[2\] must be a number"),
        ({"load": [1, 2]}, {}, "choices.load has 2 entries, but 4 are needed"),
        ({"kind": ["x", None, "y", "y"]}, {"constraints": "load <= 1 per kind"}, r"kind\[1\] is missing"),
        ({"users": [1, 1, 1, 1]}, {"constraints": "users <= 1"}, "rename the column"),
        ({}, {"sense": "minimum"}, "unknown sense"),
        ({}, {"must_choose": "no"}, "must be true or false"),
    ],
)
def test_bad_input_is_named(changes, keywords, cause):
    with pytest.raises(InputError, match=cause):
        ChoiceTable(ROWS | changes, **keywords)


@pytest.mark.parametrize("kind", [bool, int, np.float32])
def test_a_solvers_vector_of_ones_and_zeros_is_a_mask(kind):
    check = cran_opt.check(ChoiceTable(ROWS), np.array([0, 1, 1, 0], kind))
    assert check.feasible and check.objective == 9 and check.gap == 0


def test_row_numbers_that_could_be_a_mask_stay_row_numbers():
    assert cran_opt.check(ChoiceTable({"user": [0, 1], "value": [2, 3]}), [0, 1]).objective == 5


@pytest.mark.parametrize(("key", "message"), [({"format": 4}, "is newer"), ({"model": "uplink"}, "unknown model")])
def test_a_document_of_another_format_or_model_is_refused(key, message):
    with pytest.raises(InputError, match=message):
        ChoiceTable.from_dict(ChoiceTable(ROWS).to_dict() | key)


def test_a_long_table_is_not_put_to_the_checker_row_by_row():
    table = ChoiceTable({"user": np.arange(200_000) % 2, "value": np.arange(200_000)})
    with pytest.raises(InputError, match="200,000 rows are too many.*use exact"):
        cran_opt.solve(table, "brute")
