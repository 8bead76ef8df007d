"""The last resort of `exact`: HiGHS on the choices that their losses do not rule out."""

from collections.abc import Callable, Sequence
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.pricing import Priced
from cran_opt.algorithms.highs import run_warily
from cran_opt.core.types import Floats, Ints
from cran_opt.methods.contract import Options
from cran_opt.system import interrupts

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt)
_SOLVER_RESOLUTION = 1e-4  # well above HiGHS's absolute tolerances, so the gap allowed is scaled to at least this
_MOST_COST = 1e9  # larger costs are hard to solve with
_TIGHT_TOLERANCE = 1e-9


def hand_over(root: Priced, incumbent: Incumbent, options: Options, meanwhile: Callable[[int], None]) -> str | None:
    """Improve the incumbent and its bound. Returns what HiGHS was given, if it was needed.

    `meanwhile` is told the number of nodes now and then. It may prove the incumbent, which stops HiGHS.
    """
    if incumbent.done or options.expired():
        return None
    problem, target = root.problem, incumbent.target
    wanted = root.loss <= root.bound - target
    if incumbent.solution is not None:
        wanted[incumbent.solution] = True
    kept = np.flatnonzero(wanted)
    scale = _scale(root, kept, incumbent)
    highs = _model(root, kept, scale)
    highs.setOptionValue("mip_rel_gap", options.gap / 2 / (1 + options.gap))
    highs.setOptionValue("mip_abs_gap", scale * 0.99 * incumbent.step)

    raised: list[BaseException] = []

    def between_nodes(event: Any) -> None:
        try:
            meanwhile(event.data_out.mip_node_count)
        except BaseException as error:  # it must not pass through HiGHS
            raised.append(error)
        event.interrupt(bool(raised) or incumbent.done or interrupts.waiting() or options.expired())

    def offer(point: Sequence[float] | Floats) -> Ints | None:
        """Returns the point's columns if it is infeasible."""
        chosen = np.flatnonzero(np.array(point[: len(kept)]) > 0.5)
        return chosen if len(chosen) == problem.n_users and incumbent.offer(kept[chosen]) is None else None

    def improved(event: Any) -> None:
        offer(event.data_out.mip_solution)

    highs.cbMipInterrupt += between_nodes
    highs.cbMipImprovingSolution += improved
    while True:
        if incumbent.solution is not None and wanted[incumbent.solution].all():
            start = np.isin(kept, incumbent.solution).astype(float)
            highs.setSolution(len(kept), np.arange(len(kept), dtype=np.int32), start)
        status, info = run_warily(highs, options), highs.getInfo()
        if raised:
            raise raised[0]
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        refused = offer(highs.getSolution().col_value) if found else None
        if status == _STATUS.kInfeasible or status in _STOPPED:
            incumbent.tighten(target if status == _STATUS.kInfeasible else max(-info.mip_dual_bound / scale, target))
        if refused is None or incumbent.done or options.expired():
            ending = "" if incumbent.done or options.expired() else f" ({highs.modelStatusToString(status)})"
            return f"HiGHS on {len(kept)} of {len(wanted)} choices{ending}"
        # Its point overruns a limit by less than its tolerance.
        highs.addRow(-np.inf, len(refused) - 1, len(refused), refused.astype(np.int32), np.ones(len(refused)))
        highs.setOptionValue("mip_feasibility_tolerance", _TIGHT_TOLERANCE)


def _scale(root: Priced, kept: Ints, incumbent: Incumbent) -> float:
    """The factor on the values. HiGHS makes use of whole ones, and its absolute tolerances must not hide the gap."""
    if incumbent.step:
        return 1 / incumbent.step
    largest = max(np.abs(root.problem.value[kept]).max(), root.problem.slices.cost.max(initial=0)) or 1.0
    allowance = max(incumbent.allowance, largest * _SOLVER_RESOLUTION / _MOST_COST)
    return max(_SOLVER_RESOLUTION / allowance, 1 / largest)


def _model(root: Priced, kept: Ints, scale: float) -> highspy.Highs:
    """It minimises minus `scale` times the total. Its columns are the `kept` choices, and then the slices."""
    problem, slices, users = root.problem, root.problem.slices, root.problem.n_users
    count, user = len(slices.covers), problem.user_of(kept)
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
