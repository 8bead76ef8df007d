"""The compiled start of a block's dynamic program: which choices take part, in what order, and what lies ahead."""

import numpy as np

from cran_opt.system.compiled import B1, F1, F2, H1, I1, helper, kernel

_TINY = 1e-300
_DRIFT = 5e-16  # the round-off of a sum, for each of its terms
_LOOKED_AT = 32  # of a user's best choices, for a jump


@kernel
def candidates(users: I1, first: I1, loss: F1, lightest: I1, cutoff: float, most: int) -> tuple[I1, I1, float]:
    """The choices that lose less than `cutoff` by rising loss, where each user's start, and a loss that the rest have.

    Each user keeps its best choice, at most `most` others, and its `lightest`, with which labels can be completed.
    """
    room = 0
    for user in users:
        room += min(first[user + 1] - first[user], most + 2)
    kept, edges, count, unseen = np.empty(room, np.int64), np.zeros(len(users) + 1, np.int64), 0, cutoff
    for at, user in enumerate(users):
        own, highest = loss[first[user] : first[user + 1]], 0.0
        for one in own:
            highest = max(highest, one)
        below = max(min(cutoff, 2 * highest), _TINY)
        while len(own) > most and below > _TINY and len(_below(own, below / 8)[0]) > most + 1:  # to sort fewer
            below /= 8
        (near, losses), missing = _below(own, below), loss[lightest[user]] < cutoff
        for rank, place in enumerate(np.argsort(losses)):
            choice = first[user] + near[place]
            if rank > most:
                unseen = min(unseen, loss[choice])
                break
            kept[count], count, missing = choice, count + 1, missing and choice != lightest[user]
        if missing:
            kept[count], count = lightest[user], count + 1
        edges[at + 1] = count
    return kept[:count], edges, unseen


@helper
def _below(values: F1, limit: float) -> tuple[I1, F1]:
    """Where the values are below the limit, and what they are there."""
    places, found, count = np.empty(len(values), np.int64), np.empty(len(values)), 0
    for place, value in enumerate(values):
        if value < limit:
            places[count], found[count], count = place, value, count + 1
    return places[:count], found[:count]


@kernel
def in_layers(
    kept: I1, edges: I1, stage: I1, loss: F1, value: F1, start: H1, row: H1, amount: F1, prices: F1, rows: I1, own: int
) -> tuple[I1, I1, I1, F1, F1, F2]:
    """The choices of users that have only one; and for the layers, their starts, choices, losses, values and amounts.

    The first layer has one entry, for those fixed users together. Each other layer is a user. Only `rows` have an
    amount, of which the first are the block's `own`. Any other row counts in the value, by its price.
    """
    column = np.full(len(prices), -1)
    for k in range(len(rows)):
        column[rows[k]] = k
    values, amounts, weight = np.empty(len(kept)), np.zeros((len(kept), len(rows))), np.zeros(len(kept))
    for at, choice in enumerate(kept):
        values[at] = value[choice]
        for entry in range(start[choice], start[choice + 1]):
            k, charge = column[row[entry]], prices[row[entry]] * amount[entry]
            if k < 0:
                values[at] -= charge
            else:
                amounts[at, k] += amount[entry]
                weight[at] += charge * (k < own)

    order = _order(kept, edges, stage, loss, weight, own)
    fixed, first = np.empty(len(stage) - len(order), np.int64), np.zeros(len(order) + 2, np.int64)
    size, n_fixed = 1 + len(kept) - len(fixed), 0
    choices, losses, worth, sums = np.zeros(size, np.int64), np.zeros(size), np.zeros(size), np.zeros((size, len(rows)))
    for user in range(len(stage)):
        if edges[user + 1] - edges[user] == 1:
            fixed[n_fixed], n_fixed = kept[edges[user]], n_fixed + 1
            losses[0] += loss[kept[edges[user]]]
            for k in range(len(rows)):
                sums[0, k] += amounts[edges[user], k]
    first[1] = to = 1
    for layer, user in enumerate(order):
        for at in range(edges[user], edges[user + 1]):
            choices[to], losses[to], worth[to] = kept[at], loss[kept[at]], values[at]
            for k in range(len(rows)):
                sums[to, k] = amounts[at, k]
            to += 1
        first[layer + 2] = to
    return fixed, first, choices, losses, worth, sums


@helper
def _order(kept: I1, edges: I1, stage: I1, loss: F1, weight: F1, own: int) -> I1:
    """The users that have several choices, stage by stage.

    Those with a cheap second choice come last, to fill what is left of the caps. But `outlook` takes every user to be
    able to mix its choices, so the few whose cheap choices lie farthest apart in `weight` come first.
    """
    place, calm, scale, free = np.full(len(stage), np.inf), np.zeros(len(stage)), _TINY, 0
    for choice in kept:
        scale = max(scale, loss[choice])
    for user in range(len(stage)):
        for at in range(edges[user] + 1, min(edges[user] + _LOOKED_AT, edges[user + 1])):
            jump, cheapness = np.inf, 1 - loss[kept[at]] / scale
            for better in range(edges[user], at):
                jump = min(jump, abs(weight[at] - weight[better]))
            calm[user] = min(calm[user], -jump * cheapness**8)
            if at == edges[user] + 1:
                place[user], free = 3 * stage[user] + cheapness, free + 1
    for rank, user in enumerate(np.argsort(calm)[: min(own, free // 3)]):
        if calm[user] < 0:
            place[user] = 3 * stage[user] - 1 / (1 + rank)
    return np.argsort(place)[:free]


@kernel
def outlook(
    first: I1, loss: F1, amounts: F2, own: I1, cap: F1, prices: F1, size: F1, whole: B1, shares: F1
) -> tuple[F2, F2, F2, F2]:
    """What the later layers mean for a label after each layer, for each own row.

    Returns the most that its sum may be, the least that lets it reach the cap, the tilts, and the least tilted loss of
    what follows. A *tilt* is a change of one row's price, by one of the `shares`. With several rows, the last tilts
    change all prices together, and apply to the charge for them. All but the tilts are by layer.
    """
    layers, count, ways = len(first) - 1, len(shares), len(own) + (len(own) > 1)
    most, least = np.empty((layers, ways)), np.empty((layers, ways))
    tilts, tilted, lowest = np.empty((ways, count)), np.empty((layers, ways * count)), np.empty(count)
    charge, highest, for_the_caps = np.zeros(len(loss)), 0.0, 0.0
    for choice in range(len(loss)):
        highest = max(highest, loss[choice])
        for k, row in enumerate(own):
            charge[choice] += prices[row] * amounts[choice, k]
    for k in range(ways):
        if k < len(own):
            price, limit, exact = prices[own[k]], cap[own[k]], whole[own[k]]
            usual, for_the_caps = price if price > 0 else highest / size[own[k]], for_the_caps + price * limit
        else:
            price, limit, exact, usual = 1.0, for_the_caps, False, 1.0
        for t in range(count):
            tilts[k, t] = max(usual * shares[t], -price)
            tilted[-1, k * count + t] = -tilts[k, t] * limit
        most[-1, k] = least[-1, k] = limit
        for layer in range(layers - 1, 0, -1):
            low, high = np.inf, -np.inf
            lowest[:] = np.inf
            for choice in range(first[layer], first[layer + 1]):
                amount = amounts[choice, k] if k < len(own) else charge[choice]
                if amount != low and amount != high:  # or else an earlier choice, with no more loss, has this amount
                    low, high = min(low, amount), max(high, amount)
                    for t in range(count):
                        lowest[t] = min(lowest[t], loss[choice] + tilts[k, t] * amount)
            # A sum that was raised to the least must not be pushed past its cap by round-off.
            drift = 0.0 if exact else _DRIFT * (abs(least[layer, k]) + abs(high))
            most[layer - 1, k], least[layer - 1, k] = most[layer, k] - low, least[layer, k] - high - drift
            for t in range(count):
                tilted[layer - 1, k * count + t] = tilted[layer, k * count + t] + lowest[t]
    return most, least, tilts, tilted
