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
from cran_opt.network.objective import coefficients


class RelaxedModel(ConeModel):
    """Problem (22), jointly over slices, rates and bits: a restriction ("inner") or a relaxation ("outer") of it.

    These CVXPY expressions are there to be constrained:
    `rate` r and `bits` b, [PRB], both 0 on an idle PRB; each operator's `rate_mbps` and cloud slice `cloud_mbips`,
    [operator]; and the slices `fronthaul_mbps`, [operator, cell]. `objective` is (12a).
    """

    def __init__(self, instance: Instance, form: Form = "inner") -> None:
        super().__init__(instance, form)
        active, mega, c = instance.active, instance.mbps_per_rate, coefficients(instance)
        size, owners, cells = len(active), instance.n_operators, instance.n_cells
        owner, sinr = instance.operator[active], instance.sinr[active]
        by_owner, by_slice = summing(owner, owners), summing(owner * cells + instance.cell[active], owners * cells)

        # The variables count per resource element, so N_RE never reaches the solver.
        r, b, u = (cp.Variable(size, name=name) for name in ("rate", "bits", "margin"))
        cloud = cp.Variable(owners, nonneg=True, name="cloud")
        fronthaul = cp.Variable((owners, cells), name="fronthaul")
        self._rate, self._bits, self._margin = r, b, u
        self._entropy, self._noise = cones.entropy_line(r), cones.noise_line(b)

        to_prbs = summing(active, instance.n_prbs)
        self.rate, self.bits, self.rate_mbps = to_prbs @ r, to_prbs @ b, mega * (by_owner @ r)
        self.cloud_mbips, self.fronthaul_mbps = mega * cloud, mega * fronthaul
        self.objective = (
            c.rate @ self.rate_mbps + c.cloud @ self.cloud_mbips + cp.sum(cp.multiply(c.fronthaul, self.fronthaul_mbps))
        )

        top_rate = np.minimum(link.capacity(sinr, instance.max_bits), instance.rate_set[-1])
        self._least = np.array([np.full(size, instance.rate_set[0]), fewest_bits(instance, relaxed=True)])
        self._most = np.array([top_rate, np.full(size, instance.max_bits)])
        self._low, self._high = cp.Parameter((2, size), value=self._least), cp.Parameter((2, size), value=self._most)
        self._capacity_row = r + u <= cones.capacity(sinr, b, self._noise.expression)
        self._effort_row = by_owner @ cones.effort(instance.decoder, r, u, self._entropy.expression) <= cloud
        self._link_row = cp.sum(fronthaul, axis=0) <= instance.fronthaul_mbps / mega  # (12c)
        self.constraints = [
            cp.sum(cloud) <= instance.cloud_mbips / mega,  # (12b)
            self._link_row,
            self._effort_row,
            self._capacity_row,
            2 * (by_slice @ b) <= cp.vec(fronthaul, order="C"),  # (17d)
            cp.vstack([r, b]) >= (self._low if form == "outer" else self._least),  # (20), (17e)
            cp.vstack([r, b]) <= (self._high if form == "outer" else self._most),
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
        self._entropy.tangent(rate)
        self._noise.tangent(bits)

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
            for prb in self.instance.active[low[row] > high[row]]:
                raise InputError(f"the box leaves {self.instance.describe_prb(prb)} no {name} that the model allows")
        self._low.value, self._high.value = low, high
        self._entropy.secant(low[0], high[0])
        self._noise.secant(low[1], high[1])

    def point(self) -> Floats:
        """The last solution's rates and bits as the solver left them, [2, active PRB]."""
        if self._rate.value is None:
            raise InputError("the model holds no solution: solve it first")
        return np.array([self._rate.value, self._bits.value])

    def repaired_point(self, safe: Floats | None = None) -> Floats | None:
        """`point`, made feasible, if need be by a move towards the feasible point `safe`."""
        return cone_points.repair(self.instance, self.point(), np.asarray(self._margin.value), safe)

    def allocation(self) -> Allocation | None:
        point = None if self._rate.value is None else self.repaired_point()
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
