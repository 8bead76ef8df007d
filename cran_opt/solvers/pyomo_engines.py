"""HiGHS and SCIP on a model file, silent and interruptible."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Request:
    """When to stop. `strict` asks for tight feasibility tolerances in place of the solver's defaults."""

    seconds: float
    gap: float
    absolute_gap: float
    strict: bool


@dataclass(frozen=True, kw_only=True)
class Reply:
    """`words` are the solver's own. `finished` means that it met the gap or proved that there is no point."""

    words: str
    finished: bool = False
    bound: float = math.inf
    values: Mapping[str, float] = field(default_factory=dict)
    seconds: float = 0.0


def highs(path: Path, request: Request) -> Reply:
    import highspy

    began = time.perf_counter()
    solver, status = highspy.Highs(), highspy.HighsModelStatus
    solver.silent()
    if solver.readModel(str(path)) == highspy.HighsStatus.kError:
        return Reply(words="cannot read the model")
    solver.setOptionValue("mip_rel_gap", request.gap)
    solver.setOptionValue("mip_abs_gap", request.absolute_gap)
    if request.strict:
        solver.setOptionValue("mip_feasibility_tolerance", 1e-9)
    solver.setOptionValue("time_limit", max(request.seconds - (time.perf_counter() - began), 0.0))
    solver.HandleUserInterrupt = True
    seconds = _interruptible(solver.run, solver.cancelSolve)
    state, info = solver.getModelStatus(), solver.getInfo()
    words = solver.modelStatusToString(state).lower()
    if state == status.kInfeasible:
        return Reply(words=words, finished=True, bound=-math.inf, seconds=seconds)
    if state not in (status.kOptimal, status.kTimeLimit):
        return Reply(words=words, seconds=seconds)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = dict(zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True)) if found else {}
    return Reply(
        words=words, finished=state == status.kOptimal, bound=info.mip_dual_bound, values=values, seconds=seconds
    )


def scip(path: Path, request: Request) -> Reply:
    import pyscipopt

    began = time.perf_counter()
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.setParams({"limits/gap": request.gap, "limits/absgap": request.absolute_gap, "misc/catchctrlc": False})
    if request.strict:
        solver.setParam("numerics/feastol", 1e-8)
    solver.setParam("limits/time", min(max(request.seconds - (time.perf_counter() - began), 0.0), 1e20))
    seconds = _interruptible(solver.optimizeNogil, solver.interruptSolve)
    state = solver.getStatus()
    if state == "infeasible":
        return Reply(words=state, finished=True, bound=-math.inf, seconds=seconds)
    if state not in ("optimal", "gaplimit", "timelimit"):
        return Reply(words=state, seconds=seconds)
    best, bound = solver.getBestSol() if solver.getNSols() else None, solver.getDualbound()
    values = {} if best is None else {x.name: solver.getSolVal(best, x) for x in solver.getVars()}
    bound = math.inf if solver.isInfinity(abs(bound)) else bound
    return Reply(words=state, finished=state != "timelimit", bound=bound, values=values, seconds=seconds)


def _interruptible(work: Callable[[], object], stop: Callable[[], object]) -> float:
    began = time.perf_counter()
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        thread.join()
    except BaseException:
        stop()
        raise
    return time.perf_counter() - began
