"""From a solver's answer, which holds to its tolerances, to a point that the checker accepts and a valid bound.

A point that overruns the cloud, or is worth less than the solver thought, is cut off and the model solved again. Only
points that are infeasible or no better than the best one are cut, so the larger of its value and the new bound holds.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from cran_opt.algorithms.generic.pyomo_engines import Reply, Request
from cran_opt.algorithms.generic.pyomo_named import find_engine, is_global
from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.formulations.milp import TableMilp
from cran_opt.formulations.minlp import MINLP_FORMS
from cran_opt.formulations.pyomo_model import DiscreteModel
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Allocation, Instance
from cran_opt.network.allocation import use
from cran_opt.network.checker import verify
from cran_opt.network.objective import ceiling, coefficients, proven, resolution

FORMS: dict[str, type[DiscreteModel]] = {"table": TableMilp, **MINLP_FORMS}
_MOST_RUNS = 12
_SOLVER_RESOLUTION = 1e-6  # solvers take objective values this close for equal, whatever their size
_OBJECTIVE_SIZE = 1e5  # so the objective is scaled to about this, at which that is less than the finest gap
_SOLVER_PRECISION = 1e-8  # relative; a generic solver's bound holds to about this


def require_solver(options: Options) -> None:
    find_engine(str(options.solver), _form(options) == "table")


def search(instance: Instance, options: Options, seconds: float, report: Callable[[Outcome], object]) -> Outcome:
    """Build and solve a model within `seconds`. `report` hears what to return if the search is cut short."""
    options, form = replace(options, deadline=time.perf_counter() + seconds), _form(options)
    return _Search(FORMS[form](instance, reduced=True), options, form, report).run()


def _form(options: Options) -> str:
    """`minlp` has the setting, and `milp` has not."""
    return options.settings.get("form", "table")


class _Search:
    def __init__(self, built: DiscreteModel, options: Options, form: str, report: Callable[[Outcome], object]) -> None:
        self.built, self.instance, self.options, self.report = built, built.instance, options, report
        self.engine = find_engine(str(options.solver), form == "table")
        self.bounds_hold = form != "printed" or is_global(str(options.solver))
        self.best: Allocation | None = None
        self.value, self.bound = -math.inf, math.inf
        self.history: list[dict[str, float]] = []
        self.request = Request(options=options, linear=form == "table", report=self._progress)
        self.objective, self.ceiling = built.model.objective.expr, ceiling(self.instance)
        c = coefficients(self.instance)
        dearest = max(c.cloud_cost.max(), c.fronthaul_cost.max()) * self.instance.mbps_per_rate
        # Presolve may round a slice up to the cloud's tolerance and pay for that, which matters if the cloud is dear.
        self.overpaid = float(c.cloud_cost.max()) * 2 * self.instance.slack
        self._scale_to(resolution(self.instance) / ROUND_OFF or dearest or 1)

    def run(self) -> Outcome:
        for count in range(_MOST_RUNS):
            reply = self._solve(strict=count > 0)
            nothing_to_prove = self.best is not None and (reply.bound == math.inf or not self.bounds_hold)
            if not (reply.finished and reply.found) or self._proven() or nothing_to_prove:
                return self._outcome(reply.words if count == 0 or not self._proven() else "optimal")
            point = self.built.allocation()
            self.built.exclude(point, and_harder=self._overruns(point))
            if self.best is not None:  # the optimum may be far smaller than was guessed
                self._scale_to(max(abs(self.value), self.bound - self.value, resolution(self.instance)))
        if not self._fits(point):
            self._solve_with_room()
        return self._outcome("optimal" if self._proven() else "its tolerances are too coarse to close the gap")

    def _scale_to(self, size: float) -> None:
        self.scale = 10.0 ** math.ceil(math.log10(_OBJECTIVE_SIZE / size))
        self.built.model.objective.expr = self.scale * self.objective

    def _solve(self, *, strict: bool) -> Reply:
        reply = self.engine(self.built.model, replace(self.request, strict=strict))
        self._take(reply)
        known = {key: x for key, x in (("objective", self.value), ("bound", self.bound)) if math.isfinite(x)}
        self.history.append({"iteration": len(self.history) + 1, **known, "solver_seconds": reply.seconds})
        self.report(self._outcome("time limit reached"))
        return reply

    def _solve_with_room(self) -> None:
        """Look for a point in a slightly smaller cloud. That restricts the problem, so it gives no bound."""
        budget = self.built.model.cloud_budget
        budget.set_value(budget.body <= max(budget.ub - 1e-5 * max(budget.ub, 1), 0))
        self.bounds_hold = False
        self._solve(strict=True)

    def _take(self, reply: Reply) -> None:
        if reply.found:
            point = self.built.allocation()
            value = verify(self.instance, point).objective
            if value > self.value and self._fits(point):
                self.best, self.value = point, value
        if self.bounds_hold and reply.bound < math.inf:
            bound = (reply.bound + _SOLVER_RESOLUTION) / self.scale
            bound = min(bound + max(self.overpaid - _SOLVER_PRECISION * abs(bound), 0), self.ceiling)
            self.bound = min(self.bound, max(bound, self.value) if self.history else bound)

    def _progress(self, reply: Reply) -> None:
        before = self.value, self.bound
        self._take(reply if math.isfinite(reply.bound) else replace(reply, bound=math.inf))
        if (self.value, self.bound) != before:
            self.report(self._outcome("time limit reached"))

    def _fits(self, point: Allocation) -> bool:
        return not self._overruns(point) and verify(self.instance, point).feasible

    def _overruns(self, point: Allocation) -> bool:
        return use(self.instance, point).cloud_mbips.sum() > self.instance.cloud_mbips + self.instance.slack

    def _proven(self) -> bool:
        return self.best is not None and proven(self.instance, self.value, self.bound, self.options.gap)

    def _outcome(self, words: str) -> Outcome:
        return Outcome(
            message=f"{self.options.solver}: {words}",
            allocation=self.best,
            bound=self.bound,
            infeasible=self.bound == -math.inf and self.best is None,
            history=tuple(self.history),
        )
