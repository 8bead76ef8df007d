"""Kernels of the dynamic programme. A label is a partial solution, stored as a row: score, value, load, efforts."""

import numpy as np

from cran_opt.system.compiled import F1, F2, H1, I1, helper, kernel

SCORE, VALUE, LOAD, EFFORT = 0, 1, 2, 3
_BINS = 256  # the steps in which a threshold shrinks
_RIVALS = 24  # with several efforts, a label is compared with this many before it: a missed dominance only costs time
_EQUAL = 2e-14  # relative; sums of the same terms in another order differ by less


@kernel
def completions(choices: F2, first: I1, last: I1, room: int) -> F2:
    """[s, x]: the best score of stages s and later within the load x. Stage s has `choices[first[s]:last[s]]`."""
    best = np.zeros((len(first) + 1, room + 1))
    for s in range(len(first) - 1, -1, -1):
        here, later = best[s], best[s + 1]
        for x in range(room + 1):
            here[x] = -np.inf
        for c in range(first[s], last[s]):
            load, score = int(choices[c, LOAD]), choices[c, SCORE]
            for x in range(load, room + 1):
                here[x] = max(here[x], later[x - load] + score)
    return best


@helper
def _affordable(labels: F2, choices: F2, later: F1, best: float, threshold: float, most: int) -> tuple[float, int, int]:
    """The largest loss, up to `threshold`, that leaves about `most` extensions or fewer, and room for those extensions.

    If ties alone are too many, the last number is a stride that thins the labels evenly. Otherwise it is 1.
    """
    if len(labels) * len(choices) <= most:
        return threshold, len(labels) * len(choices), 1
    counts, bins, total, width = np.zeros(_BINS, np.int64), _BINS, 0, threshold / _BINS
    for a in range(len(labels)):
        left = len(later) - 1 - int(labels[a, LOAD])
        for c in range(len(choices)):
            loss = best - labels[a, SCORE] - choices[c, SCORE]
            if loss - later[left] > bins * width:
                break
            load = int(choices[c, LOAD])
            if load <= left and loss - later[left - load] <= bins * width:
                counts[min(max(int((loss - later[left - load]) / width), 0), bins - 1)] += 1
                total += 1
        while total > most and bins > 1:
            bins -= 1
            total -= counts[bins]
        if total > most:
            return width, 2 * most, 1 + len(labels) // (a + 1)
    return bins * width, total + 1, 1


@kernel
def extend(
    labels: F2, choices: F2, later: F1, best: float, threshold: float, least_load: int, most: int
) -> tuple[H1, H1, F1, float]:
    """Each label with each choice, where the loss against `best` is within `threshold`, and a key to sort them by.

    `choices` fall in score, and `later[x]` is the best score still to come within the load x. If there are over `most`
    extensions, the threshold shrinks; the one that holds is returned. Loads count as at least `least_load`.
    """
    threshold, size, stride = _affordable(labels, choices, later, best, threshold, most)
    parent, pick, key, count = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size), 0
    weight = np.empty(labels.shape[1])
    for d in range(len(weight)):
        weight[d] = 1 / np.log(d + 0.3) if d > EFFORT else 1.0  # unrelated numbers, so that unlike labels seldom tie
    low, high, complete = np.inf, -np.inf, stride == 1
    for a in range(0, len(labels), stride):
        left = len(later) - 1 - int(labels[a, LOAD])
        for c in range(len(choices)):
            loss = best - labels[a, SCORE] - choices[c, SCORE]
            if loss - later[left] > threshold:
                break
            load = int(choices[c, LOAD])
            if load > left or loss - later[left - load] > threshold:
                continue
            if count == size:
                complete = False
                break
            effort = 0.0
            for d in range(EFFORT, labels.shape[1]):
                effort += (labels[a, d] + choices[c, d]) * weight[d]
            parent[count], pick[count], key[count] = a, c, effort
            low, high, count = min(low, effort), max(high, effort), count + 1
    for n in range(count):  # by load, then by effort
        load = max(int(labels[parent[n], LOAD] + choices[pick[n], LOAD]), least_load)
        key[n] += (load - least_load) * (high - low + 1)
    return parent[:count], pick[:count], key[:count], threshold if complete else 0.0


@helper
def _dominates(rows: F2, a: int, b: int) -> bool:
    if rows[a, LOAD] > rows[b, LOAD] or rows[a, VALUE] < rows[b, VALUE] - _EQUAL * abs(rows[b, VALUE]):
        return False
    if rows[a, SCORE] < rows[b, SCORE] - _EQUAL * (abs(rows[b, SCORE]) + abs(rows[b, VALUE])):
        return False  # effort that no column holds can make a better label score worse
    for d in range(EFFORT, rows.shape[1]):  # noqa: SIM110, as Numba compiles no generators
        if rows[a, d] > rows[b, d] + _EQUAL * abs(rows[b, d]):
            return False
    return True


@kernel
def undominated(labels: F2, choices: F2, parent: H1, pick: H1, order: I1, least_load: int) -> tuple[F2, H1, H1]:
    """The labels that the extensions make, without those that a neighbour in `order` dominates."""
    width, count = labels.shape[1], 0
    rows = np.empty((len(order), width))
    parents, picks = np.empty(len(order), np.int32), np.empty(len(order), np.int32)
    rivals = 1 if width == EFFORT + 1 else _RIVALS
    for n in order:
        for d in range(width):
            rows[count, d] = labels[parent[n], d] + choices[pick[n], d]
        rows[count, LOAD] = max(rows[count, LOAD], least_load)
        beaten = False
        for rival in range(count - 1, max(count - rivals, 0) - 1, -1):
            if _dominates(rows, rival, count):
                beaten = True
                break
        if beaten:
            continue
        if count and _dominates(rows, count, count - 1):
            count -= 1
            for d in range(width):
                rows[count, d] = rows[count + 1, d]
        parents[count], picks[count] = parent[n], pick[n]
        count += 1
    return rows[:count], parents[:count].copy(), picks[:count].copy()


@kernel
def best_join(
    left: F2, right: F2, begin: I1, end: I1, cost: F1, cloud: float, limits: F1, floor: float
) -> tuple[float, int, int]:
    """The most valuable feasible sum above `floor` of a `left` label a and one of `right[begin[a]:end[a]]`.

    The first efforts have a `cost` and share the `cloud`. Further columns have `limits`.
    """
    best_a = best_b = -1
    for a in range(len(left)):
        for b in range(begin[a], end[a]):
            value, need = left[a, VALUE] + right[b, VALUE], 0.0
            if value <= floor:
                continue
            for d in range(len(cost)):
                effort = max(left[a, EFFORT + d] + right[b, EFFORT + d], 0.0)
                value, need = value - cost[d] * effort, need + effort
            fits, k = value > floor and need <= cloud, 0
            while fits and k < len(limits):
                fits = left[a, EFFORT + len(cost) + k] + right[b, EFFORT + len(cost) + k] <= limits[k]
                k += 1
            if fits:
                floor, best_a, best_b = value, a, b
    return floor, best_a, best_b
