"""A batch gives what its slots give one by one, in every format and on any number of cores."""

import csv
import json
import os
from itertools import count

import numpy as np
import pytest
from scipy import stats
from scipy.io import loadmat, savemat

import cran_opt
from cran_opt import Batch, InputError
from cran_opt.batches import solving
from cran_opt.cli.main import main
from cran_opt.verdicts.jobs import Job

SMALL = {"cells": 2, "prbs": (1, 2), "cloud_mbips": 2, "fronthaul_mbps": 4}
FLAGS = ["--cloud-mbips", "2", "--fronthaul-mbps", "4"]
DROPS = [cran_opt.generate(seed=5 + drop, **SMALL) for drop in range(4)]
RAGGED = "t,cell,operator,sinr_db\n0.5,b,A,12\n0.5,a,B,3\n0.5,b,B,8\n1,a,A,\n1.5,b,B,7\n"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def optima():
    return [cran_opt.solve(drop, "milp").objective for drop in DROPS]


@pytest.fixture
def run(capsys):
    def command(*words, status=0):
        capsys.readouterr()
        assert main([*map(str, words), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return command


def lowest(instance):
    return np.where(instance.dead, 0, instance.rate_set[0]), np.where(instance.dead, 0, 3)


def stacked(key, turn=(0, 1, 2)):
    return np.array([key(drop) for drop in DROPS]).reshape(4, 2, 3).transpose(turn)


@pytest.mark.parametrize("suffix", ["mat", "npz", "csv"])
def test_generated_drops_have_their_seeds_and_read_back(suffix):
    assert main(["generate", "--drops=4", "--seed=5", "--cells=2", "--prbs=1,2", *FLAGS, "--out", f"d.{suffix}"]) == 0
    assert list(cran_opt.load_batch(f"d.{suffix}", cloud_mbips=2, fronthaul_mbps=4)) == DROPS
    assert cran_opt.load(f"d.{suffix}", where="slot=2", cloud_mbips=2, fronthaul_mbps=4) == DROPS[2]


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize("count", [1, 3])
def test_capacities_and_users_may_differ_from_slot_to_slot(suffix, count):
    drops = [
        cran_opt.generate(seed=i, cells=3, prbs=(2, 2), prbs_per_user=2, cloud_mbips=i + 1, fronthaul_mbps=[i, 5, 6])
        for i in range(count)
    ]
    weighted = [drop.replace(user_weight=np.arange(len(drop.users.size)) + i) for i, drop in enumerate(drops)]
    for instances in (drops, weighted, [drop.replace(user_min_rate_mbps=0.1) for drop in DROPS]):
        cran_opt.save(Batch(instances, [f"s{i}" for i in range(len(instances))]), f"d.{suffix}")
        assert list(found := cran_opt.load_batch(f"d.{suffix}")) == instances and found.slots[0] == "s0"
    with pytest.raises(InputError, match="slot 1 has another max_bits"):
        cran_opt.save([DROPS[0], DROPS[1].replace(max_bits=4)], f"d.{suffix}")


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_optima_are_stacked_beside_their_sinrs(suffix, run, optima):
    cran_opt.save(DROPS, "d.npz")
    results = run("solve", "d.npz", "--out", f"o.{suffix}")["results"]
    saved = (loadmat if suffix == "mat" else np.load)(f"o.{suffix}")
    assert [result["slot"] for result in results] == [0, 1, 2, 3]
    assert saved["objective"].ravel() == pytest.approx(optima)
    for key in ("sinr_db", "dead", "min_bits"):
        assert np.array_equal(saved[key], stacked(lambda drop, key=key: getattr(drop, key)))
    for key in ("rate", "bits"):
        assert saved[key].reshape(4, -1).tolist() == [result[key] for result in results]
    assert list(cran_opt.load_batch(f"o.{suffix}")) == DROPS


@pytest.mark.parametrize("suffix", ["mat", "npz", "csv"])
def test_a_saved_instance_says_which_prbs_are_dead_and_their_fewest_bits(suffix):
    cran_opt.save(instance := DROPS[0].replace(sinr_db=[-20, 0, 5, 10, 20, 30]), f"a.{suffix}")
    with open(f"a.{suffix}", errors="replace") as stream:  # noqa: PTH123
        saved = np.genfromtxt(stream, delimiter=",", names=True) if suffix == "csv" else None
    saved = {"mat": loadmat, "npz": np.load}.get(suffix, lambda _: saved)(f"a.{suffix}")
    assert saved["dead"].ravel().tolist() == [1, 0, 0, 0, 0, 0]
    assert saved["min_bits"].ravel().tolist() == instance.min_bits.tolist()


@pytest.mark.parametrize("suffix", ["mat", "npz", "csv", "json"])
def test_the_optima_of_a_ragged_log_check_out_and_its_bad_slot_costs_one_row(suffix, run, tmp_path):
    (tmp_path / "log.csv").write_text(RAGGED)
    results = run("solve", "log.csv", "--slot", "t", *FLAGS, "--out", f"o.{suffix}", status=1)["results"]
    assert [result["status"] for result in results] == ["optimal", "no_solution", "optimal"]
    assert "row 5" in results[1]["message"]
    checks = run("check", "log.csv", f"o.{suffix}", "--slot", "t", *FLAGS, status=1)["checks"]
    assert [(one["slot"], one["feasible"], one["gap"]) for one in checks] == [
        (0.5, True, 0),
        (1, False, None),
        (1.5, True, 0),
    ]


@pytest.mark.parametrize(
    ("axes", "turn"), [(None, (0, 1, 2)), ("cell,prb,slot", (1, 2, 0)), ("prb,drop,cell", (2, 0, 1))]
)
def test_a_stack_of_answers_gives_the_mean_gap_with_its_interval(axes, turn, run, optima):
    owner = stacked(lambda drop: drop.operator + 1, turn)
    savemat("d.mat", {"sinr_db": stacked(lambda drop: drop.sinr_db, turn), "owner": owner})
    savemat(
        "a.mat", {key: stacked(lambda drop, at=at: lowest(drop)[at], turn) for at, key in enumerate(["rate", "bits"])}
    )
    options = ["d.mat", "a.mat", *FLAGS, *(["--axes", axes] if axes else [])]
    summary = run("check", *options, "--out", "gaps.csv")["summary"]
    gaps = 1 - np.array([lowest(drop)[0].sum() * 0.168 for drop in DROPS]) / optima
    low, high = stats.t.interval(0.95, 3, gaps.mean(), stats.sem(gaps))
    assert (summary["feasible"], summary["worst"][0]["slot"]) == (4, gaps.argmax())
    assert (summary["mean_gap"], summary["gap_ci95"]) == pytest.approx((gaps.mean(), (high - low) / 2))
    with open("gaps.csv") as stream:  # noqa: PTH123
        assert [float(row["gap"]) for row in csv.DictReader(stream)] == pytest.approx(gaps)
    alone = run("check", *options, "--where", "slot=2")
    assert alone["gap"] == pytest.approx(gaps[2]) and alone["losses"]["by_prb"]


def test_answers_in_memory_and_in_plain_json(tmp_path):
    rate, bits = (np.array(part, float) for part in zip(*map(lowest, DROPS), strict=True))
    bits[1], rate[2] = 16, np.nan
    (tmp_path / "a.json").write_text(json.dumps({"rate": rate.tolist(), "bits": bits.tolist()}))
    for answers in ({"rate": rate, "bits": bits}, (rate, bits), list(zip(rate, bits, strict=True)), "a.json"):
        checks = cran_opt.check_batch(DROPS, answers)
        assert [row["feasible"] for row in checks.rows] == [True, False, False, True]
        assert (checks.summary["violating"], checks.summary["unanswered"], checks.summary["gaps"]) == (1, 1, 2)
        assert checks[3].gap == checks.gap[3] == cran_opt.check(DROPS[3], lowest(DROPS[3])).gap
        assert "2 of 4 answers are feasible" in str(checks) and "slot 1: " in str(checks)
    with pytest.raises(InputError, match=r"shape \(3, 6\), but the batch needs \[slot, cell, PRB\] = \(4, 2, 3\)"):
        cran_opt.check_batch(DROPS, {"rate": rate[:3], "bits": bits[:3]})


def test_a_log_may_hold_its_own_answers(run, tmp_path):
    (tmp_path / "log.csv").write_text("t,dir,sinr_db,I_TBS,bits\n2,UL,12,5,4\n1,UL,9,3,4\n1,DL,30,26,0\n2,UL,7,2,4\n")
    (tmp_path / "bare.csv").write_text("I_TBS,bits\n5,4\n3,4\n2,4\n")
    for answers in ("log.csv", "bare.csv"):
        checks = run("check", "log.csv", answers, "--slot", "t", "--where", "dir=UL", *FLAGS)["checks"]
        assert [one["objective"] for one in checks] == pytest.approx([0.040, 0.072 + 0.032])


def test_stacked_gains_give_the_instances_of_their_slots():
    gain = np.random.default_rng(0).random((3, 2, 2, 4)) + 9 * np.eye(2)[:, :, None]
    np.savez("g.npz", gain=gain.transpose(1, 2, 3, 0), owner=[1, 1, 2, 2])
    given = {"power": 2, "noise": 0.1, "cloud_mbips": 2, "fronthaul_mbps": 4}
    found = cran_opt.load_batch("g.npz", axes="rx,tx,prb,slot", **given)
    assert list(found) == [cran_opt.Instance.from_gains(one, [1, 1, 2, 2], **given) for one in gain]


def test_workers_give_what_this_process_gives(monkeypatch, optima):
    monkeypatch.setattr(solving, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(solving, "_WORKERS_PAY_SECONDS", 0)
    for jobs in (1, 2):
        results = cran_opt.solve_batch(DROPS * 5, jobs=jobs)
        assert results.objective == pytest.approx(optima * 5) and results[6].instance == DROPS[2]


def test_a_function_that_crashes_on_one_slot_costs_one_row(optima):
    def crashing(instance):
        if instance.cloud_mbips == 3:
            os._exit(7)
        return cran_opt.solve(instance)

    drops = [*DROPS, DROPS[0].replace(cloud_mbips=3), *DROPS]
    compared = cran_opt.compare_batch(drops, [crashing, "round-ra"], jobs=2, relaxation="relaxed")
    assert compared.results["crashing"].objective == pytest.approx([*optima, np.nan, *optima], nan_ok=True)
    assert "slot 4: crashed" in str(compared) and compared["crashing"].summary["mean_gap"] == 0
    assert compared["round-ra"].feasible


@pytest.mark.parametrize(
    ("methods", "keywords", "cause"),
    [
        ([], {}, "methods is empty"),
        (None, {}, "methods is empty"),
        ("round-ra", {"relaxation": "none"}, "unknown round-ra relaxation"),
        ("exact", {"job": 1}, "did you mean 'jobs'"),
    ],
)
def test_a_bad_comparison_is_refused_before_any_optimum_is_sought(methods, keywords, cause, monkeypatch):
    monkeypatch.setattr(Job, "solve", lambda *_, **__: pytest.fail("it began"))
    with pytest.raises(InputError, match=cause):
        cran_opt.compare_batch(DROPS, methods, jobs=1, **keywords)


def test_a_batch_has_the_rows_that_one_instance_has():
    methods = ["greedy-slicing", "conic:scs", "greedy-slicing"]
    alone, every = cran_opt.compare(DROPS[0], methods), cran_opt.compare_batch(DROPS[:1], methods, jobs=1)
    assert {label: check.rows[0]["objective"] for label, check in every.items()} == {
        row.label: row.result.objective for row in alone.rows
    }


def test_ctrl_c_keeps_the_slots_that_are_done(tmp_path, capsys):
    cran_opt.save(DROPS, "d.npz")
    code = "calls = []\ndef f(one):\n    calls.append(1)\n    if len(calls) == 3: raise KeyboardInterrupt\n"
    (tmp_path / "m.py").write_text(f"import cran_opt\n{code}    return cran_opt.solve(one)")
    assert main(["solve", "d.npz", "--method", "m.py:f", "--jobs", "1", "--out", "o.npz"]) == 130
    assert list(np.load("o.npz")["status"]) == ["feasible"] * 2 + ["no_solution"] * 2
    assert "slot 2: interrupted" in capsys.readouterr().out


@pytest.fixture
def ctrl_c_at(monkeypatch):
    """Interrupts the solve of this number, counted from 0 over all methods and slots."""

    def arm(number):
        solve, calls = Job.solve, count()

        def interrupted(*arguments, **keywords):
            if next(calls) == number:
                raise KeyboardInterrupt
            return solve(*arguments, **keywords)

        monkeypatch.setattr(Job, "solve", interrupted)

    return arm


@pytest.mark.parametrize("done", [0, 2])
def test_ctrl_c_in_a_check_keeps_the_gaps_that_are_known(done, ctrl_c_at, tmp_path, capsys):
    cran_opt.save(DROPS, "d.npz")
    cran_opt.save(cran_opt.solve_batch(DROPS, jobs=1), "a.npz")
    ctrl_c_at(done)
    assert main(["check", "d.npz", "a.npz", "--jobs", "1", "--out", "o.json", "--report", "o.html"]) == 130
    rows = json.loads((tmp_path / "o.json").read_text())["checks"]
    assert [(row["feasible"], row["gap"]) for row in rows] == [(True, 0)] * done + [(True, None)] * (4 - done)
    assert f"There is no gap for {4 - done} feasible answers" in capsys.readouterr().out
    assert (tmp_path / "o.html").exists()


def test_ctrl_c_in_a_comparison_keeps_the_methods_that_have_run(ctrl_c_at, tmp_path, capsys):
    cran_opt.save(DROPS, "d.npz")
    ctrl_c_at(2 * len(DROPS) + 1)
    methods = ["greedy-slicing", "round-ra", "round-ir"]
    assert main(["compare", "d.npz", "--method", *methods, "--jobs", "1", "--out", "o.json"]) == 130
    summary = json.loads((tmp_path / "o.json").read_text())["summary"]
    assert {label: part["gaps"] for label, part in summary.items()} == {"greedy-slicing": 4, "round-ra": 1}
    assert "slot 1: interrupted" in capsys.readouterr().out


def test_the_optima_of_an_interrupted_comparison_stand_under_their_own_name(ctrl_c_at, optima):
    ctrl_c_at(2)
    with pytest.raises(KeyboardInterrupt) as stop:
        cran_opt.compare_batch(DROPS, "round-ra", jobs=1)
    assert list(stop.value.result) == ["exact"]
    assert stop.value.result.results["exact"].objective == pytest.approx([*optima[:2], np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("generate --drops 2000000 --out x.npz", "a batch has 1 to 1,000,000"),
        ("generate --drops 200000 --out x.npz", "42,000,000 PRBs in all"),
        ("export d.npz --out x.lp", "choose one with --where slot=0"),
        ("compare d.npz", "name the methods"),
        ("solve d.npz --where slot=9", "no slot has slot=9"),
        ("solve d.npz --method dual --idle any", "cannot handle"),
        ("solve d.npz --fronthaul-mbps 1,2,3", "one for each of the 2 cells"),
        ("check d.npz d.npz", "no array rate"),
    ],
)
def test_what_no_slot_could_use_is_bad_input(command, cause, capsys):
    cran_opt.save(DROPS, "d.npz")
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err
