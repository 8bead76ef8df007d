import itertools

import numpy as np
import pytest

from cran_opt import Allocation, InputError, Instance, solve
from cran_opt.algorithms import brute
from cran_opt.methods.contract import Options
from cran_opt.network.checker import verify
from tests.support import OPTIMUM, case
from validation.random_instances import random_instance


def strong(size, **changes):
    fields = {"cloud_mbips": 0.4, "fronthaul_mbps": 6.1, "operators": ["A", "B"]} | changes
    return Instance(
        cell=np.arange(size) // 2, operator=np.arange(size) % 2, sinr_db=np.linspace(13, 16, size), **fields
    )


@pytest.mark.parametrize("name", ["tiny", "twins"])
def test_reference_optima(name):
    result = solve(case(name), "brute")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMUM[name], abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_equals_putting_every_allocation_to_the_checker(seed):
    instance = random_instance(seed, 2, few_options=True)
    choices = [(0, 0), *itertools.product(instance.rate_set, range(1, instance.max_bits + 1))]
    verdicts = [
        verify(instance, Allocation(*zip(*combination, strict=True)))
        for combination in itertools.product(choices, repeat=instance.n_prbs)
    ]
    best = max((verdict.objective for verdict in verdicts if verdict.feasible), default=None)
    assert solve(instance, "brute").objective == pytest.approx(best, abs=1e-9)


def test_the_size_of_a_block_changes_nothing(monkeypatch):
    instance = strong(3, max_bits=6)
    values = []
    for block in (8, 10**7):
        monkeypatch.setattr(brute, "_BLOCK", block)
        values.append(solve(instance, "brute").objective)
    assert values[0] == pytest.approx(values[1], abs=1e-12)


def test_four_prbs_with_the_whole_lte_table():
    result = solve(strong(4), "brute")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(strong(4), "milp").objective, abs=1e-9)


def test_too_many_combinations_are_refused():
    with pytest.raises(InputError, match="combinations.*use exact"):
        solve(strong(6), "brute")


@pytest.mark.parametrize("blocks", [0, 5, 30])
def test_a_time_limit_leaves_a_valid_bound(blocks, monkeypatch):
    instance = strong(4)
    optimum, ticks = solve(instance, "brute").objective, itertools.count()
    monkeypatch.setattr(Options, "expired", lambda _: next(ticks) >= blocks)
    outcome = brute.solve(instance, Options())
    assert outcome.message == "time limit reached" and not outcome.infeasible
    assert outcome.bound >= optimum
    assert outcome.allocation is None or verify(instance, outcome.allocation).feasible
