"""Seeded networks with the budgets and markets that the benchmark and the baselines share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import cran_opt
from cran_opt import Decoder, Instance, Operator
from cran_opt.network.feasibility import fewest_bits

MARKETS: dict[str, dict[str, Any]] = {
    "sum rate": {},
    "floored": {"decoder": Decoder(floor_at_zero=True)},
    "operators' profit": {
        "provider_weight": 0,
        "operators": [Operator("A", revenue=5), Operator("B", revenue=5, weight=1.5), Operator("C", revenue=7)],
    },
    "provider first": {
        "operators": [
            Operator("A", weight=0.4, revenue=5),
            Operator("B", weight=0.7, revenue=5),
            Operator("C", weight=1.3, revenue=5, compute_price=2),
        ]
    },
}

# Mbips of cloud per active PRB, and bits per active PRB beyond the fewest allowed.
_BUDGETS = {"tight": (0.12, 1.25), "starved": (0.015, 1.25), "thin": (0.12, 0.25)}


def network(
    seed: int,
    distance: float = 100,
    budget: str = "loose",
    market: str = "sum rate",
    *,
    cells: int = 7,
    prbs: Sequence[int] = (5, 10, 15),
    identical: bool = False,
) -> Instance:
    """A drop with SINR to three decimals. "loose" is the paper's 90 Mbips and 120 Mbps, scaled to the PRBs.

    `identical` gives every PRB the drop's median SINR.
    """
    drawn = cran_opt.generate(seed=seed, distance=distance, cells=cells, prbs=prbs, **MARKETS[market])
    sinr_db = np.full(drawn.n_prbs, np.median(drawn.sinr_db)) if identical else drawn.sinr_db
    instance = drawn.replace(sinr_db=sinr_db.round(3))
    if budget == "loose":
        return instance.replace(cloud_mbips=round(90 * instance.n_prbs / 210, 3), fronthaul_mbps=4 * sum(prbs))
    cloud, spare_bits = _BUDGETS[budget]
    bits = np.bincount(instance.cell[instance.active], fewest_bits(instance, relaxed=False) + spare_bits, cells)
    return instance.replace(
        cloud_mbips=round(cloud * len(instance.active), 3), fronthaul_mbps=(bits * instance.mbps_per_bit).round(3)
    )
