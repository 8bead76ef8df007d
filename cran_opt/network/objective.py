from operator import attrgetter

from cran_opt.core.model import Model

coefficients, earnings, ceiling, resolution = map(attrgetter, ("coefficients", "earnings", "ceiling", "resolution"))
relative_gap, proven = Model.gap, Model.proven
