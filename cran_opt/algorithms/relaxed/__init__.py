"""The method `relaxed`: Lagrangian bounds from globally solved PRBs, and branching on bits where a gap remains."""

from cran_opt.algorithms.relaxed.driver import solve
from cran_opt.system.compiled import prepare

__all__ = ["prepare", "solve"]
