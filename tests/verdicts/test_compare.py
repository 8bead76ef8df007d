"""Comparisons, with deliberately wrong methods for the contradictions."""

import json
import logging
from dataclasses import replace

import numpy as np
import pytest

import cran_opt
from cran_opt import Allocation, Comparison, InputError, Instance
from cran_opt.methods.contract import Outcome
from cran_opt.methods.registry import METHODS, Method
from cran_opt.network.allocation import use
from tests.support import INFEASIBLE, OPTIMUM, RELAXED_RANGE, case
from validation.random_instances import random_instance

TINY = case("tiny")
LOW = Allocation([0.25] * 4, TINY.min_bits)
LOW_VALUE = cran_opt.solve(TINY, lambda instance: LOW).objective


def claiming(problem, name="wrong", **outcome):
    return Method(name, problem, lambda instance, options: Outcome(message="so it says", **outcome), "")


def judged(instance=TINY, **methods):
    return Comparison.of(instance, {label: cran_opt.solve(instance, method) for label, method in methods.items()})


def strict_json(comparison):
    return json.loads(json.dumps(comparison.to_dict(), allow_nan=False))


@pytest.fixture(scope="module")
def everything():
    return cran_opt.compare(TINY)


def test_by_default_every_method_runs_and_they_agree(everything):
    assert {result.method for result in everything.results} == set(METHODS) - {"round-robin", "proportional-fair"}
    assert {"milp:highs", "milp:scip", "conic:clarabel", "conic:scs"} <= {row.label for row in everything}
    assert everything.verdict.status == "agree" and not everything.contradictions and not everything.references
    assert everything.optimum == pytest.approx(OPTIMUM["tiny"])
    assert everything.relaxed_bound == pytest.approx(RELAXED_RANGE["tiny"][1], rel=1e-5)


def test_gaps_and_splits_match_the_reference_values(everything):
    optimum, relaxed = OPTIMUM["tiny"], RELAXED_RANGE["tiny"][1]
    for row in everything:
        value = row.result.objective
        if value is not None:
            assert row.gap_to_relaxed == pytest.approx(1 - value / relaxed, abs=1e-5)
            assert row.gap == (
                pytest.approx(1 - value / optimum, abs=1e-6) if row.result.problem == "discrete" else None
            )
    assert [row.label for row in everything if row.split] == ["round-ir", "round-ra"]
    row = everything["round-ra"]
    assert row.split.integrality == pytest.approx(relaxed - optimum, abs=1e-5)
    assert row.split.rounding == pytest.approx(optimum - row.result.objective, abs=1e-6)


def test_the_text_and_the_json_hold_every_part(everything):
    short, long, document = str(everything), everything.details(), strict_json(everything)
    assert short.startswith("Our solvers and the generic solvers agree.") and long.startswith(short)
    for words in ("Slices", "forced by integrality", "the same proven discrete optimum", "40 s for"):
        assert words in long and words not in short
    assert [row["method"] for row in document["results"]] == [result.method for result in everything.results]
    assert {"gap", "gap_to_relaxed", "slices", "rate", "status"} <= document["results"][0].keys()


def test_both_roundings_share_one_dual_and_count_its_time(monkeypatch):
    calls = []

    def slow_dual(instance, method, **options):
        calls.append((method.name, options["start"]))
        result = cran_opt.methods.run.solve(instance, method, **options)
        return replace(result, seconds=20.0) if method.name == "dual" else result

    monkeypatch.setattr("cran_opt.verdicts.jobs.solve", slow_dual)
    comparison = cran_opt.compare(TINY, ["round-ir", "round-ra", "dual"])
    starts = dict(calls)
    assert [name for name, _ in calls].count("dual") == 1
    assert starts["round-ir"] is not None and starts["round-ir"] is starts["round-ra"]
    assert all(row.result.seconds >= 20 for row in comparison)


def test_chosen_methods_still_get_their_gaps(caplog):
    with caplog.at_level(logging.DEBUG, "cran_opt"):
        comparison = cran_opt.compare(TINY, lambda instance: LOW)
    assert list(comparison.references) == ["exact", "relaxed"] and len(comparison.rows) == 1
    assert comparison.rows[0].gap == pytest.approx(1 - LOW_VALUE / OPTIMUM["tiny"])
    assert comparison.verdict.status == "untested" and "running <lambda>" in caplog.text
    assert "relaxed" not in comparison.details().lower()


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (LOW, f"is feasible, and {100 - 100 * LOW_VALUE / OPTIMUM['tiny']:.4f}% below the optimum."),
        (cran_opt.solve(TINY), "is feasible, and it reaches the optimum."),
        (([2.5] * 4, [2] * 4), "gave no feasible allocation."),
    ],
)
def test_the_verdict_is_about_the_users_method(answer, words):
    assert str(cran_opt.compare(TINY, [lambda instance: answer, "round-ra"])).splitlines()[0] == f"<lambda> {words}"


def test_a_contradiction_on_the_small_network_counts():
    small = judged(wrong=claiming("discrete", bound=3.2), right="brute")
    assert Comparison.of(TINY, [cran_opt.solve(TINY)], small=small).verdict.status == "contradiction"


def test_failures_are_rows_that_say_why():
    def exact(instance):
        raise InputError("mine")

    comparison = cran_opt.compare(TINY, [exact, lambda instance: ([2.5] * 4, [2] * 4), lambda instance: LOW, "exact"])
    assert [row.label for row in comparison] == ["exact (yours)", "<lambda>", "<lambda> #2", "exact"]
    assert [result.status for result in comparison.results] == ["no_solution", "no_solution", "feasible", "optimal"]
    assert "InputError at test_compare.py" in str(comparison) and "the checker rejected" in str(comparison)


def test_a_method_out_of_reach_is_skipped_with_the_reason():
    comparison = cran_opt.compare(case("paper"), ["minlp", "exact"])
    assert list(comparison.skipped) == ["minlp"] and "minlp: skipped: takes at most" in str(comparison)
    with pytest.raises(InputError, match="use exact"):
        cran_opt.compare(case("paper"), "minlp")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"methods": []}, "empty"),
        ({"methods": ["conic:nonesuch"]}, "nonesuch"),
        ({"methods": ["dual:ecos"]}, "takes no solver"),
        ({"methods": ["exact"], "form": "printed"}, "unknown keyword"),
        ({"time_limit": 0}, "time_limit"),
        ({"gap": -1}, "gap"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        cran_opt.compare(TINY, **arguments)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_an_infeasible_instance_is_no_contradiction(name):
    comparison = cran_opt.compare(case(name), ["milp", "round-ra"])
    assert comparison.discrete.infeasible_by and comparison.verdict.status == "agree"
    assert "Discrete problem: infeasible" in str(comparison) and strict_json(comparison)["optimum"] is None


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (claiming("discrete", bound=3.2205), "bounds the discrete problem by 3.2205"),
        (claiming("relaxed", bound=3.2205), "bounds the relaxed problem by 3.2205, but right has a feasible discrete"),
        (claiming("discrete", allocation=LOW, bound=LOW_VALUE), "two different proven optima"),
        (claiming("discrete", allocation=LOW, bound=0.0), "bounds the discrete problem by 0"),
        (claiming("discrete", infeasible=True), "calls the discrete problem infeasible"),
        (claiming("relaxed", infeasible=True), "calls the relaxed problem infeasible"),
    ],
)
def test_a_wrong_claim_is_loud_and_sets_no_gap(wrong, words):
    comparison = judged(wrong=wrong, right="brute")
    (found,) = comparison.contradictions
    assert (found.claimant, found.witness) == ("wrong", "right") and words in str(found)
    assert comparison.verdict.status == "contradiction" and "!! CONTRADICTION" in str(comparison)
    assert comparison.optimum == pytest.approx(OPTIMUM["tiny"])


def test_a_relaxed_point_refutes_only_relaxed_claims():
    claims = {"bound": claiming("discrete", bound=3.3), "none": claiming("discrete", infeasible=True)}
    assert not judged(point="conic", **claims).contradictions
    assert judged(point="conic", wrong=claiming("relaxed", bound=3.537)).contradictions


def test_a_relaxed_point_may_use_the_checkers_tolerance():
    """The optimum is R_max on every PRB, and a point may pass that by a millionth."""
    instance = Instance(
        cell=[0] * 4, operator=[0] * 4, sinr_db=[10] * 4, operators=["A"], cloud_mbips=9, fronthaul_mbps=9, rates=[0.01]
    )
    leaning = claiming("relaxed", allocation=Allocation(np.full(4, 0.01 + 9e-9), [4] * 4))
    optimum = 4 * 0.01 * 0.168
    comparison = judged(instance, leaning=leaning, right=claiming("relaxed", bound=optimum))
    assert comparison["leaning"].result.objective > optimum * (1 + 5e-7) and not comparison.contradictions
    assert comparison.relaxed.optimum == optimum
    assert judged(instance, leaning=leaning, wrong=claiming("relaxed", bound=0.99 * optimum)).contradictions

    weak, least = instance.replace(sinr_db=[-5] * 4, fronthaul_mbps=99), Allocation([0.01] * 4, [16] * 4)
    short = weak.replace(cloud_mbips=use(weak, least).effort_mbips.sum() - 5e-7)
    comparison = judged(
        short, leaning=claiming("relaxed", allocation=least), right=claiming("relaxed", infeasible=True)
    )
    assert [result.status for result in comparison.results] == ["feasible", "infeasible"]
    assert not comparison.contradictions


@pytest.mark.parametrize("seed", range(12))
def test_right_methods_raise_no_alarm(seed):
    comparison = cran_opt.compare(random_instance(seed, 6), ["milp", "conic"])
    assert not comparison.contradictions and strict_json(comparison) and str(comparison)


def test_a_solver_that_hit_its_limit_confirms_nothing():
    stopped = claiming("discrete", "milp", allocation=LOW, bound=4.0)
    verdict = judged(exact="exact", milp=stopped).verdict
    assert verdict.status == "inconclusive" and "not a second proof" in verdict.details[0]
    verdict = judged(exact="exact", milp=stopped, brute="brute").verdict
    assert verdict.status == "agree" and "leaves aside milp" in verdict.summary


def test_without_a_proof_gaps_are_to_the_bound_and_say_so():
    comparison = judged(stopped=claiming("discrete", allocation=LOW, bound=4.0))
    assert comparison.optimum is None and comparison["stopped"].gap == pytest.approx(1 - LOW_VALUE / 4)
    assert "NOT proven" in str(comparison) and "gap to bound" in str(comparison)


def test_an_infinite_gap_is_null_in_json():
    instance = TINY.replace(provider_weight=0, operators=[cran_opt.Operator(name, revenue=0) for name in "AB"])
    comparison = judged(instance, loose=claiming("discrete", allocation=LOW, bound=0.0))
    assert comparison["loose"].gap == np.inf and strict_json(comparison)["results"][0]["gap"] is None
