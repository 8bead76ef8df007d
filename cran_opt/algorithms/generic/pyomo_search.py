"""From a solver's answer, which holds to its tolerances, to a point that keeps every limit and a valid bound.

A point that overruns a limit, or is worth less than the solver thought, is cut off and the model solved again. Only
points that are infeasible or no better than the best one are cut, so the larger of its value and the new bound holds.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyomo.core import Var

from cran_opt.algorithms.generic.pyomo_engines import SolverCall, SolverReport
from cran_opt.algorithms.generic.pyomo_forms import MilpForm, MinlpForm
from cran_opt.algorithms.generic.pyomo_named import find_engine, is_global
from cran_opt.core.tolerances import FINEST_GAP, ROUND_OFF
from cran_opt.formulations.choice_milp import NoModel
from cran_opt.methods.contract import Options, Outcome

_MOST_RUNS = 12
_SOLVER_RESOLUTION = 1e-6  # solvers take objective values this close for equal, whatever their size
_OBJECTIVE_SIZE = 1e5  # so the objective is scaled to about this, at which that is less than the finest gap
_SOLVER_PRECISION = 1e-8  # relative; a generic solver's bound holds to about this


def require_solver(options: Options) -> None:
    find_engine(str(options.solver), "form" not in options.settings)


def search(problem: tuple[Any, ...], options: Options, seconds: float, report: Callable[[Outcome], object]) -> Outcome:
    """Build and solve what was `posed` within `seconds`. `report` hears what to return if the search is cut short."""
    options = replace(options, deadline=time.perf_counter() + seconds)
    try:
        form = (MinlpForm if "form" in options.settings else MilpForm)(*problem)
    except NoModel as obstacle:
        return Outcome(message=str(obstacle), infeasible=True)
    if not any(variable.is_binary() for variable in form.model.component_data_objects(Var)):
        return Outcome(message="nothing is left to choose", allocation=form.loaded()[0], bound=form.ceiling)
    return _Search(form, options, report).run()


class _Search:
    def __init__(self, form: MilpForm | MinlpForm, options: Options, report: Callable[[Outcome], object]) -> None:
        self.form, self.options, self.report = form, options, report
        self.engine = find_engine(str(options.solver), form.linear)
        self.bounds_hold = options.settings.get("form") != "printed" or is_global(str(options.solver))
        self.best: Any = None
        self.value, self.bound = -math.inf, math.inf
        self.history: list[dict[str, float]] = []
        self.objective = form.model.objective.expr
        size = form.resolution / ROUND_OFF or form.dearest or 1
        self.doubt = form.step / 1000 + 10 * _SOLVER_PRECISION * size  # a bound is raised by this before it is rounded
        self._scale_to(size)

    def run(self) -> Outcome:
        for count in range(_MOST_RUNS):
            said = self._solve(strict=count > 0)
            nothing_to_prove = self.best is not None and (said.bound == math.inf or not self.bounds_hold)
            if not (said.finished and said.found) or self._proven() or nothing_to_prove:
                return self._outcome(said.words if count == 0 or not self._proven() else "optimal")
            self.form.exclude()
            if self.best is not None:  # the optimum may be far smaller than was guessed
                self._scale_to(max(abs(self.value), self.bound - self.value, self.form.resolution))
        if self.form.loaded()[1] == -math.inf:  # slightly tighter limits restrict the problem, and so give no bound
            self.form.tighten()
            self.bounds_hold = False
            self._solve(strict=True)
        return self._outcome("optimal" if self._proven() else "its tolerances are too coarse to close the gap")

    def _scale_to(self, size: float) -> None:
        self.scale = 10.0 ** math.ceil(math.log10(_OBJECTIVE_SIZE / size))
        self.form.model.objective.expr = self.scale * self.objective

    def _solve(self, *, strict: bool) -> SolverReport:
        within_a_step = max(self.form.step - 2 * self.doubt, 0)
        call = SolverCall(options=self.options, linear=self.form.linear, strict=strict, report=self._progress)
        said = self.engine(self.form.model, replace(call, absolute_gap=self.scale * within_a_step))
        self._take(said)
        known = {key: x for key, x in (("objective", self.value), ("bound", self.bound)) if math.isfinite(x)}
        self.history.append({"iteration": len(self.history) + 1, **known, "solver_seconds": said.seconds})
        self.report(self._outcome("time limit reached"))
        return said

    def _take(self, said: SolverReport) -> None:
        form = self.form
        if said.found:
            answer, value = form.loaded()
            if value > self.value:
                self.best, self.value = answer, value
        if self.bounds_hold and said.bound < math.inf:
            bound = (said.bound + _SOLVER_RESOLUTION) / self.scale
            bound = min(bound + max(form.overpaid - _SOLVER_PRECISION * abs(bound), 0), form.ceiling)
            if form.step and math.isfinite(bound):
                steps = math.floor((bound - form.constant + self.doubt) / form.step)
                bound = min(bound, form.constant + steps * form.step)
            self.bound = min(self.bound, max(bound, self.value) if self.history else bound)

    def _progress(self, said: SolverReport) -> None:
        before = self.value, self.bound
        self._take(said if math.isfinite(said.bound) else replace(said, bound=math.inf))
        if (self.value, self.bound) != before:
            self.report(self._outcome("time limit reached"))

    def _proven(self) -> bool:
        allowed = max(max(self.options.gap, FINEST_GAP) * abs(self.bound), self.form.resolution)
        return self.best is not None and math.isfinite(self.bound) and self.bound - self.value <= allowed

    def _outcome(self, words: str) -> Outcome:
        return Outcome(
            message=f"{self.options.solver}: {words}",
            allocation=self.best,
            bound=self.bound,
            infeasible=self.bound == -math.inf and self.best is None,
            history=tuple(self.history),
        )
