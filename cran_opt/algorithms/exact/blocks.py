"""Finding the blocks of a problem from its rows, and solving one block whole by dynamic programming."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cran_opt.algorithms.exact.labels import AMOUNTS, LOSS, MOST_VALUES_OF_A_ROW, advance, traced
from cran_opt.algorithms.exact.layout import candidates, in_layers, outlook
from cran_opt.algorithms.exact.pricing import Priced
from cran_opt.algorithms.exact.problem import Problem
from cran_opt.core.ranges import ranges
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.methods.contract import Options

_MOST_STATES = 2**62
_MOST_CROSSING_ROWS = 32
_CHOICES_PER_LABEL = 4  # of the room, for each user
_SHARES = np.array([-1, -0.3, -0.1, -0.02, -0.004, 0.004, 0.02, 0.1, 0.5, 3])  # of a price, by which it is tilted
_FINE_SHARES = np.concatenate([-np.geomspace(1, 0.001, 9), np.geomspace(0.001, 3, 11)])  # where there is one row


class OutOfTime(Exception):
    """The time limit, or Ctrl-C, came in the middle of a search."""


class Effort(NamedTuple):
    """How much a search may do. That is counted and not timed, so that runs repeat."""

    options: Options
    room: int


class Labels(NamedTuple):
    """Solutions of a block, by rising loss. Each one that is missing, and not dominated, loses at least `unseen`."""

    picks: Ints  # [label, user]
    loss: Floats
    unseen: float


@dataclass(frozen=True)
class Block:
    users: Ints
    stage: Ints  # users of an earlier stage are taken first, so that their rows are soon done with
    own: Ints  # its rows
    radix: Ints  # of each of those
    shared: Ints

    def solve(self, priced: Priced, cutoff: float, effort: Effort, floor: float | None = None) -> Labels:
        """The solution with the least loss, if that is under the `cutoff`.

        With a `floor`, which no solution's loss is below, it gives all under the cutoff that differ in the shared rows.
        """
        problem, own, room = priced.problem, self.own, effort.room
        rows = own if floor is None else np.concatenate([own, self.shared])
        radix = np.concatenate([self.radix, np.zeros(len(rows) - len(own), np.int64)])
        if floor is None or not self.radix.all():  # then labels of one state may end differently
            floor = -np.inf
        most = _CHOICES_PER_LABEL * room
        kept, edges, unseen = candidates(self.users, problem.first, priced.loss, priced.lightest, cutoff, most)
        fixed, first, choices, loss, value, amounts = in_layers(
            kept, edges, self.stage, priced.loss, problem.value, *problem.arrays, priced.prices, rows, len(own)
        )
        shares = _SHARES if len(own) > 1 else _FINE_SHARES
        ahead = outlook(first, loss, amounts, own, problem.cap, priced.prices, problem.size, problem.whole, shares)

        labels, origins, counts = np.zeros((1, AMOUNTS + len(rows))), [], np.empty(0, np.int64)
        while len(counts) < len(first) - 1:
            if effort.options.expired():
                raise OutOfTime
            labels, origin, count, dropped = advance(
                labels, len(counts), first, loss, value, amounts, *ahead, priced.prices[own], radix, floor, cutoff, room
            )
            origins.append(origin)
            counts, unseen = np.concatenate([counts, count]), min(unseen, dropped)
        last = np.argsort(labels[:, LOSS])
        return Labels(traced(last, np.concatenate(origins), counts, choices, fixed), labels[last, LOSS], unseen)


def find_blocks(problem: Problem) -> tuple[list[Block], Ints]:
    """The smallest blocks, and the users that are in none."""
    user, row, users, rows = problem.reach.user, problem.reach.row, problem.n_users, len(problem.cap)
    ties, part = _tying_rows(user, row, users, rows)
    pairs = np.unique(part[user].astype(np.int64) * rows + row)  # each part's rows
    in_parts = np.bincount(pairs % rows, minlength=rows)
    last, stage = np.zeros(rows, np.int64), np.full(users, users)
    np.maximum.at(last, row, user)
    np.minimum.at(stage, user[in_parts[row] == 1], last[row[in_parts[row] == 1]])

    members, parts = np.argsort(part, kind="stable"), np.arange(part.max() + 2)
    user_start, pair_start = np.searchsorted(part[members], parts), np.searchsorted(pairs // rows, parts)
    tied, blocks = np.unique(part[user[ties[row]]]), []
    for at in tied.tolist():
        inside, touched = (
            members[user_start[at] : user_start[at + 1]],
            pairs[pair_start[at] : pair_start[at + 1]] % rows,
        )
        own = in_parts[touched] == 1
        blocks.append(Block(inside, stage[inside], touched[own], _radices(problem, touched[own]), touched[~own]))
    return blocks, np.flatnonzero(~np.isin(part, tied))


def _tying_rows(user: Ints, row: Ints, users: int, rows: int) -> tuple[Mask, Ints]:
    """Which rows tie users together, and the part that each user then is in.

    A row is left out if one of its users has a row that spans half as many users. While a part is twice as wide as each
    of its rows, as where slices cross cells, the row that meets most others is left out too.
    """
    span, smallest = np.bincount(row, minlength=rows), np.full(users, users)
    np.minimum.at(smallest, user, span[row])
    ties = span > 0
    if 2 * span[ties].min(initial=users) > users:  # then every two rows share a user
        return ties, np.where(np.bincount(user, minlength=users), 0, np.arange(1, users + 1))
    ties[row[span[row] >= 2 * smallest[user]]] = False
    for left_out in range(_MOST_CROSSING_ROWS + 1):
        own = ties[row]
        graph = sparse.csr_array((np.ones(own.sum()), (user[own], users + row[own])), shape=(users + rows,) * 2)
        count, part = connected_components(graph, directed=False)
        widest = np.zeros(count, np.int64)
        np.maximum.at(widest, part[users:], span)
        sprawling = np.flatnonzero(ties & (np.bincount(part[:users], minlength=count) >= 2 * widest)[part[users:]])
        if not left_out:
            first_found = ties.copy(), part[:users]
        if not len(sprawling):
            return ties, part[:users]
        members = graph[:, users + sprawling]
        meets = np.diff((members.T @ members).indptr)
        ties[sprawling[np.lexsort((span[sprawling], meets))[-1]]] = False
    return first_found


def core(priced: Priced, users: Ints, cutoff: float, most: int) -> tuple[Ints, float]:
    """These users' best choices, at most `most` others that lose less than `cutoff`, and a loss that the rest have."""
    first = priced.problem.first
    every = ranges(first[users], first[users + 1] - first[users])
    loss = priced.loss[every]
    loss[every.searchsorted(priced.best[users])] = -np.inf
    kept, most = np.flatnonzero(loss < cutoff), most + len(users)
    if len(kept) > most:
        order = np.argpartition(loss[kept], most)
        kept, cutoff = np.sort(kept[order[:most]]), float(loss[kept[order[most]]])
    return every[kept], cutoff


def _radices(problem: Problem, rows: Ints) -> Ints:
    """The factors that make one number of the sums of whole rows with few values; 0 for the other rows."""
    radices, states = [], 1
    for whole, leeway in zip(problem.whole[rows].tolist(), problem.leeway[rows].tolist(), strict=True):
        values = int(max(leeway, 0)) + 1
        fits = whole and values <= MOST_VALUES_OF_A_ROW and states * values <= _MOST_STATES
        radices.append(states if fits else 0)
        states *= values if fits else 1
    return np.array(radices, np.int64)
