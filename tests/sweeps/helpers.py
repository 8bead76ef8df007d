"""What the sweep tests share."""

import atexit
import csv
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import psutil

from cran_opt.sweeps.engine import claimed, complete, open_pool
from cran_opt.sweeps.pools import LocalPool
from cran_opt.sweeps.study import read_study
from cran_opt.sweeps.sweep import Sweep
from cran_opt.sweeps.worker import Worker

SAMPLES = Path(__file__).with_name("sample_methods.py")
TINY = {"cells": 2, "prbs": [1, 1], "distance": 50}

STUDY = """
drops = 5
seed = 3
methods = ["brute", "mine.py:at_random"]

[network]
cells = 1
prbs = [1, 1]
provider_weight = 0
operators.revenue = 5

[grid]
distance = [100, 150]
"""
TROUBLE = {
    "drops": 1,
    "time_limit": 0.5,
    "methods": [f"{SAMPLES}:troubled", f"{SAMPLES}:one_thread"],
    "network": TINY,
    "grid": {"cloud_mbips": [1, 2, 3, 4, 5]},
}
_UNDRAWN = """
import runpy, signal, cran_opt.report.page
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts deaf to it
cran_opt.report.page.Page.figure = lambda *_: None
runpy.run_module("cran_opt", run_name="__main__")
"""


def write_study(folder):
    shutil.copy(SAMPLES, folder / "mine.py")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


class _WarmPool(LocalPool):
    """Built-in methods keep no state, so all tests share one process for them, which loads the solvers once."""

    _warm = Worker()

    def _run(self, task, free):
        super()._run(task, [self._warm] if task[0].job.built_in else free)


atexit.register(_WarmPool._warm.close)


def tables_only(study, out, jobs=1, scheduler=None, **options):
    """A sweep without its plots, which take most of a small one's time."""
    plan = read_study(study, **options)
    opened = closing(_WarmPool(1)) if jobs == 1 and scheduler is None else open_pool(jobs, scheduler)
    with opened as pool, claimed(plan, out) as ledger:
        complete(ledger, pool)
        return Sweep(ledger)


def untimed(out):
    """Both tables, times aside."""
    return [
        [{key: value for key, value in row.items() if "seconds" not in key} for row in csv.DictReader(lines)]
        for lines in ((out / name).read_text().splitlines() for name in ("runs.csv", "summary.csv"))
    ]


def require_one_row_lost_to_each_trouble(done):
    runs = done.runs()
    troubled, sound = runs[runs.method.str.endswith("troubled")], runs[runs.method.str.endswith("one_thread")]
    assert list(sound.status) == ["feasible"] * 5
    assert list(troubled.status) == ["no_solution"] * 4 + ["feasible"]
    for message, words in zip(troubled.message, ["exit status 7", "signal 11", "hung", "oops"], strict=False):
        assert words in message
    assert list(done.summary().failed) == [1, 0] * 4 + [0, 0]


def noted(path):
    return [int(pid) for pid in path.read_text().split()] if path.exists() else []


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def started(*arguments, **options):
    """A Python process that is gone when the block ends."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def stuck_sweep(folder, workers, *options):
    """`cran-opt sweep` on the study in `folder`, part-way, once so many workers hang at the gate."""
    (folder / "gate").touch()
    command = ["-c", _UNDRAWN, "sweep", folder / "study.toml", "--out", folder / "out", *options]
    with started(*command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(noted(folder / "hung.txt")) >= workers or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        (folder / "gate").unlink()
        yield process


def edit_kill_and_resume(study, workers, *options):
    """Leaves the folder of another study with other code, on which a sweep of the real one was killed part-way."""
    folder, text, code = study.parent, study.read_text(), SAMPLES.read_text()
    study.write_text(text.replace("100, 150", "150, 80").replace("drops = 5", "drops = 2"))
    (folder / "mine.py").write_text(code.replace("randint(4", "randint(2"))
    tables_only(study, folder / "out")
    (folder / "calls.txt").unlink()
    study.write_text(text)
    (folder / "mine.py").write_text(code)
    with stuck_sweep(folder, workers, *options):
        pass
