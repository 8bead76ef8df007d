"""Independent routes to one number, on small seeded instances that are awkward on purpose."""

import itertools
from functools import cache

import numpy as np
import pytest

from cran_opt import Allocation, Instance, Operator, solve
from cran_opt.network.allocation import prb_effort
from tests.support import OPTIMUM, assert_true_claims, case
from validation.random_instances import random_instance, rescaled

HEURISTICS = ["round-ir", "round-ra", "greedy-slicing", "greedy-uniform"]


@cache
def enumerated(seed, few_options=True):
    return solve(random_instance(seed, 5 if few_options else 3, few_options=few_options), "brute")


def slack(truth, relative=1e-6):
    return relative * abs(truth.objective) + 1e-9


def assert_same(result, truth):
    assert result.status == truth.status, result
    if truth.status == "optimal":
        assert result.objective == pytest.approx(truth.objective, abs=slack(truth))
        assert result.bound >= truth.objective - slack(truth, 1e-8)


def test_the_seeds_cover_both_verdicts():
    statuses = [enumerated(seed).status for seed in range(30)]
    assert set(statuses) == {"optimal", "infeasible"} and statuses.count("optimal") >= 15


@pytest.mark.parametrize("method", ["milp:highs", "milp:scip", "minlp", "exact"])
@pytest.mark.parametrize("seed", range(30))
def test_provers_equal_enumeration(seed, method):
    truth = enumerated(seed)
    assert_same(solve(truth.instance, method), truth)


@pytest.mark.parametrize("method", ["milp", "minlp", "exact"])
@pytest.mark.parametrize("seed", range(8))
def test_provers_equal_enumeration_with_long_tables(seed, method):
    truth = enumerated(seed, few_options=False)
    assert_same(solve(truth.instance, method), truth)


@pytest.mark.parametrize("method", ["exact", "milp:highs", "milp:scip"])
def test_optimal_means_within_the_gap_at_any_scale_of_prices_and_units(method):
    proofs = 0
    for seed in (*range(80), 154, 709, 3315):
        instance = rescaled(random_instance(seed, 6, few_options=True), seed)
        result, truth = solve(instance, method), solve(instance, "brute")
        assert_true_claims(result, truth.objective)
        proofs += result.status == truth.status
    assert proofs == 83 if method == "exact" else proofs >= 75


@pytest.mark.parametrize("method", ["exact", "milp:highs", "milp:scip", "minlp", "brute"])
def test_a_price_that_is_never_paid_does_not_blur_the_optimum(method):
    operators = [Operator(name, compute_price=price, fronthaul_price=0) for name, price in (("A", 1e9), ("B", 0))]
    instance = Instance.from_sinr(
        sinr_db=[[14, 18]], owner=["A", "B"], provider_weight=0, cloud_mbips=0.2, fronthaul_mbps=3, max_bits=8,
        operators=operators,
    )  # fmt: skip
    result = solve(instance, method)
    assert_true_claims(result, 1.024)
    assert result.objective == pytest.approx(1.024)
    assert result.status == "optimal" or method not in ("exact", "brute")


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("name", ["paper", "one-operator", "operators-profit"])
def test_every_heuristic_solves_an_ordinary_network(name, method):
    result = solve(case(name), method)
    assert result.status == "feasible" and result.objective <= OPTIMUM[name]


@pytest.mark.parametrize("method", HEURISTICS)
def test_every_heuristic_solves_most_awkward_networks(method):
    feasible = [enumerated(seed).instance for seed in range(15) if enumerated(seed).status == "optimal"]
    assert sum(solve(instance, method).allocation is not None for instance in feasible) > len(feasible) / 2


@pytest.mark.parametrize("seed", range(12))
def test_the_printed_minlp_equals_enumeration(seed):
    instance = random_instance(seed, 3, few_options=True)
    assert_same(solve(instance, "minlp", form="printed"), solve(instance, "brute"))


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("seed", range(15))
def test_no_heuristic_beats_the_optimum(seed, method):
    truth = enumerated(seed)
    result = solve(truth.instance, method)
    assert "checker rejected" not in result.message and " failed: " not in result.message
    if truth.status == "infeasible":
        assert result.allocation is None
    else:
        assert result.status != "infeasible"
        assert result.objective is None or result.objective <= truth.objective + slack(truth, 0)


@pytest.mark.parametrize("method", ["relaxed", "conic", "dual"])
@pytest.mark.parametrize("seed", range(15))
def test_relaxed_bounds_are_above_the_optimum(seed, method):
    truth = enumerated(seed)
    result = solve(truth.instance, method, gap=1e-3)
    assert "checker rejected" not in result.message
    if truth.status == "optimal":
        assert result.status != "infeasible"
        assert result.bound is not None or method != "relaxed"
        assert result.bound is None or result.bound >= truth.objective - slack(truth)


def plans(instance, operator):
    """Every plan of one operator that obeys (17c) and (17e)-(17g), as (sum rate, least cloud, least links)."""
    mine = [prb for prb in instance.active if instance.operator[prb] == operator]
    each = [itertools.product(instance.rate_set, range(int(instance.min_bits[i]), instance.max_bits + 1)) for i in mine]
    for plan in itertools.product(*each):
        rate, bits = np.zeros((2, instance.n_prbs))
        rate[mine], bits[mine] = np.reshape(plan, (-1, 2)).T
        effort = prb_effort(instance, Allocation(rate, bits)).sum() * instance.mbps_per_rate
        if np.isfinite(effort):
            links = np.bincount(instance.cell, bits, instance.n_cells) * instance.mbps_per_bit
            yield [rate.sum() * instance.mbps_per_rate, max(effort, 0), *links]


def two_levels(instance):
    """The optimum of (12), with the slices enumerated outside and each operator's own problem (17) solved inside.

    Between the thresholds at which a plan starts to fit, the rates stand still and (12a) is linear in the slices. So
    some optimum has each slice on a threshold, but for one operator per resource, who may take all that is left.
    """
    tables = [np.array(list(plans(instance, o))) for o in range(instance.n_operators)]
    if not all(len(table) for table in tables):
        return None
    ways = []
    for resource, capacity in enumerate([instance.cloud_mbips, *instance.fronthaul_mbps], start=1):
        least = np.array(list(itertools.product(*(np.unique(table[:, resource]) for table in tables))))
        least = least[least.sum(axis=1) <= capacity + 5e-10]
        left = np.maximum(capacity - least.sum(axis=1, keepdims=True), 0)
        ways.append(np.concatenate([least, *(least + left * taker for taker in np.eye(instance.n_operators))]))
    picks = np.indices([len(way) for way in ways]).reshape(len(ways), -1)
    slices = np.stack([way[pick] for way, pick in zip(ways, picks, strict=True)], axis=2)  # [case, operator, resource]
    total, served = np.zeros(len(slices)), np.ones(len(slices), bool)
    for o, (operator, table) in enumerate(zip(instance.operators, tables, strict=True)):
        fits = (table[:, 1:] <= slices[:, o, None] + 1e-12).all(axis=2)
        rate = np.where(fits, table[:, 0], 0).max(axis=1)  # (17a): the operator looks at its sum rate alone
        bill = slices[:, o] @ [operator.compute_price, *instance.fronthaul_price[o]]
        total += instance.provider_weight * bill + operator.weight * (operator.revenue * rate - bill)
        served &= fits.any(axis=1)
    return total[served].max() if served.any() else None


@pytest.mark.parametrize("seed", range(40))
def test_one_level_equals_two(seed):
    instance = random_instance(seed, 3, few_options=True)
    instance = instance.replace(cell=instance.cell % 2, idle="dead", max_bits=4, rates=instance.rate_set[:3])
    instance = instance.replace(fronthaul_mbps=np.maximum(instance.fronthaul_mbps, 2.5))
    result = solve(instance, "milp", gap=0)
    assert result.objective == pytest.approx(two_levels(instance), abs=1e-7)
    for o, piece in enumerate(result.slices or ()):
        limits = np.array([piece["cloud_mbips"], *piece["fronthaul_mbps"]]) + 1e-9
        own_best = max(rate for rate, *needs in plans(instance, o) if (needs <= limits).all())
        assert piece["rate_mbps"] == pytest.approx(own_best, abs=1e-9)
