"""The upper-level objective (12a) as linear coefficients, and when two of its values count as equal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.core.types import Floats

if TYPE_CHECKING:
    from cran_opt.network.instance import Instance

_Value = TypeVar("_Value")


def _once(work_out: Callable[[Instance], _Value]) -> Callable[[Instance], _Value]:
    """An instance never changes, so it can keep the value, as it keeps those of its own properties."""
    key = f"_{work_out.__name__}"

    @wraps(work_out)
    def kept(instance: Instance) -> _Value:
        if key not in vars(instance):
            vars(instance)[key] = work_out(instance)
        return vars(instance)[key]

    return kept


@dataclass(frozen=True)
class Coefficients:
    """What one unit of utility, Mbps or Mbips adds to (12a). The objective has two equal forms.

    In the slices:  rate . utilities + cloud . cloud slices + fronthaul . fronthaul slices.
    In the use, with spare capacity sold to whoever adds most:
    constant + rate . utilities - cloud_cost . max(effort, 0) - fronthaul_cost . fronthaul used.
    """

    rate: Floats  # v_o rho_o, [operator]
    cloud: Floats  # (v_InP - v_o) psi_o, [operator]
    fronthaul: Floats  # (v_InP - v_o) beta_ok, [operator, cell]
    spare_cloud: float  # what spare cloud sells for, >= 0
    spare_fronthaul: Floats  # likewise, [cell]
    constant: float

    @property
    def cloud_cost(self) -> Floats:
        """Never negative, [operator]."""
        return self.spare_cloud - self.cloud

    @property
    def fronthaul_cost(self) -> Floats:
        """Never negative, [operator, cell]."""
        return self.spare_fronthaul - self.fronthaul


@_once
def coefficients(instance: Instance) -> Coefficients:
    lead = instance.provider_weight - instance.weight
    cloud, fronthaul = lead * instance.compute_price, lead[:, None] * instance.fronthaul_price
    spare_cloud, spare_fronthaul = max(float(cloud.max()), 0.0), np.maximum(fronthaul.max(axis=0), 0)
    constant = spare_cloud * instance.cloud_mbips + float(spare_fronthaul @ instance.fronthaul_mbps)
    return Coefficients(instance.weight * instance.revenue, cloud, fronthaul, spare_cloud, spare_fronthaul, constant)


@_once
def earnings(instance: Instance) -> Floats:
    """What each active user adds to (12a) with the lowest and with the highest rate that it could have, [2, user]."""
    users, on = instance.users, instance.active_users
    top = instance.decoder.rate_limit(np.log2(1 + users.least(instance.sinr)[on]))
    rates = np.array([np.full(len(on), instance.rate_set[0]), np.clip(top, *instance.rate_set[[0, -1]])])
    worth = (instance.weight * instance.revenue)[instance.operator[users.first[on]]] * users.weight[on]
    return worth * instance.utility_of(rates * users.size[on] * instance.mbps_per_rate)


def ceiling(instance: Instance) -> float:
    """No allocation is worth more: all capacity is sold, and every user has its highest rate at no cost."""
    return coefficients(instance).constant + float(earnings(instance)[1].sum())


@_once
def resolution(instance: Instance) -> float:
    """The round-off of an objective near 0. Costs can cancel no more than is earned, so their prices do not count."""
    return ROUND_OFF * (coefficients(instance).constant + float(np.abs(earnings(instance)).max(axis=0).sum()))


def relative_gap(instance: Instance, value: float, best: float) -> float:
    return instance.gap(value, best)


def proven(instance: Instance, value: float, bound: float, gap: float) -> bool:
    return instance.proven(value, bound, gap)
