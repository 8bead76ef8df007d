"""Network slicing in a C-RAN (Ha and Le, doi:10.1109/ACCESS.2017.2754461): check allocations and prove optima.

The public interface is the names below, `cran_opt.formulations` and `cran_opt.testing`. Each loads on first use.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "Allocation": "network.allocation",
    "Decoder": "network.link",
    "InputError": "network.errors",
    "Instance": "network.instance",
    "Operator": "network.instance",
    "Result": "methods.result",
    "baseline": "baselines",
    "check": "studies.check",
    "compare": "studies.compare",
    "export": "formulations.export",
    "generate": "network.drops",
    "load": "files.instances",
    "load_allocation": "files.allocations",
    "reproduce": "studies.reproduce",
    "save": "files.saving",
    "solve": "methods.run",
    "sweep": "studies.sweep",
    "to_frame": "files.frames",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cran_opt' has no attribute {name!r}")
    return getattr(import_module(f"cran_opt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
