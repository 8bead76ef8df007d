"""The method `exact`: price effort and bits, then enumerate only what those prices cannot rule out."""

from cran_opt.algorithms.exact.driver import solve

__all__ = ["solve"]
