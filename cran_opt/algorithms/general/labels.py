"""The compiled step of the dynamic program: extend each label by each choice of the next user.

Labels and choices are the rows of a table with the columns LOSS, VALUE and RISK, and then an amount for each row of
the problem. A label's *risk* is a loss that each of its completions has at least. Labels have the same *state* if they
agree in each row that has a `radix`. The other rows are *tracked*: less of them is better.
"""

import numpy as np

from cran_opt.system.compiled import F1, F2, H1, I1, helper, kernel

LOSS, VALUE, RISK, AMOUNTS = 0, 1, 2, 3
PRICE, MOST, LEAST = 0, 1, 2  # the rows of `bounds`

_SPARE = 3  # the buffer holds so many times the room
_TRIES_PER_LABEL = 300  # of the room
_MOST_RIVALS = 24  # that a label is held against, where it has several tracked amounts
_SAME_VALUE = 1e-14  # relative


@kernel
def layers_of(
    kept: I1, first_choice: I1, loss: F1, value: F1, start: H1, row: H1, amount: F1, columns: I1, free: F1
) -> tuple[F2, I1, I1, I1]:
    """The `kept` choices as `extend` takes them, each one's number, where each user's start, and the fixed choices.

    The users with one choice are *fixed*, and together stand first, as one. Those with the cheapest second choice stand
    last, where they can best fill what is left of the caps.
    """
    edges, users, user = np.empty(len(kept) + 1, np.int64), 0, -1
    for at in range(len(kept)):
        if kept[at] >= first_choice[user + 1]:
            user, edges[users], users = np.searchsorted(first_choice, kept[at], side="right") - 1, at, users + 1
    edges[users] = len(kept)
    ordered, ease = np.empty(len(kept), np.int64), np.full(users, -np.inf)
    for user in range(users):
        own = kept[edges[user] : edges[user + 1]]
        for at, rank in enumerate(np.argsort(loss[own])):
            ordered[edges[user] + at] = own[rank]
        if len(own) > 1:
            ease[user] = -loss[ordered[edges[user] + 1]]

    table, choice = np.zeros((len(kept) + 1, AMOUNTS + columns.max() + 1)), np.empty(len(kept) + 1, np.int64)
    first, fixed, layers, n_fixed, filled = np.zeros(users + 2, np.int64), np.empty(users, np.int64), 1, 0, 1
    first[1] = 1
    for user in np.argsort(ease):
        for one in ordered[edges[user] : edges[user + 1]]:
            if ease[user] == -np.inf:
                at, fixed[n_fixed], n_fixed = 0, one, n_fixed + 1
            else:
                at, choice[filled], filled = filled, one, filled + 1
            table[at, LOSS] += loss[one]
            table[at, VALUE] += value[one]
            for entry in range(start[one], start[one + 1]):
                table[at, VALUE] -= free[row[entry]] * amount[entry]
                if columns[row[entry]] >= 0:
                    table[at, AMOUNTS + columns[row[entry]]] += amount[entry]
        if ease[user] > -np.inf:
            layers += 1
            first[layers] = filled
    return table[:filled], choice, first[: layers + 1], fixed[:n_fixed]


@kernel
def outlook(choices: F2, first: I1, tilts: F2) -> tuple[F2, F2, F2]:
    """What the users after each one add at least and at most to each own row, and their least *tilted* loss.

    A tilt is a change of one row's price. Row k has the tilts `tilts[k]`, and the result has them side by side.
    """
    users, (own, count) = len(first) - 1, tilts.shape
    least, most, tilted = np.zeros((users, own)), np.zeros((users, own)), np.zeros((users, own * count))
    lowest = np.empty(count)
    for user in range(users - 1, 0, -1):
        for k in range(own):
            low, high = np.inf, -np.inf
            lowest[:] = np.inf
            for choice in range(first[user], first[user + 1]):
                amount = choices[choice, AMOUNTS + k]
                if low <= amount <= high and (amount == low or amount == high):
                    continue  # an earlier choice, with no more loss, has this amount
                low, high = min(low, amount), max(high, amount)
                for t in range(count):
                    lowest[t] = min(lowest[t], choices[choice, LOSS] + tilts[k, t] * amount)
            least[user - 1, k], most[user - 1, k] = least[user, k] + low, most[user, k] + high
            for t in range(count):
                tilted[user - 1, k * count + t] = tilted[user, k * count + t] + lowest[t]
    return least, most, tilted


@kernel
def extend(
    labels: F2, choices: F2, bounds: F2, radix: I1, tilts: F2, tilted: F1, floor: float, cutoff: float, room: int
) -> tuple[F2, I1, float, int]:
    """The best extensions by rising risk, their origins, a risk that all that were dropped have, and the work done.

    `labels` stand by rising risk, and `choices` by rising loss. An origin is label * len(choices) + choice. A sum above
    MOST cannot be completed. One below LEAST cannot reach its cap, so it is raised to that, and the difference is lost.
    `tilted` already has each tilt times the cap taken off. No solution of the block loses less than `floor`, so a label
    that trails another of its state risks that much more.
    """
    width, (own, count) = labels.shape[1], tilts.shape
    tracked = np.flatnonzero(radix == 0) + AMOUNTS
    size = min(len(labels) * len(choices), _SPARE * room) + 1
    found, origin, slot = np.empty((size, width)), np.empty(size, np.int64), np.empty(size, np.int64)
    places = 4
    while places < 2 * size:
        places *= 2
    keys, leading = np.empty(places, np.int64), np.full(places, np.inf)  # each state, and its least loss
    filled, tries = 0, 0
    for label in range(len(labels)):
        if tries > _TRIES_PER_LABEL * room:
            cutoff = min(cutoff, labels[label, RISK])
        if labels[label, RISK] >= cutoff:
            break
        for choice in range(len(choices)):
            loss, key = labels[label, LOSS] + choices[choice, LOSS], 0
            if loss >= cutoff:
                break
            tries += 1
            for k in range(width - AMOUNTS):
                amount = labels[label, AMOUNTS + k] + choices[choice, AMOUNTS + k]
                if k < own:
                    if amount > bounds[MOST, k]:
                        loss = np.inf
                        break
                    if amount < bounds[LEAST, k]:
                        loss, amount = loss + bounds[PRICE, k] * (bounds[LEAST, k] - amount), bounds[LEAST, k]
                    key += np.int64(amount) * radix[k]
                found[filled, AMOUNTS + k] = amount
            if loss >= cutoff:
                continue
            place = _place(keys, leading, key)
            if loss >= leading[place] and (len(tracked) == 0 or floor + loss - leading[place] >= cutoff):
                continue
            ahead = 0.0
            for k in range(own):
                for t in range(count):
                    ahead = max(ahead, tilted[k * count + t] + tilts[k, t] * found[filled, AMOUNTS + k])
            if loss + ahead >= cutoff:
                continue
            keys[place], leading[place] = key, min(loss, leading[place])
            found[filled, LOSS], found[filled, RISK] = loss, max(loss + ahead, labels[label, RISK])
            found[filled, VALUE] = labels[label, VALUE] + choices[choice, VALUE]
            origin[filled], slot[filled] = label * len(choices) + choice, place
            filled += 1
            if filled == size:
                filled, cutoff = _thin(found, origin, slot, keys, leading, filled, tracked, floor, cutoff, room)
    filled, cutoff = _thin(found, origin, slot, keys, leading, filled, tracked, floor, cutoff, room)
    return found[:filled].copy(), origin[:filled].copy(), cutoff, tries


@helper
def _place(keys: I1, leading: F1, key: int) -> int:
    """Where the hash table has this state, or would put it."""
    place = (key * 0x2545F4914F6CDD1D >> 32) & (len(keys) - 1)
    while leading[place] < np.inf and keys[place] != key:
        place = (place + 1) & (len(keys) - 1)
    return place


@helper
def _thin(
    found: F2,
    origin: I1,
    slot: I1,
    keys: I1,
    leading: F1,
    filled: int,
    tracked: I1,
    floor: float,
    cutoff: float,
    room: int,
) -> tuple[int, float]:
    """Move the undominated labels with the least risk to the front. Returns how many those are, and the new cutoff."""
    risk = np.empty(filled)
    for at in range(filled):
        behind = found[at, LOSS] - leading[slot[at]]
        risk[at] = np.inf if behind > 0 and len(tracked) == 0 else max(found[at, RISK], floor + behind)
    if len(tracked):
        _mark_dominated(found, slot, len(keys), tracked, risk)
    order, count = np.argsort(risk), 0
    while count < min(filled, room) and risk[order[count]] <= cutoff and risk[order[count]] < np.inf:
        count += 1
    if count < filled:
        cutoff = min(cutoff, risk[order[count]])

    old, old_origin, old_slot, old_keys = (
        found[:filled].copy(),
        origin[:filled].copy(),
        slot[:filled].copy(),
        keys.copy(),
    )
    leading[:] = np.inf
    for at in range(count):
        was = order[at]
        for column in range(found.shape[1]):
            found[at, column] = old[was, column]
        place = _place(keys, leading, old_keys[old_slot[was]])
        keys[place], leading[place] = old_keys[old_slot[was]], min(leading[place], old[was, LOSS])
        found[at, RISK], origin[at], slot[at] = risk[was], old_origin[was], place
    return count, cutoff


@helper
def _mark_dominated(found: F2, slot: I1, places: int, tracked: I1, risk: F1) -> None:
    """Set the risk of dominated labels to infinity. Each state keeps a chain of its other labels, the latest first."""
    latest, before, worse = np.full(places, -1), np.empty(len(risk), np.int64), np.empty(len(risk))
    for at in range(len(risk)):
        worse[at] = -found[at, VALUE]
    for at in np.argsort(worse):
        rival = latest[slot[at]]
        for _ in range(1 if len(tracked) == 1 else _MOST_RIVALS):  # with one amount, the latest has the least
            if rival < 0 or _no_more(found, rival, at, tracked):
                break
            rival = before[rival]
        if rival >= 0 and _no_more(found, rival, at, tracked):
            risk[at] = np.inf
            continue
        last = latest[slot[at]]
        if last >= 0 and worse[at] - worse[last] <= _SAME_VALUE * abs(worse[at]) and _no_more(found, at, last, tracked):
            risk[last], last = np.inf, before[last]
        latest[slot[at]], before[at] = at, last


@helper
def _no_more(found: F2, first: int, second: int, tracked: I1) -> bool:
    for column in tracked:  # noqa: SIM110 (Numba compiles no generator)
        if found[first, column] > found[second, column]:
            return False
    return True
