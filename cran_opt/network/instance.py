"""One network with its operators, prices and capacities."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cran_opt.messages import InputError, checks_keywords, indices, is_list, number, numbers, show, unknown, whole
from cran_opt.network import arrays, limits, link
from cran_opt.network.labels import composed
from cran_opt.network.link import Decoder
from cran_opt.network.operators import Operator
from cran_opt.network.rates import RATE_TABLES
from cran_opt.network.tolerances import TOLERANCE
from cran_opt.network.types import Floats, Ints, Mask

PAPER_N_RE = 168_000.0
CAPACITIES = ("cloud_mbips", "fronthaul_mbps")
_UNCHANGED: Any = ...


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """The data of the bi-level problem (12), (17). PRBs stand in flat arrays, so cells may differ in size.

    Args:
        cell: Each PRB's cell, numbered from 0.
        operator: Each PRB's owner, as an index into `operators`.
        sinr_db: Each PRB's unquantised SINR D/I, in dB.
        operators: The operators. A name stands for an Operator with the weight and prices 1.
        cloud_mbips: The cloud's capacity, in millions of bit-iterations per second.
        fronthaul_mbps: The capacity of each cell's link in Mbps: one number, or one for each cell.
        provider_weight: The weight v_InP of the provider's profit in (12a).
        rates: "lte", "nr1", "nr2", "nr3", or a list in bits per channel use.
        max_bits: The most quantisation bits that a PRB may have.
        idle: "dead" switches off a PRB that cannot carry the lowest rate. "never" is the paper's rule.
        decoder: The law of decoding effort, by default the paper's.
        n_re: N_RE, the resource elements of one PRB per second.
        cell_names: The cells' names, which also fix their number. By default they are "0", "1" and so on.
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

    @checks_keywords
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
        n_re: float = PAPER_N_RE,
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
    @checks_keywords
    def from_sinr(
        sinr: ArrayLike | None = None,
        owner: ArrayLike | None = None,
        *,
        sinr_db: ArrayLike | None = None,
        cloud_mbips: float,
        fronthaul_mbps: ArrayLike,
        operators: Sequence[Operator | str] | None = None,
        first_index: int | None = None,
        provider_weight: float = 1.0,
        rates: str | Sequence[float] | Floats = "lte",
        max_bits: int = 16,
        idle: str = "dead",
        decoder: Decoder | None = None,
        n_re: float = PAPER_N_RE,
        cell_names: Sequence[str] | None = None,
    ) -> Instance:
        """An instance from an array of SINRs. The parameters not listed here are those of `Instance`.

        Args:
            sinr: Linear SINRs, [cell, PRB].
            owner: Names, or numbers from 0 or 1, as [cell, PRB] or [PRB]. Without it one operator owns every PRB.
            sinr_db: The SINRs in dB, in place of `sinr`.
            first_index: The number of the first operator, 0 or 1, where both would fit `operators`.
        """
        return Instance(**fields_among(locals()) | arrays.prb_fields(sinr, sinr_db, owner, operators, first_index))

    @staticmethod
    @checks_keywords
    def from_gains(
        gain: ArrayLike,
        owner: ArrayLike | None = None,
        *,
        power: ArrayLike,
        noise: ArrayLike,
        cloud_mbips: float,
        fronthaul_mbps: ArrayLike,
        operators: Sequence[Operator | str] | None = None,
        first_index: int | None = None,
        provider_weight: float = 1.0,
        rates: str | Sequence[float] | Floats = "lte",
        max_bits: int = 16,
        idle: str = "dead",
        decoder: Decoder | None = None,
        n_re: float = PAPER_N_RE,
        cell_names: Sequence[str] | None = None,
    ) -> Instance:
        """An instance from channel gains, by (1) and (4). The parameters not listed here are those of `from_sinr`.

        Args:
            gain: Linear power gains or complex amplitudes h, [receiver, transmitting cell, PRB].
            power: The transmit power in W, or in any linear unit: a number, [cell] or [cell, PRB].
            noise: The noise power of one PRB, in the unit and the shapes of `power`.
        """
        sinr = arrays.sinr_of_gains(gain, power, noise)
        return Instance.from_sinr(sinr, owner, first_index=first_index, **fields_among(locals()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in dataclasses.fields(self)
        )

    def __repr__(self) -> str:
        return f"<Instance: {self.n_prbs} PRBs, {self.n_cells} cells, {self.n_operators} operators>"

    @checks_keywords
    def replace(
        self,
        *,
        cell: ArrayLike = _UNCHANGED,
        operator: ArrayLike = _UNCHANGED,
        sinr_db: ArrayLike = _UNCHANGED,
        operators: Sequence[Operator | str] = _UNCHANGED,
        cloud_mbips: float = _UNCHANGED,
        fronthaul_mbps: ArrayLike = _UNCHANGED,
        provider_weight: float = _UNCHANGED,
        rates: str | Sequence[float] | Floats = _UNCHANGED,
        max_bits: int = _UNCHANGED,
        idle: str = _UNCHANGED,
        decoder: Decoder | None = _UNCHANGED,
        n_re: float = _UNCHANGED,
        cell_names: Sequence[str] | None = _UNCHANGED,
    ) -> Instance:
        """A copy with some fields changed. The parameters are those of `Instance`."""
        changes = {key: value for key, value in fields_among(locals()).items() if value is not _UNCHANGED}
        return dataclasses.replace(self, **changes)

    def lower_level(self, operator: int, cloud_mbips: float, fronthaul_mbps: ArrayLike) -> Instance:
        """Problem (17), or relaxed (21): the PRBs of one `operator`, by number, with its slice as the capacities."""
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
    def scale(self) -> float:
        """What tolerances in Mbps and Mbips shrink by where N_RE is below the paper's, as all loads then do."""
        return min(self.n_re / PAPER_N_RE, 1.0)

    @property
    def slack(self) -> float:
        """By how many Mbps or Mbips a solver may overrun a budget: half of what the checker allows."""
        return TOLERANCE / 2 * self.scale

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


def fields_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's `locals()` that are fields of an instance."""
    return {key: value for key, value in arguments.items() if key in FIELDS}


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
