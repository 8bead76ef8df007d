"""A network as users and the core meet it: the ways to make one, and its choices, checker and words."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.model import require_model
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import SUM_RATE
from cran_opt.messages import InputError, counted, listed, option, whole
from cran_opt.messages.keywords import takes
from cran_opt.network import arrays, certificate, checker, losses, repair, views
from cran_opt.network.allocation import Allocation, prb_effort
from cran_opt.network.base import Network
from cran_opt.network.fields import ArrayFields, Fields
from cran_opt.network.operators import Operator
from cran_opt.network.users import in_groups

if TYPE_CHECKING:
    from cran_opt.core.choices import Choices


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance(Network):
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
        user_min_rate_mbps: A user's minimum rate in Mbps: one number, or a list by user number.
        user_names: The users' names for messages, by user number.
        constraints: Limits on the sums "prbs", "mbps", "mbips" and "fronthaul_mbps", as Constraints or text.
        labels: Columns with a value for each PRB, which constraints may name beside "cell", "operator" and "user".
    """

    kind = "network"
    answer_type = Allocation
    answer_keys = ("provider_profit", "slices", "rate", "bits")
    row_kinds = ("prb", "operator")

    @staticmethod
    @takes(ArrayFields)
    def from_sinr(
        sinr: ArrayLike | None = None,
        owner: ArrayLike | None = None,
        *,
        sinr_db: ArrayLike | None = None,
        **fields: Unpack[ArrayFields],
    ) -> Instance:
        """An instance from an array of SINRs. The parameters not listed here are those of `Instance`.

        Args:
            sinr: Linear SINRs, [cell, PRB].
            owner: Names, or numbers from 0 or 1, as [cell, PRB] or [PRB]. Without it one operator owns every PRB.
            sinr_db: The SINRs in dB, in place of `sinr`.
            user: Each PRB's user, numbered through the whole network, as [cell, PRB].
            first_index: The number of the first operator, 0 or 1, where both would fit `operators`.
        """
        return Instance(**arrays.fields_of_arrays(sinr, sinr_db, owner, **fields))

    @staticmethod
    @takes(ArrayFields)
    def from_gains(
        gain: ArrayLike,
        owner: ArrayLike | None = None,
        *,
        power: ArrayLike,
        noise: ArrayLike,
        **fields: Unpack[ArrayFields],
    ) -> Instance:
        """An instance from channel gains, by (1) and (4). The parameters not listed here are those of `from_sinr`.

        Args:
            gain: Linear power gains or complex amplitudes h, [receiver, transmitting cell, PRB].
            power: The transmit power in W, or in any linear unit: a number, [cell] or [cell, PRB].
            noise: The noise power of one PRB, in the unit and the shapes of `power`.
        """
        return Instance.from_sinr(arrays.sinr_of_gains(gain, power, noise), owner, **fields)

    def __repr__(self) -> str:
        return f"<Instance: {self.n_prbs} PRBs, {self.n_cells} cells, {self.n_operators} operators>"

    @takes(Fields, default=...)
    def replace(self, **changes: Unpack[Fields]) -> Instance:
        """A copy with some fields changed. The parameters are those of `Instance`."""
        return self._with(changes)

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

    def choices(self) -> Choices:
        from cran_opt.network import listing  # loads SciPy

        return listing.from_laws(self)

    def choices_by_checker(self) -> Choices:
        from cran_opt.network import listing

        return listing.by_checker(self)

    def read_answer(self, columns: Mapping[str, Any]) -> Allocation:
        slices = columns.get("slices")
        stated = {key: [one[key] for one in slices] for key in ("cloud_mbips", "fronthaul_mbps")} if slices else {}
        return Allocation(columns["rate"], columns["bits"], **stated)

    def repairer(self) -> Callable[[Allocation], Allocation]:
        return partial(repair.repair, self)

    verify = judge = checker.verify
    certificate = certificate.of_limits
    summary = views.summary

    # These take the network's own kind of Verdict, which is the only kind that they are given.
    owes_to_tolerance = losses.owes_to_tolerance  # type: ignore[assignment]
    losses = losses.losses  # type: ignore[assignment]
    answer_table = views.answer_table  # type: ignore[assignment]
    write_answer = views.write_answer  # type: ignore[assignment]
    sections = views.sections  # type: ignore[assignment]
    grids = views.grids  # type: ignore[assignment]
    measures = views.measures  # type: ignore[assignment]

    # Its words.

    def describe(self) -> str:
        cells, operators = counted(self.n_cells, "cell"), counted(self.n_operators, "operator")
        capacities = f"cloud {self.cloud_mbips:g} Mbips, fronthaul {views.span(self.fronthaul_mbps)} Mbps a cell"
        text = f"Network: {counted(self.n_prbs, 'PRB')} in {cells}, {operators}; {capacities}"
        return f"{text}; unlike the paper's model in {listed(self.open_keys)}" if self.open_keys else text

    def freedom(self) -> str:
        free = f"The optimum chooses each {'PRB' if self.user is None else 'user'}'s rate and bits"
        if self.idle != "any":
            return f"{free}, and the slices. Who owns each PRB, and its SINR, are held fixed."
        if any("prb" in constraint.per for constraint in self.constraints):
            return f"{free}, which contender gets each PRB, and the slices. The SINRs are held fixed."
        return f"{free}, who stays idle, and the slices. Who owns each PRB, and its SINR, are held fixed."

    def notes(self, verdict: Verdict | None) -> tuple[str, ...]:
        found = []
        if idle := self.n_prbs - len(self.active):
            found.append(f"{idle} of {self.n_prbs} PRBs cannot carry the lowest rate and stay idle")
        papers_law = "decoder" not in self.open_keys
        if verdict and papers_law and (negative := np.count_nonzero(prb_effort(self, verdict.allocation) < 0)):
            found.append(f"the effort (8) is negative on {negative} of the PRBs; floor_at_zero would count it as 0")
        return tuple(found)

    @property
    def objective_name(self) -> str:
        is_sum_rate = not views.has_market(self) and self.utility == "rate" and (self.users.weight == 1).all()
        return SUM_RATE if is_sum_rate else "objective"

    @property
    def users_name(self) -> str:
        return "active PRBs" if self.user is None else "active users"


def require_instance(instance: object) -> Instance:
    """`instance` itself. Raises InputError for anything else, such as a path or an instance of another model."""
    if not isinstance(instance, Instance):
        raise InputError(f"this takes a network of the paper's model, not the model {require_model(instance).kind}")
    return instance
