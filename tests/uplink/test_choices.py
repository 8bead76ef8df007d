"""The listed choices, against the checker, against each other and against recorded optima."""

import subprocess
import sys

import numpy as np
import pytest

import cran_opt
from cran_opt.core.model import TooManyChoices
from cran_opt.network.link import Decoder
from cran_opt.tables.choice_table import ChoiceTable
from cran_opt.uplink import listing
from cran_opt.uplink.drops import generate_uplink
from cran_opt.uplink.model import Uplink
from cran_opt.uplink.schedulers import proportional_fair, round_robin
from tests.support import assert_true_claims
from tests.uplink.support import CASES, best, case, checked_best
from validation.random_slots import random_slot

ROUND_OFF = 1e-9
SEEDS = range(22)
RECORDED = dict(line.split()[:2] for line in (CASES / "uplink-expected.txt").read_text().splitlines()[1:])


@pytest.mark.parametrize("name", ["tiny", "one-cell", "full-band", "short-group", "infeasible"])
def test_recorded_optima(name):
    slot, recorded = case(name), RECORDED[f"uplink-{name}"]
    assert checked_best(slot, slot.choices()) == pytest.approx(float(recorded.replace("infeasible", "-inf")))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_has_the_same_optimum(seed):
    slot = random_slot(seed)
    optimum = pytest.approx(checked_best(slot, slot.choices_by_checker()))
    assert checked_best(slot, slot.choices()) == optimum
    assert checked_best(slot, slot.choices(thinned=False)) == optimum

    table = slot.to_table()
    choices = table.choices()
    value, solution = best(choices)
    assert value == optimum
    if solution is not None:
        verdict = slot.verify(slot.schedule_of(table, choices.answer(solution).picks))
        assert verdict.feasible and verdict.objective == optimum


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_checker_agrees_with_every_listed_choice(seed):
    slot = random_slot(seed)
    choices, rules = slot.choices(), {"decoding", "bits", "rbg", "contiguous", "sizes", "reserved_prbs", "overlap"}
    use = choices.use.toarray()[:, : len(slot.limits)]
    for choice, user in enumerate(choices.user):
        solution = choices.first[:-1].copy()
        solution[user] = choice
        verdict = slot.verify(choices.answer(solution))
        assert not rules & {violation.constraint for violation in verdict.violations}
        assert [verdict.objective, *verdict.use] == pytest.approx([choices.value[choice], *use[choice]], rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_dropped_choice_is_beaten_by_one_that_stays(seed):
    slot = random_slot(seed, most_rbgs=6)
    thinned, every = slot.choices(), slot.choices(thinned=False)

    def costs(choices, user):
        own = slice(choices.first[user], choices.first[user + 1])
        use = choices.use[own].toarray()
        return np.column_stack([-choices.value[own], use[:, choices.upper < np.inf], -use[:, choices.lower > -np.inf]])

    for user in range(slot.n_users):
        kept = costs(thinned, user)
        assert all((kept <= cost + ROUND_OFF).all(axis=1).any() for cost in costs(every, user))


@pytest.mark.parametrize("limits", [{}, {"cloud_mbips": 40}, {"cloud_mbips": 40, "fronthaul_mbps": 60}])
def test_with_one_sinr_a_user_no_beaten_choice_stays(limits):
    choices = generate_uplink(cells=1, users=4, cell_prbs=20, decoder="srslte", quantiser="bfp", **limits).choices()
    assert len(choices.undominated()) == len(choices.value)


@pytest.mark.parametrize("seed", SEEDS)
def test_brackets_hold_the_optimum(seed):
    slot = random_slot(seed, most_rbgs=5)
    some, easier = slot.bracketing_choices()
    optimum = best(slot.choices())[0]
    assert checked_best(slot, some) - ROUND_OFF <= optimum <= best(easier)[0] + ROUND_OFF


def test_a_bound_holds_under_a_decoder_that_suffers_from_sinr():
    class Odd(Decoder):
        def effort(self, rate, capacity):
            return np.where(capacity < 4, rate * capacity, np.inf)

    slot = Uplink(cell=[0], sinr_db=[[30, 8]], cell_prbs=2, decoder=Odd(), cloud_mbips=2)
    assert 0 < checked_best(slot, slot.choices()) <= best(slot.bracketing_choices()[1])[0]


@pytest.mark.parametrize(("cell_prbs", "rbg"), [(273, 16), (273, 1)])
def test_too_many_sets_are_counted_and_bracketed(cell_prbs, rbg):
    slot = generate_uplink(cells=1, users=3, cell_prbs=cell_prbs, rbg=rbg, selective=True, contiguous=False)
    with pytest.raises(TooManyChoices, match="each user of cell 0 could have .* sets of RBGs"):
        slot.choices()
    with pytest.raises(TooManyChoices, match="too many to try one by one"):
        slot.choices_by_checker()
    some, easier = slot.bracketing_choices()
    assert slot.verify(proportional_fair(slot)).objective <= checked_best(slot, some) <= best(easier)[0]


def test_a_list_that_outgrows_its_room_is_refused_and_bracketed(monkeypatch):
    slot = generate_uplink(cells=1, users=3, cell_prbs=12, decoder="srslte", cloud_mbips=6)
    optimum = best(slot.choices())[0]
    monkeypatch.setattr(listing, "MOST_CHOICES", 40)
    with pytest.raises(TooManyChoices, match="too many to list"):
        slot.choices()
    some, easier = slot.bracketing_choices()
    assert 0 < checked_best(slot, some) <= optimum <= best(easier)[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_baselines_keep_every_upper_limit_and_their_gaps_split_in_order(seed):
    slot = random_slot(seed, most_users=5)
    slot = slot.replace(constraints=[c.changed(at_least=None) for c in slot.constraints if c.at_most is not None])
    verdicts = [slot.verify(baseline(slot)) for baseline in (round_robin, proportional_fair)]
    assert [verdict.violations for verdict in verdicts] == [(), ()]
    verdict = verdicts[seed % 2]
    steps = [checked_best(slot, c) for c in (c or slot.choices() for _, c in slot.gap_steps(verdict))]
    assert (np.diff([verdict.objective, *steps]) >= -ROUND_OFF).all()


def test_each_restriction_frees_one_more_thing():
    slot = Uplink(cell=[0, 0, 0], sinr_db=[30, 30, 30], cell_prbs=4, weight=[1, 2, 4])
    schedule = slot.read_answer({"user": [0, 1], "mcs": [0, 0], "prbs": [3, 1]})
    mbps = slot.block_bits(0)[:, 28] / 500
    own_prbs, own_users, _ = dict(slot.gap_steps(slot.verify(schedule))).values()
    assert checked_best(slot, own_prbs) == pytest.approx(mbps[3] + 2 * mbps[1])
    assert checked_best(slot, own_users) == pytest.approx(2 * mbps[4])


def test_a_table_takes_new_columns_and_limits_by_name():
    slot = generate_uplink(cells=2, users=3, cell_prbs=6, cell_names=["north", "south"])
    table = slot.to_table()
    columns = dict(table.columns, control=np.full(table.n_rows, 2))
    changed = ChoiceTable(columns, [*table.constraints, "control <= 2 where cell=north"])
    assert best(changed.choices())[0] == pytest.approx(
        best(slot.replace(constraints="users <= 1 where cell=north").choices())[0]
    )


def test_the_model_and_its_baselines_load_no_compiler():
    code = "import sys, cran_opt.uplink.drops, cran_opt.uplink.schedulers; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("seed", range(200, 220))
def test_exact_agrees_with_unthinned_choices_beyond_the_reach_of_brute(seed):
    slot = random_slot(seed, most_users=8, most_rbgs=5)
    optimum, solution = best(slot.choices(thinned=False))
    result = cran_opt.solve(slot)
    assert_true_claims(result, None if solution is None else optimum)
    assert result.status == ("infeasible" if solution is None else "optimal")


def test_a_user_whose_rate_is_worth_nothing_may_still_free_the_cloud_by_a_negative_effort():
    slot = Uplink(cell=[0, 1], sinr_db=[30, 9], weight=[0, 1], cell_prbs=4, decoder="paper", cloud_mbips=1)
    alone = slot.replace(constraints="users <= 0 where user=0")
    found, enumerated = (cran_opt.solve(slot, method).objective for method in ("exact", "brute"))
    assert found == enumerated > cran_opt.solve(alone).objective
