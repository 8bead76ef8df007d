"""The groups of problem (43): all of one operator's PRBs in one cell share a rate and a number of bits."""

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.network import Allocation, Floats, Instance, link
from cran_opt.network.allocation import use


class Groups:
    """The sets S_k^o that hold an active PRB. Arrays are [group], except `of_prb` and `sinr`, [active PRB]."""

    def __init__(self, instance: Instance) -> None:
        active = instance.active
        self.instance, self.sinr = instance, instance.sinr[active]
        slices = instance.operator[active] * instance.n_cells + instance.cell[active]
        self.slice, self.of_prb, self.size = np.unique(slices, return_inverse=True, return_counts=True)
        self.operator, self.cell = np.divmod(self.slice, instance.n_cells)
        self.weakest, self.min_bits = np.full(len(self.size), np.inf), np.zeros(len(self.size))
        np.minimum.at(self.weakest, self.of_prb, self.sinr)
        np.maximum.at(self.min_bits, self.of_prb, instance.min_bits[active])  # (43e)

    def fewest_bits(self, rate: Floats) -> Floats:
        """The infimum of the bits that (43d) and (43e) allow; infinite for a rate that no bits carry."""
        return np.maximum(self.min_bits, link.bits_for_capacity(self.weakest, rate))

    def per_cell(self, bits: ArrayLike) -> Floats:
        """The bits on each link, [cell]."""
        return np.bincount(self.cell, self.size * np.asarray(bits), self.instance.n_cells).astype(float)

    def even_bits(self, floor: Floats, spare: Floats) -> Floats:
        """`floor` and an equal share for each PRB of its link's `spare` bits, [cell]."""
        return np.minimum(floor + np.maximum(spare, 0)[self.cell] / self.per_cell(1)[self.cell], self.instance.max_bits)

    def effort_mbips(self, rate: Floats, bits: Floats) -> Floats:
        """C_k^o; infinite where the bits do not carry the rate."""
        chi = self.instance.decoder.effort(rate[self.of_prb], link.capacity(self.sinr, bits[self.of_prb]))
        return np.bincount(self.of_prb, chi) * self.instance.mbps_per_rate

    def cloud_mbips(self, effort_mbips: Floats) -> Floats:
        """The least cloud slices for these efforts, [operator]."""
        return np.maximum(np.bincount(self.operator, effort_mbips, self.instance.n_operators), 0)

    def allocation(self, rate: Floats, bits: Floats) -> Allocation:
        """The allocation in which each slice is just what its operator uses, as (43a) bills it."""
        bare = Allocation.of_active(self.instance, rate[self.of_prb], bits[self.of_prb])
        used = use(self.instance, bare)
        return Allocation(bare.rate, bare.bits, used.cloud_mbips, used.fronthaul_mbps)
