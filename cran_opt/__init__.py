"""Network slicing in a C-RAN (Ha and Le, doi:10.1109/ACCESS.2017.2754461): check allocations and prove optima.

docs/commands.md lists the public interface. The names below load on first use, so importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers
    from cran_opt.files.allocations import load_allocation as load_allocation
    from cran_opt.files.frames import to_frame as to_frame
    from cran_opt.files.instances import load as load
    from cran_opt.files.saving import save as save
    from cran_opt.formulations.export import export as export
    from cran_opt.methods.result import Result as Result
    from cran_opt.methods.run import solve as solve
    from cran_opt.network.allocation import Allocation as Allocation
    from cran_opt.network.drops import generate as generate
    from cran_opt.network.errors import InputError as InputError
    from cran_opt.network.instance import Instance as Instance
    from cran_opt.network.instance import Operator as Operator
    from cran_opt.network.link import Decoder as Decoder
    from cran_opt.studies.check import check as check
    from cran_opt.studies.compare import compare as compare
    from cran_opt.studies.reproduce import reproduce as reproduce
    from cran_opt.studies.sweep import sweep as sweep

_HOMES = {
    "Allocation": "network.allocation",
    "Decoder": "network.link",
    "InputError": "network.errors",
    "Instance": "network.instance",
    "Operator": "network.instance",
    "Result": "methods.result",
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
