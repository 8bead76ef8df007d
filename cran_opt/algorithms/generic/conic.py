"""The method `conic`: the convex-concave procedure on (22) in CVXPY, with a Lagrangian bound from its multipliers."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cran_opt.algorithms.generic.conic_bound import certify
from cran_opt.core.tolerances import RELAXED_TOLERANCE, TOLERANCE
from cran_opt.formulations import cone_points
from cran_opt.formulations.cone_relaxed import RelaxedModel
from cran_opt.formulations.cone_solvers import require_solver
from cran_opt.methods.contract import Options, Outcome, Watch
from cran_opt.network import Allocation, Floats, Instance
from cran_opt.network.allocation import use
from cran_opt.network.checker import verify
from cran_opt.network.feasibility import least_cloud_problem, round_up

_MOST_STEPS = 100  # of one ascent
_NOISE = 1e-5  # if the solver missed its own accuracy, a gap this small is its doing, which no restart cures
_STALLED = "the steps stopped gaining"
_PATIENCE = 2  # steps without a gain that end an ascent


def prepare(options: Options) -> None:
    require_solver(options.solver)


def solve(instance: Instance, options: Options) -> Outcome:
    start = cone_points.first_point(instance)
    if not cone_points.fits(instance, start):
        found = _feasible_start(instance, start, options)
        if isinstance(found, Outcome):
            return found
        start = found
    search = _Search(instance, start, options)
    search.run(lambda: instance.proven(search.value, search.certificate.bound, options.gap))
    return search.outcome()


def _feasible_start(instance: Instance, point: Floats, options: Options) -> Floats | Outcome:
    """Minimise the cloud that is needed, until it fits or a bound shows that it never will."""
    question = least_cloud_problem(instance)
    if not cone_points.fits(question, point):
        return Outcome(message="a link has just the bits at which a capacity equals R_min, so the effort is infinite")
    search = _Search(question, point, replace(options, watch=Watch()))

    def too_small() -> bool:
        return -search.certificate.bound > instance.cloud_mbips + TOLERANCE * instance.scale

    search.run(lambda: cone_points.fits(instance, search.point) or too_small())
    needed = cone_points.cloud_needed(instance, search.point)
    if too_small():
        return Outcome(message="the Lagrangian bound on the least effort exceeds the cloud", infeasible=True)
    if needed - instance.cloud_mbips <= RELAXED_TOLERANCE * instance.scale / 10:  # a cloud with no room at all
        return search.point
    return Outcome(
        message=f"found no feasible start: the best needs {round_up(instance, needed)} Mbips, and {search.stopped}"
    )


class _Search:
    """The best feasible point and the lowest bound so far, and the inner programs that improve them."""

    def __init__(self, instance: Instance, start: Floats, options: Options) -> None:
        self.instance, self.options, self.solver = instance, options, require_solver(options.solver)
        self.start = self.point = start
        self.value = self._objective(start)
        self.certificate = certify(instance, instance.coefficients.cloud_cost, np.zeros(instance.n_cells))
        self.history = [{"iteration": 0, "objective": self.value, "bound": self.certificate.bound}]
        self.stopped, self.failed, self._rough, self._step_seconds = _STALLED, False, False, 0.0

    def run(self, done: Callable[[], bool]) -> None:
        """Ascend from the start; then, while a gap remains, from two other anchors that may lead to a higher peak."""
        if done():
            return
        model = RelaxedModel(_well_scaled(self.instance, self.start))
        anchors = (
            lambda: self.start,
            lambda: self.certificate.point,
            lambda: self.point * np.random.default_rng(0).uniform(0.9, 1.1, self.point.shape),  # breaks ties
        )
        for anchor in anchors:
            self._ascend(model, anchor(), done)
            if done() or (self._rough and self.instance.proven(self.value, self.certificate.bound, _NOISE)):
                return

    def _ascend(self, model: RelaxedModel, anchor: Floats, done: Callable[[], bool]) -> None:
        """Tangents anywhere give a restriction, so while steps gain they are placed ahead of the last solution."""
        last, reached, streak, idle = anchor, -math.inf, 0, 0
        for _ in range(_MOST_STEPS):
            if done() or idle == _PATIENCE or self._out_of_time():
                return
            point = self._step(model, anchor)
            if point is None and not streak:
                return
            value = -math.inf if point is None else self._objective(point)
            gain, enough = value - reached, min(self.options.gap, Options.gap) * abs(self.value) / 100
            idle = 0 if gain > enough + self.instance.resolution else idle + 1
            if point is not None and gain > 0:
                anchor = point + streak / (streak + 3) * (point - last)
                last, reached, streak = point, value, streak + 1
            else:
                anchor, streak = last, 0
        self.stopped = "the limit on steps was reached"

    def _out_of_time(self) -> bool:
        """Not every solver takes a time limit, so no step begins unless the last one would fit in what is left."""
        late = self.options.remaining() <= self._step_seconds
        if late:
            self.stopped, self.failed = "the time limit was reached", False
        return late

    def _step(self, model: RelaxedModel, anchor: Floats) -> Floats | None:
        """Solve one inner program, and keep its repaired point and its bound if they are the best so far."""
        began = time.perf_counter()
        model.move_to_point(anchor)
        report = model.step(self.solver, self.options.deadline)
        if not report.solved:
            first = len(self.history) == 1
            if report.failed or (first and not self.failed):
                self.stopped, self.failed = report.words, first
            self._out_of_time()
            return None
        self.stopped, self.failed, self._rough = _STALLED, False, report.rough
        point = model.repaired_point(safe=self.start)
        if point is not None and (value := self._objective(point)) > self.value:
            self.point, self.value = point, value
        certificate = certify(self.instance, *self._without_noise(*model.step_multipliers()))
        self.certificate = min(self.certificate, certificate, key=lambda c: c.bound)
        self.history.append({"iteration": len(self.history), "objective": self.value, "bound": self.certificate.bound})
        self.options.watch.note(self.value, self.certificate.bound)
        self._step_seconds = time.perf_counter() - began
        return point

    def _without_noise(self, effort_price: Floats, link_price: Floats) -> tuple[Floats, Floats]:
        """A capacity that is half empty has no price. The solver's 1e-9 times a vast capacity would spoil the bound."""
        instance = self.instance
        used = use(instance, Allocation.of_active(instance, *self.point))
        if used.cloud_mbips.sum() < instance.cloud_mbips / 2:
            effort_price = np.minimum(effort_price, instance.coefficients.cloud_cost)
        return effort_price, np.where(used.fronthaul_mbps.sum(axis=0) < instance.fronthaul_mbps / 2, 0, link_price)

    def _objective(self, point: Floats) -> float:
        return verify(self.instance, Allocation.of_active(self.instance, *point), relaxed=True).objective

    def outcome(self) -> Outcome:
        if self.failed:
            return Outcome(message=f"no inner program was solved: {self.stopped}", bound=self.certificate.bound)
        steps = f"at exponential-cone step {len(self.history) - 1}"
        if self.instance.proven(self.value, self.certificate.bound, self.options.gap):
            message = f"met the Lagrangian bound {steps}"
        else:
            message = f"{self.stopped} {steps}, {self.certificate.bound - self.value:.3g} under the Lagrangian bound"
        return Outcome(
            message=message,
            allocation=Allocation.of_active(self.instance, *self.point),
            bound=self.certificate.bound,
            prices=self.certificate.prices,
            history=tuple(self.history),
        )


def _well_scaled(instance: Instance, start: Floats) -> Instance:
    """The instance with each capacity cut to a little more than can be used, since a vast one upsets solvers."""
    decoder, active = instance.decoder, instance.active
    most_effort = decoder.scale * (abs(decoder.offset) + 80) * instance.rate_set[-1] * len(active)  # margins of 2^-40
    most_bits = np.bincount(instance.cell[active], minlength=instance.n_cells) * instance.max_bits + 1
    most_cloud = max(most_effort * instance.mbps_per_rate, cone_points.cloud_needed(instance, start))
    return instance.replace(
        cloud_mbips=min(instance.cloud_mbips, most_cloud),
        fronthaul_mbps=np.minimum(instance.fronthaul_mbps, most_bits * instance.mbps_per_bit),
    )
