"""Problem (43) in CVXPY: the best bits when each operator uses one given rate in each cell."""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from cran_opt.formulations import cones
from cran_opt.formulations.cone_model import ConeModel, Form, broadcast, summing
from cran_opt.formulations.groups import Groups
from cran_opt.messages import InputError
from cran_opt.network import Allocation, Floats, Instance, link
from cran_opt.network.checker import verify


class UniformModel(ConeModel):
    """Problem (43) for the rates `rate`, a number or [operator, cell]: a restriction ("inner") or relaxation ("outer").

    These CVXPY expressions are there to be constrained: `bits` b_k^o and `fronthaul_mbps`, [operator, cell], which
    are 0 where there is no active PRB; and `cloud_mbips`, [operator], which is at least the operator's effort.

    `convex` says that no operator's effort earns money in (43a). Then `climb` ends at the global optimum. Otherwise
    the earning efforts are linearised at the tangents' point, which makes each step a Frank-Wolfe step of full
    length and the end a local solution; that branch has no outer form.
    """

    def __init__(self, instance: Instance, rate: ArrayLike, form: Form = "inner") -> None:
        super().__init__(instance, form)
        groups, mega, c = Groups(instance), instance.mbps_per_rate, instance.coefficients
        owners, cells, count, size = instance.n_operators, instance.n_cells, len(groups.size), len(groups.sinr)
        self._groups, self._earning = groups, np.maximum(c.cloud, 0)
        self.convex = not self._earning[groups.operator].any()
        if form == "outer" and not self.convex:
            raise InputError("(43) has no outer form where provider_weight is above an operator's weight")

        b, u = cp.Variable(count, name="bits"), cp.Variable(size, name="margin")
        cloud = cp.Variable(owners, nonneg=True, name="cloud")
        r, self._floor = cp.Parameter(size, nonneg=True), cp.Parameter(count)
        self._slope, self._constant = cp.Parameter(count), cp.Parameter()  # what the earning efforts and rates add

        to_prbs, to_slices = summing(groups.of_prb, count).T, summing(groups.slice, owners * cells)
        self._bits, self._rate, self._capacity = b, r, cones.Capacity(groups.sinr, to_prbs @ b, inner=form == "inner")
        self._line = cones.Affine(self._capacity.noise)
        load = 2 * cp.reshape(to_slices @ cp.multiply(groups.size, b), (owners, cells), order="C")
        self.bits = cp.reshape(to_slices @ b, (owners, cells), order="C")
        self.cloud_mbips, self.fronthaul_mbps = mega * cloud, mega * load
        bills = np.minimum(c.cloud, 0) @ self.cloud_mbips + cp.sum(cp.multiply(c.fronthaul, self.fronthaul_mbps))
        self.objective = bills + self._slope @ b + self._constant  # (43a)

        by_owner = summing(groups.operator[groups.of_prb], owners)
        self._effort_row = by_owner @ cones.effort_at_fixed_rate(instance.decoder, r, u) <= cloud
        self._capacity_row = r + u <= self._line.expression
        self.constraints = [
            self._effort_row,
            cp.sum(cloud) <= instance.cloud_mbips / mega,  # (43b)
            cp.sum(load, axis=0) <= instance.fronthaul_mbps / mega,  # (43c)
            self._capacity_row,  # (43d)
            self._capacity.constraint,
            b >= self._floor,  # (43e)
            b <= instance.max_bits,
        ]
        self.set_rates(rate)

    def set_rates(self, rate: ArrayLike, least_bits: ArrayLike = 0) -> None:
        """Change the rates, and raise (43e) to `least_bits`, without recompiling. Both are [operator, cell]."""
        instance, groups = self.instance, self._groups
        rates, (lowest, highest) = self._of_groups("rate", rate), instance.rate_set[[0, -1]]
        if rates.min() < lowest or rates.max() > highest:
            raise InputError(f"rate must be from {lowest:.6g} to {highest:.6g} wherever there is an active PRB")
        floor = np.maximum(groups.fewest_bits(rates), self._of_groups("least_bits", least_bits))
        for g in np.flatnonzero(floor > instance.max_bits):
            place = (
                f"operator {instance.operators[groups.operator[g]].name}, cell {instance.cell_names[groups.cell[g]]}"
            )
            raise InputError(f"{place}: the rate {rates[g]:.6g} needs more than max_bits = {instance.max_bits} (43d)")
        self._rates, self._rate.value, self._floor.value = rates, rates[groups.of_prb], floor
        self._move(self._even(floor))

    def move_to(self, bits: ArrayLike) -> None:
        """Put the inner form's tangents at these bits, [operator, cell]."""
        self._require("inner", "move_to")
        self._move(self._of_groups("bits", bits))

    def move_to_solution(self) -> None:
        self._require("inner", "move_to_solution")
        if self._bits.value is None:
            raise InputError("the model holds no solution: solve it first")
        self._move(self._bits.value)

    def allocation(self) -> Allocation | None:
        """The last solution, with its bits fitted to the links and, if the cloud needs it, nudged towards even ones."""
        if self._bits.value is None:
            return None
        groups, floor = self._groups, np.asarray(self._floor.value)
        extra = np.clip(self._bits.value, floor + 1e-9, self.instance.max_bits) - floor
        share = np.clip(self._spare(floor) / np.maximum(groups.per_cell(extra), 1e-100), 0, 1)
        bits = floor + extra * share[groups.cell]
        for nudge in (0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2):
            allocation = groups.allocation(self._rates, bits + nudge * (self._even(floor) - bits))
            if verify(self.instance, allocation, relaxed=True).feasible:
                return allocation
        return None

    def _even(self, floor: Floats) -> Floats:
        return self._groups.even_bits(floor, self._spare(floor))

    def _spare(self, bits: Floats) -> Floats:
        return self.instance.fronthaul_mbps / self.instance.mbps_per_bit - self._groups.per_cell(bits)

    def _move(self, bits: Floats) -> None:
        instance, groups, floor = self.instance, self._groups, np.asarray(self._floor.value)
        bits = np.clip(bits, floor + 1e-9, instance.max_bits)
        if self.form == "inner":
            intercept, fall = self._capacity.tangent(bits[groups.of_prb])
        else:
            most = np.clip(floor + self._spare(floor)[groups.cell] / groups.size, floor, instance.max_bits)
            intercept, fall = self._capacity.secant(floor[groups.of_prb], most[groups.of_prb])
        self._line.set(intercept, -fall)
        earned, slope = (0.0, np.zeros_like(bits)) if self.convex else self._earnings(bits)
        revenue = instance.coefficients.rate[groups.operator] @ (groups.size * self._rates) * instance.mbps_per_rate
        self._slope.value, self._constant.value = slope, revenue + earned - slope @ bits

    def _earnings(self, bits: Floats) -> tuple[float, Floats]:
        """The convex part of (43a) at these bits, and its gradient."""
        instance, groups = self.instance, self._groups
        r, b = self._rates[groups.of_prb], bits[groups.of_prb]
        margin = np.maximum(link.capacity(groups.sinr, b) - r, 1e-12)
        chi = instance.decoder.effort(r, r + margin)
        per_prb = -instance.decoder.log_weight * r * link.capacity_slope(groups.sinr, b) / margin
        slope = np.bincount(groups.of_prb, np.where(chi == 0, 0, per_prb)) * instance.mbps_per_rate
        cloud = groups.cloud_mbips(np.bincount(groups.of_prb, chi) * instance.mbps_per_rate)
        return float(self._earning @ cloud), slope * (self._earning * (cloud > 0))[groups.operator]

    def _of_groups(self, place: str, values: ArrayLike) -> Floats:
        shape = (self.instance.n_operators, self.instance.n_cells)
        return broadcast(place, values, shape).ravel()[self._groups.slice]
