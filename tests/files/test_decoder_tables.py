"""Decoder tables in the shapes in which people publish them. All the numbers are made up."""

import json

import numpy as np
import pandas as pd
import pytest

import cran_opt
from cran_opt import DecoderTable
from cran_opt.cli.main import main
from cran_opt.files.decoder_tables import read_decoder_columns
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.laws import with_laws
from cran_opt.network.rates import RATE_TABLES

SINR_DB = [22.2, 9.5, 17.9, 1.3, 15.4, 6.8, 24.1, -1.0]
PRBS = pd.DataFrame({"cell": ["north"] * 4 + ["south"] * 4, "operator": list("AABBAABB"), "sinr_db": SINR_DB})
CAPACITIES = {"cloud_mbips": 20, "fronthaul_mbps": 12}
NR1 = RATE_TABLES["nr1"]

# A space stands for the end of a row.
FAILED_ROWS = (
    "rate,sinr_db,bler,iterations 0.5,-4,1,8 0.5,1,0.02,4 0.5,8,0,1.5 2.0,-4,1,8 2.0,9,0.05,4.5 2.0,16,0,1.5 "
    "4.0,-4,1,8 4.0,17,0.04,5 4.0,24,0,2"
)
CODE_RATE = (
    "modulation,rate,sinr_db,iterations QPSK,0.5,2,4 QPSK,0.5,8,1.5 16QAM,0.5,8,4.5 16QAM,0.5,14,1.5 "
    "64QAM,0.75,18,5 64QAM,0.75,24,2"
)
BY_MCS = "mcs,snr_db,iterations 4,1,4 4,8,1.5 16,9,4.5 16,16,1.5"
OTHER_NAMES = "se,snr,avg_iter 0.5,1,4 0.5,8,1.5 2.0,9,4.5 2.0,16,1.5"


def read_decoder(source, **how):
    return with_laws({"decoder": source, **how})["decoder"]


@pytest.fixture
def table(write):
    return lambda rows: write("decoder.csv", rows.replace(" ", "\n") + "\n")


@pytest.fixture
def run(table, tmp_path, capsys):
    """Runs a command on the PRBs with this table, and gives its status, its JSON and its notices."""
    PRBS.to_csv(tmp_path / "prbs.csv", index=False)

    def command(name, rows, *more):
        network = ["--cloud-mbips", "20", "--fronthaul-mbps", "12", "--decoder", str(table(rows))]
        status = main([name, str(tmp_path / "prbs.csv"), *network, "--json", *map(str, more)])
        printed = capsys.readouterr()
        return status, json.loads(printed.out or "null"), printed.err

    return command


@pytest.mark.parametrize(
    ("rows", "options", "optimum", "said"),
    [
        (FAILED_ROWS, ["--cloud-mbips", 60], 2.856, "3 of 9 rows have a block error rate above 0.1"),
        (FAILED_ROWS, ["--cloud-mbips", 60, "--target-bler", 0.01], 0.168 * (4 + 2 + 2 + 0.5 + 0.5), "6 of 9 rows"),
        (CODE_RATE, [], 2.688, "taken as the code rate"),
        (BY_MCS, ["--rates", "nr1"], 2.3611875, ""),
        (OTHER_NAMES, ["--decoder-names", "sinr_db=snr"], 1.848, "'se'"),
        (
            OTHER_NAMES.replace("se,snr,avg_iter", "a,b,c"),
            ["--decoder-names", "rate=a,sinr_db=b,iterations=c"],
            1.848,
            "",
        ),
    ],
)
def test_the_optimum_with_a_published_table(rows, options, optimum, said, run):
    status, result, notices = run("solve", rows, *options)
    assert (status, result["objective"]) == (0, pytest.approx(optimum))
    assert said in notices and "sets the rates" not in notices


def test_a_row_that_failed_is_not_feasible(run, write):
    answer = write("top.csv", "rate,bits\n" + "4,8\n" * 8)
    status, verdict, _ = run("check", FAILED_ROWS, "--cloud-mbips", 60, answer)
    assert (status, verdict["feasible"]) == (1, False)


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (BY_MCS.replace("mcs", "rate"), [], "every point lies above the Shannon limit: row 2 (4 bits at 1 dB)"),
        (BY_MCS, [], "name their table with --rates"),
        ("mcs,snr_db 29,20", ["--rates", "nr1"], "row 2: mcs must be an index from 0 to 28"),
        (BY_MCS, ["--rates", "nr4"], "unknown rate table"),
        ("rate,sinr_db,iterations 1/2,2,4 3/4,5,4.5", [], "need their modulation"),
        ("code_rate,sinr_db 0.5,2", [], "--decoder-names modulation=COLUMN"),
        ("modulation,code_rate,sinr_db QPSK,0.5,2 QPSK,600,9", [], "row 3: code_rate must be a code rate"),
        ("modulation,code_rate,sinr_db 24QAM,0.5,20", [], "row 2: modulation must be a name"),
        (OTHER_NAMES, [], "--decoder-names sinr_db=snr"),
        ("x,sinr_db 1,5", [], "--decoder-names rate=COLUMN"),
        (BY_MCS, ["--decoder-names", "blr=x"], "did you mean 'bler'"),
        (BY_MCS, ["--decoder-where", "size=1"], "no column 'size'"),
        ("rate,sinr_db,bler 1,5,0.5", [], "no rate reaches a block error rate of 0.1"),
        ("rate,sinr_db,bler 1,5,50 1,6,0", [], "row 2: bler must be from 0 to 1"),
        (FAILED_ROWS, ["--target-bler", 10], "target_bler must be at most 1"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(rows, options, words, run):
    status, _, error = run("solve", rows, *options)
    assert status == 2 and words in error and "--missing" not in error


@pytest.mark.parametrize(
    "rows",
    [
        "Modulation,CodeRate,SNR(dB) qpsk,1/2,3 16-QAM,3/4,12",
        "Qm,R,Es/N0[dB] 2,0.5,3 4,0.75,12",
        "mod,rate,snr_db 4,512,3 16,768,12",
        "modulation,rate,snr_db QAM4,512/1024,3 QAM16,768/1024,12",
        "modulation,rate,snr_db QPSK,1,3 16QAM,3,12",
        "mcs,rate,snr_db 7,1,3 20,3,12",
        "mcs,rate,snr_db low,1,3 high,3,12",
        "modulation,code_rate,spectral_efficiency,snr_db QPSK,0.5,1,3 16QAM,0.75,3,12",
        f"rate,ebn0_db 1,3 3,{12 - 10 * np.log10(3)}",
        "rate,snr_db,BLER(%) 1,2,11 1,3,10 3,12,2",
        "rate,snr_db,fer,iterations 1,2,90%, 1,3,1%,1 3,12,0%,1",
    ],
)
def test_one_decoder_in_many_shapes(rows, table):
    law = read_decoder(table(rows))
    assert np.array([law.rate, law.sinr_db, law.iterations]) == pytest.approx(np.array([[1, 3], [3, 12], [1, 1]]))


def test_a_curve_starts_above_its_last_failure_and_repeats_are_averaged(table, caplog):
    law = read_decoder(table("rate,snr_db,bler 1,2,0.05 1,3,0.3 1,4,0.15 1,4,0.01 1,5,0 2,9,0 2,10,0.2"))
    assert set(zip(law.rate, law.sinr_db, strict=True)) == {(1, 4), (1, 5)}
    assert "nor do 2 rows at a lower SINR" in caplog.text


def test_single_points_above_the_shannon_limit_never_decode(table, caplog):
    law = read_decoder(table("rate,sinr_db,iterations 2,4.7,8 2,4.8,6 4,9,3"))  # 2 bits need 4.77 dB
    assert law == DecoderTable(rate=[2], sinr_db=[4.8], iterations=[6])
    assert "never decode" in caplog.text and "row 2" in caplog.text and "row 4" in caplog.text


def test_a_stored_table_above_the_shannon_limit_still_opens(tmp_path, caplog):
    stored = cran_opt.load(PRBS, decoder=DecoderTable(rate=[16], sinr_db=[9], iterations=[1]), **CAPACITIES)
    cran_opt.save(stored, tmp_path / "old.json")
    caplog.clear()
    assert cran_opt.load(tmp_path / "old.json") == stored and "Shannon limit" in caplog.text


def waterfalls():
    """Block error rates on one grid of SINRs, with a beta for each MCS and no iterations, as Sionna has them."""
    mcs, snr_db = (grid.ravel() for grid in np.meshgrid(np.arange(3, 29), np.linspace(-5, 20, 11), indexing="ij"))
    margin_db = snr_db - 10 * np.log10(2 ** np.take(NR1, mcs) - 1)
    return pd.DataFrame(
        {"mcs": mcs, "snr_db": snr_db, "bler": 1 / (1 + 9.0 ** (2 * margin_db - 3)), "beta": 1 + mcs / 2}
    )


def test_waterfalls_by_mcs_against_each_prbs_best_row(caplog):
    curves = waterfalls().sample(frac=1, random_state=0)
    instance = cran_opt.load(PRBS, decoder=curves, rates="nr1", cloud_mbips=20, fronthaul_mbps=99)
    passed = curves[curves.bler <= 0.1]
    best = [max((NR1[mcs] for mcs in passed.mcs[passed.snr_db < sinr_db]), default=0) for sinr_db in SINR_DB]
    assert cran_opt.solve(instance).objective == pytest.approx(0.168 * sum(best))
    assert "one iteration" in caplog.text and "beta is for the uplink model" in caplog.text
    assert "0 dB" not in caplog.text


def test_the_plain_columns_keep_the_mcs_and_its_beta():
    columns = read_decoder_columns(waterfalls(), ReadOptions(), {"rates": "nr1"})
    passed = waterfalls().query("bler <= 0.1")
    for key, expected in (("mcs", passed.mcs), ("sinr_db", passed.snr_db), ("beta", passed.beta), ("iterations", 1)):
        assert (columns[key] == expected).all()


def test_lte_indices_are_i_mcs_unless_their_name_says_i_tbs(table, caplog):
    rows = "mcs,snr_db,iterations 11,5,3 10,4,2 11,9,1 28,20,1"
    law = read_decoder(table(rows), rates="lte")
    assert law == DecoderTable(rate=[144 / 168, 712 / 168], sinr_db=[4, 20], iterations=[2, 1])
    assert "several curves" in caplog.text and "I_MCS" in caplog.text
    assert read_decoder(table("I_TBS,snr_db 11,5"), rates="lte").rates == (176 / 168,)


def test_a_printed_code_rate_is_that_of_its_mcs(table):
    assert read_decoder(table("mcs,qm,code_rate,snr_db 16,4,0.64,10"), rates="nr1").rates == (NR1[16],)


def test_a_column_that_tells_curves_apart_is_named_and_can_be_chosen(table, caplog):
    path = table("rate,block,sinr_db 1,100,4 1,8000,2")
    assert read_decoder(path, decoder_where={"block": 100}).sinr_db == (4,) and "not read" not in caplog.text
    read_decoder(path)
    assert "not read: 'block'" in caplog.text and "decoder_where=" in caplog.text


def test_options_for_a_table_that_is_not_there_are_not_dropped_silently(table, caplog):
    cran_opt.load(PRBS, target_bler=0.01, **CAPACITIES)
    assert "target_bler=...: of no use" in caplog.text
    read_decoder(table("rate,sinr_db 1,4"), target_bler=0.01)
    assert "no column of block error rates" in caplog.text


def test_the_table_and_its_options_may_come_from_a_config_file_or_from_keywords(table, write):
    path = table(BY_MCS)
    expected = cran_opt.load(PRBS, decoder=path, rates="nr1", **CAPACITIES)
    for text, keywords in (('rates = "nr1"', {"decoder": path}), ('decoder = "decoder.csv"', {"rates": "nr1"})):
        assert cran_opt.load(PRBS, config=write("net.toml", text), **keywords, **CAPACITIES) == expected


def test_a_study_varies_the_target_and_the_meaning_of_indices(table, tmp_path, undrawn):
    path = table("index,snr_db,bler 4,3,0.05 4,60,0 10,60,0")
    network = {"cells": 1, "prbs": [6], "power_w": 10, "decoder": str(path), "decoder_names": {"mcs": "index"}}
    grid = {"rates": ["nr1", "nr2"], "target_bler": [0.01, 0.1]}
    study = {"drops": 1, "methods": ["exact"], "network": network, "grid": grid}
    cran_opt.sweep(study, tmp_path / "out", jobs=1)
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert len(runs) == 4 and runs.objective.nunique() == 3
    for run in runs.itertuples():
        law = read_decoder(path, rates=run.rates, target_bler=run.target_bler, decoder_names={"mcs": "index"})
        drop = cran_opt.generate(cells=1, prbs=[6], power_w=10, decoder=law)
        assert run.objective == pytest.approx(cran_opt.solve(drop).objective)


def test_a_table_may_be_a_frame_in_single_precision(table):
    path = table(FAILED_ROWS.replace("0.02", "0.1"))
    assert read_decoder(pd.read_csv(path).astype("float32")) == read_decoder(path)


@pytest.mark.parametrize("rows", [BY_MCS, "rate,sinr_db 0.2344,-3 0.6016,1 2.5703,9"])
def test_an_mcs_index_in_an_answer_counts_the_standards_table(rows, run, write):
    def answer(mcs):
        return write("answer.csv", "mcs,bits\n" + "".join(f"{mcs},8\n" if db > 5 else "0,0\n" for db in SINR_DB))

    _, verdict, _ = run("check", rows, answer(4), "--rates", "nr1", "--idle", "any")
    assert verdict["feasible"] and verdict["objective"] == pytest.approx(6 * 0.168 * 2 * 308 / 1024, abs=1e-4)
    status, _, error = run("check", rows, answer(1), "--rates", "nr1", "--idle", "any")
    assert status == 2 and "stands for the rate 0.3066, but the decoder's table has only" in error
