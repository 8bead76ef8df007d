from cran_opt.network.names import *  # noqa: F403
from cran_opt.network.names import NameColumn

Labels = NameColumn
