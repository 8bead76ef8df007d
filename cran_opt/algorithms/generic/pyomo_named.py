"""Any solver that Pyomo knows by name: finding it, trying whether it suits, and running it."""

import math
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ended

from cran_opt.algorithms.generic import pyomo_engines
from cran_opt.algorithms.generic.pyomo_engines import SolverCall, SolverReport
from cran_opt.messages import InputError, did_you_mean, show
from cran_opt.methods.contract import Options

Engine = Callable[[Any, SolverCall], SolverReport]

_GAP_OPTION = {
    "baron": "EpsR",
    "cbc": "ratioGap",
    "cplex": "mip_tolerances_mipgap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
}
_AMPL_PROGRAMS = ("bonmin", "couenne", "knitroampl")
_GLOBAL = ("baron", "couenne", "gurobi", "scip")


@cache
def find_engine(name: str, linear: bool) -> Engine:
    """The solver of that name. Raises InputError if it is unknown, not installed, or fails a tiny model of the kind."""
    if name == "scip":
        return pyomo_engines.scip
    if name == "highs" and linear:
        return pyomo_engines.highs
    advice = "use highs or scip" if linear else "use scip"
    known = sorted({*_AMPL_PROGRAMS, *(listed for listed in pyo.SolverFactory if listed[0] != "_")})
    if name not in known:  # Pyomo would run any program of that name
        hint = did_you_mean(name, known)
        raise InputError(f"unknown Pyomo solver {show(name)}: {hint}{advice}, or one that `pyomo help --solvers` lists")
    try:
        installed = pyo.SolverFactory(name).available(exception_flag=False)
    except Exception:  # each interface has its own way to say so
        installed = False
    if not installed:
        raise InputError(f"the Pyomo solver {show(name)} is not installed: {advice}")
    fault = _trial(name, linear)
    if fault:
        kind = "linear" if linear else "nonlinear"
        raise InputError(f"the solver {show(name)} cannot solve a mixed-integer {kind} model ({fault}): {advice}")
    return _run


def is_global(name: str) -> bool:
    """Whether the solver's bound holds on a model that is not convex."""
    return any(family in name for family in _GLOBAL)


def _trial(name: str, linear: bool) -> str | None:
    """What goes wrong on a model whose optimum is x = 2, and would be more if x were not whole."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.Integers, bounds=(1, 4))
    model.limit = pyo.Constraint(expr=2 * model.x <= 5 if linear else pyo.log(model.x) <= 1)
    model.objective = pyo.Objective(expr=model.x, sense=pyo.maximize)
    try:
        said = _run(model, SolverCall(options=Options(solver=name, deadline=time.perf_counter() + 30), linear=linear))
    except Exception as failure:
        return " ".join(str(failure).split())[:200] or type(failure).__name__
    if not said.found:
        return said.words
    return None if abs(model.x.value - 2) < 1e-4 else "it does not keep variables whole"


def _run(model: Any, call: SolverCall) -> SolverReport:
    name = str(call.options.solver)
    solver, family = pyo.SolverFactory(name), name.partition("_")[0]
    gap_setting = next((key for key in ("rel_gap", "mip_gap") if key in getattr(solver, "config", ())), None)
    if gap_setting:
        solver.config[gap_setting] = call.gap
    elif family in _GAP_OPTION:
        solver.options[_GAP_OPTION[family]] = call.gap
    if name.startswith("scip_"):
        solver.options["display/verblevel"] = 0  # a long log fills Pyomo's pipe, and the solve hangs
    # Its point arrives only once it has returned, so it has to stop a little early. Some take whole seconds only.
    limit = max(math.floor(0.9 * call.options.remaining()), 1) if call.timed else None
    if limit and family == "gurobi":  # its older interfaces ignore `timelimit`
        solver.options["TimeLimit"] = limit
    began = time.perf_counter()
    results = solver.solve(model, load_solutions=False, timelimit=limit)
    seconds = time.perf_counter() - began
    found = len(results.solution) > 0 and len(results.solution(0).variable) > 0
    if found:
        model.solutions.load_from(results)

    condition = results.solver.termination_condition
    words = str(results.solver.termination_message).removeprefix("TerminationCondition.")
    words = str(condition) if words in ("<undefined>", "None") else words
    in_time = limit is None or seconds < 0.9 * limit  # CBC calls a model infeasible if its limit falls in preprocessing
    if condition == Ended.infeasible and in_time:
        return SolverReport(words=words, finished=True, bound=-math.inf, seconds=seconds)
    if condition == Ended.infeasible:
        return SolverReport(words="time limit reached", seconds=seconds)
    met_gap = family == "glpk" and condition == Ended.feasible and in_time  # it has no other reason to stop
    finished, bound = met_gap or condition in (Ended.optimal, Ended.globallyOptimal), None
    if (gap_setting or family == "gurobi") and (finished or condition == Ended.maxTimeLimit):
        bound = results.problem.upper_bound
    elif family in _GAP_OPTION and finished and found:  # Pyomo's older interfaces may give the value for the bound
        value = pyo.value(model.objective)
        bound = value + call.gap * abs(value)
    bound = bound if bound is not None and math.isfinite(bound) else math.inf
    return SolverReport(
        words="gap reached" if met_gap else words, found=found, finished=finished, bound=bound, seconds=seconds
    )
