"""Seeded networks of the paper's size on which `exact` has to work hardest.

With little or no cloud, several operators end at exactly zero effort. Unequal prices then leave no lattice to round
the bound down to, and identical PRBs give many allocations the same value.
"""

from collections.abc import Iterator
from itertools import product

from cran_opt import Instance
from validation.networks import network

CLOUDS_MBIPS = (0, 0.5, 2, 6, 20)
DISTANCES = (50, 75)
BUDGETS = ("loose", "tight", "thin")  # of the links
KINDS = (("operators' profit", False), ("provider first", False), ("sum rate", True), ("provider first", True))


def hard_instances() -> Iterator[tuple[str, Instance]]:
    """120 networks of 210 PRBs, each with its name. A network's seed is its place in the list."""
    grid = product(KINDS, BUDGETS, DISTANCES, CLOUDS_MBIPS)
    for seed, ((market, identical), budget, distance, cloud) in enumerate(grid):
        twins = "identical PRBs, " if identical else ""
        name = f"seed {seed}: {market}, {twins}{budget} links, {distance} m, {cloud} Mbips"
        yield name, network(seed, distance, budget, market, identical=identical).replace(cloud_mbips=cloud)
