"""Network slicing in a C-RAN (Ha and Le, doi:10.1109/ACCESS.2017.2754461): check allocations and prove optima.

`__init__.pyi` lists the public names. Each loads on first use, so importing the package is quick.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
