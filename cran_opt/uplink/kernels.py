"""The compiled loops that list one user's grants."""

import numpy as np

from cran_opt.system.compiled import F1, F2, I1, I2, helper, kernel

COLUMNS = ("shape", "width", "mcs", "prbs", "block_bits", "iterations", "sinr_db")
_SHAPE, _WIDTH, _MCS, _PRBS, _BLOCK, _ITERATIONS, _SINR_DB = range(7)
_N_COLUMNS = len(COLUMNS)


@helper
def _receive(received: F1, sinr: F1, share: float, noise: float, rbg: I1, prbs: I1, start: int, end: int) -> float:
    """Note the SINR of each part, once the power is spread and the samples are quantised. Gives their sum over PRBs."""
    total = 0.0
    for part in range(start, end):
        spread = share * sinr[rbg[part]]
        received[part - start] = spread / (1 + noise * (1 + spread))
        total += prbs[part] * received[part - start]
    return total


@helper
def _effective_db(received: F1, beta: float, size: int, prbs: I1, start: int, end: int) -> float:
    """EESM, or with a beta of 0 the SINR of the mean capacity."""
    weakest, total = np.inf, 0.0
    for part in range(end - start):
        weakest = min(weakest, received[part])
    for part in range(end - start):
        term = np.expm1((weakest - received[part]) / beta) if beta else np.log1p(received[part])
        total += prbs[start + part] * term
    return 10 * np.log10(weakest - beta * np.log1p(total / size) if beta else np.expm1(total / size))


@kernel
def capacity_db(sinr: F1, full_power_prbs: float, noise: F1, size: I1, first: I1, rbg: I1, prbs: I1) -> F2:
    """The effective SINR without a beta, [shape and width, 1]. The last four are of `Shapes`."""
    found, received = np.empty((len(size) * len(noise), 1)), np.empty(len(sinr))
    for shape in range(len(size)):
        share, start, end = min(1.0, full_power_prbs / size[shape]), first[shape], first[shape + 1]
        for width in range(len(noise)):
            _receive(received, sinr, share, noise[width], rbg, prbs, start, end)
            found[shape * len(noise) + width, 0] = _effective_db(received, 0.0, size[shape], prbs, start, end)
    return found


@helper
def _interpolated(x: float, xs: F1, ys: F1, decay: float, start: int, end: int) -> float:
    if x >= xs[end - 1]:
        return ys[end - 1] + (ys[end - 1] - 1) * np.expm1((xs[end - 1] - x) / decay)
    if x <= xs[start]:
        return ys[start]
    while end - start > 1:
        middle = (start + end) // 2
        if xs[middle] <= x:
            start = middle
        else:
            end = middle
    return ys[start] + (ys[start + 1] - ys[start]) / (xs[start + 1] - xs[start]) * (x - xs[start])


@helper
def _enter(least: F2, top: I1, width: int, rank: int, effort: float, more_is_better: bool) -> None:
    """Note that a grant which is no worse than `width` carries `rank`, and so perhaps all below it, with `effort`."""
    top[width] = max(top[width], rank)
    while rank >= 0 and effort < least[width, rank]:
        least[width, rank] = effort
        rank = rank - 1 if more_is_better else -1


@kernel
def grants(
    sinr: F1,
    full_power_prbs: float,
    noise: F1,
    size: I1,
    first: I1,
    rbg: I1,
    part_prbs: I1,
    grows: I1,
    parents: I2,
    beta: F1,
    threshold_db: F1,
    first_point: I1,
    point_db: F1,
    point_iterations: F1,
    decay_db: float,
    law_iterations: F2,
    blocks: F2,
    ranks: I2,
    full_rank: int,
    load: F1,
    covers: I2,
    thinned: bool,
    effort_sign: float,
    more_is_better: bool,
    smaller_is_better: bool,
    room: int,
) -> F2:
    """No grant, and then the grants that can be decoded, as rows of `COLUMNS`. It stops once they pass `room`.

    A block's *rank* is its place among all block sizes, up to `full_rank`, which empties the buffer. `least[w, r]` is
    the least effort with which rank r is carried on PRBs that the present shape holds, with no more load than it has
    at width w. A grant that cannot undercut this is beaten. All of `least` lives on while shapes grow. From its other
    parents, a shape inherits only their highest rank.

    Args:
        sinr, full_power_prbs, noise: The user's linear SINR by RBG, its power limit, and each width's noise.
        size, first, rbg, part_prbs, grows, parents: Of `Shapes`.
        beta, threshold_db, first_point, point_db, point_iterations, decay_db: The decoder's curves.
        law_iterations: In their place, the iterations, [shape and width, MCS]; or no rows.
        blocks, ranks: [number of PRBs, MCS]. A size that is not allowed has blocks of 0.
        load: Each width's load on the fronthaul, or 0 where that is not limited.
        covers: Whether, on the same PRBs, one width's load is as good as another's, [width, width].
        thinned: Whether to leave out a grant that another beats.
        effort_sign: 1 if less effort is better, -1 if more is, and 0 if it does not matter.
        more_is_better: Whether a higher rate is as good under every limit.
        smaller_is_better: Whether fewer PRBs and less load are.
    """
    n_shapes, n_widths, n_mcs = len(size), len(load), len(beta)
    found = np.empty((min(n_shapes * n_widths * n_mcs, room + n_widths * n_mcs) + 1, _N_COLUMNS))
    rank_of, effort_of = np.empty(len(found), np.int64), np.empty(len(found))
    found[0, :] = 0
    found[0, _SHAPE] = found[0, _MCS] = -1
    least, top = np.full((n_widths, full_rank + 2), np.inf), np.full(n_widths, -1)
    best_rank, best_effort = np.full((n_shapes, n_widths), -1), np.empty((n_shapes, n_widths))
    waiting = np.ones((n_widths, n_widths), np.int64)  # the first grant of a wider width that a narrower has not seen
    count, received = 1, np.empty(len(sinr))
    for shape in range(n_shapes):
        prbs, start = size[shape], count
        if not (grows[shape] and smaller_is_better):
            for width in range(n_widths):
                least[width, : top[width] + 1] = np.inf
                top[width] = -1
                waiting[width, :] = count
        for width in range(n_widths if smaller_is_better else 0):
            for at in range(parents.shape[1]):
                parent = parents[shape, at]
                if parent >= 0:
                    _enter(least, top, width, best_rank[parent, width], best_effort[parent, width], more_is_better)
            for wider in range(n_widths):
                at = waiting[width, wider] if load[wider] > load[width] else count
                while at < count and found[at, _PRBS] * load[wider] <= prbs * load[width]:
                    if found[at, _WIDTH] == wider:
                        _enter(least, top, width, rank_of[at], effort_of[at], more_is_better)
                    at += 1
                waiting[width, wider] = at

        for width in range(n_widths if blocks[prbs, 0] else 0):
            if thinned and more_is_better and not effort_sign and top[width] == full_rank:
                continue
            row, begin, end = shape * n_widths + width, first[shape], first[shape + 1]
            total = _receive(received, sinr, min(1.0, full_power_prbs / prbs), noise[width], rbg, part_prbs, begin, end)
            mean_db = db = 10 * np.log10(total / prbs if end - begin > 1 else received[0])
            worked_out_for = -1.0  # the beta of `db`
            for mcs in range(n_mcs - 1, -1, -1):
                rank = min(ranks[prbs, mcs], full_rank)
                if mean_db < threshold_db[mcs] or (not effort_sign and least[width, rank] == 0):
                    continue  # no effective SINR is above the mean
                if end - begin > 1 and beta[mcs] != worked_out_for:
                    db, worked_out_for = _effective_db(received, beta[mcs], prbs, part_prbs, begin, end), beta[mcs]
                if db < threshold_db[mcs]:
                    continue
                if len(law_iterations):
                    iterations = law_iterations[row, mcs]
                else:
                    lowest, beyond = first_point[mcs], first_point[mcs + 1]
                    iterations = _interpolated(db, point_db, point_iterations, decay_db, lowest, beyond)
                effort = effort_sign * iterations * blocks[prbs, mcs]
                if iterations == np.inf or effort >= least[width, rank]:
                    continue
                for other in range(n_widths if thinned else 0):
                    if covers[width, other]:
                        _enter(least, top, other, rank, effort, more_is_better)
                found[count, _SHAPE], found[count, _WIDTH], found[count, _MCS] = shape, width, mcs
                found[count, _PRBS], found[count, _BLOCK] = prbs, blocks[prbs, mcs]
                found[count, _ITERATIONS], found[count, _SINR_DB] = iterations, db
                rank_of[count], effort_of[count] = rank, effort
                count += 1

        if thinned:  # a later grant on these PRBs may have beaten an earlier one
            end, count = count, start
            for at in range(start, end):
                width, rank, effort = int(found[at, _WIDTH]), rank_of[at], effort_of[at]
                if effort == least[width, rank] and not (more_is_better and least[width, rank + 1] <= effort):
                    for entry in range(_N_COLUMNS):
                        found[count, entry] = found[at, entry]
                    rank_of[count], effort_of[count] = rank, effort
                    count += 1
        for width in range(n_widths):
            best_rank[shape, width], best_effort[shape, width] = top[width], least[width, top[width]]
        if count > room:
            break
    return found[:count].copy()
