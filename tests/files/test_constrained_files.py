"""Constraints and labels of the paper's model, in every format."""

import json

import numpy as np
import pandas as pd
import pytest

import cran_opt
from cran_opt import Constraint, InputError
from cran_opt.cli.main import main

CAPACITIES = {"cloud_mbips": 20, "fronthaul_mbps": 25}
CONTESTED = "cell,operator,rb_id,pool,sinr_db\n1,A,0,x,12\n1,B,0,x,20\n2,A,0,x,9\n3,B,0,y,5\n3,A,0,y,7\n"
ONE_EACH = "prbs <= 1 per cell,prb"
LOG = "time,cell,user,pool,sinr_db\n1,2,u1,x,9\n1,1,u2,y,12\n2,1,u2,y,8\n2,3,u3,x,7\n2,1,u4,y,3\n3,2,u1,x,5\n"


def test_a_typed_constraint_uses_the_names_of_the_file(write, load):
    path = write("p.csv", "cell,sinr_db\n3,5\n1,12\n2,9\n")
    assert load(path, constraints="mbps <= 1 where cell=1").constraints[0].where == {"cell": (0,)}
    assert load(path, constraints=Constraint("mbps", where={"cell": 1}, at_most=1)).constraints[0].where["cell"] == (1,)
    with pytest.raises(InputError, match="matches nothing: unknown cell '0'"):
        load(path, constraints="mbps <= 1 where cell=0")


def test_a_prb_may_repeat_only_under_a_constraint_per_prb(write, load):
    path = write("p.csv", CONTESTED)
    for constraints in ([], ["prbs <= 1 per pool"], ["prbs <= 1 where prb=0"]):
        with pytest.raises(InputError, match="row 2 and row 3 have the same cell and rb_id"):
            load(path, constraints=constraints)
    for constraint in (ONE_EACH, "prbs <= 1 per cell,rb_id"):
        result = cran_opt.solve(load(path, constraints=constraint, idle="any"))
        assert (result.rate > 0).tolist() == [False, True, True, False, True]


def test_a_column_or_variable_that_a_constraint_names_is_a_label(write, load, tmp_path):
    instance = load(write("p.csv", CONTESTED), constraints=[ONE_EACH, "mbips <= 1 per pool"])
    assert {key: column.tolist() for key, column in instance.labels.items()} == {"prb": [0] * 5, "pool": list("xxxyy")}
    np.savez(tmp_path / "a.npz", sinr_db=[[9.0, 8, 7], [6, 5, 4]], pool=["x", "y"], band=[1, 1, 2])
    instance = load(tmp_path / "a.npz", constraints="mbips <= 1 per pool where band=2")
    assert instance.labels["pool"].tolist() == list("xxxyyy") and instance.labels["band"].tolist() == [1, 1, 2] * 2
    for path in (tmp_path / "a.npz", write("p.csv", "pool,sinr_db\nx,3\n")):
        with pytest.raises(InputError, match="unknown label 'pol': did you mean 'pool'"):
            load(path, constraints="mbips <= 1 per pol")
    with pytest.raises(InputError, match=r"row 3 \(pool is empty\)"):
        load(write("p.csv", "pool,sinr_db\nx,3\n,4\n"), constraints="mbips <= 1 per pool")


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_constraints_and_labels_read_back(write, load, tmp_path, suffix):
    instance = load(write("p.csv", CONTESTED), constraints=[ONE_EACH, "mbps >= 0.1 per pool where operator=B"])
    cran_opt.save(instance, path := tmp_path / f"saved.{suffix}")
    assert cran_opt.load(path) == instance
    constraints = ["mbps <= 0.3 where user=u2,u3", "mbips <= 0.2 where pool=x cell=2,3"]
    batch = cran_opt.load_batch(write("log.csv", LOG), slot="time", constraints=constraints, **CAPACITIES)
    assert [len(one.constraints) for one in batch] == [2, 2, 1]
    cran_opt.save(batch, path)
    for one, again in zip(batch, cran_opt.load_batch(path), strict=True):
        assert [one.limits.name(at) for at in range(len(one.limits))] == list(
            map(again.limits.name, range(len(again.limits)))
        )
        assert cran_opt.solve(again).objective == pytest.approx(cran_opt.solve(one).objective, rel=1e-12)


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
@pytest.mark.parametrize("model", ["network", "choices", "uplink"])
def test_an_infinite_label_reads_back(tmp_path, model, suffix):
    deadline, rule = {"deadline": [np.inf, 1.5, -np.inf]}, "users <= 0 where deadline=inf"
    links = {"sinr_db": [14, 12, 10], "cell": [0, 0, 0], "labels": deadline}
    if model == "choices":
        instance = cran_opt.ChoiceTable({"user": [0, 0, 1], "value": [3, 1, 2]} | deadline, rule)
    elif model == "uplink":
        instance = cran_opt.Uplink(cell_prbs=4, constraints=rule, **links)
    else:
        owners = {"operator": [0, 0, 0], "operators": [cran_opt.Operator("A")]}
        instance = cran_opt.Instance(constraints="mbps <= 0.1 where deadline=inf", **links, **owners, **CAPACITIES)
    cran_opt.save(instance, path := tmp_path / f"saved.{suffix}")
    assert cran_opt.load(path) == instance
    cran_opt.save(cran_opt.Batch([instance, instance]), path)
    for again in cran_opt.load_batch(path):
        assert again.item_labels["deadline"].values == deadline["deadline"]
        assert again.constraints == instance.constraints


@pytest.mark.parametrize("other", ["train", None])
def test_the_word_inf_stays_text_where_no_number_stands_beside_it(other):
    table = cran_opt.ChoiceTable({"user": ["a", "a"], "mode": ["inf", other], "value": [1, 2]})
    assert table.columns["mode"][0] == "inf"
    assert cran_opt.check(table, {"user": ["a"], "mode": ["inf"]}).objective == 1


def test_a_label_that_is_infinite_throughout_still_binds_after_saving(tmp_path):
    columns = {"user": [0, 1], "value": [3, 2], "deadline": [np.inf, np.inf]}
    cran_opt.save(cran_opt.ChoiceTable(columns, "users <= 1 where deadline=inf"), path := tmp_path / "saved.json")
    assert cran_opt.solve(cran_opt.load(path)).objective == 3


def test_a_table_keeps_the_labels_and_says_that_it_lacks_the_constraints(write, load, tmp_path, caplog):
    instance = load(write("p.csv", CONTESTED), constraints=[ONE_EACH, "mbips <= 1 per pool"])
    cran_opt.save(instance, path := tmp_path / "saved.csv")
    assert "also keep capacities, prices, rates and constraints" in caplog.text
    assert load(path, constraints=instance.constraints) == instance


def test_constraints_apply_to_the_users_that_grouping_makes(write, load):
    path = write("p.csv", "sinr_db\n9\n8\n7\n6\n")
    instance = load(path, prbs_per_user=2, constraints="prbs <= 0 where user=1", idle="any")
    assert (cran_opt.solve(instance).rate > 0).tolist() == [True, True, False, False]


def test_generate_takes_constraints(tmp_path):
    path = tmp_path / "drop.json"
    assert main(["generate", "--cells", "2", "--constraint", "mbips <= 3 where cell=1", "--out", str(path)]) == 0
    assert json.loads(path.read_text())["constraints"] == [{"sum": "mbips", "where": {"cell": [1]}, "at_most": 3}]


CONTEST = pd.DataFrame({"cell": list("nnnnss"), "prb": [0, 0, 1, 1, 0, 0], "operator": list("ABABAB")})
CONTEST["sinr_db"] = [22, 9, 3, 14, 7, 18]


def contest(*constraints):
    return cran_opt.load(CONTEST, cloud_mbips=20, fronthaul_mbps=6, idle="any", constraints=constraints)


def test_the_table_of_a_contest_holds_its_answer_in_any_order(caplog):
    best = cran_opt.solve(network := contest("prbs <= 1 per cell,prb"))
    assert "all get it" not in caplog.text
    answer = CONTEST.assign(rate=best.rate, bits=best.bits).sample(frac=1, random_state=0)
    assert cran_opt.load_allocation(answer, network).rate.tolist() == best.rate.tolist()


def test_an_unlimited_contest_and_a_number_for_a_name_earn_a_warning(caplog):
    contest("prbs <= 1 per cell,prb where cell=1")
    assert "rows may repeat a PRB and all get it" in caplog.text and "counts from 0 and means 's'" in caplog.text
