"""The method `minlp`."""

from cran_opt.formulations.minlp import PrintedMinlp, TightenedMinlp
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network.instance import Instance
from cran_opt.solvers.pyomo_search import search


def solve(instance: Instance, options: Options) -> Outcome:
    form = PrintedMinlp if options.settings["form"] == "printed" else TightenedMinlp
    return search(form(instance, reduced=True), options, False)
