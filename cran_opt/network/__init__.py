"""The model: instances, link physics, allocations and the checker. Needs NumPy only."""

from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.network.allocation import Allocation
from cran_opt.network.instance import Instance
from cran_opt.network.link import Decoder
from cran_opt.network.operators import Operator
