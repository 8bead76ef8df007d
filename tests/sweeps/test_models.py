"""Sweeps of constraints, choice tables and uplink slots, against enumeration and direct solves."""

import itertools
import re

import pandas as pd
import pytest

import cran_opt
from cran_opt import ChoiceTable, Constraint, InputError
from cran_opt.sweeps.engine import claimed
from cran_opt.sweeps.fingerprints import instance_digest, uncertain
from cran_opt.sweeps.identity import identity, method_digests
from cran_opt.sweeps.study import read_study
from cran_opt.sweeps.sweep import Sweep
from cran_opt.uplink.drops import generate_uplink
from tests.sweeps.helpers import TINY, tables_only, untimed

ROWS = pd.DataFrame(
    {
        "user": ["a", "a", "b", "b", "c", "c"],
        "processor": ["cpu", "gpu"] * 3,
        "us": [4, 1, 5, 2, 3, 2],
        "value": [3, 8, 4, 9, 2, 7.5],
    }
)
SLOT = {"cells": 1, "users": 3, "cell_prbs": 12, "rbg": 2}


def enumerated(deadline, sense):
    picks = (ROWS.loc[list(rows)] for rows in itertools.product([0, 1], [2, 3], [4, 5]))
    values = [one.value.sum() for one in picks if one.groupby("processor").us.sum().max() <= deadline]
    return {"max": max, "min": min}[sense](values, default=None)


def read(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return read_study(folder / "study.toml", methods=["exact"])


@pytest.mark.parametrize(
    "text",
    [
        'constraints.pool = "mbips <= 9 where cell=0"\ngrid.constraints.pool.at_most = [1, 2]',
        '[network.constraints.pool]\nsum = "mbips"\nwhere.cell = 0\n[grid]\nconstraints.pool.at_most = [1, 2]',
        '[[constraints]]\nsum = "mbips"\nwhere.cell = [0]\nat_most = 9\n[grid]\nconstraints.0.at_most = [1, 2]',
        'constraints.pool = "mbips <= 2 where cell=1"\ngrid.constraints.pool.where.cell = [1, 0]',
        'grid.constraints = [[], ["mbips <= 2 where cell=0"]]',
        'grid.constraints = [{sum = "prbs", at_most = 3}, {sum = "mbips", at_most = 2, where.cell = 0}]',
    ],
)
def test_a_limit_is_an_axis_however_it_is_written(tmp_path, text):
    pooled = cran_opt.generate(seed=3, constraints=[Constraint("mbips", where={"cell": 0}, at_most=2)])
    assert read(tmp_path, text).instance(1, 3) == pooled


def test_a_constrained_drop_gives_its_optimum_and_the_papers_methods_are_skipped(tmp_path):
    study = {"drops": 1, "methods": ["exact", "greedy-slicing"], "network": TINY}
    study |= {"constraints": {"pool": Constraint("mbps", at_most=9)}, "grid": {"constraints.pool.at_most": [0.5, 1]}}
    runs = tables_only(study, tmp_path).runs()
    optima = [cran_opt.solve(cran_opt.generate(**TINY, constraints=f"mbps <= {x}"), "brute") for x in (0.5, 1)]
    assert list(runs.objective[::2]) == pytest.approx([best.objective for best in optima])
    assert list(runs.status) == ["optimal", "skipped"] * 2 and list(runs["constraints.pool.at_most"][::2]) == [0.5, 1]


def test_a_constraint_may_name_a_column_and_binds_the_slots_that_have_its_value(tmp_path):
    (tmp_path / "log.csv").write_text("time,beam,sinr_db\n0,x,20\n0,y,20\n1,y,20\n")
    text = """instances = ["log.csv"]\nread.slot = "time"\nnetwork = {cloud_mbips = 9, fronthaul_mbps = 9}
        constraints.beam = "mbps <= 9 where beam=x"\ngrid.constraints.beam.at_most = [1, 0.1]"""
    study = read(tmp_path, text)
    assert [str(one) for one in study.instance(1, 0).constraints] == ["mbps <= 0.1 where beam=x"]
    assert study.instance(1, 1).constraints == ()
    with pytest.raises(InputError, match="give those names"):
        read(tmp_path, text + "\ngrid.constraints.0.at_least = [0]")


def test_a_table_in_both_senses_gives_what_enumeration_does(tmp_path):
    ROWS.to_csv(tmp_path / "table.csv", index=False)
    (tmp_path / "mine.py").write_text("def mixed(table):\n    return {'picks': [0, 3, 5]}")
    study = {
        "model": "choices",
        "instances": [tmp_path / "table.csv"],
        "methods": ["exact", f"{tmp_path}/mine.py:mixed"],
    }
    study["network"] = {"must_choose": True, "constraints.deadline": "us <= 1 per processor"}
    study["grid"] = {"constraints.deadline.at_most": [2, 4, 12], "sense": ["max", "min"]}
    done = cran_opt.sweep(study, tmp_path / "out", jobs=1)
    runs = done.runs().rename(columns={"constraints.deadline.at_most": "deadline"})
    for row in runs.itertuples():
        optimum = enumerated(row.deadline, row.sense)
        if optimum is None:
            assert row.status == ("infeasible" if row.method == "exact" else "no_solution")
            continue
        value = optimum if row.method == "exact" else 19.5
        assert (row.objective, row.optimum, row.loss_to_reference) == (value, optimum, abs(optimum - value))
        assert row.gap_to_optimum == pytest.approx(abs(optimum - value) / optimum)
    assert done.ok and runs.objective.count() == 8 and runs.sum_rate_mbps.isna().all()
    assert set(runs[runs.method != "exact"]["sum.us"].dropna()) == {8}
    assert (
        list(done.example["mine.py:mixed"].picks) == [0, 3, 5] and "Picks" in (done.folder / "report.html").read_text()
    )

    table = untimed(done.folder)
    assert not any(tally.causes for tally in tables_only(study, done.folder).reuse.values())
    assert untimed(done.folder) == table


def test_a_files_own_constraint_goes_by_its_number_and_the_studys_are_added(tmp_path):
    cran_opt.save(ChoiceTable(ROWS, ["us <= 1 per processor"], sense="min", must_choose=True), tmp_path / "t.json")
    study = read(tmp_path, 'instances = ["t.json"]\nconstraints = "users <= 3"\ngrid.constraints.0.at_most = [4, 7]')
    assert study.instance(1, 0) == ChoiceTable(
        ROWS, ["us <= 7 per processor", "users <= 3"], sense="min", must_choose=True
    )


@pytest.mark.parametrize(("sense", "bound", "clash"), [("min", 3, True), ("min", 1, False), ("max", 1, True)])
def test_a_contradiction_goes_by_the_sense(tmp_path, sense, bound, clash):
    cran_opt.save(ChoiceTable(ROWS, sense=sense, must_choose=True), tmp_path / "t.json")
    study = read_study({"instances": [tmp_path / "t.json"], "methods": ["exact", "brute"]})
    claims = [{"status": "no_solution", "bound": bound}, {"status": "feasible", "objective": 2.0}]
    with claimed(study, tmp_path / "out") as ledger:
        for key, row in zip(ledger.keys(0, 0), claims, strict=True):
            ledger.store.add(key, {"message": "", "seconds": 0, "solver": None} | row, None)
        assert bool(Sweep(ledger).contradictions) == clash


def test_seeded_uplink_slots_give_what_solve_does(tmp_path):
    study = {"model": "uplink", "drops": 2, "seed": 5, "methods": ["exact", "round-robin", "proportional-fair"]}
    done = cran_opt.sweep(study | {"network": SLOT, "grid": {"cloud_mbips": [2, 50]}}, tmp_path, jobs=1)
    runs = done.runs()
    for row in runs.itertuples():
        slot = generate_uplink(seed=row.seed, cloud_mbips=row.cloud_mbips, **SLOT)
        result, best = cran_opt.solve(slot, row.method), cran_opt.solve(slot, "brute").objective
        assert (row.objective, row.sum_rate_mbps) == pytest.approx((result.objective, result.sum_rate_mbps))
        assert row.gap_to_optimum == pytest.approx(1 - result.objective / best, abs=1e-9)
        assert row.cloud_used_mbips <= row.cloud_mbips
    assert len(runs) == 12 and runs.gap_to_optimum.max() > 0 and "Grants" in (tmp_path / "report.html").read_text()


def test_every_kind_of_parameter_reaches_an_uplink_slot(tmp_path):
    (tmp_path / "bler.csv").write_text("mcs,sinr_db\n0,-3.5\n10,8.5\n")
    text = """model = "uplink"\nconstraints = ["users <= 2 per cell"]
        [network]\ndecoder = "bler.csv"\nquantiser = "bfp"\nselective = true\nrbg = 4\noperators = 2\nweight = 1
        [grid]\nusers = [2, 3]\ncell_prbs = [24]\nfronthaul_mbps = [90]"""
    slot = read(tmp_path, text).instance(1, 4)
    assert list(slot.decoder.mcs) == [0, 10]
    assert slot == generate_uplink(
        seed=4, users=3, cell_prbs=24, operators=2, selective=True, rbg=4, weight=1, decoder=slot.decoder,
        quantiser="bfp", fronthaul_mbps=90, constraints="users <= 2 per cell",
    )  # fmt: skip
    assert read(tmp_path, 'model = "uplink"\ngrid.decoder.gap_db = [1, 2]').instance(1, 0).decoder.gap_db == 2


def test_an_uplink_file_gives_at_each_point_what_load_does(tmp_path):
    cran_opt.save(slot := generate_uplink(**SLOT), tmp_path / "slot.json")
    study = read(tmp_path, 'instances = ["slot.json"]\nnetwork.quantiser = "bfp"\ngrid.fronthaul_mbps = [10, 20]')
    assert study.instance(1, 0) == slot.replace(quantiser="bfp", fronthaul_mbps=20)

    (tmp_path / "users.csv").write_text("slot,user,sinr_db,prbs,mcs\n1,a,12.5,8,3\n1,b,3.5,4,1\n2,a,9.5,6,3\n")
    text = 'model = "uplink"\ninstances = ["users.csv"]\nread.slot = "slot"\nnetwork.cell_prbs = 24\n'
    study = read(tmp_path, text + "grid.full_power_prbs = [2, 4]")
    loaded = cran_opt.load_batch(tmp_path / "users.csv", model="uplink", slot="slot", cell_prbs=24, full_power_prbs=4)
    assert [study.instance(1, drop) for drop in (0, 1)] == list(loaded)


def test_any_change_to_a_table_or_a_slot_changes_its_digest():
    table, slot = ChoiceTable(ROWS), generate_uplink(**SLOT, selective=True)
    instances = [table, table.replace(must_choose=True), table.replace(constraints="us <= 3")]
    instances += [ChoiceTable(ROWS.replace("gpu", "tpu")), ChoiceTable(ROWS.rename(columns={"us": "ms"}))]
    instances += [slot, slot.replace(contiguous=False), slot.replace(weight=1), slot.replace(decoder="paper")]
    digests = list(map(instance_digest, instances))
    assert len(set(digests)) == len(digests) and not any(map(uncertain, digests))
    assert digests[0] == instance_digest(ChoiceTable(ROWS.copy())) and digests[5] == instance_digest(slot.replace())


def test_a_setting_that_the_release_lacked_leaves_its_runs_reusable():
    jobs = read_study({"methods": ["milp", {"method": "milp", "choices": "all"}], "network": TINY}).entries
    plain, other = method_digests(map(identity, jobs), 1e-6)
    assert plain == "37700b8f9bcd6839a10317ccbcfd13c3" != other


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('model = "uplnk"', "did you mean 'uplink'"),
        ('model = "choices"', "no random instances of the model choices"),
        ('[network]\nmodel = "uplink"', "move it above"),
        ('model = "uplink"\ngrid.distance = [50]', "unknown parameter 'distance'"),
        ("grid.rbg = [2]", "unknown parameter 'rbg'"),
        ('instances = ["t.json"]\ngrid.operators.weight = [2]', "t.json holds the model choices: unknown parameter"),
        ('instances = ["t.json"]\ngrid.cloud_mbips = [2]', "does not apply to the model choices"),
        ('model = "uplink"\ninstances = ["t.json"]', "holds the model choices, but model='uplink'"),
        ('instances = ["t.json"]\ngrid.constraints.0.at_most = [2]', "the instance has 0 constraints"),
        ("grid.constraints.pool.at_most = [2]", "constraints.pool: state the constraint too"),
        ('constraints.pool = "mbps <= 1"\ngrid.constraints.pool.atmost = [2]', "did you mean"),
        ('constraints.pool = "mbps <= 1"\ngrid.constraints.pool.at_least = [0, 2]', "at_least = 2: constraints.pool"),
        ('constraints.pool = ["mbps <= 1", "prbs <= 1"]', "one constraint, not 2"),
        ('constraints = "mbps <= 1"\nnetwork.constraints = "prbs <= 1"', "set twice"),
        ('constraints = "mbsp <= 1"', "did you mean 'mbps'"),
    ],
)
def test_a_bad_study_gets_one_line_with_the_cause(tmp_path, text, words):
    cran_opt.save(ChoiceTable(ROWS), tmp_path / "t.json")
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        read(tmp_path, text)
    assert "study.toml" in str(caught.value) and "\n" not in str(caught.value)
