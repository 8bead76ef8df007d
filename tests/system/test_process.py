import os
import signal
import subprocess
import sys
import sysconfig
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest

import cran_opt
from cran_opt import InputError
from cran_opt.system.process import Child, Failed, Lost
from tests.support import OPTIMUM, case
from tests.sweeps.helpers import alive, started, wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
JOBS = "tests.system.jobs"


@pytest.fixture
def child():
    with closing(Child(quiet=True)) as child:
        yield child


def test_answers_reports_and_errors_come_back_from_one_process(child, capfd):
    heard = []
    assert child.call(f"{JOBS}:count_to", 3, report=heard.append) == "done"
    with pytest.raises(Failed, match="^ValueError: "):
        child.call("math:sqrt", -1)
    with pytest.raises(InputError, match="expected an Instance"):
        child.call("cran_opt:solve", None)
    assert (heard, child.call("os:getpid")) == ([0, 1, 2], child.process.pid)
    assert capfd.readouterr() == ("", "")


def test_a_deadline_ends_the_process_and_all_that_it_started(child):
    child.call(f"{JOBS}:count_to", 0, report=print)  # imports the module
    helpers = []
    with pytest.raises(Lost, match="still running after 1 s") as caught:
        child.call(f"{JOBS}:hang_with_a_helper", seconds=1, report=lambda pid: helpers.append(psutil.Process(pid)))
    assert caught.value.late and not child.alive and not child.folder.exists()
    wait_until(lambda: not alive(helpers[0]))


def test_a_crash_keeps_its_status_and_last_words(child):
    child.call("builtins:print", "famous last words")
    with pytest.raises(Lost, match="exit status 7: famous last words") as caught:
        child.call("os:_exit", 7)
    assert (caught.value.late, caught.value.status) == (False, 7)


def test_ctrl_c_ends_the_process(child):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            child.call(f"{JOBS}:hang_with_a_helper", report=lambda _: signal.raise_signal(signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, before)
    assert not child.alive


def test_nothing_outlives_a_killed_parent():
    script = (
        "from cran_opt.system.process import Child\n"
        "child = Child()\n"
        "print(child.folder, flush=True)\n"
        "child.call('time:sleep', 600)"
    )
    with started("-c", script, stdout=subprocess.PIPE, text=True) as parent:
        folder, family = parent.stdout.readline().strip(), psutil.Process(parent.pid).children(recursive=True)
        assert os.access(folder, os.F_OK) and family
    wait_until(lambda: not any(map(alive, family)) and not os.access(folder, os.F_OK))


@pytest.mark.parametrize("host", ["/bin/true", "", None])
def test_python_is_found_where_another_program_embeds_it(host, monkeypatch):
    monkeypatch.setattr(sys, "executable", host)
    with closing(Child()) as child:
        assert child.call("sysconfig:get_path", "purelib") == sysconfig.get_path("purelib")


def test_reading_and_solving_work_where_another_program_embeds_python(monkeypatch, tmp_path):
    cran_opt.save(case("tiny"), tmp_path / "tiny.mat")
    monkeypatch.setattr(sys, "executable", "/bin/true")
    monkeypatch.setattr("cran_opt.algorithms.generic.pyomo_process._idle", idle := [])
    assert cran_opt.solve(cran_opt.load(tmp_path / "tiny.mat"), "milp").objective == pytest.approx(OPTIMUM["tiny"])
    idle.pop().close()


def test_a_missing_or_broken_python_is_named_as_the_cause(monkeypatch, tmp_path):
    cran_opt.save(case("tiny"), tmp_path / "tiny.mat")
    for name in ("exec_prefix", "base_exec_prefix"):
        monkeypatch.setattr(sys, name, str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/bin/true")
    with pytest.raises(InputError, match="cannot start a second Python process: sys.executable is '/bin/true'"):
        cran_opt.load(tmp_path / "tiny.mat")
    (tmp_path / "python").symlink_to("/bin/false")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with pytest.raises(InputError, match="cannot start a second Python process with .*exit status 1"):
        cran_opt.load(tmp_path / "tiny.mat")


def test_on_windows_the_child_gets_its_own_group_and_is_ended_with_all_that_it_started(monkeypatch):
    """Windows is played by stand-ins, so this shows only what is asked of it."""
    asked = []

    def start(command, *, creationflags, **options):
        asked.append(creationflags)
        return subprocess.Popen(command, **options)

    windows = {"CREATE_NEW_PROCESS_GROUP": 512, "Popen": start, "run": lambda command, **_: asked.append(command)}
    monkeypatch.setattr("cran_opt.system.process.subprocess", SimpleNamespace(**vars(subprocess) | windows))
    monkeypatch.setattr("cran_opt.system.process.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    child = Child(quiet=True)
    child.close()
    assert asked == [512, ["taskkill", "/F", "/T", "/PID", str(child.process.pid)]] and not child.alive
