"""What the Pyomo formulations share: the slices, the budgets, the objective, and the way back to an allocation."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from cran_opt.formulations.choice_milp import NoModel
from cran_opt.messages import InputError
from cran_opt.network import Allocation, Floats, Instance
from cran_opt.network.allocation import of_users, with_nearest_slices
from cran_opt.network.feasibility import plain_obstacle
from cran_opt.network.instance import require_instance


class DiscreteModel(ABC):
    """The single-level form of (12) and (17) as the Pyomo model `model`, and the way back from its solution.

    Every formulation has these components, to be used in constraints of your own:

    - `rate[prb]` in bits per channel use and `bits[prb]`, for each PRB of `instance.active`;
    - `user_rate`, `user_utility`, `user_load` and `effort`, a user's totals per channel use, under its first PRB;
    - `rate_mbps[operator]`, `utility[operator]` and the slices `cloud_mbips[operator]` and
      `fronthaul_mbps[operator, cell]`;
    - `objective`, which is (12a), maximised.

    Operators and cells go by number, so no label reaches a solver. The slice variables themselves, `cloud` and
    `fronthaul`, count units of effort and load, so that their scale does not depend on N_RE.

    `reduced` leaves out what cannot change the optimum as the model stands, and is not for adding constraints to:
    a slice then stands for its used part, and the sale of spare capacity is a constant in the objective.
    """

    def __init__(self, instance: Instance, *, reduced: bool = False) -> None:
        require_instance(instance)
        obstacle = plain_obstacle(instance, relaxed=False)
        if obstacle:
            raise NoModel(obstacle)
        self.instance, self.reduced = instance, reduced
        self.prbs: list[int] = instance.users.first[instance.active_users].tolist()
        self._link_load = instance.link_loads
        self.model = model = pyo.ConcreteModel("cran_opt")
        model.prbs = pyo.Set(initialize=instance.active.tolist())
        model.users = pyo.Set(initialize=self.prbs)
        model.operators = pyo.RangeSet(0, instance.n_operators - 1)
        model.cells = pyo.RangeSet(0, instance.n_cells - 1)
        model.cuts = pyo.ConstraintList()
        with PauseGC():
            self._add_prbs()
            self._add_slices()
            self._add_objective()

    @abstractmethod
    def _add_prbs(self) -> None:
        """Add `rate` and `bits` for `model.prbs`, and the totals of `model.users`, with (17c) and (17e)-(17g)."""

    @abstractmethod
    def _chosen(self) -> list[tuple[float, int]]:
        """The rate and bits of each of `model.users`, in the loaded solution."""

    @abstractmethod
    def exclude(self, allocation: Allocation, *, and_harder: bool = False) -> None:
        """Cut off these rates and bits. `and_harder` may also cut off those that take no less effort on any PRB."""

    def allocation(self) -> Allocation:
        """The solution loaded in `model`, with whole values rounded and the slices cleaned of solver tolerances."""
        instance, model = self.instance, self.model
        try:
            rate, bits = np.array(self._chosen()).reshape(-1, 2).T
        except TypeError:  # a variable's value is None
            raise InputError("the model holds no solution: solve it first") from None
        bare = of_users(instance, instance.active_users, rate, bits)
        if self.reduced:
            return bare
        cloud = _values(model.cloud) * instance.mbps_per_rate
        fronthaul = _values(model.fronthaul).reshape(instance.n_operators, -1) * instance.mbps_per_load
        return with_nearest_slices(instance, bare, cloud, fronthaul)

    def _add_slices(self) -> None:
        instance, model = self.instance, self.model
        owner, cell = instance.operator.tolist(), instance.cell.tolist()
        owned, in_cell = self._grouped(owner), self._grouped(cell)
        in_slice = self._grouped(list(zip(owner, cell, strict=True)))
        model.cloud = pyo.Var(model.operators, within=pyo.NonNegativeReals)
        model.fronthaul = pyo.Var(model.operators, model.cells, within=pyo.NonNegativeReals)
        model.rate_mbps = pyo.Expression(
            model.operators, rule=lambda m, o: instance.mbps_per_rate * _total(m.user_rate, owned.get(o, ()))
        )
        model.utility = pyo.Expression(
            model.operators, rule=lambda m, o: instance.mbps_per_rate * _total(m.user_utility, owned.get(o, ()))
        )
        least = (instance.min_rate_mbps - instance.slack) / instance.mbps_per_rate
        model.least_rate = pyo.Constraint(
            [o for o in owned if least[o] > 0], rule=lambda m, o: _total(m.user_rate, owned[o]) >= float(least[o])
        )
        model.cloud_mbips = pyo.Expression(model.operators, rule=lambda m, o: instance.mbps_per_rate * m.cloud[o])
        model.fronthaul_mbps = pyo.Expression(
            model.operators, model.cells, rule=lambda m, o, k: instance.mbps_per_load * m.fronthaul[o, k]
        )
        model.effort_fits = pyo.Constraint(list(owned), rule=lambda m, o: _total(m.effort, owned[o]) <= m.cloud[o])
        model.bits_fit = pyo.Constraint(
            list(in_slice), rule=lambda m, o, k: _total(m.user_load, in_slice[o, k]) <= m.fronthaul[o, k]
        )

        cloud = (instance.cloud_mbips + instance.slack) / instance.mbps_per_rate
        links = self._link_load
        if not self.reduced:
            links = np.maximum(instance.fronthaul_mbps / instance.mbps_per_load, links)
        model.cloud_budget = pyo.Constraint(expr=_total(model.cloud, model.operators) <= cloud)
        model.link_budget = pyo.Constraint(
            model.cells, rule=lambda m, k: sum(m.fronthaul[o, k] for o in m.operators) <= float(links[k])
        )
        model.whole_bits = pyo.Constraint(
            [k for k in in_cell if links[k] > self._link_load[k] + 1e-9],
            rule=lambda m, k: _total(m.user_load, in_cell[k]) <= int(self._link_load[k]),
        )

    def _add_objective(self) -> None:
        model, c = self.model, self.instance.coefficients
        constant, cloud, fronthaul = (
            (c.constant, -c.cloud_cost, -c.fronthaul_cost) if self.reduced else (0.0, c.cloud, c.fronthaul)
        )
        terms = (
            float(prices[at]) * amounts[at]
            for prices, amounts in (
                (c.rate, model.utility),
                (cloud, model.cloud_mbips),
                (fronthaul, model.fronthaul_mbps),
            )
            for at in amounts
            if prices[at]
        )
        model.objective = pyo.Objective(expr=constant + sum(terms), sense=pyo.maximize)

    def _grouped(self, keys: list[Any]) -> Mapping[Any, list[int]]:
        groups = defaultdict(list)
        for prb in self.prbs:
            groups[keys[prb]].append(prb)
        return dict(sorted(groups.items()))


def _total(component: Any, indices: Iterable[Any]) -> Any:
    return sum(component[index] for index in indices)


def _values(variables: Any) -> Floats:
    return np.array([variable.value or 0.0 for variable in variables.values()])
