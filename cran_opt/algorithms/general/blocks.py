"""Finding the blocks of a problem from its rows, and solving one block whole by dynamic programming."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cran_opt.algorithms.general.labels import LOSS, extend, layers_of, outlook
from cran_opt.algorithms.general.pricing import Priced
from cran_opt.algorithms.general.problem import Problem, arrays_of
from cran_opt.core.ranges import ranges
from cran_opt.core.types import Floats, Ints
from cran_opt.methods.contract import Options

MOST_STATES_OF_A_ROW = 2_000
_MOST_STATES = 2**62
_DRIFT = 5e-16  # of a sum, for each of its terms
_CHOICES_PER_LABEL = 16  # of the room
_SHARES = np.array([-1, -0.3, -0.1, -0.02, -0.004, 0.004, 0.02, 0.1, 0.5, 3])  # of a price, by which it is tilted


class OutOfTime(Exception):
    """The time limit, or Ctrl-C, came in the middle of a search."""


@dataclass
class Effort:
    """How much a search may do, and has done. Work is counted and not timed, so that runs repeat."""

    options: Options
    room: int
    work: int = 0


class Labels(NamedTuple):
    """Solutions of a block, by rising loss. Each one that is missing, and not dominated, loses at least `unseen`."""

    picks: Ints  # [label, user]
    loss: Floats
    unseen: float


@dataclass(frozen=True)
class Block:
    users: Ints
    own: Ints  # its rows
    shared: Ints

    def solve(self, priced: Priced, cutoff: float, effort: Effort, floor: float | None = None) -> Labels:
        """The solution with the least loss, if that is under the `cutoff`.

        With a `floor`, which no solution's loss is below, it gives all under the cutoff that differ in the shared rows.
        """
        problem, room = priced.problem, effort.room
        rows = self.own if floor is None else np.concatenate([self.own, self.shared])
        kept, unseen = core(priced, self.users, cutoff, _CHOICES_PER_LABEL * room)
        columns = np.full(len(problem.cap), -1)
        columns[rows] = np.arange(len(rows))
        free = priced.prices * (columns < 0)  # a row that is left out counts by its price
        table, choice, first, fixed = layers_of(
            kept, problem.first, priced.loss, problem.value, *arrays_of(problem.use), columns, free
        )
        radix = np.append(_radices(problem, self.own), np.zeros(len(rows) - len(self.own), np.int64))
        if floor is None or not radix[: len(self.own)].all():  # then labels of one state may end differently
            floor = -np.inf

        cap, prices = problem.cap[self.own], priced.prices[self.own]
        usual = np.where(prices > 0, prices, priced.loss[kept].max() / problem.size[self.own])
        tilts = np.maximum(usual[:, None] * _SHARES, -prices[:, None])
        least, most, tilted = outlook(table, first, tilts)
        # A sum that was raised to LEAST must not be pushed past its cap by round-off.
        drift = _DRIFT * len(first) * (np.abs(cap) + np.abs(most).max(axis=0)) * ~problem.whole[self.own]
        bounds = np.stack([np.broadcast_to(prices, least.shape), cap - least, cap - most - drift], axis=1)
        tilted -= (tilts * cap[:, None]).ravel()

        labels, origins = np.zeros((1, table.shape[1])), []
        for user, (start, end) in enumerate(zip(first[:-1].tolist(), first[1:].tolist(), strict=True)):
            if effort.options.expired():
                raise OutOfTime
            labels, origin, dropped, work = extend(
                labels, table[start:end], bounds[user], radix, tilts, tilted[user], floor, cutoff, room
            )
            origins.append(origin)
            unseen, effort.work = min(unseen, dropped), effort.work + work

        order = np.argsort(labels[:, LOSS])
        picks, label = np.empty((len(order), len(origins) - 1 + len(fixed)), np.int64), order
        picks[:, len(origins) - 1 :] = fixed
        for user in range(len(origins) - 1, 0, -1):
            label, own = np.divmod(origins[user][label], first[user + 1] - first[user])
            picks[:, user - 1] = choice[first[user] + own]
        return Labels(picks, labels[order, LOSS], unseen)


def find_blocks(problem: Problem) -> tuple[list[Block], Ints]:
    """The smallest blocks, and the users that are in none. A row waits while one of its users has a much smaller."""
    user, row, users, rows = problem.reach.user, problem.reach.row, problem.n_users, len(problem.cap)
    span = np.bincount(row, minlength=rows)
    smallest = np.full(users, users)
    np.minimum.at(smallest, user, span[row])
    ties = ~np.isin(row, row[span[row] >= 2 * smallest[user]])
    graph = sparse.coo_array((np.ones(ties.sum()), (user[ties], users + row[ties])), shape=(users + rows,) * 2)
    count, part = connected_components(graph, directed=False)

    pairs = np.unique(part[user].astype(np.int64) * rows + row)  # each part's rows
    in_parts = np.bincount(pairs % rows, minlength=rows)
    members = np.argsort(part[:users], kind="stable")
    user_start = np.searchsorted(part[members], np.arange(count + 1))
    pair_start = np.searchsorted(pairs // rows, np.arange(count + 1))
    tied, blocks = np.unique(part[user[ties]]), []
    for at in tied.tolist():
        touched = pairs[pair_start[at] : pair_start[at + 1]] % rows
        own = in_parts[touched] == 1
        blocks.append(Block(members[user_start[at] : user_start[at + 1]], touched[own], touched[~own]))
    return blocks, np.flatnonzero(~np.isin(part[:users], tied))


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
        fits = whole and values <= MOST_STATES_OF_A_ROW and states * values <= _MOST_STATES
        radices.append(states if fits else 0)
        states *= values if fits else 1
    return np.array(radices, np.int64)
