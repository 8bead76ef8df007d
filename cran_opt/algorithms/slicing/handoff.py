"""The last resort of `exact`: a MILP on the core, solved by HiGHS."""

import highspy
import numpy as np

from cran_opt.algorithms.highs import run_warily
from cran_opt.algorithms.slicing.counts import Alike, CountModel
from cran_opt.algorithms.slicing.incumbent import Incumbent
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.methods.contract import Options
from cran_opt.network import Ints
from cran_opt.system import interrupts

_STATUS = highspy.HighsModelStatus
_FEW_COLUMNS = 400  # a MILP this small takes about as long as a run of another search
_EXTENSIONS_PER_NODE, _NODE_COST = 20, 10_000
_SOLVER_RESOLUTION = 1e-4  # well above HiGHS's absolute tolerances, so the gap allowed is scaled to at least this
_MOST_SCALE = 1e9  # beyond that its costs would be too large to solve with


class AmongAlikeUsers:
    """HiGHS as a search that takes turns. Identical users make its MILP small, and the other searches slow."""

    first_cost = 8_000_000

    def __init__(self, lagrangian: Lagrangian, incumbent: Incumbent) -> None:
        self._lagrangian, self._incumbent = lagrangian, incumbent
        self.exhausted = 2 * len(np.unique(Alike.of(lagrangian.table).head)) > len(lagrangian.top)

    def run(self, options: Options, most_extensions: int) -> int:
        nodes = most_extensions // _EXTENSIONS_PER_NODE
        hand_over(self._lagrangian, self._incumbent, options, nodes, _FEW_COLUMNS)
        return self.first_cost + nodes * _NODE_COST


def hand_over(
    lagrangian: Lagrangian,
    incumbent: Incumbent,
    options: Options,
    most_nodes: int = highspy.kHighsIInf,
    most_columns: int = highspy.kHighsIInf,
) -> None:
    """Improve the incumbent and its bound."""
    table, problem = lagrangian.table, lagrangian.table.problem
    alike = Alike.of(table)
    kept, unseen = _columns(lagrangian, incumbent, alike, most_columns)
    enough = max(incumbent.enough, unseen)
    allowance = problem.allowance(incumbent.bound if incumbent.solution is None else incumbent.value, options.gap)
    scale = _SOLVER_RESOLUTION / np.clip(allowance, _SOLVER_RESOLUTION / _MOST_SCALE, _SOLVER_RESOLUTION)
    model = CountModel(table, alike, kept, scale)
    highs = model.highs
    highs.setOptionValue("objective_bound", -scale * incumbent.target)
    highs.setOptionValue("mip_abs_gap", scale * max(allowance / 2, 0.99 * incumbent.step))
    highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.cbMipInterrupt += lambda event: event.interrupt(interrupts.waiting() or options.expired())

    status, info = run_warily(highs, options), highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        incumbent.offer(model.solution())
    if status == _STATUS.kInfeasible:
        incumbent.tighten(enough)
    elif status in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt):
        incumbent.tighten(max(-info.mip_dual_bound / scale, enough))
    incumbent.handover = (
        f"HiGHS on {len(kept)} of {len(table.choices.effort)} choices ({highs.modelStatusToString(status)})"
    )


def _columns(lagrangian: Lagrangian, incumbent: Incumbent, alike: Alike, most: int) -> tuple[Ints, float]:
    """The `most` best choices in the core, as those of their families' heads, and a bound on solutions with others."""
    kept, costs = lagrangian.core(max(lagrangian.bound - incumbent.target, 0))
    order, user = np.argsort(costs), lagrangian.table.describe(kept).user
    of_heads, first = np.unique((kept - alike.start[user] + alike.start[alike.head[user]])[order], return_index=True)
    costs = costs[order][first]
    cut = np.partition(costs, most)[most] if len(costs) > most else np.inf
    return of_heads[costs <= cut], lagrangian.bound - cut + lagrangian.round_off
