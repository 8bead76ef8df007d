"""HiGHS and SCIP on a Pyomo model, through the file that Pyomo writes for it.

Pyomo's own interfaces report nothing until the solver returns, and `scip_direct` hides the objective in a row, where
SCIP cannot see that its values are whole multiples.
"""

import math
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import pyscipopt
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter

from cran_opt.algorithms.highs import run_warily
from cran_opt.methods.contract import Options

# The models have few rows and tens of thousands of binaries, and their LP bound is nearly tight. By default SCIP spends
# most of its time there on probing, on conflicts, and on dives that take one LP for each user.
_SCIP_SETTINGS: dict[str, Any] = {
    "conflict/enable": False,
    "heuristics/farkasdiving/freq": -1,
    "heuristics/shiftandpropagate/freq": -1,
    "heuristics/rens/freq": 0,  # rounds the root LP, in which few users are fractional
    "lp/pricing": "q",
    "branching/pscost/priority": 100_000,
}
# On the MINLP, aggregation cuts and the local NLP heuristics take most of SCIP's time and gain next to nothing.
_SCIP_NONLINEAR = {"separating/aggregation/freq": -1, "nlp/disable": True}
_STRICT_TOLERANCE = 1e-8
_FEW_COLUMNS = 1_000  # on such a model, the feasibility jump of HiGHS takes longer than all the rest


@dataclass(frozen=True, kw_only=True)
class SolverReport:
    """What a solver says of a maximisation. `found` means that its point is loaded in the model.

    `finished` means that it met the gap, or proved that there is no point, in which case `bound` is minus infinity.
    """

    words: str  # the solver's own
    found: bool = False
    finished: bool = False
    bound: float = math.inf
    seconds: float = 0.0  # without writing and reading the model


@dataclass(frozen=True, kw_only=True)
class SolverCall:
    """`strict` asks for tight feasibility tolerances. `report` hears of each step forward.

    `absolute_gap` is a distance between value and bound that is as good as the relative gap.
    """

    options: Options
    linear: bool
    strict: bool = False
    absolute_gap: float = 0.0
    report: Callable[[SolverReport], None] = lambda _: None

    @property
    def gap(self) -> float:
        """Solvers divide by the value and we by the bound; this meets our gap either way."""
        return 0.99 * self.options.gap / (1 + self.options.gap)

    @property
    def timed(self) -> bool:
        return math.isfinite(self.options.deadline)


def highs(model: Any, call: SolverCall) -> SolverReport:
    solver, statuses = highspy.Highs(), highspy.HighsModelStatus
    solver.silent()
    variables = _hand_over(model, call.linear, solver.readModel)
    names = solver.getLp().col_names_
    if len(names) != len(variables):
        return SolverReport(words="cannot read the model: a coefficient is out of its range")
    solver.setOptionValue("mip_heuristic_run_feasibility_jump", len(names) > _FEW_COLUMNS)
    solver.setOptionValue("mip_rel_gap", call.gap)
    solver.setOptionValue("mip_abs_gap", call.absolute_gap)
    if call.strict:
        solver.setOptionValue("mip_feasibility_tolerance", _STRICT_TOLERANCE)

    def on_point(event: Any) -> None:
        _load(variables, zip(names, event.data_out.mip_solution, strict=True))
        call.report(SolverReport(words="", found=True))

    solver.cbMipImprovingSolution += on_point
    solver.cbMipInterrupt += lambda event: call.report(SolverReport(words="", bound=event.data_out.mip_dual_bound))
    seconds = _timed(lambda: run_warily(solver, call.options))
    status, info = solver.getModelStatus(), solver.getInfo()
    words = solver.modelStatusToString(status).lower()
    if status == statuses.kInfeasible:
        return SolverReport(words=words, finished=True, bound=-math.inf, seconds=seconds)
    if status not in (statuses.kOptimal, statuses.kTimeLimit):
        return SolverReport(words=words, seconds=seconds)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if found:
        _load(variables, zip(names, solver.getSolution().col_value, strict=True))
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else math.inf
    return SolverReport(words=words, found=found, finished=status == statuses.kOptimal, bound=bound, seconds=seconds)


def scip(model: Any, call: SolverCall) -> SolverReport:
    solver = pyscipopt.Model()
    solver.hideOutput()
    variables = _hand_over(model, call.linear, solver.readProblem)
    columns = solver.getVars()
    if call.linear:
        for emphasise in (solver.setPresolve, solver.setSeparating, solver.setHeuristics):
            emphasise(pyscipopt.SCIP_PARAMSETTING.FAST)
    solver.setParams(_SCIP_SETTINGS if call.linear else _SCIP_SETTINGS | _SCIP_NONLINEAR)
    solver.setParams({"limits/gap": call.gap, "limits/absgap": call.absolute_gap})
    solver.setParam("limits/time", min(call.options.remaining(), solver.infinity()))
    if call.strict:
        solver.setParam("numerics/feastol", _STRICT_TOLERANCE)

    def load_best() -> bool:
        if solver.getNSols():
            best = solver.getBestSol()
            _load(variables, ((column.name, solver.getSolVal(best, column)) for column in columns))
        return solver.getNSols() > 0

    def bound() -> float:
        return math.inf if solver.isInfinity(abs(solver.getDualbound())) else solver.getDualbound()

    events, solving = pyscipopt.SCIP_EVENTTYPE, True  # SCIP also raises events as it is freed, perhaps much later
    for name, event, said in (
        ("point", events.BESTSOLFOUND, lambda: SolverReport(words="", found=load_best())),
        ("bound", events.DUALBOUNDIMPROVED, lambda: SolverReport(words="", bound=bound())),
    ):
        solver.attachEventHandlerCallback(lambda *_, said=said: call.report(said()) if solving else None, [event], name)
    try:
        seconds = _timed(solver.optimizeNogil)
    finally:
        solving = False
    status = solver.getStatus()
    if status == "infeasible":
        return SolverReport(words=status, finished=True, bound=-math.inf, seconds=seconds)
    words = {"optimal": "optimal", "gaplimit": "gap reached", "timelimit": "time limit reached"}.get(status)
    if words is None:
        return SolverReport(words=status, seconds=seconds)
    return SolverReport(words=words, found=load_best(), finished=status != "timelimit", bound=bound(), seconds=seconds)


def _hand_over(model: Any, linear: bool, read: Callable[[str], object]) -> dict[str, Any]:
    """Have `read` take the model from a file, and return the Pyomo variable behind each column's name."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp" if linear else "model.nl")
        with path.open("w", encoding="ascii") as stream:
            if linear:
                symbols = LPWriter().write(model, stream).symbol_map.bySymbol
                variables = {name: item for name, item in symbols.items() if item.is_variable_type()}
            else:
                written = NLWriter().write(model, stream, linear_presolve=False, export_defined_variables=False)
                variables = {f"x{column}": variable for column, variable in enumerate(written.variables)}
                path.with_suffix(".col").write_text("".join(f"{name}\n" for name in variables), encoding="ascii")
        read(str(path))
    return variables


def _load(variables: Mapping[str, Any], values: Iterable[tuple[str, float]]) -> None:
    for name, value in values:
        if name in variables:  # a reader may add columns of its own
            variables[name].set_value(float(value), skip_validation=True)


def _timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
