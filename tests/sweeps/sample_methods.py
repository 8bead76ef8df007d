"""Users' methods for the sweep tests. Each notes its call in calls.txt, in the folder that SWEEP_TEST_FOLDER names."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from cran_opt.network.feasibility import fewest_bits


def _note(name):
    """Append this process's id to a file, and return the number of lines in it."""
    path = Path(os.environ["SWEEP_TEST_FOLDER"]) / name
    with path.open("a") as stream:
        stream.write(f"{os.getpid()}\n")
    return len(path.read_text().split())


def _hang():
    ctypes.PyDLL(None).system(b"sleep 600")  # holds the interpreter lock, and has a child of its own


def lowest(instance):
    rate, bits = np.zeros((2, instance.n_prbs))
    rate[instance.active], bits[instance.active] = instance.rate_set[0], fewest_bits(instance, relaxed=False)
    return rate, bits


def at_random(instance):
    """Draws from NumPy's global generator. While a file named gate exists, it hangs from the sixth call on."""
    if _note("calls.txt") > 5 and (Path(os.environ["SWEEP_TEST_FOLDER"]) / "gate").exists():
        _note("hung.txt")
        _hang()
    rate, bits = lowest(instance)
    bits[instance.active] += np.random.randint(4, size=len(instance.active))  # noqa: NPY002
    return rate, bits


def troubled(instance):
    """The cloud capacity picks the trouble."""
    if instance.cloud_mbips == 1:
        os._exit(7)
    if instance.cloud_mbips == 2:
        ctypes.string_at(0)
    if instance.cloud_mbips == 3:
        _hang()
    if instance.cloud_mbips == 4:
        raise ZeroDivisionError("<b>oops</b>")
    print("chatter on standard output")
    subprocess.run([sys.executable, "-S", "-c", "print('and from a child')"], check=True)
    return lowest(instance)


def one_thread(instance):
    assert os.environ["OPENBLAS_NUM_THREADS"] == os.environ["OMP_NUM_THREADS"] == "1"
    return lowest(instance)
