"""Each place where `exact` sets a bound or a status, against enumeration."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cran_opt
from cran_opt.algorithms.pricing.master import Multipliers
from cran_opt.algorithms.slicing import driver
from cran_opt.algorithms.slicing.cells import with_whole_cells
from cran_opt.algorithms.slicing.handoff import hand_over
from cran_opt.algorithms.slicing.incumbent import Incumbent
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.algorithms.slicing.multipliers import CONVERGED, ColumnGeneration
from cran_opt.algorithms.slicing.searches import ByCell, ByOperator, ByOperatorAndLink, FixedBits
from cran_opt.algorithms.slicing.table import Table
from cran_opt.core.lattice import common_step
from cran_opt.methods.contract import Options
from cran_opt.methods.registry import METHODS
from cran_opt.network.feasibility import plain_obstacle
from tests.support import OPTIMUM, Countdown, assert_true_claims, case
from validation.networks import network
from validation.open_instances import open_network, random_open_instance
from validation.random_instances import random_instance, rescaled


@cache
def enumerated():
    """Small instances that reach the search, with their optimum by enumeration, or None if there is none."""
    instances = (random_instance(seed, 6, few_options=True) for seed in range(150))
    instances = (*instances, *(rescaled(random_instance(seed, 6, few_options=True), seed) for seed in range(150, 180)))
    instances = (*instances, *(random_open_instance(seed) for seed in range(160)))
    searchable = [i for i in instances if len(i.active) and not plain_obstacle(i, relaxed=False)]
    return [(instance, cran_opt.solve(instance, "brute").objective) for instance in searchable]


def below(optimum):
    return optimum - max(1e-8, 1e-12 * abs(optimum))


def begin(instance, *, best_multipliers):
    """A fresh incumbent, so that the part under test does all the work. Any multipliers must give valid bounds."""
    table = Table.of(instance)
    if best_multipliers:
        return ColumnGeneration(table, Incumbent(table, 0)).run(Options(), CONVERGED), Incumbent(table, 0)
    shares = np.random.default_rng(instance.n_prbs).choice([0, 0.4, 1], instance.n_operators)
    multipliers = Multipliers(0.3, (table.problem.effort_cost + 0.3) * shares, shares * (table.least_rate > 0))
    return Lagrangian.at(table, multipliers), Incumbent(table, 0)


@pytest.mark.parametrize("best_multipliers", [True, False])
@pytest.mark.parametrize("kind", [ByCell, ByOperatorAndLink])
def test_each_complete_search_alone_proves_the_enumerated_optimum(kind, best_multipliers):
    for instance, optimum in enumerated():
        lagrangian, incumbent = begin(instance, best_multipliers=best_multipliers)
        kind(lagrangian, incumbent).run(Options(), 10**6)
        assert incumbent.done
        found = None if incumbent.solution is None else lagrangian.table.problem.objective(incumbent.value)
        assert found == (None if optimum is None else pytest.approx(optimum, rel=1e-9, abs=1e-8))


@pytest.mark.parametrize("most_extensions", [4, 10**6])
@pytest.mark.parametrize("best_multipliers", [True, False])
@pytest.mark.parametrize("kind", [ByCell, ByOperator, ByOperatorAndLink, FixedBits])
def test_no_search_bounds_below_the_optimum_even_when_cut_short(kind, best_multipliers, most_extensions):
    for instance, optimum in enumerated():
        if optimum is not None:
            lagrangian, incumbent = begin(instance, best_multipliers=best_multipliers)
            kind(lagrangian, incumbent).run(Options(), most_extensions)
            assert lagrangian.table.problem.objective(max(incumbent.bound, incumbent.value)) >= below(optimum)


@cache
def middling():
    """Networks of 36 PRBs, where thresholds prune in earnest, with the optimum of the MILP."""
    shape = {"cells": 3, "prbs": (3, 4, 5)}
    markets = ("sum rate", "provider first", "operators' profit")
    instances = [network(seed, 50, ("starved", "tight")[seed % 2], markets[seed % 3], **shape) for seed in range(6)]
    features = ["users", "decoder", "operator rates"]
    instances += [open_network(seed, features, markets[seed % 3], prbs_per_user=2, **shape) for seed in range(6)]
    return [(instance, cran_opt.solve(instance, "milp", gap=1e-9).objective) for instance in instances]


@pytest.mark.parametrize("kind", [ByCell, ByOperator, ByOperatorAndLink, FixedBits])
def test_no_search_bounds_below_the_optimum_of_the_milp(kind):
    for instance, optimum in middling():
        lagrangian, incumbent = begin(instance, best_multipliers=True)
        for most_extensions in (50, 2_000):
            kind(lagrangian, incumbent).run(Options(), most_extensions)
            assert lagrangian.table.problem.objective(max(incumbent.bound, incumbent.value)) >= below(optimum)


@pytest.mark.parametrize("best_multipliers", [True, False])
def test_whole_cells_bound_the_optimum_and_tighten_the_lp(best_multipliers):
    tightened = 0
    for instance, optimum in (*enumerated(), *middling()):
        if optimum is not None:
            relaxed, _ = begin(instance, best_multipliers=best_multipliers)
            whole = with_whole_cells(relaxed.table, relaxed.multipliers)
            assert relaxed.table.problem.objective(whole.bound + whole.round_off) >= below(optimum)
            assert relaxed.bound - relaxed.shortfall.sum() <= whole.bound + relaxed.round_off + 1e-12
            tightened += whole.bound < relaxed.bound - 1e-6
    assert tightened > 10


def alike_across_cells():
    """Each has two SINRs at most. Links and their prices differ from cell to cell, and so may the order of PRBs."""
    for seed in range(120):
        drawn = (random_open_instance if seed % 3 == 0 else random_instance)(seed, 6, few_options=True)
        sinr_db = np.random.default_rng(seed).choice([12.0, 12.0, 12.0, 17.0], drawn.n_prbs)
        instance = drawn.replace(sinr_db=sinr_db, fronthaul_mbps=1.3 * drawn.fronthaul_mbps)
        if len(instance.active) and not plain_obstacle(instance, relaxed=False):
            yield instance, cran_opt.solve(instance, "brute").objective


@pytest.mark.parametrize("cases", [lambda: enumerated()[::2], alike_across_cells], ids=["any", "alike"])
def test_highs_alone_proves_the_enumerated_optimum(cases):
    for instance, optimum in cases():
        lagrangian, incumbent = begin(instance, best_multipliers=True)
        incumbent.tighten(lagrangian.bound)
        if not incumbent.done:
            hand_over(lagrangian, incumbent, Options(gap=0))
        assert incumbent.done
        found = None if incumbent.solution is None else lagrangian.table.problem.objective(incumbent.value)
        assert found == (None if optimum is None else pytest.approx(optimum, rel=1e-9, abs=1e-8))


@pytest.mark.parametrize("most_nodes", [0, 1, 5])
@pytest.mark.parametrize("name", ["provider-first", "small"])
def test_highs_cut_short_proves_no_more_than_its_own_bound(name, most_nodes):
    lagrangian, incumbent = begin(case(name), best_multipliers=True)
    incumbent.offer(Lagrangian.at(lagrangian.table, Multipliers.full(lagrangian.table.problem, 10)).solution)
    incumbent.tighten(lagrangian.bound)
    hand_over(lagrangian, incumbent, Options(deadline=0 if most_nodes == 0 else np.inf), most_nodes)
    assert lagrangian.table.problem.objective(incumbent.bound) >= OPTIMUM[name] - 1e-7
    assert most_nodes or not incumbent.done


@pytest.mark.parametrize("method", ["exact", "relaxed", "brute"])
def test_wherever_the_time_limit_falls_no_claim_is_false(method):
    cut_short = 0
    for instance, optimum in enumerated()[:: 1 if method == "exact" else 3]:
        if method == "relaxed":
            if instance.open_keys:
                continue
            optimum = cran_opt.solve(instance, method, gap=1e-9).objective
        entry = METHODS[method].on(instance)
        for looks in (0, 1, 2, 3, 5, 8, 13, 21, 34):
            hurried = replace(
                entry, source=lambda *given, n=looks, m=entry: m.load(given[1])(given[0], Countdown(looks=[n]))
            )
            result = cran_opt.solve(instance, replace(hurried, joint=False))
            assert_true_claims(result, optimum)
            cut_short += "time limit" in result.message
    assert cut_short > 20


def test_a_handover_to_highs_is_reported(monkeypatch):
    monkeypatch.setattr(driver, "_search", lambda *_: None)
    result = cran_opt.solve(case("provider-first"))
    assert (result.status, result.solver) == ("optimal", "highs")
    assert "HiGHS on" in result.message
    assert result.objective == pytest.approx(OPTIMUM["provider-first"], rel=1e-6)


def test_without_time_it_still_holds_a_point_and_a_bound_and_keeps_a_better_start():
    instance = case("paper-tight")
    hurried = cran_opt.solve(instance, time_limit=1e-9)
    assert (hurried.status, hurried.message) == ("feasible", "the time limit was reached")
    assert hurried.objective < OPTIMUM["paper-tight"] < hurried.bound
    started = cran_opt.solve(instance, time_limit=1e-9, start=cran_opt.solve(instance))
    assert started.objective == pytest.approx(OPTIMUM["paper-tight"])


def test_a_wide_gap_stops_early_with_a_true_bound():
    result = cran_opt.solve(case("provider-first"), gap=0.05)
    assert result.status == "optimal"
    assert result.objective - 1e-7 <= OPTIMUM["provider-first"] < result.bound <= result.objective / 0.95


@pytest.mark.parametrize("gap", [0, 0.01, 0.3])
def test_the_whole_solve_proves_the_enumerated_optimum_to_the_gap(gap):
    for instance, optimum in enumerated():
        result = cran_opt.solve(instance, gap=gap)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert_true_claims(result, optimum, gap)
        assert result.solver is None and all(row["bound"] >= below(optimum) for row in result.history if "bound" in row)


@pytest.mark.parametrize(
    ("terms", "step"), [([0.5, 0.75, 2], 0.25), (np.array([16, 24, 712]) / 168, 1 / 21), ([1, 2**0.5], 0), ([0], 1)]
)
def test_common_step(terms, step):
    assert common_step(np.array(terms, float)) == pytest.approx(step)
