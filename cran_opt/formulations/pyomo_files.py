"""Pyomo models as the files that solvers read."""

from pathlib import Path
from typing import Any

from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter


def write_lp(model: Any, path: Path) -> dict[str, Any]:
    """Write a linear model under short names, and return the variable that each name stands for."""
    with path.open("w", encoding="ascii") as stream:
        return dict(LPWriter().write(model, stream).symbol_map.bySymbol)


def write_nl(model: Any, path: Path) -> dict[str, Any]:
    """Write any model, with its columns' names in a .col file, and return the variable that each name stands for."""
    with path.open("w", encoding="ascii") as stream:
        written = NLWriter().write(model, stream, linear_presolve=False, export_defined_variables=False)
    names = {f"x{column}": variable for column, variable in enumerate(written.variables)}
    path.with_suffix(".col").write_text("".join(f"{name}\n" for name in names), encoding="ascii")
    return names
