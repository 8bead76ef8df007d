"""The last resort of `exact`: a MILP on the core, solved by HiGHS."""

import highspy
import numpy as np

from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.algorithms.pricing.knapsack import Knapsack
from cran_opt.methods.contract import Options
from cran_opt.network import Floats, Ints
from cran_opt.network.tolerances import TOLERANCE
from cran_opt.system import interrupts

_STATUS = highspy.HighsModelStatus
_FEW_COLUMNS = 400  # a MILP this small often takes less time than the next round of searches
_SOLVER_RESOLUTION = 1e-4  # well above HiGHS's absolute tolerances, so the gap allowed is scaled to at least this
_MOST_SCALE = 1e9  # beyond that its costs would be too large to solve with


def suits_highs(lagrangian: Lagrangian, incumbent: Incumbent) -> bool:
    """Whether identical PRBs shrink the MILP so much that it is worth a try before wider searches."""
    _, leaders, _ = _kinds(lagrangian.table.problem)
    return 2 * len(leaders) <= len(lagrangian.top) and len(_columns(lagrangian, incumbent, leaders)) <= _FEW_COLUMNS


def hand_over(
    lagrangian: Lagrangian, incumbent: Incumbent, options: Options, most_nodes: int = highspy.kHighsIInf
) -> str:
    """Improve the incumbent and its bound, and say what was handed over. Identical PRBs share whole-number counts."""
    table, problem, enough = lagrangian.table, lagrangian.table.problem, incumbent.enough
    kind, leaders, copies = _kinds(problem)
    kept = _columns(lagrangian, incumbent, leaders)
    allowance = problem.allowance(incumbent.bound if incumbent.solution is None else incumbent.value, options.gap)
    scale = _SOLVER_RESOLUTION / np.clip(allowance, _SOLVER_RESOLUTION / _MOST_SCALE, _SOLVER_RESOLUTION)
    highs = _model(lagrangian, kept, kind, copies, scale)
    highs.setOptionValue("objective_bound", -scale * incumbent.target)
    highs.setOptionValue("mip_abs_gap", scale * max(allowance / 2, 0.99 * incumbent.step))
    highs.setOptionValue("time_limit", options.remaining())
    highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.cbMipInterrupt += lambda event: event.interrupt(interrupts.waiting())
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        picks = np.sort(np.repeat(kept, np.round(highs.getSolution().col_value[: len(kept)]).astype(np.int64)))
        start = table.first_choice[table.first_row[:-1]]
        incumbent.offer(picks - start[leaders[kind]] + start)
    if status == _STATUS.kInfeasible:
        incumbent.tighten(enough)
    elif status in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
        incumbent.tighten(max(-info.mip_dual_bound / scale, enough))
    return f"HiGHS on {len(kept)} of {len(table.effort)} choices ({highs.modelStatusToString(status)})"


def _columns(lagrangian: Lagrangian, incumbent: Incumbent, leaders: Ints) -> Ints:
    kept, _ = lagrangian.core(max(lagrangian.bound - incumbent.target, 0))
    return kept[np.isin(lagrangian.table.describe(kept)[0], leaders)]


def _kinds(problem: Knapsack) -> tuple[Ints, Ints, Ints]:
    """Runs of PRBs with one cell, owner and SINR: each PRB's run, each run's first PRB, and its length."""
    new = np.append(True, (np.diff(problem.cell) != 0) | (np.diff(problem.owner) != 0) | (np.diff(problem.sinr) != 0))
    kind = np.cumsum(new) - 1
    return kind, np.flatnonzero(new), np.bincount(kind)


def _model(lagrangian: Lagrangian, kept: Ints, kind: Ints, copies: Ints, scale: float) -> highspy.Highs:
    """Rows: runs, links, operators' efforts, the cloud. Columns: choices, then cloud slices. It minimises."""
    table, problem = lagrangian.table, lagrangian.table.problem
    prb, rate, bits = table.describe(kept)
    owner, count = problem.owner[prb], len(problem.gain)
    links, efforts = len(copies), len(copies) + len(table.link_bits)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", TOLERANCE)
    # Half of the cloud's tolerance is kept back for HiGHS to spend.
    cloud = (problem.cloud + min(problem.instance.cloud_mbips / problem.instance.mbps_per_rate, problem.cloud)) / 2
    upper = np.concatenate([copies, table.link_bits, np.zeros(count), [cloud]])
    lower = np.append(copies, np.full(len(upper) - links, -np.inf))
    highs.addRows(len(upper), lower, upper, 0, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    _add_columns(
        highs,
        scale * (problem.bit_cost[prb] * bits - problem.gain[owner] * rate),
        copies[kind[prb]],
        np.column_stack([kind[prb], links + problem.cell[prb], efforts + owner]),
        np.column_stack([np.ones(len(kept)), bits, table.effort[kept]]),
    )
    slice_rows = np.column_stack([efforts + np.arange(count), np.full(count, efforts + count)])
    slice_entries = np.tile([-1.0, 1.0], (count, 1))
    _add_columns(highs, scale * problem.effort_cost, np.full(count, np.inf), slice_rows, slice_entries)
    highs.changeColsIntegrality(len(kept), np.arange(len(kept), dtype=np.int32), np.ones(len(kept), np.uint8))
    return highs


def _add_columns(highs: highspy.Highs, cost: Floats, most: Floats | Ints, rows: Ints, entries: Floats) -> None:
    """`rows` and `entries` are [column, entry]."""
    starts, index = np.arange(0, rows.size, rows.shape[1], dtype=np.int32), rows.ravel().astype(np.int32)
    costs, upper, values = (np.asarray(array, np.float64).ravel() for array in (cost, most, entries))
    highs.addCols(len(cost), costs, np.zeros(len(cost)), upper, rows.size, starts, index, values)
