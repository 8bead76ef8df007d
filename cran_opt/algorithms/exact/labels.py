"""The compiled dynamic program: extend each label by each choice of the next layer, and keep the best.

Labels are the rows of a table with the columns LOSS, VALUE and RISK, and then an amount for each row of the problem. A
label's *risk* is a loss that each of its completions has at least. Labels have the same *state* if they agree in each
row that has a `radix`. The other rows are *tracked*: less of them is better.
"""

import numpy as np

from cran_opt.system.compiled import F1, F2, I1, I2, helper, kernel

LOSS, VALUE, RISK, AMOUNTS = 0, 1, 2, 3
MOST_VALUES_OF_A_ROW = 2**13  # that has a radix

_SPARE = 3  # the buffer holds so many times the room
_TRIES_PER_LABEL = 300  # of the room
_TRIES_AT_A_TIME = 2_000_000  # between looks at the clock
_MOST_RIVALS = 24  # that a label is held against, where it has several tracked amounts
_MANY = 24  # labels or choices; fewer are not worth the closer look
_MOST_SORTED_RADIX = 2**24  # so that a state times the values of a row is exact as a float
_SAME_VALUE = 1e-14  # relative
_TINY = 1e-300


@kernel
def advance(
    labels: F2, layer: int, first: I1, loss: F1, value: F1, amounts: F2, most: F2, least: F2, tilts: F2, tilted: F2,
    prices: F1, radix: I1, floor: float, cutoff: float, room: int,
) -> tuple[F2, I1, I1, float]:  # fmt: skip
    """Go through some layers from `layer` on. The arguments are as the module `layout` gives them.

    Returns the last labels, the origins of each layer's, how many each has, and a risk that all that were dropped have.
    An origin is label * len(loss) + choice.
    """
    origins, counts = np.empty(0, np.int64), np.empty(len(first) - 1 - layer, np.int64)
    low, high = np.empty(len(prices)), np.empty(len(prices))
    nothing, no_tilts = np.zeros((1, labels.shape[1])), np.empty((0, 0))
    done, stored, unseen, work = 0, 0, cutoff, 0
    while done < len(counts) and work < _TRIES_AT_A_TIME:
        at = layer + done
        choices = np.arange(first[at], first[at + 1])
        if min(len(choices), len(labels)) > _MANY and len(_tracked(radix)) < len(radix):
            # A choice that would not last as a label of its own need not be tried with every label.
            for k in range(len(prices)):
                low[k] = np.inf
                for choice in choices:
                    low[k] = min(low[k], amounts[choice, k])
                high[k] = low[k] + most[0, k] - amounts[0, k] if radix[k] else np.inf
            lasting = _extend(
                nothing, choices, loss, value, amounts, high, low, no_tilts, tilted[at], prices, radix, floor, cutoff,
                len(choices),
            )[1]  # fmt: skip
            for place, rank in enumerate(np.argsort(lasting.astype(np.float64))):
                choices[place] = lasting[rank]
            choices = choices[: len(lasting)]
        labels, origin, dropped, tries = _extend(
            labels,
            choices,
            loss,
            value,
            amounts,
            most[at],
            least[at],
            tilts,
            tilted[at],
            prices,
            radix,
            floor,
            cutoff,
            room,
        )
        if stored + len(origin) > len(origins):
            earlier, origins = origins, np.empty(2 * stored + len(origin), np.int64)
            for one in range(stored):
                origins[one] = earlier[one]
        for one in origin:
            origins[stored], stored = one, stored + 1
        counts[done], done, unseen, work = len(origin), done + 1, min(unseen, dropped), work + tries
    return labels, origins[:stored], counts[:done], unseen


@kernel
def traced(last: I1, origins: I1, counts: I1, choices: I1, fixed: I1) -> I2:
    """The choices of these labels of the last layer, [label, user]."""
    picks = np.empty((len(last), len(counts) - 1 + len(fixed)), np.int64)
    for at, label in enumerate(last):
        start = len(origins)
        for layer in range(len(counts) - 1, 0, -1):
            start -= counts[layer]
            label, choice = divmod(origins[start + label], len(choices))
            picks[at, layer - 1] = choices[choice]
        for user, choice in enumerate(fixed):
            picks[at, len(counts) - 1 + user] = choice
    return picks


@helper
def _extend(
    labels: F2, choices: I1, losses: F1, value: F1, amounts: F2, most: F1, least: F1, tilts: F2, tilted: F1,
    prices: F1, radix: I1, floor: float, cutoff: float, room: int,
) -> tuple[F2, I1, float, int]:  # fmt: skip
    """The best extensions by rising risk, their origins, a risk that all that were dropped have, and the work done.

    `labels` stand by rising risk, and `choices` by rising loss. A sum above `most` cannot be completed. One below
    `least` cannot reach its cap, so it is raised to that, and the difference is lost. No solution of the block loses
    less than `floor`, so a label that trails another of its state risks that much more.
    """
    width, own, (ways, count) = labels.shape[1], len(prices), tilts.shape
    tracking = len(_tracked(radix)) > 0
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
        for choice in choices:
            loss, key = labels[label, LOSS] + losses[choice], 0
            if loss >= cutoff:
                break
            tries += 1
            for k in range(width - AMOUNTS):
                amount = labels[label, AMOUNTS + k] + amounts[choice, k]
                if k < own:
                    if amount > most[k]:
                        loss = np.inf
                        break
                    if amount < least[k]:
                        loss, amount = loss + prices[k] * (least[k] - amount), least[k]
                    key += np.int64(amount) * radix[k]
                found[filled, AMOUNTS + k] = amount
            if loss >= cutoff:
                continue
            place = _place(keys, leading, key)
            if loss >= leading[place] and (not tracking or floor + loss - leading[place] >= cutoff):
                continue
            ahead, charge = 0.0, 0.0
            for k in range(ways):
                amount = found[filled, AMOUNTS + k] if k < own else charge
                charge += prices[k] * amount if k < own else 0.0
                for t in range(count):
                    ahead = max(ahead, tilted[k * count + t] + tilts[k, t] * amount)
            if loss + ahead >= cutoff:
                continue
            keys[place], leading[place] = key, min(loss, leading[place])
            found[filled, LOSS], found[filled, RISK] = loss, max(loss + ahead, labels[label, RISK])
            found[filled, VALUE] = labels[label, VALUE] + value[choice]
            origin[filled], slot[filled] = label * len(losses) + choice, place
            filled += 1
            if filled == size:
                filled, cutoff = _thin(found, origin, slot, keys, leading, filled, prices, radix, floor, cutoff, room)
    filled, cutoff = _thin(found, origin, slot, keys, leading, filled, prices, radix, floor, cutoff, room)
    return found[:filled], origin[:filled], cutoff, tries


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
    prices: F1,
    radix: I1,
    floor: float,
    cutoff: float,
    room: int,
) -> tuple[int, float]:
    """Move the undominated labels with the least risk to the front. Returns how many those are, and the new cutoff."""
    tracked, risk, behind, worst = _tracked(radix), np.empty(filled), np.empty(filled), 0.0
    for at in range(filled):
        behind[at], worst = found[at, LOSS] - leading[slot[at]], max(worst, found[at, LOSS])
    sortable = filled > _MANY
    for k in range(len(prices)):
        sortable &= radix[k] < _MOST_SORTED_RADIX
    for k in range(len(prices)):
        if radix[k] and sortable and 2 * prices[k] < worst - max(floor, 0):
            _trail_smaller(found, slot, keys, k, radix[k], prices[k], behind)
    for at in range(filled):
        risk[at] = np.inf if behind[at] > 0 and len(tracked) == 0 else max(found[at, RISK], floor + behind[at])
    if len(tracked):
        _mark_dominated(found, slot, len(keys), tracked, risk)
    order, count = np.argsort(risk), 0
    while count < min(filled, room) and risk[order[count]] <= cutoff and risk[order[count]] < np.inf:
        count += 1
    if count < filled:
        cutoff = min(cutoff, risk[order[count]])

    old, old_origin, old_slot, old_keys = found.copy(), origin.copy(), slot.copy(), keys.copy()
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
def _tracked(radix: I1) -> I1:
    """The columns of the tracked rows."""
    columns, count = np.empty(len(radix), np.int64), 0
    for k in range(len(radix)):
        if not radix[k]:
            columns[count], count = AMOUNTS + k, count + 1
    return columns[:count]


@helper
def _trail_smaller(found: F2, slot: I1, keys: I1, k: int, radix: int, price: float, behind: F1) -> None:
    """A label also trails those that differ from it only in having less of row k, since they fit wherever it does."""
    rest, place = np.empty(len(behind), np.int64), np.empty(len(behind))
    for at in range(len(behind)):
        rest[at] = keys[slot[at]] - keys[slot[0]] - np.int64(found[at, AMOUNTS + k] - found[0, AMOUNTS + k]) * radix
        place[at] = rest[at] * 2 * MOST_VALUES_OF_A_ROW + found[at, AMOUNTS + k] - found[0, AMOUNTS + k]
    ahead, last = np.inf, -1  # the least loss so far, less the charge for the row
    for at in np.argsort(place):
        if last < 0 or rest[at] != rest[last]:
            ahead = np.inf
        own = found[at, LOSS] - price * found[at, AMOUNTS + k]
        if own >= ahead and found[at, AMOUNTS + k] > found[last, AMOUNTS + k]:
            behind[at] = max(behind[at], own - ahead, _TINY)
        elif own > ahead:
            behind[at] = max(behind[at], own - ahead)
        ahead, last = min(ahead, own), at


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
