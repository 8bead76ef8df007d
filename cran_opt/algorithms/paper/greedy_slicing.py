"""Algorithm 3: slices in proportion to Shannon rates, bits by water-filling, rates by complexity cut-off."""

import numpy as np

from cran_opt.algorithms.paper.round_grid import Grid, finished
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Allocation, Floats, Instance, link


def solve(instance: Instance, options: Options) -> Outcome:
    """The greedy allocation with its full slices, or none if an operator cannot live in its slice."""
    grid = Grid(instance)
    prbs, (cloud, fronthaul) = grid.prbs, shannon_slices(instance)
    links = fronthaul[prbs.group_owner, prbs.group_cell]
    short = np.flatnonzero(instance.whole_bits(links) < prbs.per_group(grid.fewest))
    if len(short):
        g = short[0]
        return Outcome(
            message=f"the slice (40) of operator {instance.operators[prbs.group_owner[g]].name} in cell "
            f"{instance.cell_names[prbs.group_cell[g]]} is {links[g]:.6g} Mbps, but its fewest bits take "
            f"{prbs.per_group(grid.fewest)[g] * instance.mbps_per_bit:.6g}"
        )
    budget = np.maximum(links / instance.mbps_per_bit, instance.whole_bits(links))
    bits = np.floor(capacity_bits(grid, budget) + 1e-11)
    if options.expired():
        return Outcome(message="the time limit came before the rates were chosen")
    descent = grid.step_down(grid.top_level(bits), bits, cloud / instance.mbps_per_rate, lambda effort, _: effort)
    if not descent.fits.all():
        o = int(descent.fits.argmin())
        message = f"no rates fit operator {instance.operators[o].name} into its slice (39) of {cloud[o]:.6g} Mbips"
        return Outcome(message=message, history=tuple(descent.rows))
    allocation = Allocation(descent.allocation.rate, descent.allocation.bits, cloud, fronthaul)
    return finished(instance, allocation, descent.rows, f"lowered rates {descent.steps} times to fit the cloud slices")


def shannon_slices(instance: Instance) -> tuple[Floats, Floats]:
    """(39) in Mbips and (40) in Mbps. A cell without active PRBs is split equally."""
    active, shannon = instance.active, np.zeros((instance.n_operators, instance.n_cells))
    np.add.at(shannon, (instance.operator[active], instance.cell[active]), link.capacity(instance.sinr[active], np.inf))
    claim = np.where(shannon.any(axis=0), shannon, 1)
    cloud = instance.cloud_mbips * (shannon.sum(axis=1) / shannon.sum())
    return cloud, instance.fronthaul_mbps * (claim / claim.sum(axis=0))


def capacity_bits(grid: Grid, budget: Floats) -> Floats:
    """(42): the bits that maximise each group's total capacity, kept between the fewest usable and max_bits."""
    prbs, g = grid.prbs, grid.prbs.sinr

    def bits_at(log_slope: Floats) -> Floats:
        # t'(b) = nu is a quadratic in the quantisation noise q. Its smaller root is where t is concave.
        half = g * np.exp(-log_slope)[prbs.group] - 1 - g / 2
        root = np.sqrt(np.maximum(half**2 - 1 - g, 0))
        bits = np.log2(link.KAPPA * np.maximum(half + root, np.sqrt(1 + g))) / 2
        return np.clip(bits, grid.fewest, prbs.bits_high)

    low, high = np.full(len(budget), -120.0), np.ones(len(budget))
    for _ in range(60):
        middle = (low + high) / 2
        over = prbs.per_group(bits_at(middle)) > budget
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return bits_at(high)
