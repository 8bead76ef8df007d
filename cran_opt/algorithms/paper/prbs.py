"""The active PRBs as the paper's algorithms see them: grouped by operator and cell, per channel use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cran_opt.network import Decoder, Floats, Instance, Ints, link

_LEAST_MARGIN = 1e-9  # of t - r, which keeps the effort finite


@dataclass(frozen=True)
class Prbs:
    """Active PRBs with the range of each variable. A group is one operator's PRBs in one cell, S_k^o."""

    sinr: Floats
    owner: Ints
    group: Ints
    group_owner: Ints
    group_cell: Ints
    n_operators: int
    decoder: Decoder
    rate_low: Floats
    rate_high: Floats
    bits_low: Floats
    bits_high: Floats
    weight: Floats  # of each PRB in (29): 1, tilted so that identical PRBs can leave a saddle point

    @classmethod
    def of(cls, instance: Instance) -> Prbs:
        active = instance.active
        owner, ones = instance.operator[active], np.ones(len(active))
        pairs, group = np.unique(owner * instance.n_cells + instance.cell[active], return_inverse=True)
        return cls(
            instance.sinr[active], owner, group, pairs // instance.n_cells, pairs % instance.n_cells,
            instance.n_operators, instance.decoder, instance.rate_set[0] * ones, instance.rate_set[-1] * ones,
            instance.min_bits[active], instance.max_bits * ones, 1 + 1e-6 * (np.arange(len(active)) * 0.618 % 1),
        )  # fmt: skip

    @cached_property
    def fewest(self) -> Floats:
        """The bound (33b)."""
        carrying = link.bits_for_capacity(self.sinr, self.rate_low + _LEAST_MARGIN)
        return np.minimum(np.maximum(self.bits_low, carrying), self.bits_high)

    @cached_property
    def most(self) -> Floats:
        """The most bits that are allowed and of any use."""
        if not self.decoder.floor_at_zero:
            return self.bits_high
        useful = link.bits_for_capacity(self.sinr, self.rate_high + self.decoder.free_margin)
        return np.clip(useful, self.fewest, self.bits_high)

    def per_group(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.group, values), float)

    def per_operator(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.owner, values, self.n_operators), float)
