"""One network with its operators, prices and capacities."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cran_opt.messages.errors import InputError, indices, is_list, number, numbers, show, unknown, whole
from cran_opt.network import arrays, limits, link
from cran_opt.network.labels import composed
from cran_opt.network.link import Decoder
from cran_opt.network.operators import Operator
from cran_opt.network.rates import RATE_TABLES
from cran_opt.network.types import Floats, Ints, Mask

_PAPER_N_RE = 168_000.0

TOLERANCE = 1e-9
"""By how many Mbps or Mbips a discrete allocation may overrun a budget."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """The data of the bi-level problem (12), (17). PRBs stand in flat arrays, so cells may differ in size.

    `cell` and `operator` number each PRB's cell and owner from 0, and `sinr_db` is its unquantised SINR D/I.
    `fronthaul_mbps` is a number or one per cell. `rates` is a table's name or a list in bits per channel use.
    `idle` is "dead" (a PRB that cannot carry the lowest rate is switched off) or "never" (the paper's rule).
    `n_re` is N_RE, resource elements per PRB and second. `cell_names` also fixes the number of cells.
    """

    cell: Ints
    operator: Ints
    sinr_db: Floats
    operators: tuple[Operator, ...]
    cloud_mbips: float
    fronthaul_mbps: Floats
    provider_weight: float
    rates: str | tuple[float, ...]
    max_bits: int
    idle: str
    decoder: Decoder
    n_re: float
    cell_names: tuple[str, ...]

    def __init__(
        self,
        *,
        cell: ArrayLike,
        operator: ArrayLike,
        sinr_db: ArrayLike,
        operators: Sequence[Operator | str],
        cloud_mbips: float,
        fronthaul_mbps: ArrayLike,
        provider_weight: float = 1.0,
        rates: str | Sequence[float] | Floats = "lte",
        max_bits: int = 16,
        idle: str = "dead",
        decoder: Decoder | None = None,
        n_re: float = _PAPER_N_RE,
        cell_names: Sequence[str] | None = None,
    ) -> None:
        owners = _operators(operators)
        names = None if cell_names is None else _names("cell", cell_names, limits.MOST_CELLS)
        cells = indices("prbs.cell", cell, len(names) if names else limits.MOST_CELLS)
        if not 0 < len(cells) <= limits.MOST_PRBS:
            raise InputError(f"prbs must list 1 to {limits.MOST_PRBS:,} PRBs, not {len(cells):,}")
        names = names or tuple(map(str, range(cells.max() + 1)))
        if len(names) * len(owners) > limits.MOST_SLICES:
            raise InputError(f"{len(owners)} operators in {len(names)} cells pass {limits.MOST_SLICES:,} slices")
        if not isinstance(idle, str) or idle not in ("dead", "never"):
            raise unknown("idle rule", idle, ("dead", "never"))
        if not isinstance(decoder, Decoder | None):
            raise InputError(f"decoder must be a Decoder, not {show(decoder)}")
        vars(self).update(
            cell=cells,
            operator=indices("prbs.operator", operator, len(owners)),
            sinr_db=numbers("prbs.sinr_db", sinr_db, least=-limits.MOST_SINR_DB, most=limits.MOST_SINR_DB),
            operators=owners,
            cloud_mbips=number("cloud_mbips", cloud_mbips),
            fronthaul_mbps=_per_cell("fronthaul_mbps", fronthaul_mbps, len(names)),
            provider_weight=number("provider_weight", provider_weight),
            rates=_rates(rates),
            max_bits=whole("max_bits", max_bits, least=1, most=limits.MOST_BITS),
            idle=idle,
            decoder=decoder or Decoder(),
            n_re=number("n_re", n_re, least=1, most=1e12),
            cell_names=names,
        )
        if not len(self.cell) == len(self.operator) == len(self.sinr_db):
            raise InputError(
                f"prbs: the lengths differ: cell has {len(self.cell)} entries, operator {len(self.operator)} "
                f"and sinr_db {len(self.sinr_db)}"
            )
        _ = self.fronthaul_price  # checks each operator's list against the number of cells

    @staticmethod
    def from_sinr(
        sinr: ArrayLike | None = None,
        owner: ArrayLike | None = None,
        *,
        sinr_db: ArrayLike | None = None,
        **fields: Any,
    ) -> Instance:
        """From linear `sinr` or from `sinr_db`, [cell, PRB]. `fields` are the capacities and any other fields.

        `owner` is [cell, PRB] or [PRB], and holds names, or numbers from 0 or 1; `first_index` says which where
        both would fit `operators`. Without it, one operator owns every PRB.
        """
        return Instance(**fields | arrays.prb_fields(sinr, sinr_db, owner, fields.get("operators"), None))

    @staticmethod
    def from_gains(
        gain: ArrayLike, owner: ArrayLike | None = None, *, power: ArrayLike, noise: ArrayLike, **fields: Any
    ) -> Instance:
        """From `gain` [receiver, transmitting cell, PRB]: linear power gains, or complex amplitudes h, (1) and (4).

        `power` and `noise` share one linear unit. Each is a number, [cell] or [cell, PRB]. See also `from_sinr`.
        """
        return Instance.from_sinr(arrays.sinr_of_gains(gain, power, noise), owner, **fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in dataclasses.fields(self)
        )

    def __repr__(self) -> str:
        return f"<Instance: {self.n_prbs} PRBs, {self.n_cells} cells, {self.n_operators} operators>"

    def replace(self, **changes: Any) -> Instance:
        """A copy with some fields changed."""
        for key in changes.keys() - set(FIELDS):
            raise unknown("instance field", key, FIELDS)
        return dataclasses.replace(self, **changes)

    def lower_level(self, operator: int, cloud_mbips: float, fronthaul_mbps: ArrayLike) -> Instance:
        """Problem (17), or relaxed (21): one operator's PRBs, in order, with its slice as the capacity."""
        mine = self.operator == operator
        return self.replace(
            cell=self.cell[mine],
            operator=np.zeros(mine.sum()),
            sinr_db=self.sinr_db[mine],
            operators=[self.operators[operator].name],
            cloud_mbips=cloud_mbips,
            fronthaul_mbps=fronthaul_mbps,
            provider_weight=1.0,
        )

    @property
    def n_prbs(self) -> int:
        return len(self.cell)

    @property
    def n_cells(self) -> int:
        return len(self.cell_names)

    @property
    def n_operators(self) -> int:
        return len(self.operators)

    @property
    def mbps_per_rate(self) -> float:
        """Mbps per unit of rate, and Mbips per unit of effort, (9)."""
        return self.n_re / 1e6

    @property
    def mbps_per_bit(self) -> float:
        """Fronthaul Mbps per quantisation bit, (5)."""
        return 2 * self.n_re / 1e6

    @cached_property
    def sinr(self) -> Floats:
        """Linear unquantised SINR g, [PRB]."""
        return _frozen(10 ** (self.sinr_db / 10))

    @property
    def rate_table(self) -> tuple[float, ...]:
        """The rates in the order of their MCS index."""
        return RATE_TABLES[self.rates] if isinstance(self.rates, str) else self.rates

    @cached_property
    def rate_set(self) -> Floats:
        """The distinct rates of (17g), rising."""
        return _frozen(np.unique(self.rate_table))

    @cached_property
    def min_bits(self) -> Floats:
        """b_min of (17e), [PRB]."""
        return _frozen(link.least_bits(self.sinr))

    @cached_property
    def dead(self) -> Mask:
        """PRBs that cannot carry the lowest rate even with `max_bits`, [PRB]."""
        return _frozen(link.capacity(self.sinr, self.max_bits) <= self.rate_set[0])

    @cached_property
    def active(self) -> Ints:
        """The indices of the PRBs that must carry a rate. The others get rate 0 and 0 bits."""
        return _frozen(np.flatnonzero(~self.dead) if self.idle == "dead" else np.arange(self.n_prbs))

    @property
    def slack(self) -> float:
        """The part of `TOLERANCE` that a solver may spend on a budget: half, and less where N_RE makes Mbps small."""
        return TOLERANCE / 2 * min(self.n_re / _PAPER_N_RE, 1.0)

    def whole_bits(self, mbps: ArrayLike) -> Ints:
        """How many whole quantisation bits fit in a fronthaul capacity: 1.68 Mbps is 5, despite round-off."""
        bits = np.floor((np.asarray(mbps, float) + self.slack) / self.mbps_per_bit)
        return np.minimum(bits, self.n_prbs * self.max_bits).astype(np.int64)

    @cached_property
    def weight(self) -> Floats:
        """v, [operator]."""
        return _frozen(np.array([op.weight for op in self.operators]))

    @cached_property
    def revenue(self) -> Floats:
        """rho, [operator]."""
        return _frozen(np.array([op.revenue for op in self.operators]))

    @cached_property
    def compute_price(self) -> Floats:
        """psi, [operator]."""
        return _frozen(np.array([op.compute_price for op in self.operators]))

    @cached_property
    def fronthaul_price(self) -> Floats:
        """beta, [operator, cell]."""
        rows = [
            _per_cell(f"operator {show(op.name)}: fronthaul_price", op.fronthaul_price, self.n_cells)
            for op in self.operators
        ]
        return _frozen(np.array(rows))

    def describe_prb(self, index: int) -> str:
        """A PRB as messages name it."""
        cell, owner = self.cell_names[self.cell[index]], self.operators[self.operator[index]].name
        return f"PRB {index} (cell {cell}, operator {owner})"


FIELDS = tuple(field.name for field in dataclasses.fields(Instance))


def require_instance(instance: object) -> Instance:
    """`instance` itself. Raises InputError for anything else, such as the path of an instance file."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {show(instance)}: cran_opt.load reads one from a file")
    return instance


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _per_cell(place: str, value: object, cells: int) -> Floats:
    if not is_list(value):
        return _frozen(np.full(cells, number(place, value)))
    values = numbers(place, value)
    if len(values) != cells:
        raise InputError(f"{place} must be one number or one for each of the {cells} cells, but has {len(values)}")
    return values


def _names(kind: str, names: Sequence[str], most: int) -> tuple[str, ...]:
    if not is_list(names) or not 0 < len(names) <= most or not all(isinstance(name, str) for name in names):
        raise InputError(f"{kind}s must be a list of 1 to {most:,} names, not {show(names)}")
    labels = tuple(map(composed, names))
    name, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} {kind}s are named {show(name)}: names must differ")
    return labels


def _operators(operators: Sequence[Operator | str]) -> tuple[Operator, ...]:
    if not is_list(operators):
        raise InputError(f"operators must be a list, not {show(operators)}")
    owners = tuple(op if isinstance(op, Operator) else Operator(op) for op in operators)
    _names("operator", [op.name for op in owners], limits.MOST_OPERATORS)
    return owners


def _rates(rates: object) -> str | tuple[float, ...]:
    if isinstance(rates, str):
        if rates.lower() not in RATE_TABLES:
            raise unknown("rate table", rates, RATE_TABLES)
        return rates.lower()
    values = numbers("rates", rates, least=1e-6, most=2 * limits.MOST_BITS)
    if not 0 < len(values) <= limits.MOST_RATES:
        raise InputError(f"rates must list 1 to {limits.MOST_RATES:,} rates, not {len(values):,}")
    return tuple(values.tolist())
