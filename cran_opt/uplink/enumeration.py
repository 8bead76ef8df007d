"""Every grant in every position, from the checker's equations alone. It shares nothing with the compiled listing."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from cran_opt.core.choices import Choices, use_of
from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Label
from cran_opt.core.limits import Limits
from cran_opt.core.model import TooManyChoices
from cran_opt.core.types import Ints
from cran_opt.uplink import checker
from cran_opt.uplink.schedule import Schedule
from cran_opt.uplink.slot import SUMS, Slot

MOST_TRIED = 50_000


def choices_by_checker(slot: Slot) -> Choices:
    n_rbgs, n_mcs = [slot.bands[cell].n_rbgs for cell in slot.cell], len(slot.receiver.beta)
    places = sum(n * (n + 1) // 2 if slot.contiguous else 2**n - 1 for n in n_rbgs)
    if places * n_mcs * len(slot.widths.bits) > MOST_TRIED:
        raise TooManyChoices(f"the slot has over {MOST_TRIED:,} grants, which is too many to try one by one: use exact")
    grants: list[checker.Grant | None] = []
    first = [0]
    for user in range(slot.n_users):
        every = product(_places(slot, user), range(n_mcs), slot.widths.bits.tolist())
        tried = (checker.worked_out(slot, user, prbs, mcs, bits) for prbs, mcs, bits in every)
        grants += [None, *(grant for grant in tried if grant.decoded)]
        first.append(len(grants))
    user_of = np.repeat(np.arange(slot.n_users), np.diff(first))
    amounts = {key: np.array([grant.amount(key) if grant else 0.0 for grant in grants]) for key in (*SUMS, "value")}

    widest = max(n_rbgs)
    cell, rbg = np.divmod(np.arange(slot.n_cells * widest), widest)
    labels = {"cell": Label.numbered(cell, slot.cell_names), "rbg": Label.numbered(rbg)}
    apart = Limits([Constraint("users", per=["cell", "rbg"], at_most=1)], labels)
    held = [np.unique(g.prbs // slot.rbg) + slot.cell[g.user] * widest if g else rbg[:0] for g in grants]
    item = np.concatenate(held)
    on_rbgs = use_of(apart, item, {"users": np.ones(len(item))}, np.cumsum([0, *map(len, held)]))

    def answer(solution: Ints) -> Schedule:
        picked = filter(None, (grants[choice] for choice in solution))
        return Schedule.of(slot, ((grant.user, grant.prbs, grant.mcs, grant.bits) for grant in picked))

    on_sums = use_of(slot.limits, user_of, amounts)
    return Choices.of(np.array(first), amounts["value"], answer, (slot.limits, on_sums), (apart, on_rbgs))


def _places(slot: Slot, user: int) -> Iterator[Ints]:
    """The sets of PRBs that the checker allows."""
    group = np.arange(slot.cell_prbs[slot.cell[user]]) // slot.rbg
    every = range(group[-1] + 1)
    for count in range(1, len(every) + 1):
        windows = (every[start : start + count] for start in range(len(every) - count + 1))
        for groups in windows if slot.contiguous else combinations(every, count):
            prbs = np.flatnonzero(np.isin(group, list(groups)))
            if not any(checker.misplaced(slot, user, prbs)):
                yield prbs
