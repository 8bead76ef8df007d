"""One network with its operators, prices and capacities."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Label, Labels, resolved
from cran_opt.core.model import Model, require_model, same
from cran_opt.core.tolerances import TOLERANCE
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import Columns, Grid, Section
from cran_opt.messages import InputError, listed, option, show, whole
from cran_opt.messages.keywords import takes
from cran_opt.network import arrays, certificate, checker, link, losses, objective, repair, views, words
from cran_opt.network.allocation import Allocation
from cran_opt.network.fields import CAPACITIES as CAPACITIES
from cran_opt.network.fields import DECLARED, PAPER_N_RE, Fields, OptionalFields, checked_fields, per_cell
from cran_opt.network.fields import USER_VALUES as USER_VALUES
from cran_opt.network.link import Decoder
from cran_opt.network.operators import Operator
from cran_opt.network.quantisers import SUBCARRIERS, Quantiser, QuantiserTable, Widths, paper_widths
from cran_opt.network.rates import RATE_TABLES
from cran_opt.network.users import Users, in_groups

if TYPE_CHECKING:
    from cran_opt.core.choices import Choices

SUMS = ("prbs", "mbps", "mbips", "fronthaul_mbps")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance(Model):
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
        idle: "dead" switches off a PRB that cannot carry the lowest rate. "never" is the paper's rule, and with "any"
            every user may be switched off.
        decoder: The law of decoding effort: a Decoder, "paper" (the default) or "srslte".
        n_re: N_RE, the resource elements of one PRB per second.
        cell_names: The cells' names, which also fix their number. By default they are "0", "1" and so on.
        quantiser: A Quantiser or a QuantiserTable, or "paper", "lloyd-max", "bfp" or "bfp-truncated".
        utility: What a user's rate R in Mbps is worth: "rate" for R, or "log" for ln R, which is proportional fairness.
        user: Each PRB's user, numbered from 0. A user's PRBs share one rate and one width. By default each is its own.
        user_weight: The factor on a user's utility: one number, or a list by user number.
        user_min_rate_mbps: A user's least rate in Mbps: one number, or a list by user number.
        user_names: The users' names for messages, by user number.
        constraints: Limits on the sums "prbs", "mbps", "mbips" and "fronthaul_mbps", as Constraints or text.
        labels: Columns with a value for each PRB, which constraints may name beside "cell", "operator" and "user".
    """

    kind = "network"
    answer_type = Allocation
    answer_keys = ("provider_profit", "slices", "rate", "bits")
    row_kinds = ("prb", "operator")

    # What each field holds once it is checked. They are declared in fields.py.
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
        if type(self.quantiser) is not Quantiser:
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

    @staticmethod
    @takes(OptionalFields)
    def from_sinr(
        sinr: ArrayLike | None = None,
        owner: ArrayLike | None = None,
        *,
        sinr_db: ArrayLike | None = None,
        cloud_mbips: float,
        fronthaul_mbps: ArrayLike,
        operators: Sequence[Operator | str] | None = None,
        first_index: int | None = None,
        **fields: Unpack[OptionalFields],
    ) -> Instance:
        """An instance from an array of SINRs. The parameters not listed here are those of `Instance`.

        Args:
            sinr: Linear SINRs, [cell, PRB].
            owner: Names, or numbers from 0 or 1, as [cell, PRB] or [PRB]. Without it one operator owns every PRB.
            sinr_db: The SINRs in dB, in place of `sinr`.
            user: Each PRB's user, numbered through the whole network, as [cell, PRB].
            first_index: The number of the first operator, 0 or 1, where both would fit `operators`.
        """
        prbs = arrays.prb_fields(sinr, sinr_db, owner, fields.get("user"), operators, first_index)
        return Instance(cloud_mbips=cloud_mbips, fronthaul_mbps=fronthaul_mbps, **{**fields, **prbs})

    @staticmethod
    @takes(OptionalFields)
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
        **fields: Unpack[OptionalFields],
    ) -> Instance:
        """An instance from channel gains, by (1) and (4). The parameters not listed here are those of `from_sinr`.

        Args:
            gain: Linear power gains or complex amplitudes h, [receiver, transmitting cell, PRB].
            power: The transmit power in W, or in any linear unit: a number, [cell] or [cell, PRB].
            noise: The noise power of one PRB, in the unit and the shapes of `power`.
        """
        return Instance.from_sinr(
            arrays.sinr_of_gains(gain, power, noise),
            owner,
            cloud_mbips=cloud_mbips,
            fronthaul_mbps=fronthaul_mbps,
            operators=operators,
            first_index=first_index,
            **fields,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and all(same(getattr(self, key), getattr(other, key)) for key in DECLARED)

    def __repr__(self) -> str:
        return f"<Instance: {self.n_prbs} PRBs, {self.n_cells} cells, {self.n_operators} operators>"

    @takes(Fields, default=...)
    def replace(self, **changes: Unpack[Fields]) -> Instance:
        """A copy with some fields changed. The parameters are those of `Instance`."""
        fields: dict[str, Any] = {key: getattr(self, key) for key in DECLARED}
        fields.update((key, value) for key, value in changes.items() if value is not ...)
        return type(self)(**fields)

    def lower_level(self, operator: int, cloud_mbips: float, fronthaul_mbps: ArrayLike) -> Instance:
        """Problem (17), or relaxed (21): the PRBs of one `operator`, by number, with its slice as the capacities."""
        if self.constraints:
            raise InputError("constraints may tie the operators together: remove them with replace(constraints=[])")
        mine, owner = self.operator == operator, self.operators[operator]
        kept, user = np.unique(self.users.of_prb[mine], return_inverse=True)
        return self.replace(
            cell=self.cell[mine],
            operator=np.zeros(mine.sum()),
            sinr_db=self.sinr_db[mine],
            operators=[Operator(owner.name, min_rate_mbps=owner.min_rate_mbps)],
            cloud_mbips=cloud_mbips,
            fronthaul_mbps=fronthaul_mbps,
            provider_weight=1.0,
            user=user,
            user_weight=self.users.weight[kept],
            user_min_rate_mbps=self.users.min_rate_mbps[kept],
            user_names=self.user_names and [self.user_name(index) for index in kept],
            labels=self.labels and {key: column[mine] for key, column in self.labels.items()},
        )

    def grouped(self, prbs_per_user: int) -> Instance:
        """A copy in which each operator's PRBs in each cell form users of `prbs_per_user` PRBs, in their order.

        A slice's last user may have fewer. A PRB that is dead on its own joins no user, as it would make that one dead.
        """
        size = whole("prbs_per_user", prbs_per_user, least=1)
        named = any("user" in constraint.where for constraint in self.constraints)
        if named or np.ndim(self.user_weight) or np.ndim(self.user_min_rate_mbps):
            raise InputError(
                f"{option('prbs_per_user')} makes new users, but the present ones have values of their own"
            )
        alone = self.replace(user=None, user_names=None)
        return alone.replace(user=in_groups(self.cell * self.n_operators + self.operator, alone.dead, size))

    # What the core asks of a model.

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

    def choices(self) -> Choices:
        from cran_opt.network import listing  # loads SciPy

        return listing.from_laws(self)

    def choices_by_checker(self) -> Choices:
        from cran_opt.network import listing

        return listing.by_checker(self)

    def certificate(self, choices: Choices, prices: Floats, bound: float) -> certificate.SlicingCertificate:
        return certificate.of_limits(self, choices, prices, bound)

    def verify(self, answer: Allocation) -> checker.Verdict:
        return checker.verify(self, answer)

    def judge(self, answer: Allocation, *, relaxed: bool) -> checker.Verdict:
        return checker.verify(self, answer, relaxed=relaxed)

    def require_paper_model(self, asker: str, advice: str = "use exact or milp") -> None:
        if self.open_keys:
            keys = listed(self.open_keys)
            raise InputError(
                f"{asker} rests on the paper's formulas and cannot handle this instance's {keys}: {advice}"
            )

    def read_answer(self, columns: Mapping[str, Any]) -> Allocation:
        return Allocation(columns["rate"], columns["bits"])

    def write_answer(self, verdict: Verdict) -> dict[str, Any]:
        assert isinstance(verdict, checker.Verdict)
        answer, bits = verdict.allocation, verdict.allocation.bits
        assert answer.cloud_mbips is not None and answer.fronthaul_mbps is not None
        slices = [
            {
                "operator": op.name,
                "cloud_mbips": float(answer.cloud_mbips[o]),
                "fronthaul_mbps": answer.fronthaul_mbps[o].tolist(),
                "rate_mbps": float(verdict.rate_mbps[o]),
                "bill": float(verdict.bill[o]),
                "profit": float(verdict.profit[o]),
            }
            for o, op in enumerate(self.operators)
        ]
        whole_bits = not verdict.relaxed and np.allclose(bits, bits.round(), rtol=0, atol=TOLERANCE)
        return {
            "provider_profit": verdict.provider_profit,
            "slices": slices,
            "rate": answer.rate.tolist(),
            "bits": (bits.round().astype(int) if whole_bits else bits).tolist(),
        }

    def describe(self) -> str:
        return words.describe(self)

    def freedom(self) -> str:
        return words.freedom(self)

    @property
    def objective_name(self) -> str:
        return words.objective_name(self)

    @property
    def users_name(self) -> str:
        return "active PRBs" if self.user is None else "active users"

    def notes(self, verdict: Verdict | None) -> tuple[str, ...]:
        return words.notes(self, verdict.allocation if verdict else None)

    def sections(self, verdict: Any) -> list[Section]:
        return [views.slices(self, verdict)]

    def summary(self) -> list[Section]:
        return [views.operators(self)]

    def grids(self, verdict: Any) -> dict[str, Grid]:
        return views.grids(self, verdict)

    def answer_table(self, verdict: Any, per: str) -> Columns:
        return views.answer_table(self, verdict, per)

    def repairer(self) -> Callable[[Allocation], Allocation]:
        return partial(repair.repair, self)

    def losses(self, given: Any, best: Any) -> Any:
        return losses.losses(self, given, best)

    def owes_to_tolerance(self, verdict: Any, excess: float, price: float) -> bool:
        return losses.owes_to_tolerance(self, verdict, excess, price)

    @property
    def resolution(self) -> float:
        return objective.resolution(self)

    @property
    def n_users(self) -> int:
        """Those that are not switched off for being dead."""
        return len(self.active_users)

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
        return _frozen(10 ** (self.sinr_db / 10))

    @property
    def rate_table(self) -> tuple[float, ...]:
        """The rates on offer: a decoder table's own, or else `rates` in the order of their index."""
        return self.decoder.rates or (RATE_TABLES[self.rates] if isinstance(self.rates, str) else self.rates)

    @cached_property
    def rate_set(self) -> Floats:
        """The distinct rates of (17g), rising."""
        return _frozen(np.unique(self.rate_table))

    @cached_property
    def min_bits(self) -> Floats:
        """b_min of (17e), or with another quantiser than the paper's its narrowest width, [PRB]."""
        paper = type(self.quantiser) is Quantiser
        return _frozen(link.least_bits(self.sinr) if paper else np.full(self.n_prbs, float(self.widths.bits[0])))

    @cached_property
    def dead(self) -> Mask:
        """The PRBs of users for which no rate can be decoded at any width, [PRB]."""
        return _frozen(self.users.dead(self.sinr, self.widths, self.decoder, self.rate_set)[self.users.of_prb])

    @cached_property
    def active(self) -> Ints:
        """The indices of the PRBs that are not switched off for being dead. The others get rate 0 and 0 bits."""
        return _frozen(np.arange(self.n_prbs) if self.idle == "never" else np.flatnonzero(~self.dead))

    @cached_property
    def users(self) -> Users:
        """Who holds which PRBs, with weights and least rates."""
        numbers = np.arange(self.n_prbs) if self.user is None else self.user
        return Users.of(numbers, self.user_weight, self.user_min_rate_mbps)

    @cached_property
    def active_users(self) -> Ints:
        """The users of the `active` PRBs, as indices into `users`."""
        return _frozen(np.flatnonzero(np.bincount(self.users.of_prb[self.active])))

    @cached_property
    def widths(self) -> Widths:
        """The numbers of bits on offer, with their noise and load."""
        return (
            paper_widths(self.max_bits)
            if type(self.quantiser) is Quantiser
            else Widths.of(self.quantiser, self.max_bits)
        )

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
            "quantiser": type(self.quantiser) is not Quantiser,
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

    @cached_property
    def min_rate_mbps(self) -> Floats:
        """The least sum rates, [operator]."""
        return _frozen(np.array([op.min_rate_mbps for op in self.operators]))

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
            per_cell(f"operator {show(op.name)}: fronthaul_price", op.fronthaul_price, self.n_cells)
            for op in self.operators
        ]
        return _frozen(np.array(rows))

    def describe_prb(self, index: int) -> str:
        """A PRB as messages name it."""
        cell, owner = self.cell_names[self.cell[index]], self.operators[self.operator[index]].name
        return f"PRB {index} (cell {cell}, operator {owner})"

    def user_name(self, index: int) -> str:
        number = self.users.number[index]
        return self.user_names[number] if self.user_names else str(number)

    def describe_user(self, index: int) -> str:
        """The user with this index into `users`, as messages name it. Without `user` that is a PRB."""
        prb = self.describe_prb(self.users.prbs[self.users.start[index]])
        return (
            prb
            if self.user is None and not self.user_names
            else f"user {self.user_name(index)} {prb[prb.index('(') :]}"
        )


FIELDS = tuple(field.name for field in dataclasses.fields(Instance) if field.name not in ("constraints", "labels"))
"""Those of format 2, in the order in which the digests of stored sweeps take them."""


def require_instance(instance: object) -> Instance:
    """`instance` itself. Raises InputError for anything else, such as a path or an instance of another model."""
    if not isinstance(instance, Instance):
        raise InputError(f"this takes a network of the paper's model, not the model {require_model(instance).kind}")
    return instance


def require_paper_model(instance: Model, asker: str, advice: str = "use exact or milp") -> None:
    """Raise InputError if `asker`, which rests on the paper's formulas, cannot honour the instance."""
    require_model(instance).require_paper_model(asker, advice)


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
