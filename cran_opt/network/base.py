"""The data of a network, and the figures that follow from it. The choices and the checker are both built on this."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cran_opt.core.constraints import Constraint
from cran_opt.core.fields import frozen, one_or_each
from cran_opt.core.labels import Label, Labels, resolved
from cran_opt.core.model import ModelOfFields
from cran_opt.core.tolerances import ROUND_OFF, TOLERANCE
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.messages import InputError, listed, show
from cran_opt.messages.keywords import takes
from cran_opt.network import link
from cran_opt.network.fields import PAPER_N_RE, Fields, checked_fields
from cran_opt.network.link import Decoder
from cran_opt.network.operators import Coefficients, Operator
from cran_opt.network.quantisers import SUBCARRIERS, Quantiser, QuantiserTable, Widths, paper_widths
from cran_opt.network.rates import RATE_TABLES
from cran_opt.network.users import Users

SUMS = ("prbs", "mbps", "mbips", "fronthaul_mbps")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network(ModelOfFields):
    """What each field holds once it is checked. They are declared in fields.py, and `Instance` describes them."""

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
    quantiser: Quantiser | QuantiserTable
    utility: str
    user: Ints | None
    user_weight: float | Floats
    user_min_rate_mbps: float | Floats
    user_names: tuple[str, ...] | None
    constraints: tuple[Constraint, ...]
    labels: Mapping[str, NDArray[Any]] | None

    @takes(Fields)
    def __init__(self, **fields: Unpack[Fields]) -> None:
        vars(self).update(checked_fields(fields))
        _ = self.fronthaul_price  # checks each operator's list against the number of cells
        if self.user is not None:
            self._require_whole_users()
        if not self.papers_quantiser:
            _ = self.widths  # checks the law
        if self.constraints:
            vars(self)["constraints"] = resolved(self.constraints, self.item_labels, SUMS)

    def _require_whole_users(self) -> None:
        first = self.users.first[self.users.of_prb]
        astray = (self.cell != self.cell[first]) | (self.operator != self.operator[first])
        if astray.any():
            prb = int(astray.argmax())
            raise InputError(
                f"user {self.user_name(self.users.of_prb[prb])} has {self.describe_prb(first[prb])} and "
                f"{self.describe_prb(prb)}, but a user lies in one cell and one operator"
            )

    @cached_property
    def item_labels(self) -> Labels:
        own = {
            "cell": Label.numbered(self.cell, self.cell_names),
            "operator": Label.numbered(self.operator, [op.name for op in self.operators]),
            "user": Label.numbered(self.users.number[self.users.of_prb], self.user_names),
        }
        return own | {key: Label.of(column) for key, column in (self.labels or {}).items()}

    @cached_property
    def own_constraints(self) -> tuple[Constraint, ...]:
        """The cloud, the links of `used_cells`, and the minimum rates of `promised_operators`."""
        links, promised = self.fronthaul_mbps, self.promised_operators.tolist()
        if (links == links[0]).all():
            fronthaul = [Constraint("fronthaul_mbps", per="cell", at_most=links[0])]
        else:
            fronthaul = [Constraint("fronthaul_mbps", where={"cell": k}, at_most=links[k]) for k in self.used_cells]
        rates = [Constraint("mbps", where={"operator": o}, at_least=self.min_rate_mbps[o]) for o in promised]
        return Constraint("cloud_mbips", at_most=self.cloud_mbips), *fronthaul, *rates

    def require_paper_model(self, asker: str, advice: str = "use exact or milp") -> None:
        if self.open_keys:
            cause = f"cannot handle this instance's {listed(self.open_keys)}"
            raise InputError(f"{asker} rests on the paper's formulas and {cause}: {advice}")

    # Figures that follow from the fields.

    @cached_property
    def used_cells(self) -> Ints:
        """The cells that have a PRB."""
        return np.flatnonzero(np.bincount(self.cell))

    @cached_property
    def promised_operators(self) -> Ints:
        """The operators that have a PRB and a minimum rate."""
        return np.flatnonzero(np.bincount(self.operator, self.min_rate_mbps[self.operator]))

    @property
    def n_users(self) -> int:
        """Those that are not switched off for being dead."""
        return len(self.active_users)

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

    @property
    def mbps_per_load(self) -> float:
        """Fronthaul Mbps per unit of `widths.load`. With the paper's quantiser that unit is one bit."""
        return self.widths.unit * self.n_re / (SUBCARRIERS * 1e6)

    @cached_property
    def sinr(self) -> Floats:
        """Linear unquantised SINR g, [PRB]."""
        return frozen(10 ** (self.sinr_db / 10))

    @property
    def rate_table(self) -> tuple[float, ...]:
        """The rates on offer: a decoder table's own, or else `rates` in the order of their index."""
        return self.decoder.rates or (RATE_TABLES[self.rates] if isinstance(self.rates, str) else self.rates)

    @cached_property
    def rate_set(self) -> Floats:
        """The distinct rates of (17g), rising."""
        return frozen(np.unique(self.rate_table))

    @cached_property
    def min_bits(self) -> Floats:
        """b_min of (17e), or with another quantiser than the paper's its narrowest width, [PRB]."""
        narrowest = float(self.widths.bits[0])
        return frozen(link.least_bits(self.sinr) if self.papers_quantiser else np.full(self.n_prbs, narrowest))

    @cached_property
    def dead(self) -> Mask:
        """The PRBs of users for which no rate can be decoded at any width, [PRB]."""
        return frozen(self.users.dead(self.sinr, self.widths, self.decoder, self.rate_set)[self.users.of_prb])

    @cached_property
    def active(self) -> Ints:
        """The indices of the PRBs that are not switched off for being dead. The others get rate 0 and 0 bits."""
        return frozen(np.arange(self.n_prbs) if self.idle == "never" else np.flatnonzero(~self.dead))

    @cached_property
    def users(self) -> Users:
        """Who holds which PRBs, with weights and minimum rates."""
        numbers = np.arange(self.n_prbs) if self.user is None else self.user
        return Users.of(numbers, self.user_weight, self.user_min_rate_mbps)

    @cached_property
    def active_users(self) -> Ints:
        """The users of the `active` PRBs, as indices into `users`."""
        return frozen(np.flatnonzero(np.bincount(self.users.of_prb[self.active])))

    @property
    def papers_quantiser(self) -> bool:
        """Whether (3), (5) and (17e) hold, as they alone do between whole numbers of bits."""
        return type(self.quantiser) is Quantiser

    @cached_property
    def widths(self) -> Widths:
        """The numbers of bits on offer, with their noise and load."""
        return paper_widths(self.max_bits) if self.papers_quantiser else Widths.of(self.quantiser, self.max_bits)

    @cached_property
    def open_keys(self) -> tuple[str, ...]:
        """The keys of the instance file by which this model differs from the paper's."""
        differs = {
            "prbs.user": len(self.users.size) < self.n_prbs,
            "users.weight": (self.users.weight != 1).any(),
            "users.min_rate_mbps": self.users.min_rate_mbps.any(),
            "operators.min_rate_mbps": self.min_rate_mbps.any(),
            "utility": self.utility != "rate",
            "idle": self.idle == "any",
            "decoder": type(self.decoder) is not Decoder,
            "quantiser": not self.papers_quantiser,
            "constraints": self.constraints,
        }
        return tuple(key for key, found in differs.items() if found)

    def utility_of(self, mbps: Floats) -> Floats:
        """What these rates are worth to users of weight 1. An idle user counts 0."""
        return np.log(np.where(mbps > 0, mbps, 1)) if self.utility == "log" else mbps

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

    @property
    def link_loads(self) -> Ints:
        """How many whole units of `widths.load` each link can carry, or all that its PRBs could use, [cell]."""
        loads = np.floor((self.fronthaul_mbps + self.slack) / self.mbps_per_load)
        return np.minimum(loads, self.n_prbs * self.widths.load.max()).astype(np.int64)

    # Its operators and its objective.

    @cached_property
    def min_rate_mbps(self) -> Floats:
        """The minimum sum rates, [operator]."""
        return frozen(np.array([op.min_rate_mbps for op in self.operators]))

    @cached_property
    def weight(self) -> Floats:
        """v, [operator]."""
        return frozen(np.array([op.weight for op in self.operators]))

    @cached_property
    def revenue(self) -> Floats:
        """rho, [operator]."""
        return frozen(np.array([op.revenue for op in self.operators]))

    @cached_property
    def compute_price(self) -> Floats:
        """psi, [operator]."""
        return frozen(np.array([op.compute_price for op in self.operators]))

    @cached_property
    def fronthaul_price(self) -> Floats:
        """beta, [operator, cell]."""
        rows = [
            one_or_each(f"operator {show(op.name)}: fronthaul_price", op.fronthaul_price, self.n_cells, "cell")
            for op in self.operators
        ]
        return frozen(np.array(rows))

    @cached_property
    def coefficients(self) -> Coefficients:
        lead = self.provider_weight - self.weight
        cloud, fronthaul = lead * self.compute_price, lead[:, None] * self.fronthaul_price
        spare_cloud, spare_fronthaul = max(float(cloud.max()), 0.0), np.maximum(fronthaul.max(axis=0), 0)
        constant = spare_cloud * self.cloud_mbips + float(spare_fronthaul @ self.fronthaul_mbps)
        return Coefficients(self.weight * self.revenue, cloud, fronthaul, spare_cloud, spare_fronthaul, constant)

    @cached_property
    def earnings(self) -> Floats:
        """What each active user adds to (12a) with the lowest and the highest rate that it could have, [2, user]."""
        users, on = self.users, self.active_users
        top = self.decoder.rate_limit(np.log2(1 + users.least(self.sinr)[on]))
        rates = np.array([np.full(len(on), self.rate_set[0]), np.clip(top, *self.rate_set[[0, -1]])])
        worth = self.coefficients.rate[self.operator[users.first[on]]] * users.weight[on]
        return worth * self.utility_of(rates * users.size[on] * self.mbps_per_rate)

    @property
    def ceiling(self) -> float:
        """No allocation is worth more: all capacity is sold, and every user has its highest rate at no cost."""
        return self.coefficients.constant + float(self.earnings[1].sum())

    @cached_property
    def resolution(self) -> float:
        """The round-off of an objective near 0. Costs cancel no more than is earned, so their prices do not count."""
        return ROUND_OFF * (self.coefficients.constant + float(np.abs(self.earnings).max(axis=0).sum()))

    # Its names in messages.

    def describe_cell(self, index: int) -> str:
        return f"cell {self.cell_names[index]}"

    def describe_operator(self, index: int) -> str:
        return f"operator {self.operators[index].name}"

    def describe_prb(self, index: int) -> str:
        return f"PRB {index} ({self.describe_cell(self.cell[index])}, {self.describe_operator(self.operator[index])})"

    def user_name(self, index: int) -> str:
        number = self.users.number[index]
        return self.user_names[number] if self.user_names else str(number)

    def describe_user(self, index: int) -> str:
        """The user with this index into `users`, as messages name it. Without `user` that is a PRB."""
        prb = self.describe_prb(self.users.prbs[self.users.start[index]])
        if self.user is None and not self.user_names:
            return prb
        return f"user {self.user_name(index)} {prb[prb.index('(') :]}"
