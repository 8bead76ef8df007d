"""Kills, crashes and hangs, on this machine's cores."""

import os
import signal
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from cran_opt import InputError
from cran_opt.sweeps.runs import Turn
from cran_opt.sweeps.store import Key, open_store
from cran_opt.sweeps.study import read_study
from cran_opt.sweeps.worker import Worker
from tests.sweeps import helpers
from tests.sweeps.helpers import alive, noted, started, stuck_sweep, tables_only, untimed, wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.mark.parametrize(("jobs", "stop"), [(1, "SIGKILL"), (2, "SIGKILL"), (2, "SIGINT")])
def test_a_killed_sweep_leaves_no_process_and_resumes_to_the_same_table(study, uninterrupted, jobs, stop):
    folder, out = study.parent, study.parent / "out"
    with stuck_sweep(folder, jobs, "--jobs", jobs) as process:
        family = psutil.Process(process.pid).children(recursive=True)
        assert set(noted(folder / "hung.txt")) <= {child.pid for child in family}
        with pytest.raises(InputError, match="another sweep is running"):
            tables_only(study, out)
        process.send_signal(getattr(signal, stop))
        _, errors = process.communicate(timeout=60)
    wait_until(lambda: not any(map(alive, family)))
    assert "Traceback" not in errors
    assert process.returncode == (130 if stop == "SIGINT" else -9)

    (folder / "calls.txt").unlink()
    tables_only(study, out, jobs=jobs)
    assert untimed(out) == uninterrupted
    assert len(noted(folder / "calls.txt")) == 5  # the five that had ended are not run again


def test_a_worker_killed_from_outside_costs_no_row(study, uninterrupted):
    with stuck_sweep(study.parent, 1, "--jobs", 1) as process:
        os.kill(noted(study.parent / "hung.txt")[0], signal.SIGKILL)
        os.killpg(noted(study.parent / "hung.txt")[0], signal.SIGKILL)
        output, errors = process.communicate(timeout=120)
    assert process.returncode == 0
    assert untimed(study.parent / "out") == uninterrupted
    assert "20 runs: 20 solved" in output
    assert " left" in errors


def test_a_crash_or_a_hang_costs_one_row(tmp_path, capfd):
    before = set(psutil.Process().children())
    helpers.require_one_row_lost_to_each_trouble(tables_only(helpers.TROUBLE, tmp_path, jobs=2))
    assert not capfd.readouterr().out
    assert set(psutil.Process().children()) <= before


def test_the_store_survives_a_kill_while_it_writes(tmp_path):
    writer = (
        "import itertools, pathlib, sys\n"
        "from cran_opt.sweeps.store import Key, open_store\n"
        "with open_store(pathlib.Path(sys.argv[1])) as store:\n"
        "    for drop in itertools.count(store.count()):\n"
        "        store.add(Key('', '', drop, 1), {'text': str(drop) * 5000}, None)\n"
        "        print(drop, flush=True)\n"
    )
    for lines in (1, 37, 300):
        with started("-c", writer, tmp_path, stdout=subprocess.PIPE, text=True) as process:
            confirmed = [int(process.stdout.readline()) for _ in range(lines)][-1]
        with open_store(tmp_path) as store:
            texts = [store.under_any_limit(Key("", "", drop, 1))[1]["text"] for drop in range(store.count())]
        assert len(texts) > confirmed
        assert texts == [str(drop) * 5000 for drop in range(len(texts))]


def test_a_folder_of_other_files_is_left_alone(study):
    (study.parent / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        tables_only(study, study.parent)
    (study.parent / "runs.sqlite").write_text("not a database, though it has the name of one")
    with pytest.raises(InputError, match="cannot use the stored runs"):
        tables_only(study, study.parent)
    assert (study.parent / "summary.csv").read_text() == "mine"


def test_a_script_needs_no_main_guard_and_may_pass_its_own_function(tmp_path):
    script = f"""
import pathlib, sys, cran_opt
from tests.sweeps.helpers import TINY, tables_only
GAP = float(sys.argv[1])
def mine(instance):
    return cran_opt.solve(instance, "brute", gap=GAP)
done = tables_only({{"drops": 1, "network": TINY | {{"cells": 1}}}}, pathlib.Path({str(tmp_path)!r}), methods=[mine])
print(done, done.reuse.get("mine"))
"""
    root = helpers.SAMPLES.parents[2]
    first, again, changed = (
        subprocess.run([sys.executable, "-c", script, gap], cwd=root, capture_output=True, text=True, timeout=120)
        for gap in ("0.1", "0.1", "0.2")
    )
    assert "1 solved" in first.stdout, first.stderr
    assert "1 run reused" in again.stdout
    assert "1 to run, as its code changed" in changed.stdout


def test_a_worker_runs_the_method_as_it_was_when_the_sweep_began(study):
    code, near = study.with_name("mine.py"), study.with_name("neighbour_of_mine.py")
    near.write_text("WORD = 'original'")
    code.write_text("from neighbour_of_mine import WORD\ndef at_random(instance):\n    raise ValueError(WORD)")
    plan = read_study(study)
    near.write_text("WORD = 'edited since'")
    code.unlink()
    runs = []
    with closing(Worker()) as worker:
        worker.run([Turn(0, plan.entries[1], plan.instance(0, 0), 0)], lambda _, run: runs.append(run))
    assert runs[0].result.message.endswith("original") and not runs[0].doubt
