"""The general solver, on instances that make each of its parts work, against HiGHS alone and the paper's own solver."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cran_opt
from cran_opt import ChoiceTable
from cran_opt.algorithms.exact import driver, folding, search
from cran_opt.algorithms.exact.blocks import find_blocks
from cran_opt.algorithms.exact.problem import in_rows
from cran_opt.methods.registry import METHODS
from tests.support import Countdown
from validation.campaign import PEERS, rejections
from validation.constrained_instances import random_table
from validation.open_instances import random_open_instance
from validation.scheduling_instances import long_table

GENERAL = replace(METHODS["exact"], special=None)


def nested_table(seed):
    """Six cells with two own rows each, under pools and links that cross. Some rows are large, so prices mislead."""
    random, user = np.random.default_rng(seed), np.arange(72) // 4
    cell, prbs = user // 3, random.integers(1, 9, 72)
    columns = {"user": user, "cell": cell, "pool": cell // 3, "link": cell // 2, "prbs": prbs}
    columns |= {"load": random.integers(0, 30, 72), "effort": prbs * random.uniform(0.2, 3, 72)}
    columns["value"] = (prbs + columns["effort"] + columns["load"] / 5) * random.uniform(0.8, 1.2, 72)
    limits = ["prbs <= 12 per cell", "users <= 2 per cell", "effort <= 40 per pool", "load <= 55 per link"]
    return ChoiceTable(columns, limits[: 3 + seed % 2])


@cache
def proven_by_highs():
    tables = [nested_table(seed) for seed in range(12)] + [random_table(seed, 8, 14) for seed in range(25)]
    return [(table, cran_opt.solve(table, PEERS["milp"][0], gap=1e-9)) for table in tables]


def assert_true_claims(result, known):
    instance = known.instance
    if known.status == "infeasible" or result.status == "infeasible":
        assert known.status == "infeasible" and result.status in ("infeasible", "no_solution")
        return
    assert result.bound is None or instance.gap(known.objective, result.bound) >= 0
    assert result.status != "optimal" or abs(instance.gap(result.objective, known.objective)) <= 1e-6


@pytest.mark.parametrize("first_room", [8, 32])
def test_the_search_alone_finds_the_optimum_however_little_room_it_starts_with(monkeypatch, first_room):
    for module in (folding, search):
        monkeypatch.setattr(module, "FIRST_ROOM", first_room)
    monkeypatch.setattr(search, "_ROOM_FOR_DIVES", 1)
    for table, known in proven_by_highs():
        result = cran_opt.solve(table)
        assert (result.status, result.solver) == (known.status, None)
        assert_true_claims(result, known)


def test_highs_finishes_what_the_search_leaves(monkeypatch):
    monkeypatch.setattr(search.Search, "run", lambda *_: None)
    results = [(cran_opt.solve(table), known) for table, known in proven_by_highs()[8:]]
    for result, known in results:
        assert result.status == known.status
        assert_true_claims(result, known)
    assert sum("with HiGHS on" in result.message for result, _ in results) > 5


def test_wherever_the_time_limit_falls_there_is_a_schedule_and_a_true_bound():
    cut_short = 0
    for table, known in proven_by_highs()[:6]:
        for looks in (0, 1, 3, 8, 13, 21, 34, 55):
            hurried = replace(GENERAL, source=lambda table, _, n=looks: driver.solve(table, Countdown(looks=[n])))
            result = cran_opt.solve(table, hurried)
            assert result.objective > known.objective / 2 and result.bound is not None
            assert_true_claims(result, known)
            cut_short += "time limit" in result.message
    assert cut_short > 15


def test_it_agrees_with_the_solver_for_the_papers_model():
    for seed in range(40):
        network = random_open_instance(seed, 12)
        known, result = cran_opt.solve(network), cran_opt.solve(network, GENERAL)
        assert result.status == known.status, seed
        assert_true_claims(result, known)


def test_a_sum_that_cannot_reach_its_cap_is_not_lost_to_round_off():
    """The cap is out of reach until the last user, whose best row then lands exactly on it."""
    for seed in range(30):
        effort = np.random.default_rng(seed).uniform(0.1, 3, (7, 2))
        effort[0, 1] = 50
        columns = {"user": np.arange(14) // 2, "value": [9, 9.5, *[2, 1] * 6], "effort": effort.ravel()}
        assert cran_opt.solve(ChoiceTable(columns, "effort <= 40")).objective == 21


@pytest.mark.parametrize(
    ("limits", "sizes"),
    [
        (["load <= 3 per cell", "load <= 15"], [6] * 6),
        (["load <= 3 per cell", "load <= 1 per cell,slice"], [2] * 18),
        (["load <= 3 per cell", "load <= 3 where team=1"], [6] * 6),  # nine users, from every cell
        (["load <= 15"], [36]),
    ],
)
def test_blocks_are_found_from_the_limits(limits, sizes):
    user = np.arange(36)
    columns = {"user": user, "cell": user // 6, "slice": user % 3, "team": user % 4, "load": [1] * 36, "value": user}
    blocks, loose = find_blocks(in_rows(ChoiceTable(columns, limits).choices())[0])
    assert [len(block.users) for block in blocks] == sizes and not len(loose)


def test_a_long_table_is_proven_and_its_certificate_holds():
    result = cran_opt.solve(long_table(0, 20_000))
    assert (result.status, result.solver) == ("optimal", None) and rejections(result) == []


@pytest.mark.parametrize("method", ["exact", "brute"])
def test_an_infeasible_table_names_only_the_limits_that_conflict(method):
    columns = {"user": [0, 1, 2, 3], "cell": list("aabb"), "value": [1, 2, 3, 4], "load": [2, 3, 1, 1]}
    limits = ["load <= 4 per cell", "users >= 2 per cell", "value <= 50"]
    result = cran_opt.solve(ChoiceTable(columns, limits), method)
    assert result.status == "infeasible"
    conflict, shortfall = result.message.split("; ")
    assert conflict == "these limits cannot hold together: [load <= 4 where cell=a], [users >= 2 where cell=a]"
    assert shortfall == "where the others hold, the first is missed by at least 1"
