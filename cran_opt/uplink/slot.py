"""The data of a slot, and what follows from them at once. `Uplink` adds the checker, the choices and the words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Label, Labels, resolved
from cran_opt.core.model import ModelOfFields
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.messages import InputError, option
from cran_opt.messages.keywords import takes
from cran_opt.network.limits import MOST_BITS
from cran_opt.network.quantisers import Quantiser, QuantiserTable, Widths
from cran_opt.uplink import standard
from cran_opt.uplink.band import Band
from cran_opt.uplink.decoders import AnyDecoder, Receiver, receiver
from cran_opt.uplink.fields import Fields, checked_fields, defaults_of

SUMS = ("users", "prbs", "mbps", "mbips", "fronthaul_mbps")
_MOST_BITS_OF_A_LAW = 16


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Slot(ModelOfFields):
    """What each field holds once it is checked. They are declared in fields.py, and `Uplink` describes them."""

    cell: Ints
    sinr_db: Floats
    cell_prbs: Ints
    operator: Ints
    full_power_prbs: Floats
    buffer_bytes: Floats
    weight: Floats
    layers: Ints
    labels: Mapping[str, NDArray[Any]]
    user_names: tuple[str, ...] | None
    rbg: int
    contiguous: bool
    sizes: str
    mcs_table: str
    slot_ms: float
    re_per_prb: int
    decoder: AnyDecoder
    quantiser: Quantiser | QuantiserTable | None
    cloud_mbips: float | None
    fronthaul_mbps: Floats
    reserved_prbs: tuple[int | tuple[int, ...], ...]
    constraints: tuple[Constraint, ...]
    cell_names: tuple[str, ...] | None
    operator_names: tuple[str, ...] | None

    @takes(Fields)
    def __init__(self, **fields: Unpack[Fields]) -> None:
        vars(self).update(checked_fields(fields))
        vars(self)["constraints"] = resolved(self.constraints, self.item_labels, SUMS)
        _ = self.receiver, self.widths  # checks the laws
        limited = np.isfinite(self.fronthaul_mbps).any() or any(c.sum == "fronthaul_mbps" for c in self.constraints)
        if limited and self.quantiser is None:
            raise InputError(f"a limit on the fronthaul needs a quantiser, such as {option('quantiser', 'bfp')}")

    @takes(Fields, default=...)
    def replace(self, **changes: Unpack[Fields]) -> Self:
        """A copy with some fields changed. `sizes` and `slot_ms` follow a new MCS table, if they had their defaults."""
        return self._with(changes)

    def _keywords(self) -> dict[str, Any]:
        usual = {key: None for key, default in defaults_of(self.mcs_table).items() if getattr(self, key) == default}
        return super()._keywords() | usual

    @property
    def n_users(self) -> int:
        return len(self.cell)

    @property
    def n_cells(self) -> int:
        return len(self.cell_prbs)

    @property
    def bits_per_mbps(self) -> float:
        """The bits of one slot that make 1 Mbps."""
        return 1000 * self.slot_ms

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """Each cell's band."""
        return tuple(
            Band.of(size, self.rbg, self.contiguous, held if isinstance(held, tuple) else ())
            for size, held in zip(self.cell_prbs.tolist(), self.reserved_prbs, strict=True)
        )

    @cached_property
    def selective(self) -> Mask:
        """Whether a cell has a user whose SINR differs by RBG, [cell]."""
        found = np.zeros(self.n_cells, bool)
        if self.sinr_db.ndim == 2:
            found[self.cell[np.nanmax(self.sinr_db, axis=1) > np.nanmin(self.sinr_db, axis=1)]] = True
        return found

    @cached_property
    def sinr(self) -> Floats:
        """The linear SINR at full power, [user, RBG]."""
        linear = 10 ** (self.sinr_db / 10)
        if linear.ndim == 2:
            return linear
        return linear[:, None].repeat(max(band.n_rbgs for band in self.bands), axis=1)

    @cached_property
    def receiver(self) -> Receiver:
        return receiver(self.decoder, self.mcs_table)

    @cached_property
    def widths(self) -> Widths:
        """Without a quantiser there is the one width 0, with no noise and no load."""
        if self.quantiser is None:
            return Widths(np.zeros(1, np.int64), np.zeros(1), np.zeros(1, np.int64), 1)
        listed = isinstance(self.quantiser, QuantiserTable)
        return Widths.of(self.quantiser, MOST_BITS if listed else _MOST_BITS_OF_A_LAW)

    def block_bits(self, user: int) -> Ints:
        """A user's transport block, [number of PRBs, MCS]."""
        return standard.block_bits(self.mcs_table, self.re_per_prb, int(self.layers[user]))

    def name(self, label: str, number: int) -> str:
        """What a cell, an operator or a user is called."""
        return self.item_labels[label].name(number)

    @cached_property
    def item_labels(self) -> Labels:
        return {
            "cell": Label(self.cell, range(self.n_cells), self.cell_names),
            "operator": Label.numbered(self.operator, self.operator_names),
            "user": Label.numbered(np.arange(self.n_users), self.user_names),
        } | {key: Label.of(column) for key, column in self.labels.items()}

    @property
    def own_constraints(self) -> tuple[Constraint, ...]:
        """Each cell's PRBs, the cloud, and each cell's link."""
        held = [len(prbs) if isinstance(prbs, tuple) else prbs for prbs in self.reserved_prbs]
        cloud = [] if self.cloud_mbips is None else [Constraint("mbips", at_most=self.cloud_mbips)]
        return (*_per_cell("prbs", self.cell_prbs - held), *cloud, *_per_cell("fronthaul_mbps", self.fronthaul_mbps))


def _per_cell(total: str, most: Floats | Ints) -> list[Constraint]:
    """One constraint for all cells that have the same finite bound."""
    cells: dict[float, list[int]] = {}
    for cell, bound in enumerate(most.tolist()):
        cells.setdefault(bound, []).append(cell)
    return [
        Constraint(total, per="cell", where={"cell": alike} if len(cells) > 1 else None, at_most=bound)
        for bound, alike in cells.items()
        if bound < np.inf
    ]
