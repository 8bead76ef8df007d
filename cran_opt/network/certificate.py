"""The certificate of the paper's model, in which the cloud, the links and the minimum rates have keys of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cran_opt.core.certificate import Certificate, priced_limits
from cran_opt.core.types import Floats
from cran_opt.network.base import Network

if TYPE_CHECKING:
    from cran_opt.core.choices import Choices


@dataclass(frozen=True, kw_only=True)
class SlicingCertificate(Certificate):
    """Its `limits` are those of the instance's `constraints` alone.

    Attributes:
        cloud: For a Mbips of the cloud, beyond what spare capacity sells for.
        effort: For a Mbips of each operator's decoding effort.
        fronthaul: For a Mbps of each link, beyond what spare capacity sells for.
        min_rate: The reward for a Mbps of each operator, if it has a minimum rate.
    """

    cloud: float
    effort: Floats
    fronthaul: Floats
    min_rate: Floats


def of_capacities(
    instance: Network, bound: float, cloud: float, effort: Floats, fronthaul: Floats, min_rate: Floats
) -> SlicingCertificate:
    """For an instance without `constraints`."""
    prices = np.concatenate([[cloud], fronthaul[instance.used_cells], -min_rate[instance.promised_operators]])
    return SlicingCertificate(
        bound=bound, prices=prices, cloud=cloud, effort=effort, fronthaul=fronthaul, min_rate=min_rate
    )


def of_limits(instance: Network, choices: Choices, prices: Floats, bound: float) -> SlicingCertificate:
    """From a price for each limit of `choices`."""
    cells, promised, count = instance.used_cells, instance.promised_operators, len(instance.limits)
    own = 1 + len(cells) + len(promised)
    fronthaul, (min_rate, effort) = np.zeros(instance.n_cells), np.zeros((2, instance.n_operators))
    fronthaul[cells], min_rate[promised] = prices[1 : 1 + len(cells)], -prices[1 + len(cells) : own]
    effort[np.unique(instance.operator)] = prices[count:]
    stated = np.zeros(len(prices))
    stated[own:count] = prices[own:count]
    found = of_capacities(instance, bound, float(prices[0]), effort, fronthaul, min_rate + 0.0)
    return replace(found, prices=prices[:count], limits=priced_limits(choices, stated))
