"""The relaxed problems (21) and (22) in CVXPY."""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from cran_opt.formulations import cone_points, cones
from cran_opt.formulations.cone_model import ConeModel, Form, broadcast, summing
from cran_opt.messages import InputError, unknown, whole
from cran_opt.network import Allocation, Floats, Instance, link
from cran_opt.network.allocation import with_nearest_slices
from cran_opt.network.feasibility import fewest_bits
from cran_opt.network.instance import require_instance

_LEAST_MARGIN = 1e-5  # of the rate; a centre has at least this


class RelaxedModel(ConeModel):
    """Problem (22), jointly over slices, rates and bits: a restriction ("inner") or a relaxation ("outer") of it.

    These CVXPY expressions are there to be constrained:
    `rate` r and `bits` b, [PRB], both 0 on an idle PRB; each operator's `rate_mbps` and cloud slice `cloud_mbips`,
    [operator]; and the slices `fronthaul_mbps`, [operator, cell]. `objective` is (12a).
    `effort_mbips` is each PRB's effort, [PRB], which is convex and so can be limited from above only.
    """

    def __init__(self, instance: Instance, form: Form = "inner") -> None:
        super().__init__(instance, form)
        active, mega, c = instance.active, instance.mbps_per_rate, instance.coefficients
        size, owners, cells = len(active), instance.n_operators, instance.n_cells
        owner, sinr = instance.operator[active], instance.sinr[active]
        by_owner, by_slice = summing(owner, owners), summing(owner * cells + instance.cell[active], owners * cells)

        # The variables count per resource element, so N_RE never reaches the solver.
        self._rate, b, self._margin = cones.Centred(size, "rate"), cp.Variable(size, name="bits"), cp.Variable(size)
        r, self._bits = self._rate.expression, b
        cloud = cp.Variable(owners, nonneg=True, name="cloud")
        fronthaul = cp.Variable((owners, cells), name="fronthaul")
        self._effort = cones.Effort(instance.decoder, self._rate, self._margin)
        self._capacity = cones.Capacity(sinr, b, inner=form == "inner")

        to_prbs = summing(active, instance.n_prbs)
        self.rate, self.bits, self.rate_mbps = to_prbs @ r, to_prbs @ b, mega * (by_owner @ r)
        self.cloud_mbips, self.fronthaul_mbps = mega * cloud, mega * fronthaul
        self.effort_mbips = mega * (to_prbs @ self._effort.expression)
        self.objective = (
            c.rate @ self.rate_mbps + c.cloud @ self.cloud_mbips + cp.sum(cp.multiply(c.fronthaul, self.fronthaul_mbps))
        )

        top_rate = np.minimum(link.capacity(sinr, instance.max_bits), instance.rate_set[-1])
        self._least = np.array([np.full(size, instance.rate_set[0]), fewest_bits(instance, relaxed=True)])
        self._most = np.array([top_rate, np.full(size, instance.max_bits)])
        self._step_range, self._bit_range = cp.Parameter((2, size)), cp.Parameter((2, size))
        self._spare = cones.Affine(self._rate.step, self._margin, self._capacity.noise)  # t(b) - r - u
        self._capacity_row = self._spare.expression >= 0
        self._effort_row = by_owner @ self._effort.expression <= cloud
        self._link_row = cp.sum(fronthaul, axis=0) <= instance.fronthaul_mbps / mega  # (12c)
        self.constraints = [
            cp.sum(cloud) <= instance.cloud_mbips / mega,  # (12b)
            self._link_row,
            self._effort_row,
            self._capacity_row,
            self._effort.constraint,
            self._capacity.constraint,
            2 * (by_slice @ b) <= cp.vec(fronthaul, order="C"),  # (17d)
            self._rate.step >= self._step_range[0],  # (20)
            self._rate.step <= self._step_range[1],
            b >= self._bit_range[0],  # (17e)
            b <= self._bit_range[1],
        ]
        if form == "inner":
            self.move_to_point(cone_points.first_point(instance))
        else:
            self.narrow()

    def move_to(self, rate: ArrayLike, bits: ArrayLike) -> None:
        """Put the inner form's tangents at these rates and bits, [PRB]. If they are feasible, so is the program."""
        self._require("inner", "move_to")
        self.move_to_point(np.array([self._of_active("rate", rate), self._of_active("bits", bits)]))

    def move_to_point(self, point: Floats) -> None:
        """`move_to` for an array [2, active PRB] of rates and bits."""
        rate, bits = np.clip(point, self._least, self._most)
        margin = link.capacity(self.instance.sinr[self.instance.active], bits) - rate
        if self._margin.value is not None:  # an anchor beyond the last solution may have no margin
            margin = np.maximum(margin, self._solved_margin)
        margin = np.maximum(np.where(margin > 0, margin, rate / 10), _LEAST_MARGIN * rate)
        self._place(self._least, self._most, rate, margin, self._capacity.tangent(bits, margin))
        self._effort.place(margin, rate, rate)

    def _place(self, low: Floats, high: Floats, rate: Floats, margin: Floats, capacity: tuple[Floats, Floats]) -> None:
        """Centre the model on this rate and margin, within the box from `low` to `high`."""
        intercept, fall = capacity
        unit = np.sqrt(rate * np.minimum(rate, margin))  # a step is felt by both the rate and a narrow margin
        if self._margin.value is not None:
            self._margin.value = self._solved_margin / margin
        self._margin_centre = margin
        self._rate.move(rate, unit)
        self._step_range.value = (np.array([low[0], high[0]]) - rate) / unit
        self._bit_range.value = np.array([low[1], high[1]])
        self._spare.set((intercept - rate) / unit, -1, -margin / unit, -fall / unit)

    @property
    def _solved_margin(self) -> Floats:
        return self._margin_centre * np.asarray(self._margin.value)

    def move_to_solution(self) -> None:
        self._require("inner", "move_to_solution")
        self.move_to_point(self.point())

    def narrow(
        self, *, rate: tuple[ArrayLike, ArrayLike] | None = None, bits: tuple[ArrayLike, ArrayLike] | None = None
    ) -> None:
        """Confine the outer form to a box, (low, high) of numbers or [PRB], and draw the secants across it.

        A range that is left out is the widest. The smaller the box, the tighter the bound for the points in it.
        """
        self._require("outer", "narrow")
        low, high = self._least.copy(), self._most.copy()
        for row, (name, ends) in enumerate((("rate", rate), ("bits", bits))):
            if ends is not None:
                low[row] = np.maximum(low[row], self._of_active(name, ends[0]))
                high[row] = np.minimum(high[row], self._of_active(name, ends[1]))
            if (low[row] > high[row]).any():
                prb = self.instance.active[np.argmax(low[row] > high[row])]
                raise InputError(f"the box leaves {self.instance.describe_prb(prb)} no {name} that the model allows")
        ones = np.ones(low.shape[1])
        self._place(low, high, ones, ones, self._capacity.secant(low[1], high[1]))
        self._effort.place(ones, low[0], high[0])

    def point(self) -> Floats:
        """The last solution's rates and bits as the solver left them, [2, active PRB]."""
        if self._bits.value is None:
            raise InputError("the model holds no solution: solve it first")
        return np.array([self._rate.expression.value, self._bits.value])

    def repaired_point(self, safe: Floats | None = None) -> Floats | None:
        """`point`, made feasible, if need be by a move towards the feasible point `safe`."""
        return cone_points.repair(self.instance, self.point(), self._solved_margin, safe)

    def allocation(self) -> Allocation | None:
        point = None if self._bits.value is None else self.repaired_point()
        if point is None:
            return None
        bare = Allocation.of_active(self.instance, *point)
        return with_nearest_slices(self.instance, bare, self.cloud_mbips.value, self.fronthaul_mbps.value)

    def step_multipliers(self) -> tuple[Floats, Floats]:
        """After `step`, the multipliers of (17b) per Mbips, [operator], and of (12c) per Mbps, [cell]."""
        effort, links = (np.ravel(row.dual_value).astype(float) for row in (self._effort_row, self._link_row))
        return effort * self._price_unit, links * self._price_unit

    def _of_active(self, place: str, values: ArrayLike) -> Floats:
        return broadcast(place, values, (self.instance.n_prbs,))[self.instance.active]


class LowerLevelModel(RelaxedModel):
    """The RLL problem (21): the sum rate in Mbps of one operator, by name or number, inside the given slice.

    The model's PRBs are that operator's, in order, and its `instance` has that operator alone.
    """

    def __init__(
        self,
        instance: Instance,
        operator: int | str,
        cloud_mbips: float,
        fronthaul_mbps: ArrayLike,
        form: Form = "inner",
    ) -> None:
        names = [op.name for op in require_instance(instance).operators]
        if isinstance(operator, str) and operator not in names:
            raise unknown("operator", operator, names)
        index = names.index(operator) if isinstance(operator, str) else whole("operator", operator, most=len(names) - 1)
        if index not in instance.operator:
            raise InputError(f"there is no model to build: operator {names[index]} has no PRBs")
        super().__init__(instance.lower_level(index, cloud_mbips, fronthaul_mbps), form)
