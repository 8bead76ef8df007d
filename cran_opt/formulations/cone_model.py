"""What the CVXPY models share: constraints that users extend, and the convex-concave procedure."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np
from scipy import sparse

from cran_opt.core.model import require_model
from cran_opt.formulations.cone_solvers import Report, require_solver, solve_cones
from cran_opt.messages import InputError, number, show, unknown
from cran_opt.network import Allocation, Floats, Instance, Ints
from cran_opt.network.feasibility import plain_obstacle

Form = Literal["inner", "outer"]

_GUARANTEES = {"inner": "restriction", "outer": "relaxation"}
_MOST_STEPS = 200
_OBJECTIVE_SCALE = 15.0  # for a unit of rate; near 1, the line search of ECOS often stalls
_CAPACITY_PENALTY = 1e3  # a unit of capacity saves c r / u of effort, so this deters cheating down to u = r / 1000


@dataclass(frozen=True)
class Climb:
    """The end of the convex-concave procedure: a local solution, or None, which proves nothing.

    `objectives` has the inner program's value at each step. A last step that loses value is not taken.
    """

    allocation: Allocation | None
    objectives: tuple[float, ...]
    message: str


class ConeModel(ABC):
    """An exponential-cone program that maximises `objective` subject to `constraints`.

    `guarantee` is "restriction" for the inner form, whose every point is feasible, and "relaxation" for the outer
    form, whose optimum is an upper bound. Neither is exact. Both are DPP, so moving the lines recompiles nothing.
    """

    _objective: cp.Expression
    constraints: list[cp.Constraint]
    _capacity_row: cp.Constraint  # (17c)
    _effort_row: cp.Constraint  # (17b)

    def __init__(self, instance: Instance, form: Form) -> None:
        require_model(instance).require_paper_model(
            "a CVXPY model", "use the table MILP, or amend a plain instance's model"
        )
        if form not in _GUARANTEES:
            raise unknown("form", form, _GUARANTEES)
        obstacle = plain_obstacle(instance, relaxed=True) if len(instance.active) else "every PRB is dead"
        if obstacle:
            raise InputError(f"there is no model to build: {obstacle}")
        self.instance, self.form, self.guarantee = instance, form, _GUARANTEES[form]
        c = instance.coefficients
        dearest = float(max(c.rate.max(), np.abs(c.cloud).max(), np.abs(c.fronthaul).max()))
        self._price_unit = (dearest or 1.0) / _OBJECTIVE_SCALE
        self._problems: dict[str, cp.Problem] = {}
        self._built_from: list[object] = []

    def add(self, *constraints: cp.Constraint) -> None:
        """Add convex constraints of your own."""
        for constraint in constraints:
            if not isinstance(constraint, cp.Constraint) or not constraint.is_dcp():
                raise InputError(f"add takes CVXPY constraints that follow the DCP rules, not {show(str(constraint))}")
        self.constraints += constraints

    @property
    def objective(self) -> cp.Expression:
        """What is maximised. Set it to a concave expression or a `cp.Maximize`; `cp.Minimize(f)` stands for -f."""
        return self._objective

    @objective.setter
    def objective(self, goal: cp.Expression | cp.Maximize | cp.Minimize) -> None:
        if isinstance(goal, cp.Maximize | cp.Minimize):
            goal = goal.expr if isinstance(goal, cp.Maximize) else -goal.expr
        if not (isinstance(goal, cp.Expression) and goal.is_scalar() and goal.is_concave()):
            raise InputError(f"the objective must be one concave CVXPY expression to maximise, not {show(str(goal))}")
        self._objective = goal

    @property
    def problem(self) -> cp.Problem:
        """The program as it stands, in the objective's own units. The same object until the model is amended."""
        return self._problem("plain")

    @property
    def value(self) -> float:
        """The objective at the last solution."""
        if self.objective.value is None:
            raise InputError("the model holds no solution: solve it first")
        return float(self.objective.value)

    @abstractmethod
    def allocation(self) -> Allocation | None:
        """The last solution, repaired so that the checker accepts it as relaxed; None if there is none to repair."""

    @abstractmethod
    def move_to_solution(self) -> None:
        """Put the tangents at the last solution."""

    def step(self, solver: str, deadline: float = math.inf) -> Report:
        """Solve the program once, scaled so that the units of prices and rates do not reach the solver."""
        return solve_cones(self._problem("scaled"), solver, deadline)

    def climb(self, solver: str | None = None, *, tolerance: float = 1e-8, time_limit: float | None = None) -> Climb:
        """Solve the inner program and move its tangents there, until a step gains under `tolerance` (relative).

        If the first program has no solution, the same steps first minimise the violation of (17b) and (17c).
        """
        self._require("inner", "climb")
        name, tolerance = require_solver(solver), number("tolerance", tolerance)
        deadline = time.perf_counter() + (math.inf if time_limit is None else number("time_limit", time_limit))
        report = self.step(name, deadline)
        if not report.solved:
            self.seek_feasible(name, deadline)
            report = self.step(name, deadline)
        if not report.solved:
            return Climb(None, (), f"no feasible point was found, which proves nothing: {report.words}")
        values: list[float] = []
        best, message = None, f"stopped after {_MOST_STEPS} steps"
        while len(values) < _MOST_STEPS:
            gain = self.value - values[-1] if values else math.inf
            if gain >= 0 or best is None:  # only the solver's own error can make a step lose
                values.append(self.value)
                best = self.allocation() or best
                self.move_to_solution()
            if gain <= tolerance * abs(values[-1]):
                message = f"converged in {len(values)} steps"
                break
            report = self.step(name, deadline)
            if not report.solved:
                message = f"stopped after {len(values)} steps: {report.words}"
                break
        return Climb(best, tuple(values), message if best else f"{message}, but no point could be repaired")

    def seek_feasible(self, solver: str, deadline: float = math.inf) -> Report:
        """Move the tangents until the inner program has a point, by minimising the violation of (17b) and (17c)."""
        problem, last = self._problem("elastic"), math.inf
        for _ in range(_MOST_STEPS):
            report = solve_cones(problem, solver, deadline)
            if not report.solved:
                return report
            self.move_to_solution()
            violation = float(problem.value)
            if violation <= 1e-7:
                return report
            if last - violation <= 1e-3 * violation:
                break
            last = violation
        return Report(False, "the violation of (17b) and (17c) stopped falling")

    def _require(self, form: Form, action: str) -> None:
        if self.form != form:
            raise InputError(f"{action} needs the {form} form, and this model is the {self.form} one")

    def _problem(self, kind: str) -> cp.Problem:
        parts = [self.objective, *self.constraints]
        if list(map(id, parts)) != list(map(id, self._built_from)):
            self._problems, self._built_from = {}, list(parts)
        if kind not in self._problems:
            self._problems[kind] = self._elastic() if kind == "elastic" else self._maximising(kind == "scaled")
        return self._problems[kind]

    def _maximising(self, scaled: bool) -> cp.Problem:
        unit = self._price_unit * self.instance.mbps_per_rate if scaled else 1.0
        return cp.Problem(cp.Maximize(self.objective / unit), self.constraints)

    def _elastic(self) -> cp.Problem:
        capacity, effort = self._capacity_row, self._effort_row
        violation = _CAPACITY_PENALTY * cp.sum(cp.pos(capacity.expr)) + cp.sum(cp.pos(effort.expr))
        return cp.Problem(
            cp.Minimize(violation), [c for c in self.constraints if c is not capacity and c is not effort]
        )


def summing(group: Ints, count: int) -> sparse.csr_array:
    """The matrix that sums a vector's entries by `group`. Its transpose hands each entry its group's value."""
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape=(count, len(group)))


def broadcast(place: str, values: object, shape: tuple[int, ...]) -> Floats:
    """A number or an array from a user, as finite floats of `shape`."""
    try:
        array = np.broadcast_to(np.asarray(values, float), shape)
    except (TypeError, ValueError):
        raise InputError(f"{place} must be a number or an array of shape {shape}, not {show(values)}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{place} must be finite")
    return array
