"""Algorithm 2's adaptive step: (35) and (36) with a blend of the subgradients seen so far.

An operator's rate has ridges in its slice, as where all its rates reach R_max, and steps along the latest subgradient
alone zigzag across them. So the projection (36) also keeps each rate under its earlier tangent planes, and each slice
above the tangents of its need. With one plane per operator the step is exactly (35).
"""

from dataclasses import dataclass

import numpy as np

from cran_opt.network import Floats, Ints

_PATIENCE = 12  # steps for which a plane is kept without being used


@dataclass(frozen=True)
class Step:
    """Where the step lands, [operator, resource], the gain the planes promise, and the multipliers of (12b), (12c)."""

    slices: Floats
    promise: float
    prices: Floats


class Planes:
    """Tangent planes `offset + slope . slice`, each of one operator: above its income, or at least 0 where it fits."""

    def __init__(self, resources: int) -> None:
        self.owner: Ints = np.zeros(0, int)
        self.slope, self.offset = np.zeros((0, resources)), np.zeros(0)
        self.of_income, self.idle = np.zeros(0, bool), np.zeros(0, int)

    def add(self, slices: Floats, value: Floats, slope: Floats, of_income: np.ndarray) -> None:
        """One plane per operator, through `value` at `slices`."""
        self.owner = np.concatenate([self.owner, np.arange(len(value))])
        self.slope = np.concatenate([self.slope, slope])
        self.offset = np.concatenate([self.offset, value - (slope * slices).sum(axis=1)])
        self.of_income = np.concatenate([self.of_income, of_income])
        self.idle = np.concatenate([self.idle, np.zeros(len(value), int)])

    def forget(self) -> None:
        self._keep(np.zeros(len(self.owner), bool))

    def _keep(self, kept: np.ndarray) -> None:
        for name in ("owner", "slope", "offset", "of_income", "idle"):
            setattr(self, name, getattr(self, name)[kept])

    def step(self, slices: Floats, income: Floats, cost: Floats, size: Floats, least: Floats, capacity: Floats) -> Step:
        """Step from feasible `slices`, where operators earn `income`, with the step sizes tau in `size`."""
        height = self.offset + (self.slope * slices[self.owner]).sum(axis=1) - self.of_income * income[self.owner]
        # Theorem 2 can fail, and then a plane passes under the present point. Mirror it.
        program = _Projection(self, np.abs(height), cost, size, capacity - slices.sum(axis=0), slices - least)
        step, weights = program.solve(slices)
        self.idle = np.where(weights > 1e-6, 0, self.idle + 1)
        newest = np.zeros(len(slices), int)
        np.maximum.at(newest, self.owner[self.of_income], np.flatnonzero(self.of_income))
        self.idle[newest] = 0
        self._keep(self.idle <= _PATIENCE)
        return step


class _Projection:
    """Maximise sum(gain) - cost . move - |move|^2 / 2 over move, [operator, resource], and gain, [operator], with

        lift @ gain - slope . move[owner] <= height,   (share * move).sum(axis=0) <= spare,   -move <= depth.

    A move counts in units of the root of its step size, and each row has length 1. The method is Newton's, on the
    perturbed optimality conditions. Its work is linear in the number of cells.
    """

    def __init__(self, planes: Planes, height: Floats, cost: Floats, size: Floats, spare: Floats, down: Floats) -> None:
        self.owner, self.root, self.span = planes.owner, np.sqrt(size), np.sqrt(size.sum(axis=0))
        slope = planes.slope * self.root[self.owner]
        norm = np.sqrt((slope**2).sum(axis=1) + planes.of_income) + 1e-12
        self.slope, self.height = slope / norm[:, None], height / norm
        self.lift = np.eye(len(cost))[self.owner] * (planes.of_income / norm)[:, None]
        self.cost, self.share = cost * self.root, self.root / self.span
        self.spare, self.depth = np.maximum(spare, 0) / self.span + 1e-10, np.maximum(down, 0) / self.root + 1e-10

    def _rows(self, move: Floats, gain: Floats) -> Floats:
        planes = self.lift @ gain - (self.slope * move[self.owner]).sum(axis=1)
        return np.concatenate([planes, (self.share * move).sum(axis=0), -move.ravel()])

    def _split(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        planes, links = len(self.height), len(self.height) + len(self.spare)
        return rows[:planes], rows[planes:links], rows[links:].reshape(self.cost.shape)

    def solve(self, slices: Floats) -> tuple[Step, Floats]:
        """The step from `slices`, and the multipliers of the planes."""
        limit = np.concatenate([self.height, self.spare, self.depth.ravel()])
        move, gain = np.zeros_like(self.cost), np.zeros(len(self.cost))
        slack = np.maximum(limit, 1.0)
        dual, target, left = 1 / slack, 0.2, 1.0
        for _ in range(60):
            mean = float(slack @ dual) / len(slack)
            if mean < 1e-11 and left < 1e-9:
                break
            short = self._rows(move, gain) + slack - limit
            try:
                d_move, d_gain, d_dual = self._newton(move, dual, slack / dual, short + target * mean / dual - slack)
            except np.linalg.LinAlgError:  # converged as far as round-off allows
                break
            d_slack = target * mean / dual - slack - slack / dual * d_dual
            length = min(1.0, 0.995 / max(float(np.max(-d_slack / slack)), float(np.max(-d_dual / dual)), 1e-9))
            move, gain = move + length * d_move, gain + length * d_gain
            slack, dual = slack + length * d_slack, dual + length * d_dual
            target, left = min(max((1 - length) ** 2, 0.02), 0.5), left * (1 - length)
        weights, prices, _ = self._split(dual)
        promise = float(gain.sum() - (self.cost * move).sum())
        return Step(slices + move * self.root, promise, prices / self.span), weights

    def _newton(self, move: Floats, dual: Floats, give: Floats, push: Floats) -> tuple[Floats, Floats, Floats]:
        """Solve the stationarity conditions together with rows(change) - give * change of dual = -push."""
        owner, slope, share, count = self.owner, self.slope, self.share, len(self.height)
        (y_plane, y_link, y_floor), (g_plane, g_link, g_floor) = self._split(dual), self._split(give)
        p_plane, p_link, p_floor = self._split(push)
        member = owner == np.arange(len(move))[:, None]
        ease = g_floor / (1 + g_floor)
        rest = (member * y_plane) @ slope - share * y_link + y_floor - self.cost - move
        free = ease * rest + p_floor / (1 + g_floor)
        stiff = g_link + (share**2 * ease).sum(axis=0)
        link = ((share * free).sum(axis=0) + p_link) / stiff
        eased, crossing = slope * ease[owner], slope * (share * ease)[owner]

        system = np.zeros((count + len(move),) * 2)
        system[:count, :count] = member[owner] * (eased @ slope.T) - (crossing / stiff) @ crossing.T
        system[np.arange(count), np.arange(count)] += g_plane + 1e-13
        system[:count, count:], system[count:, :count] = -self.lift, -self.lift.T
        right = np.concatenate([p_plane - (slope * free[owner]).sum(axis=1) + crossing @ link, y_plane @ self.lift - 1])
        answer = np.linalg.solve(system, right)

        d_plane = answer[:count]
        d_link = link + d_plane @ crossing / stiff
        force = (member * d_plane) @ slope - share * d_link
        d_move = free + ease * force
        return d_move, answer[count:], np.concatenate([d_plane, d_link, (d_move - rest - force).ravel()])
