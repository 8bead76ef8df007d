"""The paper's Algorithm 4: one rate and one number of bits per operator and cell, with rates lowered until (43) solves.

The paper leaves b continuous and the answer must be discrete, so (43) counts as solved once its bits can be rounded.
"""

import numpy as np

from cran_opt.algorithms.paper.round_grid import finished
from cran_opt.formulations.cone_solvers import require_solver
from cran_opt.formulations.cone_uniform import UniformModel
from cran_opt.formulations.groups import Groups
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Floats, Instance, link

_MOST_STEPS = 30
_BIT_TOLERANCE = 1e-3  # bits that move less have converged, and bits this near a whole number are that number


class _SolverFailed(Exception):
    """The solver found no point of a program that has one."""


def prepare(options: Options) -> None:
    require_solver(options.solver)


def solve(instance: Instance, options: Options) -> Outcome:
    groups, rates = Groups(instance), instance.rate_set
    problem = _Problem43(groups, options)
    level = np.searchsorted(rates, np.log2(1 + groups.weakest), side="right") - 1  # line 1
    history: list[dict[str, float]] = []
    while not options.expired():
        rate = rates[level]
        history.append({"iteration": len(history), "sum_rate_mbps": float(groups.size @ rate * instance.mbps_per_rate)})
        try:
            bits = problem.solve(rate)
        except _SolverFailed as failure:
            return Outcome(message=f"(43) was not solved: {failure}", history=tuple(history))
        if bits is not None:
            cut = "; the time limit cut its last solve short" if options.expired() else ""
            message = f"(43) is feasible at trial {len(history)} of the rates{cut}"
            return finished(instance, groups.allocation(rate, bits), history, message)
        if options.expired():
            break
        blame = np.where(level > 0, problem.blame(rate), -np.inf)  # line 5
        if blame.max() == -np.inf:
            message = "(43) has no solution in whole bits, and lowering the rates any further cannot help"
            return Outcome(message=message, history=tuple(history))
        level[blame.argmax()] -= 1
    return Outcome(message="the time limit was reached before (43) became feasible", history=tuple(history))


class _Problem43:
    """Problem (43) in whole bits. Rates and bits are [group]."""

    def __init__(self, groups: Groups, options: Options) -> None:
        self.groups, self.instance, self.options = groups, groups.instance, options
        self.solver = require_solver(options.solver)
        self.budget = self.instance.whole_bits(self.instance.fronthaul_mbps)
        self._model: UniformModel | None = None

    def solve(self, rate: Floats) -> Floats | None:
        """The bits, or None. Arithmetic settles the plainly infeasible rates, which are most, without a solver."""
        floor = self._floor(rate)
        if self._overloaded(floor).any() or self._surely_short(rate, floor):
            return None
        model = self._model = self._model or UniformModel(self.instance, self._table(rate))
        model.set_rates(self._table(rate), self._table(floor))
        known = self._round_up(rate, floor)
        if known is None and not self._seek_feasible(model):
            return None
        if known is not None and self._overrun(rate, self._even(floor)) > 0:
            model.move_to(self._table(known))
        bits = self._optimise(model)
        if bits is None:
            return known
        down = np.maximum(np.floor(bits + _BIT_TOLERANCE), floor)
        rounded = None if self._overloaded(down).any() else self._round_up(rate, down)
        return known if rounded is None else rounded

    def blame(self, rate: Floats) -> Floats:
        """Line 5's effort of each group, with an equal share of the spare bits; -inf if a lower rate is no use."""
        groups, floor = self.groups, self._floor(rate)
        overloaded = self._overloaded(floor)
        effort = groups.effort_mbips(rate, self._even(floor))
        return np.where(overloaded & (floor > groups.min_bits), effort, -np.inf) if overloaded.any() else effort

    def _floor(self, rate: Floats) -> Floats:
        """The fewest whole bits for (43d) and (43e), or max_bits + 1 if none do."""
        carrying = link.whole_bits_for(self.groups.weakest, rate)
        return np.minimum(np.maximum(carrying, self.groups.min_bits), self.instance.max_bits + 1)

    def _spare(self, bits: Floats) -> Floats:
        """What is left of each group's link."""
        return (self.budget - self.groups.per_cell(bits))[self.groups.cell]

    def _overloaded(self, bits: Floats) -> np.ndarray:
        return (self._spare(bits) < 0) | (bits > self.instance.max_bits)

    def _even(self, floor: Floats) -> Floats:
        return self.groups.even_bits(floor, self.budget - self.groups.per_cell(floor))

    def _overrun(self, rate: Floats, bits: Floats) -> float:
        needed = self.groups.cloud_mbips(self.groups.effort_mbips(rate, bits)).sum()
        return float(needed) - self.instance.cloud_mbips - self.instance.slack

    def _surely_short(self, rate: Floats, floor: Floats) -> bool:
        """Whether the cloud is exceeded even if every group had its link's spare bits to itself."""
        most = np.minimum(floor + self._spare(floor) // self.groups.size, self.instance.max_bits)
        return self._overrun(rate, most) > 0

    def _seek_feasible(self, model: UniformModel) -> bool:
        report = model.seek_feasible(self.solver, self.options.deadline)
        if report.failed and not self.options.expired():
            raise _SolverFailed(report.words)
        return report.solved

    def _optimise(self, model: UniformModel) -> Floats | None:
        """Convex-concave steps, which are Frank-Wolfe steps too where (43a) is not concave."""
        bits, value = None, -np.inf
        for _ in range(_MOST_STEPS):
            report = model.step(self.solver, self.options.deadline)
            if not report.solved:
                if bits is None and report.failed and not self.options.expired():
                    raise _SolverFailed(report.words)
                break
            last, bits = bits, np.ravel(model.bits.value)[self.groups.slice]
            gain, value = model.value - value, model.value
            if gain <= 1e-7 * abs(value) or (last is not None and np.abs(bits - last).max() < _BIT_TOLERANCE):
                break
            model.move_to_solution()
        return bits

    def _round_up(self, rate: Floats, bits: Floats) -> Floats | None:
        """Give groups a bit more where it fits: while the cloud is exceeded, and then while (43a) gains by it."""
        groups, c, bits = self.groups, self.instance.coefficients, bits.copy()
        bit_gain = c.fronthaul.ravel()[groups.slice] * groups.size * self.instance.mbps_per_bit
        while True:
            effort = groups.effort_mbips(rate, bits)
            total = np.bincount(groups.operator, effort)[groups.operator]
            saved = np.maximum(total, 0) - np.maximum(total - effort + groups.effort_mbips(rate, bits + 1), 0)
            short = self._overrun(rate, bits) > 0
            gain = bit_gain - c.cloud[groups.operator] * saved - self.instance.resolution
            merit = saved / groups.size if short else gain
            merit[(self._spare(bits) < groups.size) | (bits >= self.instance.max_bits)] = 0
            if merit.max() <= 0 or self.options.expired():
                return None if short else bits
            bits[merit.argmax()] += 1

    def _table(self, values: Floats) -> Floats:
        table = np.zeros((self.instance.n_operators, self.instance.n_cells))
        table[self.groups.operator, self.groups.cell] = values
        return table
