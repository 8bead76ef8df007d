"""Small files in the shape of public logs and MATLAB files. Each gives its right optimum, or says what is wrong."""

import json
import shlex
from pathlib import Path

import pytest

from cran_opt.cli.main import main

FAULTS = Path(__file__).with_name("faults")
ZEROS = "--names sinr=ul_sinr --units db"


def run(command, capsys):
    name, *options = shlex.split(command)
    status = main(["solve", str(FAULTS / name), *options, "--cloud-mbips", "5", "--fronthaul-mbps", "20", "--json"])
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    ("command", "optima", "words"),
    [
        ("percent_header.txt", [2.112], []),
        ("unit_in_spaced_header.txt", [2.112], []),
        ("trace.txt --where DL/UL=UL --where time=0.1", [0.888], ["2 rows left out, in which DL/UL is 'DL'"]),
        ("trace.txt --where DL/UL=UL --slot time", [0.888, 0.992], ["left out"]),
        ("trace.txt --names prb=none", [3.304], ["--slot time", "--where DL/UL=UL"]),
        ("prb_count.csv", [0.992], ["--names count=n_prb"]),
        ("prb_count.csv --names count=n_prb", [5.92], []),
        (f"zeros.csv {ZEROS}", [2.288], ["exactly 0 dB in 6 places", "--missing 0"]),
        (f"zeros.csv {ZEROS} --missing 0 --skip-missing", [1.424], ["skipped 6 of 8"]),
        (f"no_cell_no_operator.csv {ZEROS} --missing 0 --skip-missing", [1.424], ["one cell and one operator"]),
        ("sector_id.csv --units db", [1.536], ["'CellID'", "'RAWCELLID'", "--names cell=NODEHEX+CellID"]),
        ("matrix.csv --units db", [2.744], ["[cell, PRB], 2 cells with 3 PRBs"]),
        ("unnamed_direction.txt --slot time", [1.328, 1.328], ["'DL', 'UL' all count", "--where column1=UL"]),
        ("unnamed_direction.txt --slot time --where column1=UL", [0.616, 0.616], ["left out"]),
        ("double_tab.txt --where column1=UL", [0.616], ["left out"]),
        ("console.txt --names sinr=pusch --units db", [1.328], ["one cell"]),
        ("gain2d.mat", [1.024], ["receiver, transmitting cell"]),
        ("v4.mat", [2.744], ["[cell, PRB]"]),
    ],
)
def test_the_right_optimum(command, optima, words, capsys):
    status, output, notices = run(command, capsys)
    answer = json.loads(output)
    assert status == 0
    assert [result["objective"] for result in answer.get("results", [answer])] == pytest.approx(optima)
    assert all(word in notices for word in words) and (words or f"{FAULTS}" not in notices)


def answer(capsys, *words):
    command = [str(FAULTS / word) if (FAULTS / word).is_file() else word for word in words]
    status = main([*command, "--cloud-mbips", "20", "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_a_minimum_rate_in_kbps_binds(capsys):
    status, check = answer(capsys, "check", "kbps_users.csv", "low_answer.csv", "--fronthaul-mbps", "12")
    (violation,) = check["violations"]
    assert status == 1 and "ue2" in str(violation) and violation["amount"] == pytest.approx(0.9 - 2 * 0.016)


@pytest.mark.parametrize(
    ("name", "slot", "count", "mean"),
    [("wrapped.csv", "frame+subframe", 8, 0.574), ("dotted_slots.csv", "sfn_slot", 4, 0.712)],
)
def test_no_two_slots_merge(name, slot, count, mean, capsys):
    _, batch = answer(capsys, "solve", name, "--slot", slot, "--fronthaul-mbps", "3")
    optima = [result["objective"] for result in batch["results"]]
    assert len(optima) == count and sum(optima) / count == pytest.approx(mean)


def test_two_columns_joined_tell_the_cells_apart(capsys):
    _, output, _ = run("sector_id.csv --units db --names cell=NODEHEX+CellID", capsys)
    assert len(json.loads(output)["slices"][0]["fronthaul_mbps"]) == 2


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("trace.txt", ["row 2 and row 4", "--slot", "--where", "'SINR(dB)'"]),
        ("ap_by_ue.mat", ["(2, 3)", "[receiver, transmitting cell, PRB]", "sinr_db[cell, PRB]"]),
        ("rect_H.mat", ["(2, 4, 3)", "[receiver, transmitting cell, PRB]", "no order of its axes fits"]),
    ],
)
def test_the_right_refusal(command, words, capsys):
    status, output, error = run(command, capsys)
    assert (status, output) == (2, "") and all(word in error for word in words) and "--axes" not in error


@pytest.mark.parametrize("name", ["trace.txt", "zeros.csv", "no_cell_no_operator.csv", "sector_id.csv", "mine.csv"])
def test_the_command_that_a_refusal_offers_works(name, capsys, tmp_path):
    (tmp_path / "mine.csv").write_text("dl_snr;ul_snr\n20;-2\n21;\n22;7\n")
    status, _, error = run(str(tmp_path / name) if name == "mine.csv" else name, capsys)
    assert status == 2
    offered = shlex.split(error.partition("try: cran-opt ")[2])
    assert main(offered) == 0
    assert name != "mine.csv" or offered[-5:] == ["--names", "sinr=ul_snr", "--skip-missing", "--units", "db"]


@pytest.mark.parametrize(("where", "cause"), [("cel=1", "did you mean 'cell'"), ("cell=west", "no row has cell=west")])
def test_no_command_is_offered_that_would_repeat_a_bad_condition(where, cause, capsys):
    status, _, error = run(f"zeros.csv --where {where}", capsys)
    assert status == 2 and "--names sinr=ul_sinr" in error and cause in error and "try:" not in error


@pytest.mark.parametrize(("name", "slot"), [("wrapped.csv", "frame+subframe"), ("dotted_slots.csv", "sfn_slot")])
def test_the_answers_to_such_slots_stay_apart_too(name, slot, capsys, tmp_path):
    options, saved = ("--slot", slot, "--fronthaul-mbps", "3"), str(tmp_path / "optima.csv")
    answer(capsys, "solve", name, *options, "--out", saved)
    status, batch = answer(capsys, "check", name, saved, *options)
    assert status == 0 and all(check["gap"] == pytest.approx(0) for check in batch["checks"])
