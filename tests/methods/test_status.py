"""From an outcome to a status, and the arithmetic of gaps, at each edge."""

import math

import pytest

import cran_opt
from cran_opt import Allocation, Instance, Operator
from cran_opt.methods.contract import Outcome
from cran_opt.methods.registry import Method

# One PRB with the rate 1 is worth 0.168 times its revenue.
ONE = Instance.from_sinr(sinr_db=[[20]], cloud_mbips=5, fronthaul_mbps=5, rates=[1])
POINT = Allocation([1], [4])


def judged(instance=ONE, gap=1e-6, problem="discrete", **outcome):
    method = Method("fake", problem, lambda *_: Outcome(message="done", **outcome), "a test double")
    return cran_opt.solve(instance, method, gap=gap)


@pytest.mark.parametrize("revenue", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("gap", "edge"), [(0.02, 0.02), (1e-6, 1e-6), (0, 1e-10)])
def test_optimal_means_within_the_gap(revenue, gap, edge):
    instance = ONE.replace(operators=[Operator("A", revenue=revenue)])
    for share, status in ((0.99, "optimal"), (1.01, "feasible")):
        bound = 0.168 * revenue / (1 - share * edge)
        result = judged(instance, gap, allocation=POINT, bound=bound)
        assert (result.status, result.bound, result.message) == (status, bound, "done")


def test_a_bound_just_under_the_point_is_raised_and_one_further_under_proves_nothing():
    near, far = (judged(allocation=POINT, bound=0.168 * (1 - excess)) for excess in (0.99e-6, 1.01e-6))
    assert (near.status, near.bound) == ("optimal", near.objective)
    assert (far.status, far.message) == ("feasible", "its own feasible point beats its bound; done")


def test_a_bound_on_a_cost_is_lowered_to_the_point_and_never_raised():
    table = cran_opt.ChoiceTable({"user": [0], "value": [2.0]}, sense="min")
    over, under = (judged(table, allocation=table.read_answer({"picks": [0]}), bound=bound) for bound in (2 + 1e-7, 1))
    assert (over.status, over.bound, under.status, under.bound) == ("optimal", 2, "feasible", 1)


@pytest.mark.parametrize("bound", [None, math.inf, -math.inf, math.nan])
def test_a_bound_that_is_no_number_is_none(bound):
    result = judged(allocation=POINT, bound=bound)
    assert (result.status, result.bound) == ("feasible", None)


def test_without_a_point_only_a_proof_makes_it_infeasible():
    stopped, proof = judged(bound=3), judged(bound=3, infeasible=True)
    assert (stopped.status, stopped.bound, proof.status, proof.bound) == ("no_solution", 3, "infeasible", None)


def test_the_checker_judges_by_the_methods_own_problem():
    half = Allocation([1], [4.5])
    assert judged(problem="relaxed", allocation=half, bound=0.168).status == "optimal"
    rejected = judged(allocation=half, bound=0.168)
    assert (rejected.status, rejected.allocation, rejected.bound) == ("no_solution", None, 0.168)
    assert rejected.message.startswith("the checker rejected the answer: (17f)") and rejected.message.endswith("bits")
    assert judged(allocation=Allocation([1.1], [4.5])).message.endswith("bits (and 1 more)")


def test_gaps_are_relative_to_the_size_of_the_best():
    assert [ONE.gap(*pair) for pair in ((3, 4), (-5, -4), (5, 4), (-1, 0), (1, 0), (0, 0))] == [
        *(0.25, 0.25, -0.25, math.inf, -math.inf, 0)
    ]
    assert ONE.proven(3, 4, 0.25) and not ONE.proven(3, math.inf, 1)


def test_round_off_goes_by_what_can_be_earned_and_not_by_costs():
    operators = [Operator("A", weight=0.5, revenue=6, compute_price=4), Operator("B", weight=2, compute_price=1e12)]
    instance = Instance.from_sinr([[3, 1e6, 1e-4]], [0, 1, 1], operators=operators, cloud_mbips=5, fronthaul_mbps=7)
    most = 0.5 * (4 * 5 + 7) + 0.168 * (3 * 2 + 2 * 712 / 168)
    assert (instance.ceiling, instance.resolution) == pytest.approx((most, 1e-14 * most), rel=1e-12, abs=0)
    assert instance.gap(-instance.resolution, 0) == 0 < instance.gap(-1.01e-14 * most, 0)
    assert instance.gap(-2.0, 2.0) == 2


def test_arithmetic_settles_what_it_can_before_the_method_runs():
    dead = judged(ONE.replace(sinr_db=[-20], provider_weight=2))
    assert (dead.status, dead.message, dead.objective, dead.bound) == ("optimal", "every PRB is dead", 10, 10)
    thin = ONE.replace(rates=[5.9], fronthaul_mbps=4.9 * 0.336)  # the rate takes 4.3 bits, so 5 whole ones
    statuses = [judged(thin, problem=problem).status for problem in ("discrete", "relaxed")]
    assert statuses == ["infeasible", "no_solution"]


def test_the_method_is_given_the_time_limit():
    method = Method("fake", "discrete", lambda _, options: Outcome(message=f"{options.remaining():.0e}"), "a double")
    assert cran_opt.solve(ONE, method, time_limit=3000).message == "3e+03"


def test_a_heuristic_is_not_run_again_for_an_operator_without_weight():
    calls = []
    method = Method("fake", "discrete", lambda *_: calls.append(1) or Outcome(message="", allocation=POINT), "a double")
    assert cran_opt.solve(ONE.replace(operators=[Operator("A", weight=0)]), method).status == "feasible"
    assert calls == [1]
