"""A slot's fields, its file, its checker and the forms of an answer."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from cran_opt.messages import InputError
from cran_opt.network.decoders import DecoderTable, FittedDecoder
from cran_opt.network.quantisers import QuantiserTable
from cran_opt.uplink.decoders import McsDecoder
from cran_opt.uplink.model import Uplink
from validation.random_slots import random_slot

USERS = {"cell": [0, 0], "sinr_db": [15, 15]}
SLOT = Uplink(**USERS, cell_prbs=30)
BY_RBG = Uplink(cell=[0, 0], sinr_db=[[10, 20, 5], 12], cell_prbs=10, rbg=4, contiguous=False)
WIDTHS = QuantiserTable(bits=[4, 8], noise=[0.1, 0.001], load=[104, 200])


@pytest.mark.parametrize("seed", range(30))
def test_a_slot_survives_its_file_a_copy_and_a_pickle(seed):
    slot = random_slot(seed)
    assert Uplink.from_dict(json.loads(json.dumps(slot.to_dict(), allow_nan=False))) == slot
    assert slot.replace() == pickle.loads(pickle.dumps(slot)) == slot != slot.replace(weight=7)


def test_defaults_follow_the_table_and_are_not_written():
    lte = SLOT.replace(mcs_table="lte")
    assert (lte.sizes, lte.slot_ms, SLOT.replace(slot_ms=0.25).replace(mcs_table="lte").slot_ms) == ("dft", 1, 0.25)
    assert lte.to_dict() == {"format": 3, "model": "uplink", "cell_prbs": 30, "mcs_table": "lte", "users": USERS}


def test_columns_come_as_users_hold_them():
    frame = pd.DataFrame({"cell": 0, "sinr_db": np.float32(15), "buffer_bytes": [None, 90]}, index=[7, 3])
    assert Uplink(**frame, cell_prbs=30) == SLOT.replace(buffer_bytes=[None, 90])
    assert SLOT.replace(sinr_db=np.full((2, 30), 15)) == SLOT


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rgb": 4}, "unknown key 'rgb': did you mean 'rbg'"),
        ({"users": USERS | {"weights": [1, 2]}}, "users: unknown key 'weights': did you mean 'weight'"),
        ({"users": {"cell": [0]}}, "the key 'sinr_db' is missing"),
        ({"users": USERS | {"sinr_db": [[1, 2], 3]}, "rbg": 8}, r"sinr_db\[0\] has 2 SINRs, but its cell has 4 RBGs"),
        ({"users": USERS | {"sinr_db": [[1, 2], 3]}, "rbg": 30}, "has 2 SINRs, but its cell has 1 RBG"),
        ({"users": USERS | {"sinr_db": [1, None]}}, r"sinr_db\[1\] must be a number"),
        ({"users": USERS | {"cell": [0, 1]}, "cell_prbs": [30]}, "user 1 is in no cell"),
        ({"users": USERS | {"cell": [0, -1]}}, r"users.cell\[1\] must be at least 0"),
        ({"users": USERS | {"layers": [1, 2]}, "mcs_table": "lte"}, "with LTE each user has one layer"),
        ({"users": USERS | {"weight": [1]}}, "one for each of the 2 users, but has 1"),
        ({"users": USERS | {"weight": [1, True]}}, r"users.weight\[1\] must be a number"),
        ({"users": USERS | {"full_power_prbs": [1, 0]}}, "must be above 0"),
        ({"users": USERS | {"name": ["a", "a"]}}, "2 users of one cell are named 'a'"),
        ({"mcs_table": "lte", "cell_prbs": 273}, "LTE has at most 110"),
        ({"mcs_table": "nr2", "decoder": {"table": {"mcs": [28], "sinr_db": [3]}}}, "the table nr2 has no MCS 28"),
        ({"decoder": {"table": {"mcs": [1, 1], "sinr_db": [3, 4], "beta": [1, 2]}}}, "MCS 1 differ in beta"),
        ({"decoder": {"table": {"mcs": [1], "sinr_db": [3], "bler": [0]}}}, "unknown key 'bler'"),
        ({"fronthaul_mbps": 100}, "needs a quantiser"),
        ({"constraints": [{"sum": "fronthaul_mbps", "at_most": 1}]}, "needs a quantiser"),
        ({"constraints": [{"sum": "prb", "at_most": 1}]}, "did you mean 'prbs'"),
        ({"reserved_prbs": [[30]]}, "must be at most 29"),
        ({"format": 4}, "format 4 is newer"),
    ],
)
def test_a_bad_slot_gets_one_clear_error(changes, message):
    with pytest.raises(InputError, match=message):
        Uplink.from_dict(SLOT.to_dict() | changes)


def test_a_grant_worked_out_by_hand():
    decoder = McsDecoder(mcs=[9, 9, 9], sinr_db=[0, 0, 20], iterations=[8, 4, 2], beta=[2, 2, 2])
    quantiser = {"bits": [6], "noise": [0.01], "load": [152]}
    slot = BY_RBG.replace(decoder=decoder, full_power_prbs=3, layers=2, buffer_bytes=100, weight=3)
    slot = Uplink.from_dict(slot.to_dict() | {"quantiser": quantiser})
    [grant] = slot.verify({"user": [0], "mcs": [9], "rbgs": ["101"]}).grants

    spread = np.array([10] * 4 + [10**0.5] * 2) / 2
    sinr_db = 10 * np.log10(-2 * np.log(np.exp(-spread / (1 + 0.01 * (1 + spread)) / 2).mean()))
    assert (grant.sinr_db, grant.block_bits) == (pytest.approx(sinr_db), 2472)
    assert (grant.mbps, grant.value) == pytest.approx((1.6, 4.8))
    assert (grant.mbips, grant.fronthaul_mbps) == pytest.approx(((6 - sinr_db / 5) * 2472 / 500, 152 * 14 * 12 / 500))


def test_a_decoder_by_rate_lends_no_curve_to_a_higher_rate():
    slot = SLOT.replace(decoder=DecoderTable(rate=[0.2344, 1.0], sinr_db=[-4, 3], iterations=[1, 1]))
    assert slot.receiver.threshold_db[[0, 1, 6, 7]].tolist() == [-4, 3, 3, np.inf]


@pytest.mark.parametrize(
    ("changes", "grants", "violation"),
    [
        (
            {"decoder": McsDecoder(mcs=[20], sinr_db=[12.3]), "full_power_prbs": 7.25},
            {"mcs": [20], "prbs": [24]},
            "(decoding) user 0: MCS 20 needs 12.3 dB, and 24 PRBs leave 9.8, by 2.49873 dB",
        ),
        (
            {"decoder": McsDecoder(mcs=[20], sinr_db=[15.002])},
            {"mcs": [20], "prbs": [2]},
            "(decoding) user 0: MCS 20 needs 15.002 dB, and 2 PRBs leave 15.000, by 0.002 dB",
        ),
        (
            {"decoder": McsDecoder(mcs=[20], sinr_db=[11]), "sinr_db": [20, 0], "quantiser": WIDTHS},
            {"mcs": [20], "prbs": [1], "bits": [4]},
            "(decoding) user 0: MCS 20 needs 11.0 dB, and 1 PRB at 4 bits leaves 9.5, by 1.45323 dB",
        ),
        (
            {"decoder": McsDecoder(mcs=[20], sinr_db=[0])},
            {},
            "(decoding) user 0: the decoder does not offer MCS 0 at 15.0 dB, which loses the block, by 144 bits",
        ),
        (
            {"decoder": "srslte"},
            {"mcs": [28]},
            "(decoding) user 0: MCS 28 needs 23.5 dB, and 4 PRBs leave 15.0, by 8.52788 dB",
        ),
        ({"rbg": 2}, {"prbs": [3]}, "(rbg) user 0: its PRBs fall short of whole groups of 2, by 1 PRB"),
        ({"rbg": 8}, {"first_prb": [24]}, "(rbg) user 0: its PRBs fall short of whole groups of 8, by 2 PRBs"),
        (
            {"rbg": 10},
            {"prbs": [20], "rbgs": ["101"]},
            "(contiguous) user 0: its PRBs 0 to 29 are not contiguous, by 10 PRBs",
        ),
        (
            {"sizes": "dft"},
            {"prbs": [14]},
            "(sizes) user 0: 14 PRBs are not a size 2^a 3^b 5^c, and pass the size 12, by 2 PRBs",
        ),
        (
            {"reserved_prbs": [[4, 5, 6]]},
            {"first_prb": [2]},
            "(reserved_prbs) user 0: it has reserved PRBs, from PRB 4 on, by 2 PRBs",
        ),
        ({"reserved_prbs": 28}, {}, "(prbs <= 2 per cell) cell 0: the sum 4 is too high, by 2 PRBs"),
        ({"quantiser": WIDTHS}, {"bits": [11]}, "(bits) user 0: it has 11 bits, but the widths are 4 and 8, by 3 bits"),
        ({}, {"bits": [8]}, "(bits) user 0: it has 8 bits, but there is no quantiser, by 8 bits"),
        (
            {"constraints": "users >= 1 per user", "user_names": ["a", "b"]},
            {},
            "(users >= 1 per user) user b: the sum 0 is too low, by 1 user",
        ),
    ],
)
def test_a_violation_names_the_user_the_rule_and_the_amount(changes, grants, violation):
    [found] = SLOT.replace(**changes).verify({"user": [0], "mcs": [0], "prbs": [4]} | grants).violations
    assert str(found) == violation


def test_a_verdict_adds_up_its_grants_and_counts_one_that_is_lost():
    decoder = McsDecoder(mcs=[0, 0], sinr_db=[0, 30], iterations=[5, 5])
    sums = [f"{total} <= 1000" for total in ("users", "prbs", "mbps", "mbips", "fronthaul_mbps")]
    slot = SLOT.replace(sinr_db=[15, -5], weight=[2, 3], decoder=decoder, quantiser=WIDTHS, constraints=sums)
    verdict = slot.verify({"mcs": [0, 0], "prbs": [4, 4], "bits": [8, 4]})

    mbps = 144 / 500
    assert [(grant.decoded, grant.iterations) for grant in verdict.grants] == [(True, 5), (False, 1)]
    assert (verdict.objective, verdict.sum_rate_mbps) == pytest.approx((5 * mbps, 2 * mbps))
    assert verdict.use[-5:] == pytest.approx([2, 8, 2 * mbps, 6 * mbps, (200 + 104) * 14 * 4 / 500])


@pytest.mark.parametrize("grants", [{"prbs": [8, 3], "first_prb": [0, 2]}, {"prbs": [30, 3]}])
def test_an_overlap_is_never_lost(grants):
    verdict = SLOT.verify({"mcs": [5, 5]} | grants)
    assert str(verdict.violations[0]) == "(overlap) user 1: its grant overlaps that of user 0, by 3 PRBs"
    assert SLOT.verify(json.loads(json.dumps(SLOT.write_answer(verdict)))).violations == verdict.violations


def test_counts_are_placed_with_the_short_group_last():
    schedule = SLOT.replace(rbg=8).read_answer({"prbs": [14, 16], "mcs": [3, 4]})
    assert schedule.to_dict() == {"owner": [[1] * 16 + [0] * 14], "mcs": [3, 4], "bits": [0, 0]}


def test_a_shuffled_frame_names_users_by_cell():
    slot = Uplink(cell=[0, 1, 1], sinr_db=[9] * 3, cell_prbs=2, user_names=["7", "7", "8"], cell_names=["n", "s"])
    frame = pd.DataFrame({"cell": list("ssn"), "user": list("877"), "mcs": [None, 2, 1], "prbs": [0, 1, 2]}, [5, 1, 3])
    assert slot.read_answer(frame) == slot.read_answer({"owner": [[0, 0], [1, -1]], "mcs": [1, 2, None]})
    with pytest.raises(InputError, match="several cells have a user '7'"):
        slot.read_answer(frame.drop(columns="cell"))
    with pytest.raises(InputError, match=r"owner\[0\] has user 8, who is in cell s"):
        slot.read_answer({"owner": [[2, 0], [1, -1]], "mcs": [1, 2, 3]})


def test_rows_without_users_must_stand_in_the_users_cells():
    slot, grants = Uplink(cell=[0, 1], sinr_db=[9, 9], cell_prbs=4), {"mcs": [1, 2], "prbs": [4, 4]}
    assert slot.read_answer(grants | {"cell": [0, 1]}) == slot.read_answer(grants)
    with pytest.raises(InputError, match="a grant is for 0 in the cell 1"):
        slot.read_answer(grants | {"cell": [1, 0]})


@pytest.mark.parametrize(
    ("slot", "answer", "message"),
    [
        (SLOT, {"user": [0], "mcs": [35], "prbs": [4]}, "user 0: the table nr1 has no MCS 35, only 0 to 28$"),
        (SLOT, {"user": [0], "mcs": [29], "prbs": [4]}, "marks a retransmission"),
        (SLOT, {"user": [0], "mcs": [1], "prbs": [4], "first_prb": [27]}, "4 PRBs from PRB 27 on goes past the band"),
        (SLOT, {"user": [0], "mcs": [1], "prbs": [31]}, "goes past the band"),
        (SLOT, {"user": [0], "mcs": [1], "prbs": [None]}, "user 0: it has an MCS, but no prbs"),
        (SLOT, {"user": [0, 0], "mcs": [1, 1], "prbs": [4, 5]}, "two grants"),
        (SLOT, {"user": [2], "mcs": [1], "prbs": [4]}, "no such user"),
        (SLOT, {"user": [0], "mcs": [1, 2], "prbs": [4]}, "the lengths differ"),
        (SLOT, {"owner": [[0] * 29], "mcs": [1, 1]}, "each of the cell's 30 PRBs"),
        (SLOT, {"owner": [[0.5] * 30], "mcs": [1, 1]}, "the numbers of users"),
        (SLOT, {"rate": [1], "bits": [1]}, "needs owner and mcs"),
        (SLOT.replace(quantiser="bfp"), {"mcs": [1, 1], "prbs": [4, 4]}, "needs bits"),
        (BY_RBG, {"user": [0], "mcs": [1], "prbs": [4]}, "needs first_prb or rbgs"),
        (BY_RBG, {"user": [0], "mcs": [1], "rbgs": [11]}, "a 0 or a 1 for each of the 3 RBGs"),
        (BY_RBG, {"user": [0], "mcs": [1], "rbgs": ["0011"]}, "goes past the band"),
        (BY_RBG, {"user": [0], "mcs": [1], "rbgs": ["011"], "prbs": [8]}, "prbs is 8, but its rbgs have 6 PRBs"),
    ],
)
def test_a_bad_answer_gets_one_clear_error(slot, answer, message):
    with pytest.raises(InputError, match=message):
        slot.read_answer(answer)


def test_its_words():
    assert BY_RBG.describe() == "Uplink slot: 2 users in 1 cell of 10 PRBs, MCS table nr1"
    assert "RBGs of 4 PRBs" in BY_RBG.freedom() and "one SINR for each user" in SLOT.freedom()
    [section] = BY_RBG.sections(BY_RBG.verify({"user": [1], "mcs": [9], "rbgs": [[True, False, True]]}))
    assert section.lines == ["The grants give 6 of 10 PRBs to 1 of 2 users."]
    assert dict(zip(section.header, section.rows[0], strict=True))["at"] == "0-3, 8-9"


@pytest.mark.parametrize("table", ["nr2", "lte"])
def test_the_fitted_decoder_means_what_it_does_in_the_open_model(table):
    class ByItsFormula(FittedDecoder):
        pass

    slot = SLOT.replace(sinr_db=[21, 9], full_power_prbs=4, mcs_table=table, cloud_mbips=9)
    ours, theirs = (slot.replace(decoder=law).to_table().columns for law in (FittedDecoder(), ByItsFormula()))
    assert ours["mbips"] == pytest.approx(theirs["mbips"]) and ours["iterations"].max() > 3


def test_text_names_a_user_and_a_number_counts_from_0():
    grant = {"user": [1], "mcs": [0], "prbs": [30]}
    assert SLOT.replace(user_names=["1", "2"]).read_answer(grant | {"user": ["1"]}).mcs.tolist() == [0, -1]
    assert SLOT.replace(user_names=["1", "2"]).read_answer(grant).mcs.tolist() == [-1, 0]


@pytest.mark.parametrize(("user", "first_prb", "prbs"), [(1, 0, 2), (0, 0, 20), (0, 1, 2)])
def test_a_reserved_mcs_is_passed_over_only_on_prbs_that_its_cell_has_reserved(user, first_prb, prbs):
    slot = Uplink(cell=[0, 1], sinr_db=[20, 20], cell_prbs=24, reserved_prbs=[[0, 1], 0])
    assert slot.verify(slot.read_answer({"user": [0], "mcs": [29], "first_prb": [0], "prbs": [2]})).grants == ()
    with pytest.raises(InputError, match="retransmission"):
        slot.read_answer({"user": [user], "mcs": [29], "first_prb": [first_prb], "prbs": [prbs]})
