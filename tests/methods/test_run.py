import re

import numpy as np
import pytest

import cran_opt
from cran_opt import Allocation, InputError, Operator
from cran_opt.methods.contract import Outcome
from cran_opt.methods.registry import METHODS, Method
from tests.support import OPTIMUM, case


def answering(**outcome):
    return Method("fake", "discrete", lambda *_: Outcome(message="done", **outcome), "a test double")


def figure(pattern, message):
    return float(re.search(pattern, message).group(1))


def test_the_bound_decides_the_status_and_the_checker_the_objective():
    instance = case("small")
    best = cran_opt.solve(instance).allocation
    statuses = [
        cran_opt.solve(instance, answering(allocation=best, bound=bound)).status for bound in (None, 3.32, 3.4, 3.0)
    ]
    assert statuses == ["feasible", "optimal", "feasible", "feasible"]
    assert cran_opt.solve(instance, answering(allocation=best, bound=3.4), gap=0.03).status == "optimal"
    assert cran_opt.solve(instance, answering(allocation=best)).objective == pytest.approx(OPTIMUM["small"])


def test_an_answer_that_breaks_a_constraint_is_no_solution():
    instance = case("small")
    best = cran_opt.solve(instance)
    result = cran_opt.solve(instance, answering(allocation=Allocation(best.rate, best.bits + 1), bound=3.32))
    assert (result.status, result.objective) == ("no_solution", None)
    assert "(12c)" in result.message


def test_a_crash_is_no_solution_in_its_own_words():
    result = cran_opt.solve(case("small"), Method("fake", "discrete", lambda *_: 1 / 0, "a test double"))
    assert result.status == "no_solution"
    assert "ZeroDivisionError: division by zero" in result.message


@pytest.mark.parametrize("method", [name for name in METHODS if "uplink" not in METHODS[name].models])
def test_every_method_names_the_least_cloud_and_it_is_the_least(method):
    instance = case("tiny").replace(sinr_db=[3, 1, 0, 2], cloud_mbips=0.01)
    result = cran_opt.solve(instance, method)
    assert result.status == "infeasible" or "relaxation" in METHODS[method].settings
    least = figure(r"that would do is ([\d.]+) Mbips", result.message)
    prover = "brute" if result.problem == "discrete" else "relaxed"
    assert cran_opt.solve(instance.replace(cloud_mbips=least), prover).allocation is not None
    assert cran_opt.solve(instance.replace(cloud_mbips=least * (1 - 1e-4)), prover).status == "infeasible"


def test_a_thin_link_is_named_with_the_least_that_would_do():
    instance = case("infeasible-fronthaul")
    message = cran_opt.solve(instance).message
    least = np.array([figure(rf"cell {k} needs at least ([\d.]+)", message) for k in (0, 1)])
    assert cran_opt.solve(instance.replace(fronthaul_mbps=least)).status == "optimal"
    assert cran_opt.solve(instance.replace(fronthaul_mbps=least - [0, 1e-6])).status == "infeasible"


def test_dead_prbs_idle_or_are_named():
    instance = case("small").replace(sinr_db=np.where(np.arange(12) == 5, -20, 10))
    result = cran_opt.solve(instance)
    assert (result.rate[5], result.bits[5], result.status) == (0, 0, "optimal")
    assert "1 of 12 PRBs" in result.notes[0]
    assert "PRB 5 (cell 0, operator A)" in cran_opt.solve(instance.replace(idle="never")).message


def test_too_few_max_bits_are_named():
    result = cran_opt.solve(case("small").replace(max_bits=2))
    assert result.status == "infeasible"
    assert "the least max_bits that would do is 3" in result.message


@pytest.mark.parametrize("method", ["exact", "milp", "relaxed"])
def test_an_operator_without_weight_still_does_its_best_in_its_slice(method):
    instance = case("small").replace(operators=[Operator("A"), Operator("B"), Operator("C", weight=0)], cloud_mbips=20)
    result = cran_opt.solve(instance, method)
    piece = result.slices[2]
    alone = cran_opt.solve(instance.lower_level(2, piece["cloud_mbips"], piece["fronthaul_mbps"]), method)
    assert piece["rate_mbps"] == pytest.approx(alone.objective, rel=1e-5)
    assert piece["rate_mbps"] > 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "exakt"}, "did you mean 'exact'"),
        ({"solver": "highs"}, "exact takes no solver"),
        ({"gap": -1}, "gap must be at least 0"),
        ({"time_limit": 0}, "time_limit must be above 0"),
        ({"method": "dual", "step": "bold"}, "known are adaptive, printed"),
        ({"method": "brute"}, "use exact"),
        ({"start": Allocation([0] * 12, [0] * 12)}, "the start is not feasible"),
        ({"start": Allocation([0], [0])}, "the instance has 12 PRBs"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        cran_opt.solve(case("small"), **arguments)
