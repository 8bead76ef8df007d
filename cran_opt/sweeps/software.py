"""The versions that produced a run."""

import platform
from functools import cache
from importlib import metadata

_PACKAGES = (
    "cran-opt", "numpy", "scipy", "numba", "cvxpy", "clarabel", "ecos", "scs", "pyomo", "highspy", "pyscipopt",
)  # fmt: skip


@cache
def software() -> dict[str, str]:
    found = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found
