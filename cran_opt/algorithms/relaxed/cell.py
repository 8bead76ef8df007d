"""One cell at given prices of effort, solved globally. Numba kernels, so the link's formulas appear in scalar form.

With its best rate, a PRB's priced value is a function phi(b) of its bits alone. phi is concave up to a point `BEND`,
convex from there to a point `UNBEND`, and concave after it (docs/internals/fast-solvers.md has the proof). So its
maximum at any price of bits is the better of two concave maxima. Where that leaves a gap on the link, the cell
branches on bits.
"""

import math

import numpy as np

from cran_opt.system.compiled import F1, F2, helper, kernel

# Columns of the array of PRBs. Those from GUESS on are filled in here, and the first three of them carry over.
SINR, GAIN, PRICE, BIT_COST, LOW, HIGH, GUESS, LAST_COST, DRIFT, BEND, UNBEND, RATE, EFFORT = range(13)
COLUMNS = 13

Model = tuple[float, float, float, float, float, float, float]
"""chi = r (linear - curve ln u) with u = t - r, counted as 0 once u > free. Then come the lowest and the highest rate,
the kappa of (3), and how far one PRB's value may stay below its bound."""

_LN4 = math.log(4)
_PRB_TOLERANCE = 1e-12
_BEND_TOLERANCE = 1e-5  # bits; phi is straight where it turns, so it departs from that by about the cube of this
_MOST_DEPTH = 60


@helper
def _omega(x: float) -> float:
    """Wright's omega function: the y with y + ln y = x."""
    y = x - math.log(x) * (1 - 1 / x) if x > 1 else math.log1p(math.exp(x))
    if x < -36:
        return y
    for _ in range(8):
        miss = x - y - math.log(y)
        step = y * miss / (1 + y - miss / (2 * (1 + y)))
        y += step
        if abs(step) <= 1e-6 * y:  # Halley's method: the next step would be under 1e-17
            break
    return y


@helper
def _respond(prbs: F2, i: int, b: float, model: Model) -> tuple[float, float, float, float, float]:
    """The best rate with b bits, its effort, phi before the cost of bits, and phi's two derivatives."""
    linear, curve, free, least_rate, most_rate, kappa, _ = model
    g, gain, price = prbs[i, SINR], prbs[i, GAIN], prbs[i, PRICE]
    q = kappa * (1 + g) * math.exp(-_LN4 * b)
    t, both = math.log2(1 + g / (1 + q)), 1 / ((1 + q) * (1 + g + q))
    slope = 2 * g * q * both
    y = _omega(math.log(t) + (gain / price - linear) / curve + 1)
    u, z = t / y, y - 1  # z = r / u, and d phi / dt = price curve z
    z_slope = 1 / (u * (2 + z))
    if u > free:
        u, z, z_slope = free, gain / (price * curve), 0.0
    rate = t - u
    if not least_rate < rate < most_rate:
        rate = min(max(rate, least_rate), most_rate)
        u = max(t - rate, 1e-300)
        z = rate / u if u <= free else 0.0
        z_slope = -z / u
    effort = rate * (linear - curve * math.log(u)) if u < free else 0.0
    bend = z_slope * slope - z * _LN4 * (1 + g - q * q) * both
    return rate, effort, gain * rate - price * effort, price * curve * z * slope, price * curve * slope * bend


@helper
def _find_convex_piece(prbs: F2, i: int, model: Model) -> None:
    """Set BEND and UNBEND. Both are -inf where phi is concave throughout."""
    linear, curve, _, least_rate, _, kappa, _ = model
    g, left, right = prbs[i, SINR], prbs[i, LOW], prbs[i, HIGH]
    prbs[i, BEND] = prbs[i, UNBEND] = -math.inf
    if left >= right:
        return
    z = _omega(math.log(least_rate) + (prbs[i, GAIN] / prbs[i, PRICE] - linear) / curve)
    q = g / (2 ** (least_rate * (1 + 1 / z)) - 1) - 1  # where the best rate leaves R_min
    if q <= 0:
        return
    bend = max(left, math.log(kappa * (1 + g) / q) / _LN4 + 1e-10)
    if bend >= right or _respond(prbs, i, bend, model)[4] <= 0:
        return
    left = bend
    while right - left > _BEND_TOLERANCE:
        middle = min((left + right) / 2, left + 0.5)
        if _respond(prbs, i, middle, model)[4] > 0:
            left = middle
        else:
            right = middle
    prbs[i, BEND], prbs[i, UNBEND] = bend, right


@helper
def _climb(prbs: F2, i: int, low: float, high: float, cost: float, model: Model) -> tuple[float, float, float, float]:
    """Maximise phi(b) - cost b where it is concave. Returns b, the value, a bound on the maximum, and db/dcost."""
    b = min(max(prbs[i, GUESS], low), high)
    low_value = low_slope = high_value = high_slope = math.nan  # until that end has been tried
    for step in range(200):
        _, _, phi, slope, bend = _respond(prbs, i, b, model)
        value = phi - cost * b
        if slope > cost:
            low, low_value, low_slope = b, value, slope - cost
        else:
            high, high_value, high_slope = b, value, slope - cost
        # Tangents bound what is left to gain. Those at the two ends cross at `peak`, which also finds a kink fast.
        peak = low + (high_value - low_value - high_slope * (high - low)) / (low_slope - high_slope)
        rest = abs(slope - cost) * (abs(peak - b) if low < peak < high else high - low)
        if rest <= model[6] or high - low <= 4e-15 or step == 199:
            break
        after = math.inf if slope > cost else -math.inf
        if slope > 0 and bend < 0:  # the slope falls about exponentially, so Newton's method runs on its logarithm
            after = b + math.log(cost / slope) * slope / bend
        if after <= low and math.isnan(low_value):
            b = low
        elif after >= high and math.isnan(high_value):
            b = high
        elif low < after < high and (step < 4 or step % 2):
            b = after
        else:
            b = peak if low < peak < high and step < 30 else (low + high) / 2
    return b, value, value + rest, 1 / bend if bend < 0 and high > low else 0.0


@helper
def _best_bits(prbs: F2, box: F2, link_price: float, model: Model, bits: F1) -> tuple[float, float, float, float]:
    """Fill `bits` with each PRB's global best. Returns totals of the bits, the value, its bound and db/dprice."""
    total = value = bound = change = 0.0
    for i in range(len(prbs)):
        low, high, cost = box[0, i], box[1, i], prbs[i, BIT_COST] + link_price
        start = min(max(low, prbs[i, UNBEND]), high) if cost > 0 else high  # phi never falls
        if cost > 0 < prbs[i, LAST_COST]:  # the best bits are about linear in the logarithm of their cost
            prbs[i, GUESS] += prbs[i, DRIFT] * math.log(cost / prbs[i, LAST_COST])
        b, best, most, rate = _climb(prbs, i, start, high, cost, model)
        prbs[i, GUESS], prbs[i, LAST_COST], prbs[i, DRIFT] = b, cost, rate * cost
        if start > low and cost > 0:
            other = _climb(prbs, i, low, min(max(low, prbs[i, BEND]), high), cost, model)
            most = max(most, other[2])
            if other[1] > best:
                b, best, _, rate = other
        bits[i] = b
        total, value, bound, change = total + b, value + best, bound + most, change + rate
    return total, value, bound, change


@helper
def _value(prbs: F2, bits: F1, model: Model) -> tuple[float, float]:
    """The total of `bits`, and their value. Fills in RATE and EFFORT."""
    total = value = 0.0
    for i in range(len(prbs)):
        prbs[i, RATE], prbs[i, EFFORT], phi, _, _ = _respond(prbs, i, bits[i], model)
        total, value = total + bits[i], value + phi - prbs[i, BIT_COST] * bits[i]
    return total, value


@helper
def _copy(source: F1, target: F1) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def _price_link(
    prbs: F2, box: F2, budget: float, guess: float, tolerance: float, model: Model, ends: F2, bits: F1
) -> tuple[float, float, float]:
    """Minimise the Lagrangian bound over the link's price. Returns the bound, the price, and a weight.

    The bits in `ends[0]` fit the link, and those in `ends[1]` come from a lower price. Their mix by the weight fits it.
    """
    few = many = few_value = many_value = math.nan  # until that end is known
    cheap, dear, price, best_price, bound, weight = -1.0, math.inf, guess, 0.0, math.inf, 0.0
    for step in range(100):
        total, value, most, change = _best_bits(prbs, box, price, model, bits)
        if most + price * budget < bound:
            bound, best_price = most + price * budget, price
        if total > budget:
            cheap, many, many_value = price, total, value + price * total
            _copy(bits, ends[1])
            if math.isnan(few):
                _copy(box[0], ends[0])
                few, few_value = _value(prbs, ends[0], model)
        else:
            dear, few, few_value = price, total, value + price * total
            _copy(bits, ends[0])
            if math.isnan(many):
                _copy(bits, ends[1])
        weight = max(budget - few, 0.0) / (many - few) if many > few else 0.0
        if dear == 0 or bound - few_value - (weight * (many_value - few_value) if weight else 0.0) <= tolerance:
            break
        price *= math.exp(min(max((budget - total) / (price * change), -5.0), 5.0)) if price * change < 0 else 0.0
        if not max(cheap, 0.0) < price < dear or (step > 6 and step % 2) or (step > 2 and cheap < 0):
            price = 0.0 if cheap < 0 else (many_value - few_value) / (many - few)  # where the two ends' lines cross
            if not cheap < price < dear:
                break
    return bound, best_price, weight


@helper
def _mix(prbs: F2, ends: F2, weight: float, bits: F1) -> int:
    """Mix the ends into `bits`. PRBs that cross their convex piece go one at a time; returns the one left midway."""
    pool, midway = 0.0, -1
    for i in range(len(prbs)):
        crosses = ends[0, i] < prbs[i, UNBEND] and ends[1, i] > max(prbs[i, BEND], ends[0, i])
        bits[i] = -1.0 if crosses else ends[0, i] + weight * (ends[1, i] - ends[0, i])
        pool += crosses * weight * (ends[1, i] - ends[0, i])
    for i in range(len(prbs)):
        if bits[i] < 0:
            share = min(pool, ends[1, i] - ends[0, i])
            bits[i], pool = ends[0, i] + share, pool - share
            if 0 < share < ends[1, i] - ends[0, i]:
                midway = i
    return midway


@helper
def _restrict(prbs: F2, box: F2, i: int, at: float, above: bool) -> None:
    """Hold PRB i above or below `at` bits. Identical PRBs are taken in falling order of bits, so they follow."""
    j, step = i, -1 if above else 1
    while 0 <= j < len(prbs):
        for column in range(GUESS):
            if prbs[j, column] != prbs[i, column]:
                return
        if above:
            box[0, j] = max(box[0, j], at)
        else:
            box[1, j] = min(box[1, j], at)
        j += step


@kernel
def solve_cell(
    prbs: F2, budget: float, guess: float, tolerance: float, most_nodes: int, numbers: F1, answer: F2
) -> tuple[float, float]:
    """Fill each row of `answer` with a PRB's rate, bits and effort. Returns a bound on their value, and the
    link's price. `numbers` starts the `Model`, and `guess` is a price to start from.
    """
    count = len(prbs)
    per_prb = max(tolerance / (10 * count), _PRB_TOLERANCE)
    model = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5], per_prb
    for i in range(count):
        _find_convex_piece(prbs, i, model)
    box, ends, bits = np.empty((2, count)), np.empty((2, count)), np.empty(count)
    # Depth first. A level holds the PRB, the split, the side now taken, and the parent's bound if the other side waits.
    path, depth, nodes = np.empty((_MOST_DEPTH, 4)), 0, 0
    best, bound, link_price = -math.inf, -math.inf, 0.0
    while True:
        for i in range(count):
            box[0, i], box[1, i] = prbs[i, LOW], prbs[i, HIGH]
        for level in range(depth):
            _restrict(prbs, box, int(path[level, 0]), path[level, 1], path[level, 2] > 0)
        need = 0.0
        for i in range(count):
            need += box[0, i] if box[0, i] <= box[1, i] else math.inf
        if need <= budget or depth == 0:
            most, price, weight = _price_link(prbs, box, budget, guess, tolerance / 4, model, ends, bits)
            if depth == 0:
                link_price = guess = price
            nodes += 1
            i = _mix(prbs, ends, weight, bits)
            value = _value(prbs, bits, model)[1]
            if value > best or depth == 0:
                best = value
                for j in range(count):
                    answer[j, 0], answer[j, 1], answer[j, 2] = prbs[j, RATE], bits[j], prbs[j, EFFORT]
            if most - best > tolerance and i >= 0 and depth < _MOST_DEPTH and nodes < most_nodes:
                span = ends[1, i] - ends[0, i]
                share = min(max((bits[i] - ends[0, i]) / span, 0.2), 0.8)
                path[depth, 0], path[depth, 1] = i, ends[0, i] + share * span
                path[depth, 2], path[depth, 3] = share > 0.5, most
                depth += 1
                continue
            bound = max(bound, most)
        while depth and (path[depth - 1, 3] - best <= tolerance or nodes >= most_nodes):
            depth -= 1
            bound = max(bound, path[depth, 3])
        if not depth:
            break
        path[depth - 1, 2], path[depth - 1, 3] = 1 - path[depth - 1, 2], -math.inf
    return max(bound, best), link_price
