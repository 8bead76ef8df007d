"""A user's function gives the same on any number of cores, and a stopped batch goes on where it was."""

import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cran_opt
from cran_opt import Batch, InputError
from cran_opt.batches import solving
from cran_opt.cli.main import main
from cran_opt.sweeps import pools
from cran_opt.verdicts.jobs import Job
from tests.batches.test_batches import DROPS, ctrl_c_at, in_folder  # noqa: F401
from tests.sweeps.helpers import noted, started, wait_until

DRIFT = Path(__file__).with_name("drift.csv")
STATEFUL = """
import numpy as np
step = 0
def allocate(instance):
    global step
    step += 1
    return np.full(instance.n_prbs, instance.rate_set[step // 2]), np.full(instance.n_prbs, 8)
"""
DRAWING = """
import os, random
import numpy as np
rng = np.random.default_rng(0)
def own(instance):
    raise ValueError(rng.integers(1000))
def shared(instance):
    raise ValueError(f"{np.random.randint(1000)} {random.random()}")
"""
WAITING = """
import os, pathlib, time, cran_opt
def allocate(instance):
    with open("calls.txt", "a") as stream:
        print(1, file=stream)
    while len(pathlib.Path("calls.txt").read_text().split()) > 2 and os.path.exists("gate"):
        time.sleep(0.05)
    return [instance.rate_set[0]] * instance.n_prbs, [3] * instance.n_prbs
"""


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(pools.os, "sched_getaffinity", lambda _: range(4), raising=False)


@pytest.fixture
def solved(monkeypatch):
    """The method of each solve that ends in this process."""
    solve, names = Job.solve, []
    monkeypatch.setattr(Job, "solve", lambda job, *given: (solve(job, *given), names.append(job.label))[0])
    return names


def said(results):
    return [result.message.rpartition(": ")[2] for result in results]


def test_a_scheduler_that_keeps_state_sees_the_slots_in_order(capsys):
    Path("stateful.py").write_text(STATEFUL)
    command = f"compare {DRIFT} --slot time --cloud-mbips 20 --fronthaul-mbps 12 --method stateful.py:allocate".split()
    for jobs in ([], ["--jobs", "1"], ["--jobs", "1"]):
        main([*command, *jobs])
        output = capsys.readouterr()
        assert "mean gap of 74.39" in output.out and "own copy" not in output.err


def test_a_functions_own_generator_runs_on_from_slot_to_slot():
    Path("m.py").write_text(DRAWING)
    rng = np.random.default_rng(0)
    assert said(cran_opt.solve_batch(DROPS * 2, "m.py:own")) == [str(rng.integers(1000)) for _ in range(8)]


def test_the_global_generators_are_seeded_by_slot_and_jobs_earns_a_notice(caplog):
    Path("m.py").write_text(DRAWING)
    expected = [f"{np.random.RandomState(at).randint(1000)} {random.Random(at).random()}" for at in range(4)]
    before = random.getstate()
    assert said(cran_opt.solve_batch(DROPS, "m.py:shared", jobs=1)) == expected
    assert random.getstate() == before and not caplog.text
    assert said(cran_opt.solve_batch(DROPS, "m.py:shared", jobs=2)) == expected
    assert "its own copy of m.py:shared" in caplog.text and "not the same" not in caplog.text


def test_a_setting_changed_at_run_time_is_seen_or_earns_a_warning(tmp_path, monkeypatch, caplog):
    Path("tuned_module.py").write_text("WORD = 'as written'\ndef allocate(instance):\n    raise ValueError(WORD)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tuned_module", raising=False)
    module = __import__("tuned_module")
    module.WORD = "changed"
    assert said(cran_opt.compare_batch(DROPS, module.allocate).results["allocate"]) == ["changed"] * 4
    assert not caplog.text
    cran_opt.solve_batch(DROPS[:1], module.allocate, jobs=2)
    assert "misses any setting that was changed at run time" in caplog.text


def test_a_file_that_crashes_costs_one_row_without_jobs_too():
    Path("m.py").write_text("import os\ndef f(one):\n    assert one.cloud_mbips == 2 or os._exit(7)\n    return None")
    results = cran_opt.solve_batch([DROPS[0], DROPS[0].replace(cloud_mbips=3), DROPS[1]], "m.py:f")
    assert ["crashed" in result.message for result in results] == [False, True, False]


def test_map_makes_each_slot_once():
    rng, calls = np.random.default_rng(0), []

    def faded(instance):
        calls.append(instance)
        if instance == DROPS[3]:
            raise InputError("no reading")
        return instance.replace(sinr_db=instance.sinr_db + rng.normal(0, 3, instance.n_prbs))

    batch = Batch(DROPS).map(faded)
    assert cran_opt.compare_batch(batch, cran_opt.solve)["solve"].gap[:3].tolist() == [0, 0, 0]
    assert batch[1:][0] is batch[1] and len(calls) == 4
    with pytest.raises(InputError, match="^slot 3: no reading"):
        batch[3]


def untimed(path):
    return [result | {"seconds": 0} for result in json.loads(Path(path).read_text())["results"]]


@pytest.mark.parametrize(
    ("command", "stop", "left"),
    [
        ("solve d.npz", 3, ["exact"]),
        ("check d.npz a.npz", 1, ["exact"] * 3),
        ("compare d.npz --method greedy-slicing", 3, ["exact"] + ["greedy-slicing"] * 4),
        ("compare d.npz --method greedy-slicing", 6, ["greedy-slicing"] * 2),
    ],
)
def test_the_same_command_goes_on_and_leaves_nothing_behind(command, stop, left, ctrl_c_at, solved, capsys):  # noqa: F811
    cran_opt.save(DROPS, "d.npz")
    cran_opt.save(cran_opt.solve_batch(DROPS, jobs=1), "a.npz")
    words = [*command.split(), "--jobs", "1", "--out"]
    assert main([*words, "whole.json"]) == 0
    ctrl_c_at(stop)
    assert main([*words, "o.json"]) == 130
    assert f"stopped after {stop % 4} of 4 slots; the same command goes on" in capsys.readouterr().err
    solved.clear()
    assert main([*words, "o.json"]) == 0
    assert solved == left
    if "check" in command:
        assert Path("o.json").read_text() == Path("whole.json").read_text()
    else:
        assert untimed("o.json") == untimed("whole.json")
    assert sorted(os.listdir()) == ["a.npz", "d.npz", "o.json", "whole.json"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("options", "drops", "again"),
    [
        ("", DROPS, 1),
        ("", [DROPS[0], DROPS[0], *DROPS[2:]], 2),
        ("--cloud-mbips 3", DROPS, 4),
        ("--gap 0.1", DROPS, 4),
        ("--time-limit 100", DROPS, 4),
        ("--method greedy-slicing", DROPS, 4),
    ],
)
def test_what_has_changed_runs_again(options, drops, again, ctrl_c_at, solved):  # noqa: F811
    cran_opt.save(DROPS, "d.npz")
    ctrl_c_at(3)
    assert main(["solve", "d.npz", "--jobs", "1"]) == 130
    cran_opt.save(drops, "d.npz")
    solved.clear()
    assert main(["solve", "d.npz", "--jobs", "1", *options.split()]) == 0
    assert len(solved) == again and os.listdir() == ["d.npz"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("code", "edit", "again"),
    [(WAITING, "# a comment", 1), (WAITING, "LATER = 1", 4), (STATEFUL.replace("8)", "3)"), "", 4)],
    ids=["unchanged", "edited", "stateful"],
)
def test_a_users_function_goes_on_only_if_it_is_as_it_was(code, edit, again, ctrl_c_at, solved):  # noqa: F811
    cran_opt.save(DROPS, "d.npz")
    Path("m.py").write_text(code)
    command = ["solve", "d.npz", "--method", "m.py:allocate", "--jobs", "1", "--out"]
    main([*command, "whole.json"])
    ctrl_c_at(3)
    assert main([*command, "o.json"]) == 130
    Path("m.py").write_text(code + edit)
    solved.clear()
    main([*command, "o.json"])
    assert len(solved) == again and untimed("o.json") == untimed("whole.json")


def test_progress_that_cannot_be_kept_costs_no_answer(capsys):
    cran_opt.save(DROPS, "d.npz")
    Path("d.npz.solve-unfinished").write_text("mine")
    assert main(["solve", "d.npz", "--jobs", "1"]) == 0
    assert "will have to start again" in capsys.readouterr().err
    assert Path("d.npz.solve-unfinished").read_text() == "mine"


def test_a_stop_keeps_the_slots_that_a_worker_has_done_of_its_share(monkeypatch):
    """The first slot is quick, so a worker is given many at once. Each must come back as it ends."""
    monkeypatch.setattr(solving, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(solving, "_WORKERS_PAY_SECONDS", 0)
    monkeypatch.setattr(solving, "_TASK_SECONDS", 1e6)
    shares, run = [], pools.Worker.run

    def stopped_after_three(worker, task, deliver):
        def pass_on(turn, done):
            deliver(turn, done)
            if turn.place == 3:
                raise KeyboardInterrupt

        shares.append(len(task))
        if task[0].place == 1:
            run(worker, task, pass_on)

    monkeypatch.setattr(pools.Worker, "run", stopped_after_three)
    with pytest.raises(KeyboardInterrupt) as stop:
        cran_opt.solve_batch(DROPS * 10, jobs=2)
    assert max(shares) > 3 and np.isfinite(stop.value.result.objective).sum() == 4


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_sigterm_saves_what_is_done_and_the_same_command_goes_on():
    cran_opt.save(DROPS, "d.npz")
    Path("m.py").write_text(WAITING)
    Path("gate").touch()
    command = ["solve", "d.npz", "--method", "m.py:allocate", "--out", "o.npz"]
    with started("-m", "cran_opt", *command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(noted(Path("calls.txt"))) == 3 and stored(2))
        process.send_signal(signal.SIGTERM)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and "stopped after 2 of 4 slots" in errors
    assert list(np.load("o.npz")["status"]) == ["feasible"] * 2 + ["no_solution"] * 2
    Path("gate").unlink()
    assert main(command) == 0
    assert len(noted(Path("calls.txt"))) == 5 and not list(Path().glob("*unfinished"))


def stored(count):
    """The store is locked, but its log shows each slot that it has taken."""
    return Path("o.npz.solve-unfinished/runs.sqlite-wal").read_bytes().count(b"returned an allocation") >= count
