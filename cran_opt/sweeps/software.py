"""The versions that produced a run."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata

from cran_opt import __version__

_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "clarabel", "ecos", "scs", "pyomo", "highspy", "pyscipopt")


@cache
def software() -> dict[str, str]:
    found = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    found["cran-opt"] = __version__
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
