"""What the child process of `milp` and `minlp` imports.

As soon as Pyomo sees SciPy, it imports three large parts that nothing here uses. That is half of the child's start, so
meanwhile each has a stand-in, which loads the real part only if something looks into it.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_UNUSED = ("scipy.integrate", "scipy.spatial", "scipy.stats")


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> Any:
        _withdraw(self.__name__)
        return getattr(import_module(self.__name__), name)


def _withdraw(part: str) -> None:
    if isinstance(sys.modules.get(part), _StandIn):
        del sys.modules[part]


for _part in _UNUSED:
    sys.modules.setdefault(_part, _StandIn(_part))
try:
    from cran_opt.algorithms.generic.pyomo_search import require_solver, search
finally:
    for _part in _UNUSED:
        _withdraw(_part)

__all__ = ["require_solver", "search"]
