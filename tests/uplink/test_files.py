"""Logs, tables of users and arrays, as people have them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import cran_opt
from cran_opt import InputError, McsDecoder, Uplink
from cran_opt.cli.main import main
from validation.random_slots import random_slot

LOG = """\
time,cell,rnti,sinr_db,full_power_prbs,buffer_bytes,mcs,first_prb,prbs
1,north,17,12,5,900,10,0,20
1,north,4,20,5,,,,0
1,south,17,18,50,,15,4,8
2,north,17,15,5,900,29,2,5
2,north,4,20,5,,12,7,5
"""


@pytest.fixture
def read(tmp_path):
    def load(text, **keywords):
        (tmp_path / "log.csv").write_text(text)
        return cran_opt.load_batch(tmp_path / "log.csv", model="uplink", **{"cell_prbs": 24} | keywords)

    return load


def test_a_log_gives_a_slot_for_each_time(read, caplog):
    first, second = read(LOG, slot="time")
    assert (first.user_names, first.cell_names) == (("4", "17", "17"), ("north", "south"))
    assert first.sinr_db == pytest.approx([20, 12 + 10 * np.log10(20 / 5), 18])
    assert second.n_cells == 2 and "measured at the width of its row's grant" in caplog.text


@pytest.mark.parametrize(
    ("columns", "keywords", "sinr_db", "full_power_prbs"),
    [
        ({"full_power_prbs": 2}, {}, [20, 10], [2, 2]),
        ({}, {"full_power_prbs": 2}, [20, 10], [2, 2]),
        ({"full_power_prbs": 2}, {"sinr_prbs": "full-power"}, [10, 10], [2, 2]),
        ({"full_power_prbs": 2}, {"sinr_prbs": 200}, [30, 30], [2, 2]),
        ({"full_power_prbs": 2, "sinr_prbs": [1, 20]}, {}, [10, 20], [2, 2]),
        ({"PHR (dB)": [-10, 10]}, {}, [20, 10], [2, 10]),
        ({"headroom_db": 10, "sinr_prbs": 2}, {}, [10, 10], [20, 20]),
        ({"headroom_db": 10}, {"sinr_prbs": 2}, [10, 10], [20, 20]),
        ({"headroom_db": -10}, {"sinr_prbs": "full-power"}, [10, 10], [2, 0.1]),
        ({"power_headroom_db": [10, None]}, {}, [10, 10], [200, np.inf]),
    ],
)
def test_sinrs_are_worked_back_to_full_power(columns, keywords, sinr_db, full_power_prbs):
    log = pd.DataFrame({"user": [0, 1], "sinr_db": 10, "mcs": [5, None], "prbs": [20, 0]} | columns)
    slot = cran_opt.load(log, model="uplink", cell_prbs=24, **keywords)
    assert [*slot.sinr_db, *slot.full_power_prbs] == pytest.approx([*sinr_db, *full_power_prbs])
    if "sinr_prbs" not in {*columns, *keywords}:  # the power is spread once, so the grant gets what was logged
        assert slot.verify(log).grants[0].sinr_db == pytest.approx(10)


def test_a_retransmission_keeps_its_prbs_and_has_no_value(read, caplog):
    slot = read(LOG, slot="time")[1]
    assert slot.reserved_prbs == ((2, 3, 4, 5, 6), 0) and "marks 1 retransmission, first in row 5" in caplog.text
    best = cran_opt.solve(slot).allocation
    assert set(best.owner[0][:7]) == {-1} and best.mcs[1] == -1
    counted = read("user,sinr_db,mcs,prbs\na,,31,20\nb,9,1,4\n", skip_missing=True)[0]
    assert counted.reserved_prbs == (20,) and counted.user_names == ("b",)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("user,sinr_db\n0,5\n", "there is no power limit"),
        ("user,sinr_db,mcs,prbs\n0,5,1,4\n", "every row has a grant"),
        ("user,sinr_db,buffer_bytes\n0,5,2.400\n", "the buffer is no whole number"),
        ("user,sinr_db,bsr\n0,5,100\n", "the column 'bsr' is ignored"),
        ("user,sinr_db,avg_throughput,retx\n0,5,3,1\n", "not read: 'avg_throughput', 'retx'"),
        ("user,sinr_db,wieght,first_rb\n0,5,3,1\n", "not read: 'wieght', 'first_rb'"),
        ("user,sinr_db,headroom_db\n0,5,3\n", "taken to be for one PRB"),
        ("user,sinr_db,weight\n0,5,3\n1,5,\n", "weight is empty in 1 row, first in row 3, which is taken as 1"),
        ("user,sinr_db,headroom_db,prbs,mcs\n0,5,,4,1\n", "which is taken as no limit"),
        ("user,sinr_db,dir\n0,5,UL\n1,5,DL\n", "all count as uplink"),
        ("user,sinr_db,tti\n0,5,1\n1,5,2\n", "rows of different times"),
    ],
)
def test_what_could_change_the_verdict_earns_a_warning(read, caplog, text, warning):
    read(text)
    assert warning in caplog.text


def test_a_plain_table_of_users_is_read_in_silence(read, caplog):
    [slot] = read("user,cell,sinr_db,weight\n1,0,5,2\n0,0,7,1\n", full_power_prbs=np.inf)
    assert slot == Uplink(cell=[0, 0], sinr_db=[7, 5], weight=[1, 2], cell_prbs=24) and not caplog.text
    [slot] = read("sinr_db,service\n5,video\n7,voice\n", constraints="prbs <= 3 where service=voice")
    assert slot.labels["service"].tolist() == ["video", "voice"] and len(slot.limits) == 2


@pytest.mark.parametrize("first", [0, 1])
def test_rows_by_rbg_in_any_order_with_bitmaps(first, tmp_path, capsys):
    rows = [("a", rbg + first, db, 5, "101") for rbg, db in enumerate([10, 0, 12])] + [("b", None, 9, 4, "010")]
    log = pd.DataFrame(rows, columns=["ue", "rbg", "sinr_db", "mcs", "rbgs"]).sample(frac=1, random_state=1)
    slot = cran_opt.load(log, model="uplink", cell_prbs=10, rbg=4)
    assert slot.sinr_db.tolist() == [[10, 0, 12], [9, 9, 9]] and not slot.contiguous
    assert cran_opt.load_allocation(log, slot).owner[0].tolist() == [0] * 4 + [1] * 4 + [0] * 2


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("user,sinr_db\n0,5\n", {"cell_prbs": None}, "cell_prbs is missing"),
        ("user,rbg,sinr_db\n0,0,5\n0,1,6\n", {"rbg": 8}, "row 2: the user has 2 SINRs, but needs one for each of its"),
        ("user,rbg,sinr_db,weight\n0,0,5,1\n0,1,6,2\n", {"rbg": 12}, "row 3: weight must be the same as in the user's"),
        ("user,cell,sinr_db\n0,1,5\n1,,5\n", {}, r"row 3 \(cell is empty\)"),
        ("user,cell,sinr_db\n0,1,5\n1,2,5\n", {"cell_prbs": [24]}, "one for each of the 2 cells"),
        ("user,sinr_db,layers\n0,5,2\n", {"mcs_table": "lte"}, "with LTE each user has one layer"),
        ("user,sinr_db,mcs,first_prb,prbs\n0,5,1,22,4\n", {}, "row 2: its grant of 4 PRBs from PRB 22 on goes past"),
        ("user,sinr_db,mcs,rbgs\n0,5,1,11\n", {"rbg": 8}, "row 2: rbgs must be text with a 0 or a 1 for each of the 3"),
        ("user,sinr_db,weight\n0,5,-1\n", {}, "row 2: weight must be at least 0"),
        ("user,sinr_db,layers\n0,5,0\n", {}, "row 2: layers must be at least 1"),
        ("user,sinr_db,queue_bits\n0,5,8\n", {"names": {"buffer_bytes": "queue_bits"}}, "named for another unit"),
        ("user,sinr_db,mcs,first_prb,prbs\n0,5,29,0,4\n1,5,30,3,4\n", {}, "retransmissions in row 2 and row 3 overlap"),
        ("user,sinr_db,mcs,prbs\n0,5,29,20\n1,5,30,5\n", {}, "retransmissions in row 2 and row 3 overlap"),
        ("user,sinr_db_0,sinr_db_1\n0,5,6\n", {}, "give each value a row of its own$"),
        ("tti,user,sinr_db\n1,0,5\n2,0,5\n", {}, "row 2 and row 3 are for the same user.*slot='tti'"),
        ("user,sinr_db\n0,5\n", {"sinr_prbs": "wide"}, "must be grant, full-power or a number"),
        ("user,sinr_db\n0,5\n", {"max_bits": 8}, "does not apply to the model uplink"),
    ],
)
def test_a_bad_table_gets_one_clear_error(read, text, keywords, message):
    with pytest.raises(InputError, match=message):
        read(text, **keywords)


def test_a_bad_row_costs_its_slot_alone(read):
    batch = read(LOG.replace("15,4,8", "15,20,8"), slot="time")
    assert "row 4: its grant of 8 PRBs" in batch.attempt(0) and batch[1].n_users == 2


def test_a_published_decoder_keeps_its_mcs_and_betas(read, tmp_path):
    (tmp_path / "bler.csv").write_text("mcs,snr_db,bler,beta\n3,-3,0.9,1.6\n3,-1,0.01,1.6\n27,9,0.05,30\n")
    assert read(LOG, slot="time", decoder=tmp_path / "bler.csv")[0].decoder.mcs == (3,)  # 27 would pass Shannon's limit
    (tmp_path / "bler.csv").write_text("mcs,snr_db,bler,beta\n3,-3,0.9,1.6\n3,-1,0.01,1.6\n27,15,0.05,30\n")
    cran_opt.save(Uplink(cell=[0], sinr_db=[9], cell_prbs=4, mcs_table="nr3"), tmp_path / "slot.json")
    expected = McsDecoder(mcs=[3, 27], sinr_db=[-1, 15], beta=[1.6, 30])
    assert cran_opt.load(tmp_path / "slot.json", decoder=tmp_path / "bler.csv").decoder == expected


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_arrays_by_slot_user_and_rbg(suffix, tmp_path):
    sinr_db, path = np.arange(24, dtype=np.float32).reshape(2, 4, 3) + 1, tmp_path / f"slots{suffix}"
    first = suffix == ".mat"
    arrays = {"sinr_db": sinr_db, "cell": np.array([0, 0, 1, 1]) + first, "weight": sinr_db[:, :, 0], "rbg": 4}
    savemat(path, arrays) if first else np.savez(path, **arrays)
    slot = cran_opt.load_batch(path, model="uplink", cell_prbs=10)[1]
    expected = Uplink(cell=[0, 0, 1, 1], sinr_db=sinr_db[1], weight=sinr_db[1, :, 0], cell_prbs=10, rbg=4)
    assert slot.replace(cell_names=None) == expected


def test_the_axes_of_an_array(tmp_path):
    def load(array, **keywords):
        np.save(tmp_path / "sinr_db.npy", array)
        return cran_opt.load_batch(tmp_path / "sinr_db.npy", model="uplink", cell_prbs=3, **keywords)

    sinr_db = np.arange(1.0, 13).reshape(4, 3)
    assert load(sinr_db)[0] == load(sinr_db.T, axes="rbg,user")[0] == Uplink(cell=[0] * 4, sinr_db=sinr_db, cell_prbs=3)
    assert load(sinr_db, axes="slot,user")[3] == load(sinr_db[3:])[0] == load(sinr_db[3])[0]
    with pytest.raises(InputError, match=r"\[user, rbg\] and has 4 SINRs for each user, but a cell has 3 RBGs"):
        load(sinr_db.T)
    with pytest.raises(InputError, match=r"missing reading: sinr_db\[1, 0\]"):
        load(np.where(sinr_db == 4, np.nan, sinr_db))


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_saved_slots_and_batches_open_whole(suffix, tmp_path):
    slots, path = [random_slot(seed) for seed in range(25)], tmp_path / f"slots{suffix}"
    cran_opt.save(cran_opt.Batch(slots, range(1, 26)), path)
    batch = cran_opt.load_batch(path)
    assert list(batch) == slots and batch.slots == tuple(range(1, 26))
    cran_opt.save(slots[3], path)
    assert cran_opt.load(path, weight=2) == slots[3].replace(weight=2)


def test_a_label_never_takes_the_place_of_a_column(tmp_path):
    slot = Uplink(cell=[0], sinr_db=[9], cell_prbs=4, weight=2, labels={"weight": [70]})
    with pytest.raises(InputError, match="the label weight has the name of another column"):
        cran_opt.save(slot, tmp_path / "slot.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("selective", [[], ["--selective"]])
def test_generate_writes_slots_in_every_form(selective, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = ["--model", "uplink", "--cells", "2", "--users", "3", "--cell-prbs", "10", "--rbg", "4", *selective]
    for name in ("slots.csv", "slots.mat"):
        assert main(["generate", *options, "--seed", "5", "--drops", "2", "--out", name]) == 0
    second = cran_opt.generate_uplink(seed=6, cells=2, users=3, cell_prbs=10, rbg=4, selective=bool(selective))
    assert cran_opt.load_batch("slots.csv", model="uplink", cell_prbs=10, rbg=4)[1] == second
    assert loadmat("slots.mat")["cell"][1].tolist() == [1, 1, 1, 2, 2, 2]
    assert main(["generate", *options, "--distance", "5", "--out", "slot.json"]) == 2


def test_a_log_is_its_own_answer(tmp_path, capsys):
    (log := tmp_path / "log.csv").write_text(LOG)
    options = ["--model", "uplink", "--cell-prbs", "24", "--slot", "time", "--json"]
    assert main(["check", str(log), *options]) == 0
    checks = json.loads(capsys.readouterr().out)["checks"]
    blocks = Uplink(cell=[0], sinr_db=[0], cell_prbs=24).block_bits(0)
    assert [check["objective"] for check in checks] == pytest.approx(
        [(blocks[20, 10] + blocks[8, 15]) / 500, blocks[5, 12] / 500]
    )
    assert all(0 < check["gap"] < 1 for check in checks)
    log.write_text(LOG.replace(",10,0,20", ",35,0,20"))
    assert main(["check", str(log), str(log), *options, "--where", "time=1"]) != 0
    assert "the table nr1 has no MCS 35" in "".join(capsys.readouterr())


def test_check_bounds_a_slot_whose_grants_are_too_many_to_list():
    slot = cran_opt.generate_uplink(cells=1, users=3, cell_prbs=273, rbg=8, selective=True, contiguous=False)
    check = cran_opt.check(slot, cran_opt.solve(slot, "round-robin"))
    assert check.feasible and check.optimum is None and check.objective < check.bound and "bound" in str(check)


def test_cells_are_never_merged_in_silence(read, caplog):
    log = "pci,rnti,pusch_snr_db,mcs,prbs\n1,7,10,3,20\n2,7,9,3,20\n"
    assert cran_opt.check(read(log)[0], pd.read_csv(io.StringIO(log))).feasible
    read("user,sector,sinr_db,mcs_table\n0,1,5,qam256\n1,2,5,qam256\n")
    assert "'sector' may tell the cells apart" in caplog.text and "not read: 'sector', 'mcs_table'" in caplog.text


def test_a_reserved_mcs_without_prbs_is_no_retransmission(read, caplog):
    [slot] = read("user,sinr_db,mcs,prbs\na,0,1,4\nb,20,31,0\n")
    assert cran_opt.solve(slot).allocation.mcs[1] > 20 and "retransmission" not in caplog.text


@pytest.mark.parametrize("form", [dict, pd.DataFrame, lambda grants: pd.DataFrame(grants).to_dict("records")])
def test_a_function_counts_users_from_0_and_a_file_names_them(read, form, tmp_path):
    [slot] = read("rnti,sinr_db\n1,20\n2,20\n")
    grant = {"user": [1], "mcs": [5], "prbs": [4]}
    assert cran_opt.solve(slot, lambda _: form(grant)).allocation.mcs.tolist() == [-1, 5]
    assert cran_opt.solve(slot, lambda _: form(grant | {"user": ["1"]})).allocation.mcs.tolist() == [5, -1]
    savemat(tmp_path / "grants.mat", grant | {"user": [1.0]})
    for named in (tmp_path / "grants.mat", pd.DataFrame(grant)):
        assert cran_opt.load_allocation(named, slot).mcs.tolist() == [5, -1]


def test_sorted_grants_need_their_users(read):
    [slot] = read("rnti,sinr_db\n1,20\n2,20\n")
    grants = pd.DataFrame({"mcs": [5, 6], "prbs": [8, 4]}).sort_values("prbs")
    assert cran_opt.solve(slot, lambda _: grants.rename_axis("user")).allocation.mcs.tolist() == [5, 6]
    assert "unclear whose each row is" in cran_opt.solve(slot, lambda _: grants).message
    with pytest.raises(InputError, match="unclear whose each row is"):
        cran_opt.check(slot, grants)


def test_the_options_for_gaps_reach_the_tables_of_laws(read, tmp_path):
    (decoder := tmp_path / "decoder.csv").write_text("mcs,snr_db,iterations\n3,-1,4\n5,2,-999\n")
    (quantiser := tmp_path / "quantiser.csv").write_text("bits,noise,load\n4,0.02,100\n6,lost,150\n")
    laws = {"decoder": decoder, "quantiser": quantiser}
    slot = read("user,sinr_db\n1,9\n", **laws, missing=[-999, "lost"], skip_missing=True)[0]
    assert slot.decoder.mcs == (3,) and slot.widths.bits.tolist() == [4]


def test_a_log_that_is_its_own_answer_gives_each_notice_once(tmp_path, capsys):
    (log := tmp_path / "log.csv").write_text(LOG)
    main(["check", str(log), "--model", "uplink", "--cell-prbs", "24", "--slot", "time", "--where", "time=1"])
    notices = capsys.readouterr().err.splitlines()
    assert any("left out" in line for line in notices) and len(notices) == len(set(notices))


@pytest.mark.parametrize("columns", ["rate 1.2 2.7", "modulation,code_rate 4,0.3 6,0.45"])
def test_a_decoder_measured_on_another_mcs_table_goes_by_its_rates(read, tmp_path, caplog, columns):
    header, low, high = columns.split()
    (decoder := tmp_path / "decoder.csv").write_text(f"mcs,sinr_db,{header}\n9,5,{low}\n22,16,{high}\n")
    slot = read("user,sinr_db\n1,30\n", decoder=decoder)[0]
    assert "row 3: MCS 22 has the rate 2.7" in caplog.text
    assert cran_opt.solve(slot).allocation.mcs.tolist() == [17]  # 2.57 bits, and MCS 18 has 2.73
    assert read("user,sinr_db\n1,30\n", decoder=decoder, mcs_table="lte")[0].decoder.mcs == (9, 22)


@pytest.mark.parametrize("time", [1, 2, 3])
def test_a_list_by_cell_means_the_same_in_one_slot_as_in_the_batch(read, time):
    log = "time,cell,rnti,sinr_db\n1,north,1,20\n1,east,2,5\n2,east,2,5\n2,north,1,20\n3,east,2,5\n"
    [alone] = read(log, cell_prbs=[48, 12], where=f"time={time}")
    assert alone.cell_names == ("north", "east")
    assert (
        cran_opt.solve(alone).objective
        == cran_opt.solve(read(log, cell_prbs=[48, 12], slot="time")[time - 1]).objective
    )


def test_the_order_of_a_list_and_an_idle_option_are_said(read, caplog):
    read("cell,rnti,sinr_db\nb,30,20\na,10,5\n", weight=[1, 9], cell_prbs=[4, 8], target_bler=0.01)
    for words in ("per user are taken in the order 10, 30", "per cell are taken in the order b, a", "of no use unless"):
        assert words in caplog.text


def test_a_frame_counter_wraps_though_no_user_has_the_same_slot_twice(read):
    batch = read("sfn,rnti,sinr_db\n0,1,9\n500,2,9\n1023,1,9\n0,2,9\n", slot="sfn")
    assert batch.slots == ("0", "500", "1023", "0/2")


@pytest.mark.parametrize("in_a_file", [False, True])
def test_a_log_keeps_its_names_as_its_own_answer(tmp_path, caplog, in_a_file):
    log = pd.DataFrame({"slot": 1, "who": [7, 8], "sinr_db": 20, "mcs": 3, "prbs": 12, "S": [0, 6]})
    if in_a_file:
        log.to_csv(log := tmp_path / "log.csv", index=False)
    batch = cran_opt.load_batch(log, model="uplink", cell_prbs=24, names={"user": "who", "first_prb": "S"})
    [check] = cran_opt.check_batch(batch, log, jobs=1)
    assert [violation.constraint for violation in check.violations] == ["overlap"] and "ignored" not in caplog.text


def test_a_number_that_is_also_a_name_earns_a_warning(read, caplog):
    [slot] = read("rnti,sinr_db\n1,20\n2,20\n")
    for user, doubted in ((0, False), ("1", False), (1, True)):
        slot.verify({"user": [user], "mcs": [5], "prbs": [4]})
        assert ("counts the users from 0" in caplog.text) == doubted


def test_a_series_goes_by_the_users_names(read):
    [slot] = read("rnti,sinr_db\n30,20\n10,5\n")
    by_rnti = pd.Series({30: 3, 10: 1})
    assert slot.replace(weight=by_rnti, sinr_db=by_rnti) == slot.replace(weight=[1, 3], sinr_db=[1, 3])


def test_arrays_may_name_and_label_their_users(tmp_path):
    np.savez(path := tmp_path / "slot.npz", sinr_db=[20, 9, 9], rnti=[30, 10, 20], service=["video", "voice", "video"])
    slot = cran_opt.load(
        path, model="uplink", cell_prbs=24, constraints=["prbs <= 5 per service", "prbs = 0 where user=30"]
    )
    assert np.bincount(cran_opt.solve(slot).allocation.owner[0] + 1).tolist() == [14, 0, 5, 5]
    np.savez(path, sinr_db=[20, 9], rnti=[30, np.nan])
    with pytest.raises(InputError, match="rnti has a gap for user 1"):
        cran_opt.load(path, model="uplink", cell_prbs=24)
