"""The uplink slot as a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.tolerances import ROUND_OFF
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import SUM_RATE
from cran_opt.messages import InputError, counted, indices, listed, show
from cran_opt.uplink import checker, document, views
from cran_opt.uplink.schedule import GRANT_COLUMNS, Schedule, read_schedule
from cran_opt.uplink.slot import Slot

if TYPE_CHECKING:  # SciPy and Numba load only when something is solved
    from cran_opt.core.choices import Choices
    from cran_opt.tables.choice_table import ChoiceTable


class Uplink(Slot):
    """One uplink slot. Each user gets at most one grant: some PRBs of its cell, one MCS, and one number of bits.

    The objective is the sum of each user's weight times its Mbps. From `operator` to `layers`, a field takes one
    number or one for each user, and None means the default.

    Args:
        cell: Each user's cell, numbered from 0.
        sinr_db: Each user's SINR in dB at full power: one number, or one for each RBG.
        cell_prbs: The PRBs of a cell: one number, or one for each cell.
        operator: A user's operator, numbered from 0.
        full_power_prbs: The SINR holds up to so many PRBs. A larger grant spreads the same power.
        buffer_bytes: What a user has to send.
        weight: What one Mbps of a user is worth. One over its average rate gives proportional fairness.
        layers: A user's MIMO layers, with NR only.
        labels: More columns by user, which constraints may name.
        user_names: The users' names, for constraints, tables of grants and messages.
        rbg: A grant has whole groups of so many PRBs. The last group may be short.
        contiguous: Whether a grant's PRBs are neighbours.
        sizes: "any", or "dft" for 2^a 3^b 5^c PRBs, which is the default with LTE and with transform precoding.
        mcs_table: "nr1", "nr2" or "nr3"; "nr-tp1" or "nr-tp2" for transform precoding; or "lte".
        slot_ms: The slot's length, by default 0.5, or 1 with LTE.
        re_per_prb: NR's data elements in a PRB, of which at most 156 count.
        decoder: An McsDecoder, any Decoder of a network or its name, or a GapDecoder, which is the default.
        quantiser: A Quantiser, a QuantiserTable or a name. By default nothing is quantised.
        cloud_mbips: The limit on the decoding effort of all cells, in millions of bit-iterations per second.
        fronthaul_mbps: The limit on a cell's link: one number, or one for each cell.
        reserved_prbs: For each cell, the PRBs that are taken already, as by retransmissions: a list, or only a count.
        constraints: Limits on the sums "users", "prbs", "mbps", "mbips" and "fronthaul_mbps".
        cell_names: The cells' names, which also fix their number.
        operator_names: The operators' names.
    """

    kind = "uplink"
    answer_type = Schedule
    answer_keys = ("owner", "mcs", "bits")
    answer_columns = {"owner": ("owner",), "contested": (), **GRANT_COLUMNS}
    answer_labels = ("cell", "user", "rbgs")
    row_kinds = ("user",)

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Uplink:
        """From the keys of an instance file."""
        return cls(**document.fields_of_document(keys))

    to_dict = document.document_of

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    # Its choices.

    def prepare(self) -> None:
        from cran_opt.system import compiled
        from cran_opt.uplink import listing  # noqa: F401 (its kernels register themselves)

        compiled.prepare()

    def choices(self, *, thinned: bool = True) -> Choices:
        """Each user's first choice is no grant. Unless `thinned`, even the grants that another beats are listed."""
        from cran_opt.uplink import listing

        return listing.choices(self, thinned)

    def choices_by_checker(self) -> Choices:
        from cran_opt.uplink import enumeration

        return enumeration.choices_by_checker(self)

    def bracketing_choices(self) -> tuple[Choices, Choices]:
        from cran_opt.uplink import restrictions

        return restrictions.shortlisted(self), restrictions.relaxed(self)

    def gap_steps(self, verdict: Verdict) -> Iterator[tuple[str, Choices | None]]:
        from cran_opt.uplink import restrictions

        own = "MCS and bits" if len(self.widths.bits) > 1 else "MCS"
        yield f"the {own} on its own PRBs", restrictions.on_own_prbs(self, verdict.allocation)
        yield "the split of PRBs among its users", restrictions.among_own_users(self, verdict.allocation)
        yield "the choice of users", None

    def to_table(self) -> ChoiceTable:
        """The same problem, with a row for each grant. None is left out, so columns and limits may be added."""
        from cran_opt.uplink import table

        return table.table_of(self)

    def schedule_of(self, table: ChoiceTable, picks: ArrayLike) -> Schedule:
        """The schedule of some rows of a table that came from `to_table`, whatever was added to it or cut from it."""
        rows = indices("picks", picks, table.n_rows)
        grants = {key: table.columns[key][rows] for key in GRANT_COLUMNS if key in table.columns}
        if self.user_names and grants["user"].dtype != object:  # the table numbers users whose names are not distinct
            grants["user"] = np.take(self.user_names, grants["user"])
        return self.read_answer(grants)

    # Its checker.

    def verify(self, answer: Schedule | Mapping[str, Any]) -> checker.SlotVerdict:
        if not isinstance(answer, Schedule) and not hasattr(answer, "keys"):
            raise InputError(f"expected a Schedule, or a table of grants, not {show(answer)}")
        return checker.verify(self, self.read_answer(vars(answer) if isinstance(answer, Schedule) else answer))

    read_answer = read_schedule

    def write_answer(self, verdict: Verdict) -> dict[str, Any]:
        return verdict.allocation.to_dict()

    # Its words.

    def describe(self) -> str:
        narrowest, widest = self.cell_prbs.min(), self.cell_prbs.max()
        band = counted(widest, "PRB") if narrowest == widest else f"{narrowest} to {widest} PRBs"
        cells = f"{counted(self.n_cells, 'cell')} of {band}"
        return f"Uplink slot: {counted(self.n_users, 'user')} in {cells}, MCS table {self.mcs_table}"

    def freedom(self) -> str:
        prbs = "contiguous " if self.contiguous else ""
        prbs += f"RBGs of {self.rbg} PRBs" if self.rbg > 1 else "PRBs"
        free = ["the users", f"their {prbs}", "their MCS", *(["their bits"] if len(self.widths.bits) > 1 else [])]
        known = "each user's SINR on each RBG" if self.selective.any() else "one SINR for each user"
        fixed = ["the interference", "the layers", *(["the reserved PRBs"] if any(self.reserved_prbs) else [])]
        return f"The optimum chooses {listed(free)}, and knows {known}; {listed(fixed)} are held fixed."

    @property
    def objective_name(self) -> str:
        return SUM_RATE if (self.weight == 1).all() else "weighted sum rate"

    @property
    def resolution(self) -> float:
        """No value is negative, so nothing cancels: this is the round-off of one bit at the largest weight."""
        return ROUND_OFF * float(self.weight.max()) / self.bits_per_mbps

    # Its tables and pictures. These take a SlotVerdict, which is the only kind of Verdict that they are given.

    answer_table = views.answer_table  # type: ignore[assignment]
    sections = views.sections  # type: ignore[assignment]
    grids = views.grids  # type: ignore[assignment]
    measures = views.measures  # type: ignore[assignment]
