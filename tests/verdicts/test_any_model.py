"""Verdicts, answers, files and pages are the same for every model. The optima here can be found by hand."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.io import savemat

import cran_opt
from cran_opt import ChoiceTable, InputError, Uplink
from cran_opt.batches.resuming import kept_in
from cran_opt.cli.main import main
from cran_opt.testing import assert_within_gap
from tests.verdicts.own_model import Knapsack

ROWS = pd.DataFrame({"user": ["a", "a", "007", "007", "=c"], "value": [1.1, 5, 2, 6, 3], "us": [4, 2, 3, 1, 2]})
SLOT = Uplink(cell=[0, 0, 0], sinr_db=[30, 30, 30], cell_prbs=4, weight=[1, 2, 4], user_names=["17", "2", "ue"])
GRANTS = {"user": ["17", "2"], "mcs": [0, 0], "prbs": [3, 1]}
LOWEST, HIGHEST = SLOT.block_bits(0)[:, [0, 28]].T / 500
NETWORK = cran_opt.Instance.from_sinr(
    sinr_db=[[30, 30]], rates=[1, 2], cloud_mbips=9, fronthaul_mbps=9, constraints="mbps <= 0.51"
)


@dataclass
class Case:
    instance: Any
    answer: Any
    value: float
    optimum: float

    @property
    def gap(self):
        return abs(self.optimum - self.value) / self.optimum


CASES = {
    "network": Case(NETWORK, {"rate": [1, 1], "bits": [8, 8]}, 0.336, 0.504),
    "table": Case(ChoiceTable(ROWS, "us <= 4"), {"picks": [3, 4]}, 9, 11),
    "least": Case(ChoiceTable(ROWS, "us <= 7", must_choose=True, sense="min"), {"picks": [1, 3, 4]}, 14, 10),
    "uplink": Case(SLOT, GRANTS, LOWEST[3] + 2 * LOWEST[1], 4 * HIGHEST[4]),
    "own": Case(Knapsack([5, 4, 3], [3, 2, 2], 4), {"taken": [1, 0, 0]}, 5, 7),
}


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_check_has_the_gap_the_freedom_and_the_limits(case):
    check, instance = cran_opt.check(case.instance, case.answer), case.instance
    assert (check.objective, check.optimum, check.gap) == pytest.approx((case.value, case.optimum, case.gap))
    document, text = json.loads(json.dumps(check.to_dict(), allow_nan=False)), " ".join(str(check).split())
    assert document["freedom"] == instance.freedom() and instance.freedom() in text
    assert [limit["used"] for limit in document["limits"]] == check.verdict.use.tolist()
    assert [limit["price"] for limit in document["limits"]] == check.best.certificate.prices.tolist()
    assert all(limit["limit"] in text for limit in document["limits"]) and not check.contradictions
    with pytest.raises(AssertionError, match="above the optimum" if instance.sign < 0 else "below the optimum"):
        assert_within_gap(instance, case.answer, case.gap / 2)


def test_a_users_function_is_compared_alone_and_in_a_batch(case):
    def mine(instance):
        return case.answer

    comparison = cran_opt.compare(case.instance, mine)
    side = "above" if case.instance.sign < 0 else "below"
    assert f"{100 * case.gap:.4f}% {side} the optimum" in comparison.verdict.summary
    assert not comparison.contradictions and "Use of each limit" in str(comparison)
    assert comparison.details().startswith(str(comparison)) and json.dumps(comparison.to_dict(), allow_nan=False)
    checks = cran_opt.compare_batch([case.instance] * 2, mine)
    assert checks["mine"].gap == pytest.approx([case.gap] * 2) and json.dumps(checks.to_dict(), allow_nan=False)
    for scored in (comparison, checks, checks["mine"], checks["mine"][1]):
        for per in (None, "method", case.instance.row_kinds[0]):
            assert cran_opt.to_frame(scored, per).gap.to_numpy() == pytest.approx(case.gap)
        assert case.instance.freedom().split()[-2] in scored._repr_html_()


@pytest.mark.parametrize("suffix", ["json", "csv", "npz", "mat"])
def test_saved_results_read_back_as_answers_and_as_optima(case, suffix):
    batch, one, many = [case.instance] * 2, f"one.{suffix}", f"many.{suffix}"
    best = cran_opt.solve_batch(batch, jobs=1)
    cran_opt.save(best[0], one)
    cran_opt.save(best, many)
    alone, together = (best[0], best) if suffix == "csv" else (one, many)
    assert cran_opt.check(case.instance, one, optima=alone).gap == 0
    assert cran_opt.check_batch(batch, many, optima=together).gap.tolist() == [0, 0]


def test_a_results_frame_is_an_answer(case):
    best = cran_opt.solve(case.instance)
    assert cran_opt.check(case.instance, cran_opt.to_frame(best)).gap == 0
    assert ("lower bound" in best._repr_html_()) == (case.instance.sign < 0)
    assert case.instance.describe().partition(";")[0] in case.instance._repr_html_()


def test_pages_and_plots(case):
    check = cran_opt.check(case.instance, case.answer)
    check.save_report("check.html")
    assert Path("check.html").read_text().count("<img") == 1 + bool(case.instance.grids(check.verdict))
    for subject in (check, check.best):
        assert subject.plot(Figure().subplots()).has_data()


@pytest.mark.parametrize("suffix", ["json", "csv", "npz", "mat"])
def test_picking_nothing_differs_from_having_no_answer(suffix):
    batch = [ChoiceTable(ROWS, "us <= 0"), ChoiceTable(ROWS, "us >= 99"), CASES["table"].instance]
    results = cran_opt.solve_batch(batch, jobs=1)
    for item, name in ((results, "many"), (results[0], "empty"), (results[1], "none")):
        cran_opt.save(item, f"{name}.{suffix}")
    assert [row["objective"] for row in cran_opt.check_batch(batch, f"many.{suffix}", jobs=1).rows] == [0, None, 11]
    assert cran_opt.check(batch[0], f"empty.{suffix}").objective == 0
    with pytest.raises(InputError, match="no allocation"):
        cran_opt.check(batch[0], f"none.{suffix}")


def written(name, text):
    Path(name).write_text(text)
    return name


PICKS = {
    "list": lambda: [3, 0],
    "array": lambda: np.array([0, 3], np.float32),
    "index": lambda: ROWS.index[[0, 3]],
    "series": lambda: pd.Series([0, 3], pd.Index(["a", "007"], name="user")),
    "subset": lambda: ROWS.iloc[[3, 0]],
    "single precision": lambda: ROWS.iloc[[0, 3]].astype({"value": np.float32}),
    "records": lambda: ROWS.iloc[[0, 3]].to_dict("records"),
    "columns": lambda: {"user": ["a", "007"], "us": [4, 1]},
    "json": lambda: written("a.json", '{"picks": [0, 3]}'),
    "bare json": lambda: written("a.json", "[0, 3]"),
    "column of picks": lambda: written("a.csv", "picks\n0\n3\n"),
    "rows in a file": lambda: written("a.csv", "User;Value;note\n007;6;x\na;1,1;y\n"),
    "matlab": lambda: savemat("a.mat", {"picks": [0, 3]}) or "a.mat",
}


@pytest.mark.parametrize("form", PICKS)
def test_picks_in_any_form(form):
    assert sorted(cran_opt.load_allocation(PICKS[form](), CASES["table"].instance).picks) == [0, 3]


@pytest.mark.parametrize("nothing", [[], ROWS[:0], {"picks": []}])
def test_no_picks_are_an_answer(nothing):
    assert cran_opt.check(CASES["table"].instance, nothing).gap == 1


@pytest.mark.parametrize(
    ("answer", "keywords", "cause"),
    [
        ([9], {}, "picks"),
        (ROWS.value[1:] > 4, {}, "picks"),  # a mask of another length
        ({"rows": [1]}, {}, "no array picks"),
        (ROWS[["user"]][:1], {}, "fits 2 rows"),
        ([1], {"repair": True}, "has no repair"),
        ([1], {"relaxed": True}, "paper's formulas"),
    ],
)
def test_what_a_table_cannot_take_is_refused_before_it_is_solved(answer, keywords, cause, monkeypatch):
    monkeypatch.setattr("cran_opt.methods.run._attempt", lambda *_: pytest.fail("it began"))
    with pytest.raises(InputError, match=cause):
        cran_opt.check(CASES["table"].instance, answer, **keywords)


SCHEDULES = {
    "triple": lambda: ([[0, 0, 0, 1]], [0, 0, -1], [0, 0, 0]),
    "arrays": lambda: {"owner": np.array([0, 0, 0, 1]), "mcs": np.zeros(3, np.float32)},
    "frame": lambda: pd.DataFrame({"user": [2, 17], "mcs": 0, "prbs": [1, 3], "first_prb": [3, 0]}),
    "log": lambda: written("a.csv", "RNTI,MCS,n_prb\n17,0,3\nue,,0\n2,0,1\n"),
    "bitmaps": lambda: written("a.csv", "user,mcs,rbgs\n17,0,1110\n2,0,0001\n"),
}


@pytest.mark.parametrize("form", SCHEDULES)
def test_a_schedule_in_any_form(form):
    assert cran_opt.load_allocation(SCHEDULES[form](), SLOT).owner[0].tolist() == [0, 0, 0, 1]


def test_answers_to_a_batch_go_by_their_slots():
    batch = cran_opt.Batch([CASES["table"].instance] * 2, ["x", "y"])
    frame = pd.DataFrame({"slot": ["y", "x", "y"], "picks": [1, 4, 3]})
    for answers in (frame, [[4], [1, 3]], {"picks": [[1, 3], [4]], "slot": ["y", "x"]}, [ROWS[4:], ROWS.iloc[[1, 3]]]):
        assert [row["objective"] for row in cran_opt.check_batch(batch, answers, jobs=1).rows] == [3, 11]
    stacks = np.array([[[0, 0, 0, 1]], [[2] * 4]]), np.array([[0, 0, -1], [-1, -1, 28]]), np.zeros((2, 3))
    assert cran_opt.check_batch([SLOT] * 2, stacks, jobs=1).gap == pytest.approx([CASES["uplink"].gap, 0])


def test_a_gap_splits_into_the_mcs_the_prbs_and_the_users():
    steps = [CASES["uplink"].value, HIGHEST[3] + 2 * HIGHEST[1], 2 * HIGHEST[4], 4 * HIGHEST[4]]
    check = cran_opt.check(SLOT, GRANTS)
    assert [part.loss for part in check.parts] == pytest.approx(np.diff(steps))
    assert all(part.proven and part.where in str(check) for part in check.parts)
    checks = cran_opt.check_batch([SLOT] * 2, [GRANTS, check.best], jobs=1)
    assert [part["gap"] for part in checks.summary["parts"]] == pytest.approx(np.diff(steps) / steps[-1] / 2)
    assert checks[0].parts == check.parts and "the choice of users" in str(checks)
    assert cran_opt.to_frame(checks)["gap: the choice of users"][0] == pytest.approx(0.5)


def test_ctrl_c_while_gaps_are_split_keeps_the_gaps(monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Uplink, "gap_steps", stop)
    with pytest.raises(KeyboardInterrupt) as stopped:
        cran_opt.compare_batch([SLOT], "round-robin", jobs=1)
    assert stopped.value.result["round-robin"].gap[0] > 0


def test_too_many_grants_still_get_a_verdict_with_a_bound():
    sinr_db = np.random.default_rng(0).normal(12, 6, (3, 34))
    slot = Uplink(cell=[0] * 3, sinr_db=sinr_db, cell_prbs=34, contiguous=False)
    check = cran_opt.check(slot, cran_opt.solve(slot, "round-robin"))
    assert check.feasible and check.optimum is None and check.bound > check.best.objective > check.objective
    assert "gap to bound" in str(check) and "NOT proven" in str(check)
    assert sum(part.gap for part in check.parts) == pytest.approx(check.gap)
    assert [part.proven for part in check.parts] == [True, False, False]


def test_the_grid_of_prbs_stands_beside_the_optimums():
    axes = cran_opt.check(SLOT, GRANTS).plot(Figure().subplots())
    assert axes.images[0].get_array().tolist() == [[0, 0, 0, 1], [2, 2, 2, 2]]
    assert [text.get_text() for text in (*axes.get_yticklabels(), *axes.texts)] == ["yours", "optimum", "17", "2", "ue"]


def test_of_thousands_of_limits_the_broken_and_the_dear_are_shown():
    users = np.arange(3000)
    table = ChoiceTable(
        {"user": users, "value": 1 + users / 3000, "us": 1 + (users == 7)}, ["us <= 1 per user", "users <= 9"]
    )
    check = cran_opt.check(table, [7])
    assert "where user=7 " in str(check) and "users <= 9 " in str(check) and len(str(check).splitlines()) < 32
    assert len(check.to_dict()["limits"]) == 3001 and 1.99 < check.limits[-1]["price"] < 2


def test_a_false_lower_bound_is_a_contradiction():
    case = CASES["least"]
    false = replace(cran_opt.solve(case.instance), verdict=None, status="no_solution", bound=14.5)
    assert cran_opt.Check.against(false, cran_opt.load_allocation(case.answer, case.instance)).contradictions


def test_the_default_methods_are_those_that_fit(capsys):
    cran_opt.save(SLOT, "slot.json")
    assert main(["compare", "slot.json", "--json", "--report", "r.html", "--out", "all.mat"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert {row["method"] for row in document["results"]} == {
        "exact",
        "milp",
        "brute",
        "round-robin",
        "proportional-fair",
    }
    assert document["verdict"]["status"] == "agree" and not document["skipped"]
    assert main(["check", "slot.json", "all.mat", "--pick", "round-robin"]) == 0


def test_a_long_batch_splits_a_sample_of_its_gaps_and_says_so(monkeypatch):
    monkeypatch.setattr("cran_opt.batches.checking._MOST_SPLIT", 2)
    checks = cran_opt.check_batch([SLOT] * 4, [GRANTS] * 4, jobs=1)
    assert [bool(row["parts"]) for row in checks.rows] == [True, False, True, False]
    assert sum(part["gap"] for part in checks.summary["parts"]) == pytest.approx(CASES["uplink"].gap)
    assert "means over 2 or more evenly spaced slots" in str(checks)


def test_a_column_of_an_answer_is_not_dropped_in_silence(caplog):
    cran_opt.load_allocation(pd.DataFrame(GRANTS).assign(rank=2), SLOT)
    assert "ignored: 'rank'" in caplog.text


def test_a_stopped_batch_goes_on_with_the_same_results(case, monkeypatch, tmp_path):
    with pytest.raises(KeyboardInterrupt), kept_in(tmp_path / "kept"):
        first = cran_opt.solve_batch([case.instance], jobs=1)
        raise KeyboardInterrupt
    monkeypatch.setattr("cran_opt.methods.run._attempt", lambda *_: pytest.fail("it solved again"))
    with kept_in(tmp_path / "kept"):
        assert cran_opt.solve_batch([case.instance], jobs=1).to_dict() == first.to_dict()


@pytest.mark.parametrize("column", ["label", "method"])
def test_a_tables_own_column_is_not_taken_for_the_name_of_a_result(column):
    rows = ROWS.assign(**{column: list("vwxyz")})
    picked = rows.iloc[[3, 4, 1]].assign(slot=[0, 0, 1]).to_dict("records")
    checks = cran_opt.check_batch([ChoiceTable(rows, "us <= 4")] * 2, picked, jobs=1)
    assert [row["objective"] for row in checks.rows] == [9, 5]


def test_a_check_is_saved_whole_or_as_rows():
    check = cran_opt.check(CASES["table"].instance, CASES["table"].answer)
    cran_opt.save(check, "check.json")
    cran_opt.save(check, "check.csv")
    assert json.loads(Path("check.json").read_text()) == check.to_dict()
    assert pd.read_csv("check.csv").gap.tolist() == pytest.approx([2 / 11])
    with pytest.raises(InputError, match="use .csv, .tsv, .json"):
        cran_opt.save(check, "check.mat")
