"""The MILP that HiGHS gets. Users that are alike share whole-number counts, which takes away their symmetry."""

from dataclasses import dataclass
from typing import Self

import highspy
import numpy as np

from cran_opt.algorithms.slicing.table import Table
from cran_opt.core.tolerances import TOLERANCE
from cran_opt.network import Floats, Ints


@dataclass(frozen=True)
class Alike:
    """Users of one kind with the same choices are a *family*, and its neighbours in one cell are a *run*."""

    start: Ints  # each user's first choice
    head: Ints  # the first user of each user's family
    run: Ints  # each user's
    leaders: Ints  # the first user of each run

    @classmethod
    def of(cls, table: Table) -> Self:
        choices, rows = table.choices, table.choices.first_row
        starts, lengths = choices.first_choice[rows], np.diff(choices.first_choice)
        columns = (choices.effort, starts), (choices.level, starts), (table.row_load, rows), (lengths, rows)

        def same(i: int, j: int) -> bool:
            return all(np.array_equal(x[at[i] : at[i + 1]], x[at[j] : at[j + 1]]) for x, at in columns)

        traits = np.column_stack([table.kind, table.load_cost, choices.effort[starts[1:] - 1]])
        _, first, group = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        head = first[group.ravel()]
        for i in np.flatnonzero(head != np.arange(len(head))).tolist():
            head[i] = head[i] if same(i, head[i]) else i
        new = np.append(True, np.diff([table.problem.cell, head]).any(axis=0))
        return cls(starts[:-1], head, np.cumsum(new) - 1, np.flatnonzero(new))


class CountModel:
    """A column counts the users of a family that take one of the `kept` choices. It minimises minus `scale` the value.

    A family in several cells has further columns, the *seats*, that count the users of each run with each load. Only
    the links depend on those, so that HiGHS need not try every way to spread the same choices over the cells.
    """

    def __init__(self, table: Table, alike: Alike, kept: Ints, scale: float) -> None:
        problem, core, operators = table.problem, table.describe(kept), len(table.problem.gain)
        copies, heads = np.bincount(alike.run), alike.head[alike.leaders]
        spread = np.bincount(heads)[core.user] > 1
        # A pool holds the choices of a family in several cells that have one load.
        pools, pool = np.unique(np.column_stack([core.user, core.load])[spread], axis=0, return_inverse=True)
        seats = [(at, run) for at, head in enumerate(pools[:, 0]) for run in np.flatnonzero(heads == head)]
        seat_pool, seat_run = np.array(seats, np.int64).reshape(-1, 2).T

        # The rows are runs, pools, links, operators' efforts, the cloud and minimum rates.
        links = len(copies) + len(pools)
        efforts = links + len(table.link_load)
        # Half of the cloud's tolerance is kept back for HiGHS to spend.
        cloud = (problem.cloud + min(problem.instance.cloud_mbips / problem.instance.mbps_per_rate, problem.cloud)) / 2
        equal = np.append(copies, np.zeros(len(pools)))
        upper = np.concatenate([equal, table.link_load, np.zeros(operators), [cloud], -table.least_rate])
        self.highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_feasibility_tolerance", TOLERANCE)
        lower, none = np.append(equal, np.full(len(upper) - links, -np.inf)), np.empty(0, np.int32)
        highs.addRows(len(upper), lower, upper, 0, none, none, np.empty(0))

        home, owner = alike.run[core.user], problem.owner[core.user]
        home[spread] = len(copies) + pool.ravel()
        self._add(
            -scale * core.value,
            np.bincount(alike.head)[core.user],
            (home, 1),
            (links + problem.cell[core.user], core.load * ~spread),
            (efforts + owner, core.effort),
            (efforts + operators + 1 + owner, -core.rate * (table.least_rate > 0)[owner]),
        )
        seat_link = links + problem.cell[alike.leaders[seat_run]], pools[seat_pool, 1]
        self._add(np.zeros(len(seats)), copies[seat_run], (seat_run, 1), (len(copies) + seat_pool, -1), seat_link)
        whole = highs.getNumCol()
        highs.changeColsIntegrality(whole, np.arange(whole, dtype=np.int32), np.ones(whole, np.uint8))
        slices = (efforts + np.arange(operators), -1), (np.full(operators, efforts + operators), 1)
        self._add(scale * problem.effort_cost, np.full(operators, np.inf), *slices)
        self._alike, self._offset = alike, kept - alike.start[core.user]
        self._home, self._seat_run = home, seat_run

    def solution(self) -> Ints:
        """Each user's choice. Both the choices of the pools and their seats are in the order of the pools."""
        counts, size = np.round(self.highs.getSolution().col_value).astype(np.int64), len(self._home)
        column = np.repeat(np.arange(size), counts[:size])
        column = column[np.argsort(self._home[column], kind="stable")]
        run = self._home[column]
        run[run >= len(self._alike.leaders)] = np.repeat(self._seat_run, counts[size : size + len(self._seat_run)])
        return self._offset[column[np.argsort(run, kind="stable")]] + self._alike.start

    def _add(self, cost: Floats, most: Floats | Ints, *terms: tuple[Ints, Floats | Ints | int]) -> None:
        """Columns, each with one entry from each of the `terms`, which are rows and values."""
        rows = np.column_stack([row for row, _ in terms]).astype(np.int32)
        entries = np.column_stack([np.broadcast_to(value, len(cost)) for _, value in terms]).astype(float)
        starts = np.arange(0, rows.size, len(terms), dtype=np.int32)
        bounds = np.zeros(len(cost)), most.astype(float)
        self.highs.addCols(len(cost), cost.astype(float), *bounds, rows.size, starts, rows.ravel(), entries.ravel())
