"""Tables of choices from every kind of file, and back."""

import json

import numpy as np
import pandas as pd
import pytest

import cran_opt
from cran_opt import ChoiceTable, InputError
from cran_opt.cli.main import main
from cran_opt.network import limits

FRAME = pd.DataFrame(
    {
        "user": ["ann", "ann", "bo", "bo", "=cy"],
        "processor": ["cpu", "gpu", "cpu", "gpu", "gpu"],
        "value": [3.5, 5, 2, 4.25, 1],
        "us": [400, 300, 250, 350, 100],
        "spare": [1.5, np.nan, 2, 3, 4],
    }
)
DEADLINE = "us <= 600 per processor"
TABLE = ChoiceTable(FRAME, DEADLINE)
LOG = "time,user,site,value,us\n0.1,a,n,3,2\n0.1,b,s,4,2\n0.2,a,n,5,2\n0.2,c,n,1,1\n0.3,b,s,2,2\n"


def load(source, *constraints, **options):
    return cran_opt.load(source, model="choices", constraints=constraints, **options)


def load_log(source, *constraints, **options):
    return cran_opt.load_batch(source, model="choices", slot="time", constraints=constraints, **options)


WRITERS = {
    "t.csv": lambda path: FRAME.to_csv(path, index=False),
    "german.csv": lambda path: FRAME.to_csv(path, index=False, sep=";", decimal=","),
    "t.tsv.gz": lambda path: FRAME.to_csv(path, index=False, sep="\t"),
    "t.parquet": FRAME.to_parquet,
    "t.jsonl": lambda path: FRAME.to_json(path, orient="records", lines=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_table_file_gives_the_same_table(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert load(tmp_path / name, DEADLINE) == TABLE


def test_a_data_frame_or_a_workbook_does_too(tmp_path):
    assert load(FRAME, DEADLINE) == load(FRAME.set_index("user"), DEADLINE) == TABLE
    FRAME[:4].to_excel(tmp_path / "t.xlsx", index=False)
    assert load(tmp_path / "t.xlsx") == ChoiceTable(FRAME[:4])


def test_the_command_line_solves_a_table(tmp_path, capsys):
    FRAME.to_csv(path := tmp_path / "t.csv", index=False)
    command = ["solve", str(path), "--model", "choices", "--constraint", DEADLINE, "--json"]
    for more, objective, picks in (([], 8.75, [0, 3, 4]), (["--must-choose", "--sense", "min"], 8, [1, 2, 4])):
        assert main(command + more) == 0
        result = json.loads(capsys.readouterr().out)
        assert (result["objective"], result["picks"]) == (objective, picks)


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_a_table_and_a_batch_read_back_whole(tmp_path, write, suffix):
    table, path = TABLE.replace(must_choose=True, sense="min"), tmp_path / f"t.{suffix}"
    cran_opt.save(table, path)
    assert cran_opt.load(path) == table
    batch = load_log(write("log.csv", LOG), "us <= 2 where site=n", "users <= 1 per site")
    cran_opt.save(batch, path)
    again = cran_opt.load_batch(path)
    assert again.slots == (0.1, 0.2, 0.3) and list(again) == list(batch)
    assert cran_opt.load(path, where="slot=0.3") == batch[2]


def test_a_saved_table_file_says_what_it_leaves_out(tmp_path, write, caplog):
    cran_opt.save(TABLE, path := tmp_path / "t.csv")
    assert "holds the rows only" in caplog.text and "constraints (1)" in caplog.text
    assert "'=cy" in path.read_text() and load(path, DEADLINE) == TABLE
    cran_opt.save(batch := load_log(write("log.csv", LOG)), path)
    assert list(cran_opt.load_batch(path, model="choices", slot="slot")) == list(batch)


def test_options_add_to_the_constraints_of_a_file_and_override_its_settings(tmp_path, write):
    cran_opt.save(TABLE, path := tmp_path / "t.json")
    config = write("c.toml", 'constraints = ["users <= 2"]\nmust_choose = true')
    table = cran_opt.load(path, config=config, constraints="us >= 1", sense="min")
    assert list(map(str, table.constraints)) == [DEADLINE, "users <= 2", "us >= 1"]
    assert (table.must_choose, table.sense) == (True, "min")


def test_a_constraint_binds_only_the_slots_in_which_it_counts_something(write):
    batch = load_log(write("log.csv", LOG), "users >= 1 where site=s", "us <= 2 where user=a,c")
    assert [len(one.constraints) for one in batch] == [2, 1, 1]
    assert [cran_opt.solve(one).objective for one in batch] == [7, 5, 2]


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("uss <= 1", "unknown sum 'uss': did you mean 'us'"),
        ("uss <= 1 where user=c", "unknown sum 'uss'"),
        ("us <= 1 per sites", "unknown label 'sites': did you mean 'site'"),
        ("us <= 1 where sites=n", "unknown label 'sites': did you mean 'site'"),
        ("us <= 1 where site=n,w", "matches nothing: unknown site 'w'"),
        ("us <= 1 where site=s user=c", "matches nothing in any slot"),
        ("us >= 2 and <= 1", "bounds on 'us' cross"),
        ("site <= 1", "row 2: site is 'n', not a number"),
    ],
)
def test_a_bad_constraint_is_refused_for_the_whole_file(write, constraint, message):
    with pytest.raises(InputError, match=message):
        load_log(write("log.csv", LOG), constraint)


def test_a_gap_or_text_in_a_summed_column_names_its_row_and_costs_one_slot(write):
    for cell, message in (("", r"row 4 \(us is empty\)"), ("NaN", r"row 4 \(us is 'NaN'\)"), ("x", "row 4: us is 'x'")):
        path = write("log.csv", LOG.replace("5,2", f"5,{cell}"))
        with pytest.raises(InputError, match=message):
            load(path, "us <= 3")
        batch = load_log(path, "us <= 3")
        assert [isinstance(batch.attempt(at), str) for at in range(3)] == [False, True, False]
        assert load(path).n_rows == 5
    for column, message in (
        (FRAME.spare, r"choices.us\[1\] must be finite"),
        (FRAME.user, r"choices.us\[0\] must be a"),
    ):
        with pytest.raises(InputError, match=message):
            ChoiceTable(FRAME.assign(us=column), DEADLINE)


def test_labels_that_only_look_like_one_number_stay_apart(write):
    for users in (("007", "7"), ("1.1", "1.10"), ("9007199254740993", "9007199254740992")):
        assert load(write("t.csv", "user,value\n" + "".join(f"{user},1\n" for user in users))).n_users == 2
    assert load(write("t.csv", "user,value\n1,1\n1.0,2\n")).n_users == 1


def test_a_constraint_names_a_column_by_its_letters_and_twins_are_named(write, caplog):
    table = load(write("t.csv", "User,Value,Time (us),CPU\na,1,5,x\nA,2,6,x\n"), "time_us <= 6 per cpu")
    assert list(table.columns) == ["user", "value", "time_us", "cpu"] and cran_opt.solve(table).objective == 2
    assert "user has both 'a' and 'A'" in caplog.text


def test_other_names_and_a_column_of_times(write, caplog):
    table = load(
        write("t.csv", "TTI,RNTI,Mbps,rate_kbps\n1,a,3,500\n2,a,4,700\n"), names={"user": "rnti", "value": "mbps"}
    )
    assert list(table.columns) == ["user", "TTI", "value", "rate_kbps"] and table.columns["rate_kbps"][0] == 500
    assert "if 'TTI' tells time steps apart" in caplog.text


def test_a_model_or_an_option_that_does_not_fit_is_refused(tmp_path, write):
    cran_opt.save(TABLE, path := tmp_path / "t.json")
    for source, options, message in (
        (path, {"model": "network"}, "holds the model choices"),
        (path, {"cloud_mbips": 3}, "cloud_mbips=... does not apply to the model choices"),
        (FRAME, {"sense": "min"}, "does not apply to the model network, but to model='choices'"),
        (FRAME, {"model": "choice"}, "did you mean 'choices'"),
        (write("a.json", '{"choices": {}}'), {}, "the key 'model' is missing"),
        (write("b.json", '{"model": "choices", "sence": "min"}'), {}, "did you mean 'sense'"),
        (write("c.csv", "user,value,x,x\na,1,2,3\n"), {"model": "choices"}, "two columns would be named 'x'"),
    ):
        with pytest.raises(InputError, match=message):
            cran_opt.load(source, **options)


def test_too_many_rows_are_refused_before_they_are_read(write):
    many = np.broadcast_to(0, limits.MOST_ROWS + 1)
    with pytest.raises(InputError, match="1 to 10,000,000 rows"):
        ChoiceTable({"user": many, "value": many})
    with pytest.raises(InputError, match="the limit is 10,000,000"):
        load(write("t.csv", "user,value\n" + "1,1\n" * len(many)))


@pytest.mark.parametrize("suffix", ["csv", "npz", "json"])
def test_true_and_false_are_summed_and_matched(tmp_path, suffix):
    stated = ["gpu <= 1", "us <= 400 where gpu=false"]
    cran_opt.save(ChoiceTable(FRAME.assign(gpu=FRAME.processor == "gpu")), path := tmp_path / f"t.{suffix}")
    assert cran_opt.solve(load(path, *stated)).objective == 3.5 + 4.25


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("us <= 1 where user!=bo", "expected = after user, but found '!='"),
        ("us <= 1 where user ~= bo", "expected = after user, but found '~='"),
        ("-us <= -300", "unknown sum '-us'"),
        ("us+value <= 5", r"unknown sum 'us\+value'"),
    ],
)
def test_a_negation_or_a_formula_is_not_taken_for_a_column(constraint, message):
    with pytest.raises(InputError, match=message):
        load(FRAME, constraint)


def test_float32_means_what_it_prints_and_an_index_may_hold_the_users():
    frame = pd.DataFrame({"user": [1, 2, 3], "value": 1, "load": np.float32(0.1)}).set_index("user")
    limit = "load <= 0.3 where load=0.1"
    assert cran_opt.solve(ChoiceTable(frame, limit)).objective == cran_opt.solve(load(frame, limit)).objective == 3


def test_picks_as_a_mask_and_names_with_decomposed_accents(tmp_path):
    assert cran_opt.check(TABLE, FRAME.user == "=cy").objective == 1
    table = ChoiceTable({"user": ["Zoe\u0308", "Ren\u00e9"], "value": [1, 2]})
    (tmp_path / "picks.csv").write_text("user\nZo\u00eb\nRene\u0301\n", encoding="utf-8")
    assert cran_opt.check(table, tmp_path / "picks.csv").objective == 3


def test_a_batch_has_one_model():
    with pytest.raises(InputError, match="one model, not of choices and network"):
        cran_opt.Batch([TABLE, cran_opt.generate(cells=1, prbs=(1,))])


@pytest.mark.parametrize("words", [("0", "1"), ("False", "True")])
def test_a_column_of_picks_is_a_mask_in_slots_of_any_size(write, words):
    rows = [
        (1, "a", 5, 1),
        (1, "b", 7, 0),
        (1, "c", 1, 0),
        (2, "a", 5, 1),
        (2, "b", 7, 0),
        (3, "a", 5, 0),
        (4, "a", 5, 1),
    ]
    log = write("log.csv", "time,rnti,value,picks\n" + "".join(f"{t},{u},{v},{words[p]}\n" for t, u, v, p in rows))
    checks = cran_opt.check_batch(load_log(log, names={"user": "rnti"}), log, jobs=1)
    assert [check.objective for check in checks] == [5, 5, 0, 5]


def test_rows_win_over_the_picks_of_another_order(caplog):
    shuffled = FRAME.sample(frac=1, random_state=3)
    best = cran_opt.solve(ChoiceTable(shuffled, DEADLINE))
    assert "not by the DataFrame's index" in caplog.text
    mask = pd.Series(np.isin(range(5), best.allocation.picks), shuffled.index)
    for answer in (cran_opt.to_frame(best), shuffled.assign(picks=mask), shuffled.assign(picks=mask * 1)):
        assert sorted(cran_opt.check(TABLE, answer).verdict.allocation.picks) == [0, 3, 4]
    with pytest.raises(InputError, match="the index is out of order"):
        cran_opt.check(TABLE, mask)
    with pytest.raises(InputError, match="row 2, which picks names, is not among them"):
        cran_opt.check(TABLE, {"picks": [2], "user": ["ann"]})


@pytest.mark.parametrize("value", [[1, 2], [1, -2], [-1, -2], [1]])
def test_a_saved_result_keeps_its_own_columns_and_reads_back(tmp_path, value):
    own = {"status": "ok", "objective": 9, "method": "mine", "slot": 4, "note": None, "kind": "x"}
    table = ChoiceTable(pd.DataFrame({"user": range(len(value)), "value": value} | own))
    cran_opt.save(result := cran_opt.solve(table), path := tmp_path / "result.csv")
    assert pd.read_csv(path).loc[0, ["status", "objective"]].tolist() == ["optimal", result.objective]
    assert cran_opt.load_allocation(path, table).picks.tolist() == result.allocation.picks.tolist()


def test_a_name_that_fits_two_columns_is_refused():
    frame = FRAME.rename(columns={"us": "cpu.us"}).assign(**{"gpu.us": 1})
    with pytest.raises(InputError, match="'us' could mean each of 'cpu.us', 'gpu.us'"):
        load(frame, "us <= 2")
    assert cran_opt.solve(load(frame, "gpu.us <= 2")).objective == 9.25


def test_another_column_may_be_the_value_and_a_forgotten_model_is_named():
    table = load(FRAME, names={"value": "us"})
    assert cran_opt.solve(table).objective == 850 and table.columns["table_value"][0] == 3.5
    with pytest.raises(InputError, match="give model='choices'"):
        cran_opt.load(FRAME)


@pytest.mark.parametrize("twins", [[3, "3"], ["gpu", "gpu "]])
def test_twins_in_a_data_frame_are_named_and_not_merged_by_saving(tmp_path, caplog, twins):
    table = ChoiceTable(pd.DataFrame({"user": [0, 1], "value": 1, "on": twins}), "users <= 1 per on")
    assert "which count as different" in caplog.text
    with pytest.raises(InputError, match="save it as .json"):
        cran_opt.save(table, tmp_path / "t.npz")
