"""The same on a real Dask scheduler with two workers, all on loopback."""

import json
import os
import subprocess
from contextlib import ExitStack

import psutil
import pytest

from cran_opt import InputError
from tests.sweeps import helpers
from tests.sweeps.helpers import alive, noted, started, stuck_sweep, tables_only, untimed, wait_until

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def cluster(study):
    """The scheduler's address and process, and the workers' processes. They run in a folder of their own."""
    folder = study.parent / "cluster"
    folder.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", folder / "scheduler.json"]
    with ExitStack() as stack:

        def start(role, *options):
            log = stack.enter_context((folder / f"{role}.log").open("a"))
            command = ["-m", f"distributed.cli.dask_{role}", *local, *options]
            return stack.enter_context(started(*command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log))

        scheduler = start("scheduler", "--port", 0)
        workers = [start("worker", "--nthreads", 1, "--no-nanny", "--local-directory", folder) for _ in range(2)]
        wait_until(lambda: (folder / "worker.log").read_text().count("Registered to") == 2)
        yield json.loads((folder / "scheduler.json").read_text())["address"], scheduler, workers


def test_a_sweep_outlives_an_edit_its_own_death_and_the_loss_of_a_worker(study, cluster, uninterrupted):
    (address, _, workers), folder = cluster, study.parent
    options = "--scheduler", address, "--jobs", 2  # so that no task is queued behind one that hangs
    helpers.edit_kill_and_resume(study, 2, *options)
    for pid in noted(folder / "hung.txt"):
        os.killpg(pid, 9)  # or the test would wait out their time limit

    (folder / "hung.txt").unlink()
    with stuck_sweep(folder, 2, *options) as process:
        lost = psutil.Process(workers[0].pid).children(recursive=True)
        workers[0].kill()
        wait_until(lambda: not any(map(alive, lost)))
        (survivor,) = set(noted(folder / "hung.txt")) - {child.pid for child in lost}
        os.killpg(survivor, 9)
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert "already stored" in errors
    assert untimed(folder / "out") == uninterrupted
    assert json.loads((folder / "out" / "manifest.json").read_text())["versions"]


def test_a_crash_or_a_hang_costs_one_row_and_a_lost_scheduler_costs_none(study, cluster, uninterrupted):
    address, scheduler, workers = cluster
    done = tables_only(helpers.TROUBLE, study.parent / "trouble", jobs=None, scheduler=address)
    helpers.require_one_row_lost_to_each_trouble(done)
    slots = {"model": "uplink", "drops": 2, "methods": ["round-robin"], "constraints": {"few": "users <= 1"}}
    slots["grid"] = {"constraints.few.at_most": [1, 3]}
    assert tables_only(slots, study.parent / "here").ok
    tables_only(slots, study.parent / "there", scheduler=address)
    assert untimed(study.parent / "there") == untimed(study.parent / "here")
    assert all(worker.poll() is None and not psutil.Process(worker.pid).children() for worker in workers)

    with stuck_sweep(study.parent, 2, "--scheduler", address, "--jobs", 2) as process:
        scheduler.kill()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 2
    assert "lost the Dask scheduler" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    tables_only(study, study.parent / "out")
    assert untimed(study.parent / "out") == uninterrupted


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_bad_input(study, address):
    with pytest.raises(InputError, match="scheduler"):
        tables_only(study, study.parent / "out", scheduler=address)
