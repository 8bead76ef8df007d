"""The last resort of `exact`: HiGHS on the choices that their losses do not rule out."""

import highspy
import numpy as np
from scipy import sparse

from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.pricing import Priced
from cran_opt.algorithms.highs import run_warily
from cran_opt.core.types import Ints
from cran_opt.methods.contract import Options
from cran_opt.system import interrupts

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)
_SOLVER_RESOLUTION = 1e-4  # well above HiGHS's absolute tolerances, so the gap allowed is scaled to at least this
_MOST_COST = 1e9  # larger costs are hard to solve with
_TIGHT_TOLERANCE = 1e-9


def hand_over(root: Priced, incumbent: Incumbent, options: Options, most_nodes: int = highspy.kHighsIInf) -> str | None:
    """Improve the incumbent and its bound. Returns what HiGHS was given, if it was needed."""
    if incumbent.done or options.expired():
        return None
    problem, target = root.problem, incumbent.target
    wanted = root.loss <= root.bound - target
    if incumbent.solution is not None:
        wanted[incumbent.solution] = True
    kept = np.flatnonzero(wanted)
    largest = max(np.abs(problem.value[kept]).max(), problem.slices.cost.max(initial=0)) or 1.0
    allowance = max(incumbent.allowance if incumbent.solution is not None else 0, largest * 1e-7 * (options.gap > 0))
    scale = float(np.clip(_SOLVER_RESOLUTION / max(allowance, 1e-300), 1 / largest, _MOST_COST / largest))
    highs = _model(root, kept, scale)
    highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.setOptionValue("mip_rel_gap", options.gap / 2 / (1 + options.gap))
    highs.setOptionValue("mip_abs_gap", scale * 0.99 * incumbent.step)

    def progress(event: highspy.HighsCallbackEvent) -> None:
        event.interrupt(interrupts.waiting() or options.expired())

    highs.cbMipInterrupt += progress
    while True:
        if incumbent.solution is not None and wanted[incumbent.solution].all():
            start = np.isin(kept, incumbent.solution).astype(float)
            highs.setSolution(len(kept), np.arange(len(kept), dtype=np.int32), start)
        highs.setOptionValue("time_limit", options.remaining())
        status, info = run_warily(highs), highs.getInfo()
        refused = None
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            chosen = np.flatnonzero(np.array(highs.getSolution().col_value[: len(kept)]) > 0.5)
            refused = chosen if incumbent.offer(kept[chosen]) is None else None
        if status == _STATUS.kInfeasible or status in _STOPPED:
            incumbent.tighten(target if status == _STATUS.kInfeasible else max(-info.mip_dual_bound / scale, target))
        if refused is None or incumbent.done or options.expired():
            return f"HiGHS on {len(kept)} of {len(wanted)} choices ({highs.modelStatusToString(status)})"
        # Its point overruns a limit by less than its tolerance.
        highs.addRow(-np.inf, len(refused) - 1, len(refused), refused.astype(np.int32), np.ones(len(refused)))
        highs.setOptionValue("mip_feasibility_tolerance", _TIGHT_TOLERANCE)


def _model(root: Priced, kept: Ints, scale: float) -> highspy.Highs:
    """It minimises minus `scale` times the total. Its columns are the `kept` choices, and then the slices."""
    problem, slices, users = root.problem, root.problem.slices, root.problem.n_users
    count, user = len(slices.covers), problem.first.searchsorted(kept, side="right") - 1
    size = np.where(problem.whole, 1, problem.size)
    bought = np.zeros((count, len(size) + users))
    if count:
        bought[range(count), slices.covers], bought[:, slices.pool] = -1, 1
    one_each = sparse.csr_array((np.ones(len(kept)), user, np.arange(len(kept) + 1)), (len(kept), users))
    columns = sparse.vstack([sparse.hstack([problem.use[kept], one_each]), sparse.csr_array(bought)], format="csr")
    columns.data /= np.append(size, np.ones(users))[columns.indices]

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = columns.shape
    lp.col_cost_, lp.offset_ = -scale * np.append(problem.value[kept], -slices.cost), -scale * problem.constant
    lp.col_lower_, lp.col_upper_ = np.zeros(lp.num_col_), np.append(np.ones(len(kept)), np.full(count, np.inf))
    lp.row_lower_ = np.append(np.full(len(size), -np.inf), np.ones(users))
    lp.row_upper_ = np.append(problem.cap / size, np.ones(users))
    lp.integrality_ = [highspy.HighsVarType.kInteger] * len(kept) + [highspy.HighsVarType.kContinuous] * count
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = columns.indptr, columns.indices, columns.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.passModel(lp)
    return highs
