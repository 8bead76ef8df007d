"""From what a user calls a method to its registry entry."""

from collections.abc import Callable
from typing import Any

from cran_opt.methods.registry import METHODS, Method
from cran_opt.network.errors import unknown

MethodSpec = str | Method | Callable[..., Any]


def find_method(spec: MethodSpec) -> tuple[Method, str | None]:
    """The method, and the solver if `spec` names one as in "conic:ecos"."""
    if isinstance(spec, Method):
        return spec, None
    name, _, solver = str(spec).partition(":")
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    return METHODS[name], solver or None
