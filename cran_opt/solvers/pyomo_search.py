"""From a solver's answer, which holds to its tolerances, to one that the checker accepts and a bound that is valid."""

import math
import tempfile
from pathlib import Path

from cran_opt.formulations.pyomo_files import write_lp, write_nl
from cran_opt.formulations.pyomo_model import DiscreteModel
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network.allocation import use
from cran_opt.network.checker import verify
from cran_opt.network.instance import TOLERANCE
from cran_opt.network.objective import proven, resolution
from cran_opt.solvers import pyomo_engines
from cran_opt.solvers.pyomo_engines import Request


def search(built: DiscreteModel, options: Options, linear: bool) -> Outcome:
    instance, model = built.instance, built.model
    fine = resolution(instance)
    scale = 10.0 ** round(math.log10(1e-6 / fine)) if fine else 1.0
    model.objective.expr = scale * model.objective.expr
    best, value, bound, history = None, -math.inf, math.inf, []
    for attempt in range(30):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.lp" if linear else "model.nl")
            names = (write_lp if linear else write_nl)(model, path)
            request = Request(
                seconds=options.remaining(),
                gap=0.99 * options.gap / (1 + options.gap),
                absolute_gap=fine * scale / 2,
                strict=attempt > 0,
            )
            reply = getattr(pyomo_engines, options.solver)(path, request)
        history.append({"iteration": attempt + 1, "solver_seconds": reply.seconds})
        bound = min(bound, max(reply.bound / scale, value))
        if not reply.values:
            break
        for name, x in reply.values.items():
            if name in names:
                names[name].set_value(x, skip_validation=True)
        point = built.allocation()
        verdict = verify(instance, point)
        fits = verdict.feasible and use(instance, point).cloud_mbips.sum() <= instance.cloud_mbips + TOLERANCE / 2
        if fits and verdict.objective > value:
            best, value = point, verdict.objective
        if not reply.finished or (best and proven(instance, value, bound, options.gap)):
            break
        built.exclude(point, and_harder=not fits)
    return Outcome(
        message=f"{options.solver}: {reply.words}",
        allocation=best,
        bound=bound,
        infeasible=bound == -math.inf,
        history=tuple(history),
    )
