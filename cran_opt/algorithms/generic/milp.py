"""The method `milp`: the exact table MILP, on HiGHS, SCIP or any other solver that Pyomo has."""

from cran_opt.algorithms.generic.pyomo_process import prepare_form, solve_form
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network.instance import Instance


def prepare(options: Options) -> None:
    prepare_form("table", options)


def solve(instance: Instance, options: Options) -> Outcome:
    return solve_form("table", instance, options)
