"""Tables that are logs: conditions, slots, lone columns, and headers that could shift the cells."""

import numpy as np
import pytest

import cran_opt
from cran_opt import InputError

CAPACITIES = {"cloud_mbips": 5, "fronthaul_mbps": 20}
LOG = """time,dir,cell,operator,user,n_prb,weight,sinr_db
10,UL,west,B,7,2,3,4
2,UL,east,A,7,1,1,12
2,DL,east,A,7,1,1,30
2.0,UL,west,B,5,3,2,9
10,ul,west,B,7,1,,6
"""


def batch(path, **options):
    return cran_opt.load_batch(path, **CAPACITIES | options)


def test_every_slot_has_the_same_cells_and_operators_and_its_own_users(write):
    early, late = found = batch(write("a.csv", LOG), slot="time", where={"dir": "UL"}, names={"count": "n_prb"})
    assert found.slots == (2, 10)
    assert early.cell_names == late.cell_names == ("west", "east") and early.operators == late.operators
    assert (early.cell.tolist(), early.operator.tolist(), early.sinr_db.tolist()) == (
        [1, 0, 0, 0],
        [0, 1, 1, 1],
        [12, 9, 9, 9],
    )
    assert (early.user_names, early.users.weight.tolist(), early.users.size.tolist()) == (("5", "7"), [2, 1], [3, 1])
    assert (late.cell.tolist(), late.operator.tolist(), late.sinr_db.tolist()) == ([0, 0, 0], [1, 1, 1], [4, 4, 6])
    assert (late.user_names, late.user_weight) == (("7",), 3)


@pytest.mark.parametrize(
    ("where", "sinr"),
    [
        ("time=2.00", [12, 30, 9]),
        (["time>2", "sinr_db<=4"], [4]),
        (["dir!=dl", "time<10"], [12, 9]),
        ({"sinr_db": [4, 9]}, [4, 9]),
        (["Cell+Operator=east+A", "dir==DL"], [30]),
    ],
)
def test_conditions_keep_rows(where, sinr, write, load):
    assert load(write("a.csv", LOG), where=where, names={"user": "none", "weight": "none"}).sinr_db.tolist() == sinr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "tim=2"}, "no column 'tim': did you mean 'time'.*'time', 'dir'"),
        ({"where": "dir=UL,time=2"}, "each value or condition needs its own where"),
        ({"where": "dir=up"}, "no row has dir=up: dir is 'UL', 'DL', 'ul'"),
        ({"where": ["dir=DL", "time=10"]}, "no row that is left has time=10: time is '2'"),
        ({"where": "time"}, "COLUMN=VALUE"),
        ({"slot": "frame"}, "no column 'frame'"),
        ({"slot": "time"}, "batch of 2 slots.*where='time=2'"),
    ],
)
def test_a_bad_choice_of_rows_is_named(options, cause, write, load):
    with pytest.raises(InputError, match=cause):
        load(write("a.csv", LOG), **options)


def test_an_ignored_column_earns_one_warning_only_while_it_matters(write, caplog):
    path = write("a.csv", "frame,subF,Direction,nRB,sinr_db\n1,1,UL,4,3\n1,2,DL,4,5\n1,2,UL,4,5\n2,1,UL,4,7\n")
    batch(path)
    assert [
        sum(word in line and " ignored, " in line for line in caplog.messages)
        for word in ("'frame'", "'Direction'", "'nRB'")
    ] == [1, 1, 1]
    caplog.clear()
    batch(path, slot="frame")
    assert "slot='frame+subF'" in caplog.text
    caplog.clear()
    assert batch(path, slot="frame+subF", where="Direction=UL", names={"count": "nRB"}).slots == ("1+1", "1+2", "2+1")
    assert " ignored, " not in caplog.text


@pytest.mark.parametrize("bad", ["", "oops", "-101", "inf", "400"])
def test_a_bad_row_costs_its_slot_alone(bad, write, caplog):
    found = batch(write("a.csv", f"t,sinr_db\n1,3\n2,{bad}\n2,5\n3,7\n"), slot="t")
    assert "1 of 3 slots cannot be read" in caplog.text
    assert {slot: one.sinr_db.tolist() for slot, one in found.items()} == {1: [3], 3: [7]}
    with pytest.raises(InputError, match="slot 2: .*row 3"):
        found[1]


@pytest.mark.parametrize("stray", ["NaN", "Total", "about 2"])
def test_a_stray_label_makes_no_slot(stray, write):
    path = write("a.csv", f"t,sinr_db\n1,3\n{stray},4\n\uff12,5\n2,6\n")
    with pytest.raises(InputError, match=f"row 3 .t is '{stray}'"):
        batch(path, slot="t")
    assert [one.n_prbs for one in batch(path, slot="t", skip_missing=True)] == [1, 2]


@pytest.mark.parametrize("text", ["% time cellId quality\n0.1 1 12\n", "#DIV/0!,1\n2,3\n"])
def test_numbers_under_a_commented_header_or_beside_an_error_are_no_matrix(text, write, load):
    with pytest.raises(InputError, match="no column sinr_db"):
        load(write("a.txt", text))


def test_one_negative_value_casts_doubt_on_the_unit_of_every_slot(write):
    with pytest.raises(InputError, match="units='db'"):
        batch(write("a.csv", "t,sinr\n1,3\n2,-4\n"), slot="t")


def test_time_stamps_that_a_float_would_merge_stay_apart(write):
    stamps = ["1700000000.123456789", "1700000000.123456790"]
    assert batch(write("a.csv", "t,sinr_db\n" + "".join(f"{t},3\n" for t in stamps)), slot="t").slots == tuple(stamps)


@pytest.mark.parametrize(
    "text",
    [
        "sinr_db\n12.5\n3\n",
        "SINR (dB)\n12,5\n# a comment\n3\n#eof\n",
        "SINR of each PRB\n\nsinr_db\n12.5\n3\n",
        "SINR, Tuesday\nrsrp,sinr_db\n-80,12.5\n-81,3\n",
        ";sinr_db\n0;12,5\n1;3\n",
        "%\trsrp\tsinr_db\trsrq\n-80\t12.5\t1\n-81\t3\t1\n",
        "% rsrp sinr_db rsrq\n-80\t12.5\t1\n% a comment\n-81\t3\t1\n",
        "# rsrp [dBm] SINR in dB rsrq\n  -80   12.5  1 \n  -81    3    1\n",
        "#,sinr_db\n1,12.5\n2,3\n",
    ],
)
def test_a_table_needs_only_an_sinr(text, write, load):
    instance = load(write("a.txt", text))
    assert (instance.sinr_db.tolist(), instance.n_cells, instance.n_operators) == ([12.5, 3], 1, 1)


@pytest.mark.parametrize(
    "text", ["cell id operator sinr_db rsrq\n1 1 13 -11\n", "cell operator sinr_db rsrq\n1 1 5 2\n1 1 -11\n"]
)
def test_spaced_rows_that_are_shorter_than_the_header_are_refused(text, write, load):
    with pytest.raises(InputError, match="cells, but the header has"):
        load(write("a.txt", text))


@pytest.mark.parametrize(
    "text", ["13,5,7\n7,15,6\n", "13;5,0;7;\n7;15;6;\n", "% saved as text by Octave\n  1.3e+01  5  7\n  7 15 6\n"]
)
def test_bare_numbers_are_a_matrix(text, write, load):
    assert load(write("a.txt", text), units="db").sinr_db.reshape(2, 3).tolist() == [[13, 5, 7], [7, 15, 6]]
    assert load(write("a.txt", text), units="db", axes="prb,cell").n_cells == 3
    assert batch(write("a.txt", text), units="db", axes="slot,prb")[1].sinr_db.tolist() == [7, 15, 6]


def test_a_log_in_arrays_splits_like_one_in_a_table(tmp_path, write):
    np.savez(tmp_path / "a.npz", sinr_db=[4, 12, 9], cell=[1, 2, 1], owner=[1, 1, 2], t=[0.2, 0.1, 0.2])
    table = batch(write("a.csv", "sinr_db,cell,owner,t\n4,1,1,0.2\n12,2,1,0.1\n9,1,2,0.2\n"), slot="t")
    arrays = batch(tmp_path / "a.npz", slot="t")
    assert arrays.slots == table.slots == (0.1, 0.2) and list(arrays) == list(table)


def test_too_many_slots_are_refused(write, monkeypatch):
    monkeypatch.setattr("cran_opt.core.batch.MOST_SLOTS", 2)
    with pytest.raises(InputError, match="3 slots; a batch has 1 to 2"):
        batch(write("a.csv", "t,sinr_db\n1,3\n2,3\n3,3\n"), slot="t")


def notices(caplog, word):
    return [line for line in caplog.messages if word in line]


@pytest.mark.parametrize(
    ("header", "cell", "names"),
    [
        ("min_rate_kbps", "900", None),
        ("Min rate (kbit/s)", "900", None),
        ("min_rate_bps", "9e5", None),
        ("min rate in Gbps", "0.0009", None),
        ("min rate [kB/s]", "112.5", None),
        ("min_rate", "900 kbps", None),
        ("gbrKbps", "900", {"min_rate_mbps": "gbrKbps"}),
        ("GBR (kb/s)", "900", {"min_rate_mbps": "GBR (kb/s)"}),
    ],
)
def test_a_minimum_rate_is_converted_from_its_unit(header, cell, names, write, load):
    instance = load(write("a.csv", f"sinr_db,{header}\n20,{cell}\n"), names=names)
    assert instance.users.min_rate_mbps.tolist() == pytest.approx([0.9])


@pytest.mark.parametrize(
    "name", ["gbr", "Demand (Mbps)", "max_rate_mbps", "rate_cap", "ul_buffer_bytes", "BSR", "min_rate_per_day"]
)
def test_an_unread_demand_cap_or_buffer_earns_a_warning_unless_it_is_zero(name, write, load, caplog):
    load(write("a.csv", f"sinr_db,{name},rate,tput\n20,0,1,1\n"))
    assert not notices(caplog, "ignored")
    load(write("a.csv", f"sinr_db,{name},rate,tput\n20,3,1,1\n"))
    assert len(notices(caplog, f"the column {name!r} is ignored")) == 1


@pytest.mark.parametrize(("header", "name"), [("", "column1"), ("kind", "kind"), ("Unnamed: 0", "Unnamed: 0")])
def test_a_direction_is_known_by_its_values(header, name, write, load, caplog):
    path = write("a.csv", f"{header},sinr_db\nPDSCH,30\nPUSCH,12\n")
    load(path)
    assert f"where='{name}=PUSCH'" in caplog.text
    assert load(path, where=f"{name}=PUSCH").sinr_db.tolist() == [12]


def test_a_frame_counter_that_wraps_keeps_its_rounds_apart(write, load):
    frames = [*range(1000, 1024), *range(1024), *range(30)]
    path = write("a.csv", "sfn,sinr_db\n" + "".join(f"{frame},{at / 100}\n" for at, frame in enumerate(frames)))
    found = batch(path, slot="sfn")
    assert [one.sinr_db.tolist() for one in found] == [[at / 100] for at in range(len(frames))]
    assert found.slots[23:25] == ("1023", "0/2") and found.slots[-1] == "29/3"
    assert load(path, slot="sfn", where="sfn=1000/2").sinr_db.tolist() == [10.24]
    assert batch(path, slot="sfn", where="sfn<1").slots == ("0/2", "0/3")
    short = write("b.csv", "sfn,sinr_db\n0,1\n1,2\n1023,3\n0,4\n")
    assert batch(short, slot="sfn").slots == ("0", "1", "1023", "0/2")


def test_a_log_that_is_sorted_by_cell_does_not_wrap(write, caplog):
    rows = "".join(f"{frame},{cell},5\n" for cell in "ab" for frame in (0, 500, 1000))
    assert batch(write("a.csv", f"sfn,cell,sinr_db\n{rows}"), slot="sfn").slots == (0, 500, 1000)
    assert not notices(caplog, "wrap")


def test_a_short_counter_that_comes_again_earns_a_warning(write, caplog):
    assert len(batch(write("a.csv", "subframe,sinr_db\n0,1\n9,2\n0,3\n9,4\n"), slot="subframe")) == 2
    assert notices(caplog, "if this counter wraps")


def test_frame_and_slot_with_a_dot_are_no_decimals(write, load, caplog):
    rows = "7.1,1\n7.9,2\n7.10,3\n8.0,4\n"
    path = write("a.csv", f"sfn_slot,sinr_db\n{rows}")
    assert batch(path, slot="sfn_slot").slots == ("7.1", "7.9", "7.10", "8.0")
    assert load(path, where="sfn_slot=7.10").sinr_db.tolist() == [3]
    assert load(path, where="sfn_slot>7.9").sinr_db.tolist() == [3, 4]
    assert batch(write("b.csv", f"time,sinr_db\n{rows}"), slot="time").slots == (7.1, 7.9, 8)
    assert notices(caplog, "taken to hold decimals")


def test_a_doubled_tab_in_the_header_shifts_nothing(write, load):
    assert load(write("a.txt", "time\t\tsinr_db\tmcs\n0.1\t12\t5\n")).sinr_db.tolist() == [12]


def test_no_hint_adds_a_value_to_a_column_that_is_already_chosen(write, load, caplog):
    load(write("a.csv", "time,sinr_db\n1,3\n2,4\n3,5\n"), where=["time=1", "time=2"])
    assert "slot='time'" in caplog.text and "keeps one" not in caplog.text


def test_a_batch_whose_first_slot_has_listed_weights_can_be_saved(write, tmp_path):
    found = batch(write("a.csv", "t,weight,sinr_db\n1,2,3\n1,5,4\n2,3,5\n"), slot="t")
    cran_opt.save(found, tmp_path / "a.npz")
    assert [one.users.weight.tolist() for one in cran_opt.load_batch(tmp_path / "a.npz")] == [[2, 5], [3]]


@pytest.mark.parametrize(("where", "kept"), [("sfn>=100", [3, 4]), ("sfn<20", [1]), ("sfn>100.9", [4])])
def test_a_column_of_frames_and_slots_is_compared_as_numbers_with_any_bound(write, load, where, kept):
    rows = "".join(f"{sfn},0,A,{db}\n" for db, sfn in enumerate(["2.1", "99.9", "100.9", "100.10"], 1))
    assert load(write("log.csv", "sfn,cell,operator,sinr_db\n" + rows), where=where).sinr_db.tolist() == kept
