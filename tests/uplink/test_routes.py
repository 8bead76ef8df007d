"""exact, milp and brute, held to each other on random slots with every key in play."""

import pytest

import cran_opt
from cran_opt.uplink.model import Uplink
from tests.support import assert_true_claims
from tests.uplink.support import best
from validation.random_slots import random_slot


class Unthinned(Uplink):
    def choices(self):
        return super().choices(thinned=False)


def assert_proven(result, optimum):
    assert_true_claims(result, optimum)
    assert result.status == ("infeasible" if optimum is None else "optimal"), result


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_three_routes_agree(seed):
    slot = random_slot(seed, most_users=3)
    optimum = cran_opt.solve(slot, "brute").objective
    assert_proven(cran_opt.solve(slot, "exact"), optimum)
    assert_proven(cran_opt.solve(slot, "milp"), optimum)
    assert_proven(cran_opt.solve(Unthinned.from_dict(slot.to_dict()), "milp"), optimum)


@pytest.mark.parametrize("seed", range(200, 220))
def test_exact_beyond_the_reach_of_brute(seed):
    slot = random_slot(seed, most_users=8, most_rbgs=5)
    optimum, solution = best(slot.choices(thinned=False))
    assert_proven(cran_opt.solve(slot), None if solution is None else optimum)
