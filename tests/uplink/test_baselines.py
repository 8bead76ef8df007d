"""The two everyday schedulers, and the seeded slots."""

import numpy as np
import pytest

import cran_opt
from cran_opt.uplink.drops import generate_uplink
from cran_opt.uplink.model import Uplink
from cran_opt.uplink.schedulers import proportional_fair, round_robin
from tests.uplink.support import case

NAMES = ["any-rbgs", "full-band", "layers", "links", "lte", "pools", "selective", "short-group", "tiny"]


@pytest.mark.parametrize("baseline", [round_robin, proportional_fair])
@pytest.mark.parametrize("name", NAMES)
def test_feasible_on_the_recorded_slots(name, baseline):
    slot = case(name)
    verdict = slot.verify(baseline(slot))
    assert verdict.feasible and verdict.objective > 0


def test_round_robin_shares_equally_what_small_buffers_leave():
    slot = Uplink(cell=[0] * 4, sinr_db=[30, 10, 30, -30], cell_prbs=11, buffer_bytes=[None, None, 10, None])
    schedule = round_robin(slot)
    assert np.bincount(schedule.owner[0]).tolist() == [5, 5, 1]
    assert schedule.mcs.tolist() == [28, np.flatnonzero(slot.receiver.threshold_db <= 10)[-1], 28, -1]
    assert np.bincount(round_robin(slot.replace(constraints="users <= 2")).owner[0]).tolist() == [6, 5]


def test_proportional_fair_follows_weights_and_peaks():
    slot = Uplink(cell=[0, 0], sinr_db=[[20, 5, 19], [5, 15, 5]], cell_prbs=3, contiguous=False)
    assert proportional_fair(slot).owner[0].tolist() == [0, 1, 0]
    assert proportional_fair(slot.replace(contiguous=True)).owner[0].tolist() == [0, 1, 1]
    assert proportional_fair(slot.replace(weight=[1, 9])).owner[0].tolist() == [1, 1, 1]


def test_the_default_slot_shows_both_a_gap():
    slot = generate_uplink()
    optimum = cran_opt.solve(slot).objective
    simple, fair = (cran_opt.solve(slot, name).objective for name in ("round-robin", "proportional-fair"))
    assert 0.5 * optimum < simple < fair < 0.99 * optimum


def test_a_seed_fixes_the_users_and_fields_replace_what_is_drawn():
    slot = generate_uplink(seed=3)
    assert slot == generate_uplink(seed=3) != generate_uplink(seed=4)
    assert generate_uplink(seed=3, weight=1, buffer_bytes=None) == slot.replace(weight=1, buffer_bytes=None)
    by_rbg = generate_uplink(seed=3, selective=True, rbg=3)
    assert by_rbg.sinr.mean(axis=1) == pytest.approx(slot.sinr[:, 0], rel=0.003)
