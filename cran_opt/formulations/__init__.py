"""CVXPY and Pyomo models: they build, and map a solution back. Each name loads its library on first use."""

from importlib import import_module
from typing import Any

_HOMES = {
    "Climb": "cone_model",
    "DiscreteModel": "pyomo_model",
    "LowerLevelModel": "cone_relaxed",
    "PrintedMinlp": "minlp",
    "RelaxedModel": "cone_relaxed",
    "TableMilp": "milp",
    "TightenedMinlp": "minlp",
    "UniformModel": "cone_uniform",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
