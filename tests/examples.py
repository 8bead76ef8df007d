"""Runs a page's examples in a process of their own, which is forked from one that has imported the slow libraries."""

import gc
import multiprocessing
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from cran_opt.system.process import OBJECTS_BETWEEN_COLLECTIONS

ENVIRONMENT = os.environ | {
    "MPLBACKEND": "agg",
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
}

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["cvxpy", "fontTools.subset", "matplotlib.pyplot", "numba", "pandas", "pyomo.environ"])
_PLAIN_COMMAND = re.compile(r'cran-opt (?:[\w\s.,:=/+-]|"[^"$`]*")*')


def run(blocks, folder):
    """Gives the exit status, what each block printed, and all that went to standard error."""
    process = _FORKS.Process(target=_run, args=(blocks, folder))
    process.start()
    process.join()
    printed, errors = ((folder / name).read_text(encoding="utf-8") for name in ("stdout", "stderr"))
    return process.exitcode, printed.split("\f")[1:], errors


def _run(blocks, folder):
    import matplotlib

    gc.freeze()  # or each collection would copy the libraries' memory from the process that this was forked from
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    matplotlib.use("agg")
    os.environ.update(ENVIRONMENT)
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    for name, stream in (("stdout", sys.stdout), ("stderr", sys.stderr)):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT, 0o644), stream.fileno())
    namespace = {"__name__": "__main__"}
    for language, title, code in blocks:
        print("\f", end="", flush=True)
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, namespace)
        elif language == "sh":
            _shell(code)


def _shell(code):
    """Commands that need no shell are called in this process, which saves their imports."""
    from cran_opt.cli.main import main

    lines = code.replace("\\\n", "").splitlines()
    if all(map(_PLAIN_COMMAND.fullmatch, lines)):
        for line in lines:
            assert main(shlex.split(line)[1:]) == 0, line
    else:
        subprocess.run(["bash", "-ec", code], check=True, stdin=subprocess.DEVNULL)
