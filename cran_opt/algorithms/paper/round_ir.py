"""IR, the paper's iterative rounding (section IV-C.1): fix one variable, solve the lower level again, repeat."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cran_opt.algorithms.paper.lower_level import FIRST_MULTIPLIER, Lower, LowerLevels
from cran_opt.algorithms.paper.round_grid import Grid
from cran_opt.algorithms.paper.round_ra import round_and_adjust
from cran_opt.algorithms.paper.round_slices import WholeSlices, round_within_slices
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Floats, link
from cran_opt.network.rates import nearest

_RATE, _BITS = 0, 1
_ON_GRID = 1e-9
_TOLERANCE = 1e-5  # of each lower-level solve, far below the step between two rates


def _round(grid: Grid, slices: WholeSlices, options: Options, rate: Floats, bits: Floats) -> Outcome:
    """Operators advance side by side, one variable each per round."""
    run = _Run(grid, slices, options, rate, bits)
    turns = [run.turns(o) for o in np.unique(grid.prbs.owner)]
    while turns and not options.expired():
        run.solve_again()
        turns = [turn for turn in turns if next(turn, False)]

    descent, remark = round_and_adjust(grid, slices, *run.values)
    verdict, fixed = grid.instance.verify(descent.allocation), int(run.fixed.sum())
    last = {"iteration": len(run.rows), "objective": verdict.objective, "sum_rate_mbps": verdict.sum_rate_mbps}
    message = f"fixed {fixed} of {run.fixed.size} variables in {len(run.rows)} rounds"
    if fixed < run.fixed.size:
        cause = "the time limit came" if options.expired() else "no further fixing was feasible"
        message += f"; {cause}, so RA rounded the rest"
    history = *run.rows, last | {"fixed": run.fixed.size}
    return Outcome(message=message + remark, allocation=descent.allocation, history=history)


solve = partial(round_within_slices, rounding=_round)


class _Run:
    """Arrays are [rate or bits, PRB]. `values` is each operator's latest feasible relaxed solution."""

    def __init__(self, grid: Grid, slices: WholeSlices, options: Options, rate: Floats, bits: Floats) -> None:
        self.grid, self.slices, prbs = grid, slices, grid.prbs
        self.levels = LowerLevels(prbs, grid.allowance, tolerance=_TOLERANCE, expired=options.expired)
        self.values, self.multiplier = np.array([rate, bits]), np.full(prbs.n_operators, FIRST_MULTIPLIER)
        self.low, self.high = np.array([prbs.rate_low, prbs.bits_low]), np.array([prbs.rate_high, prbs.bits_high])
        self.fixed = np.zeros(self.values.shape, bool)
        self.reserved = grid.fewest.copy()  # the whole bits that each PRB will need, given what is fixed
        self.rows: list[dict[str, float]] = []
        self.latest: Lower

    def solve_again(self) -> None:
        """Algorithm 1 with the fixed variables held."""
        (rate_low, bits_low), (rate_high, bits_high) = self.low.copy(), self.high.copy()
        prbs = replace(self.grid.prbs, rate_low=rate_low, rate_high=rate_high, bits_low=bits_low, bits_high=bits_high)
        self.latest = found = replace(self.levels, prbs=prbs).resume(
            self.slices.cloud, self.slices.budget, self.multiplier, self.values[_BITS]
        )
        self.values = np.where(found.fits[prbs.owner], [found.point.rate, found.point.bits], self.values)
        self.multiplier = np.where(found.fits, found.multiplier, self.multiplier)
        mbps = float(self.values[_RATE].sum() * self.grid.instance.mbps_per_rate)
        self.rows.append({"iteration": len(self.rows), "sum_rate_mbps": mbps, "fixed": int(self.fixed.sum())})

    def turns(self, operator: int) -> Iterator[bool]:
        """Fix one operator's variables, yielding whenever its lower level must be solved again."""
        mine = np.flatnonzero(self.grid.prbs.owner == operator)
        while not (self.fixed[:, mine].all() or self.levels.expired()):
            kind, prb = self._closest(mine)
            choices = self._choices(kind, prb)
            if abs(choices[0] - self.values[kind, prb]) <= _ON_GRID:  # the solution stands
                self._fix(kind, prb, choices[0])
                continue
            before = self.low[kind, prb], self.high[kind, prb], self.reserved[prb]
            for value in choices:
                self._fix(kind, prb, value)
                yield True
                if self.latest.fits[operator]:
                    break
                self.low[kind, prb], self.high[kind, prb], self.reserved[prb] = before
                self.fixed[kind, prb] = False
            else:
                return

    def _closest(self, mine: np.ndarray) -> tuple[int, int]:
        rate, bits = self.values[:, mine]
        distance = np.abs([rate - self.grid.rates[nearest(self.grid.rates, rate)], bits - np.round(bits)])
        kind, at = divmod(int(np.where(self.fixed[:, mine], np.inf, distance).argmin()), len(mine))
        return kind, int(mine[at])

    def _choices(self, kind: int, prb: int) -> list[float]:
        """The values on either side, nearer first, moved if need be to leave the other PRBs enough whole bits."""
        grid, value, group = self.grid, self.values[kind, prb], self.grid.prbs.group[prb]
        room = self.slices.budget[group] - self.reserved[grid.prbs.group == group].sum()
        most = min(self.reserved[prb] + room, self.high[_BITS, prb])
        if kind == _BITS:
            sides = np.clip([np.floor(value), np.ceil(value)], self.reserved[prb], most)
        else:
            above = np.searchsorted(grid.rates, value)
            sides = grid.rates[np.clip([above - 1, above], 0, grid.top_level(most, prb))]
        return sorted(set(sides.tolist()), key=lambda side: (abs(side - value), side))

    def _fix(self, kind: int, prb: int, value: float) -> None:
        self.low[kind, prb] = self.high[kind, prb] = value
        self.fixed[kind, prb] = True
        if kind == _RATE:
            value = float(link.whole_bits_for(self.grid.prbs.sinr[prb], value))
        self.reserved[prb] = max(self.reserved[prb], value)
