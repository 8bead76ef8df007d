"""The method `milp`."""

from cran_opt.formulations.milp import TableMilp
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network.instance import Instance
from cran_opt.solvers.pyomo_search import search


def solve(instance: Instance, options: Options) -> Outcome:
    return search(TableMilp(instance, reduced=True), options, True)
