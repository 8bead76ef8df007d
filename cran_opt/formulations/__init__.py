"""CVXPY and Pyomo models: they build, and map a solution back. Each name loads its library on first use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
