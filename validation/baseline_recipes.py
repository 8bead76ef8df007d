"""How each baseline instance is made. A name gives its kind and its number of PRBs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cran_opt import Instance, Operator
from validation.networks import network
from validation.open_instances import FEATURES, open_network

_SHAPES = {4: (2, (1, 1, 0)), 12: (2, (1, 2, 3)), 42: (7, (1, 2, 3)), 210: (7, (5, 10, 15)), 1140: (19, (10, 20, 30))}
_SHAPES[4050] = (27, (25, 50, 75))

_KINDS = {  # distance in metres, budget, market, sizes
    "loose": (100, "loose", "sum rate", (4, 12, 42, 210, 1140, 4050)),
    "tight": (75, "tight", "sum rate", (4, 12, 42, 210, 1140, 4050)),
    "profit": (75, "loose", "operators' profit", (12, 210, 1140)),
    "provider": (75, "tight", "provider first", (4, 42, 210)),
    "negative": (50, "starved", "sum rate", (12, 210)),
    "floored": (50, "starved", "floored", (42,)),
    "edge": (200, "tight", "sum rate", (210,)),
}


def _sized(size: int, distance: float = 75, budget: str = "tight", market: str = "sum rate") -> Instance:
    cells, prbs = _SHAPES[size]
    return network(size, distance, budget, market, cells=cells, prbs=prbs)


def _twins(size: int, cells: int, bits: float) -> Instance:
    """Identical PRBs, no cloud and few bits, where the effort is not convex and an even split is not the best."""
    return Instance(
        cell=np.arange(size) % cells,
        operator=np.zeros(size),
        sinr_db=np.full(size, 15.185),
        operators=["A"],
        cloud_mbips=0,
        fronthaul_mbps=round(bits * size / cells * 0.336, 6),
    )


def _open() -> Iterator[tuple[str, Instance]]:
    small: dict[str, Any] = {"cells": 2, "prbs": (4, 7, 10), "prbs_per_user": 3}
    yield "open-srslte-210", _sized(210, 50, "loose").replace(decoder="srslte", cloud_mbips=40)
    yield "open-table-42", open_network(1, ["decoder", "quantiser"], **small)
    yield "open-admission-210", _sized(210, 100).replace(idle="any", fronthaul_mbps=12)
    yield "open-fair-210", open_network(2, ["users", "weights", "log"], cloud_share=0.1)
    yield "open-demands-42", open_network(3, ["users", "user rates", "operator rates"], cloud_share=0.1, **small)
    everything = set(FEATURES) - {"log"}
    yield "open-all-42", open_network(4, everything, "provider first", **small)
    yield "open-all-1140", open_network(5, everything, cells=19, prbs=(10, 20, 30), cloud_share=0.8)
    yield "open-infeasible-42", _sized(42).replace(operators=[Operator("A", min_rate_mbps=5), "B", "C"])


def recipes() -> Iterator[tuple[str, Instance]]:
    for kind, (distance, budget, market, sizes) in _KINDS.items():
        for size in sizes:
            yield f"{kind}-{size}", _sized(size, distance, budget, market)
    yield "identical-210", network(210, 75, "tight", identical=True)
    yield "nr-210", _sized(210, 50).replace(rates="nr2")
    yield "nonconvex-4", _twins(4, 2, 2.3)
    yield "nonconvex-12", _twins(12, 2, 2.25)
    yield from _open()
    yield "infeasible-cloud-12", _sized(12, 200).replace(cloud_mbips=0.05)
    yield "infeasible-link-42", _sized(42).replace(fronthaul_mbps=3)
    yield "infeasible-dead-210", _sized(210, 150, "loose").replace(idle="never")
