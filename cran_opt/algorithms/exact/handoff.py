"""The last resort of `exact`: a MILP on the options that the prices cannot rule out, solved by HiGHS."""

import highspy
import numpy as np

from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.algorithms.pricing.interrupts import stop_if_interrupted
from cran_opt.algorithms.pricing.net import Net
from cran_opt.methods.contract import Options
from cran_opt.network.types import Floats, Ints

_STATUS = highspy.HighsModelStatus


def suits_highs(lagrangian: Lagrangian, incumbent: Incumbent) -> bool:
    """Whether identical PRBs shrink the MILP so much that it is worth a try before wider searches."""
    _, leaders, _ = _kinds(lagrangian.table.net)
    return 2 * len(leaders) <= len(lagrangian.top) and len(_columns(lagrangian, incumbent, leaders)) <= 400


def hand_over(
    lagrangian: Lagrangian, incumbent: Incumbent, options: Options, most_nodes: int = highspy.kHighsIInf
) -> str:
    """Improve the incumbent and its bound, and say what was handed over. Identical PRBs share whole-number counts."""
    table, net, enough = lagrangian.table, lagrangian.table.net, incumbent.enough
    kind, leaders, copies = _kinds(net)
    kept = _columns(lagrangian, incumbent, leaders)
    highs = _model(lagrangian, kept, kind, copies, incumbent.target)
    highs.setOptionValue("mip_abs_gap", max(net.allowance(incumbent.bound, options.gap) / 2, 0.99 * incumbent.step))
    highs.setOptionValue("time_limit", options.remaining())
    highs.setOptionValue("mip_max_nodes", most_nodes)
    _run(highs)

    status, info = highs.getModelStatus(), highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        picks = np.sort(np.repeat(kept, np.round(highs.getSolution().col_value[: len(kept)]).astype(np.int64)))
        start = table.first_option[table.first_row[:-1]]
        incumbent.offer(picks - start[leaders[kind]] + start)
    if status == _STATUS.kInfeasible:
        incumbent.tighten(enough)
    elif status in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
        incumbent.tighten(max(-info.mip_dual_bound, enough))
    return f"HiGHS on {len(kept)} of {len(table.effort)} options ({highs.modelStatusToString(status)})"


def _columns(lagrangian: Lagrangian, incumbent: Incumbent, leaders: Ints) -> Ints:
    kept, _ = lagrangian.survivors(max(lagrangian.bound - incumbent.target, 0))
    return kept[np.isin(lagrangian.table.describe(kept)[0], leaders)]


def _kinds(net: Net) -> tuple[Ints, Ints, Ints]:
    """Runs of PRBs with one cell, owner and SINR: each PRB's run, each run's first PRB, and its length."""
    new = np.append(True, (np.diff(net.cell) != 0) | (np.diff(net.owner) != 0) | (np.diff(net.sinr) != 0))
    kind = np.cumsum(new) - 1
    return kind, np.flatnonzero(new), np.bincount(kind)


def _model(lagrangian: Lagrangian, kept: Ints, kind: Ints, copies: Ints, target: float) -> highspy.Highs:
    """Rows: runs, links, operators' efforts, the cloud. Columns: options, then cloud slices. It minimises."""
    table, net = lagrangian.table, lagrangian.table.net
    prb, rate, bits = table.describe(kept)
    owner, count = net.owner[prb], len(net.gain)
    links, efforts = len(copies), len(copies) + len(table.budget)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    highs.setOptionValue("objective_bound", -target)
    # Half of the cloud's tolerance is kept back for HiGHS to spend.
    cloud = (net.cloud + min(net.instance.cloud_mbips / net.instance.mbps_per_rate, net.cloud)) / 2
    upper = np.concatenate([copies, table.budget, np.zeros(count), [cloud]])
    lower = np.append(copies, np.full(len(upper) - links, -np.inf))
    highs.addRows(len(upper), lower, upper, 0, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    _add_columns(
        highs,
        net.bit_cost[prb] * bits - net.gain[owner] * rate,
        copies[kind[prb]],
        np.column_stack([kind[prb], links + net.cell[prb], efforts + owner]),
        np.column_stack([np.ones(len(kept)), bits, table.effort[kept]]),
    )
    slice_rows = np.column_stack([efforts + np.arange(count), np.full(count, efforts + count)])
    _add_columns(highs, net.effort_cost, np.full(count, np.inf), slice_rows, np.tile([-1.0, 1.0], (count, 1)))
    highs.changeColsIntegrality(len(kept), np.arange(len(kept), dtype=np.int32), np.ones(len(kept), np.uint8))
    return highs


def _add_columns(highs: highspy.Highs, cost: Floats, most: Floats | Ints, rows: Ints, entries: Floats) -> None:
    """`rows` and `entries` are [column, entry]."""
    starts, index = np.arange(0, rows.size, rows.shape[1], dtype=np.int32), rows.ravel().astype(np.int32)
    costs, upper, values = (np.asarray(array, np.float64).ravel() for array in (cost, most, entries))
    highs.addCols(len(cost), costs, np.zeros(len(cost)), upper, rows.size, starts, index, values)


def _run(highs: highspy.Highs) -> None:
    """Solve on another thread, so that this one hears Ctrl-C."""
    highs.HandleUserInterrupt = True
    thread = highs.startSolve()
    try:
        while thread.is_alive():
            thread.join(0.05)
            stop_if_interrupted()
    except KeyboardInterrupt:
        highs.cancelSolve()
        thread.join()
        raise
