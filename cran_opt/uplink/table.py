"""A slot's grants as a choice table, to which a user can add columns and limits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import applicable
from cran_opt.core.model import TooManyChoices
from cran_opt.core.types import Ints
from cran_opt.messages import InputError
from cran_opt.tables.choice_table import ChoiceTable
from cran_opt.uplink import listing
from cran_opt.uplink.listing import Listing
from cran_opt.uplink.slot import Slot

_MOST_ENTRIES = 50_000_000  # in the columns that keep grants apart


def table_of(slot: Slot) -> ChoiceTable:
    listed = listing.listed(slot, listing.every_shape(slot), None)
    user, names = listed.user, _names(slot)
    columns: dict[str, NDArray[Any]] = {}
    for key in ("user", "cell", "operator"):
        code = slot.item_labels[key].code[user]
        columns[key] = names[key][code] if key in names else code
    columns["prbs"] = listed.column("prbs").astype(np.int64)
    columns |= _positions(listed)
    columns["mcs"] = listed.column("mcs").astype(np.int64)
    columns["bits"] = slot.widths.bits[listed.column("width").astype(np.int64)]
    columns |= {key: listed.column(key) for key in ("sinr_db", "block_bits", "iterations")}
    columns |= {key: listed.amount(key) for key in ("mbps", "mbips", "fronthaul_mbps", "value")}
    columns["granted"] = listed.amount("users").astype(np.int64)
    band_columns, apart = _band_columns(listed)
    columns |= band_columns
    if clashes := columns.keys() & {*slot.labels}:
        raise InputError(f"the label {min(clashes)!r} has the name of a column of the table: rename the label")
    columns |= {key: column[user] for key, column in slot.labels.items()}

    # A user who can get nothing keeps its empty row, so that a lower limit still binds its groups.
    rows = (columns["prbs"] > 0) | (np.diff(listed.first) == 1)[user]
    table = ChoiceTable({key: column[rows] for key, column in columns.items()})
    constraints = [
        constraint.changed(
            sum="granted" if constraint.sum == "users" else constraint.sum,
            where={key: names[key][np.array(own)] if key in names else own for key, own in constraint.where.items()},
        )
        for constraint in [*slot.limits.constraints, *apart]
    ]
    return table.replace(constraints=applicable(constraints, table.item_labels))


def _names(slot: Slot) -> dict[str, NDArray[Any]]:
    """Of those labels whose names tell their values apart."""
    named = {key: label.names for key, label in slot.item_labels.items() if label.names}
    return {key: np.array(names, object) for key, names in named.items() if len(set(names)) == len(names)}


def _positions(listed: Listing) -> dict[str, NDArray[Any]]:
    """Where each grant lies, as far as that matters. A grant that is only a count has no first PRB and no bitmap."""
    slot, (pairs, row) = listed.slot, listed.distinct
    first_prb, bitmap, run = [np.nan], [""], [0]
    for cell, own in pairs:
        for shape in range(len(own.size)):
            held = set(own.rbgs(shape).tolist()) if own.run is None else set()
            first_prb.append(min(held, default=np.nan) * slot.rbg)
            bitmap.append("".join("01"[rbg in held] for rbg in range(slot.bands[cell].n_rbgs)) if held else "")
            run.append(0 if own.run is None else own.run[shape])
    found = {"run": np.array(run)} if any(run) else {}
    if slot.selective.any():
        found |= {"first_prb": np.array(first_prb)} if slot.contiguous else {"rbgs": np.array(bitmap, object)}
    return {key: column[row] for key, column in found.items()}


def _band_columns(listed: Listing) -> tuple[dict[str, Ints], list[Constraint]]:
    """A column for each RBG or run that has a limit in some cell, and those limits."""
    limits = listing.band_limits(listed.slot)
    if not limits:
        return {}, []
    each = [limits[at] for at in range(len(limits))]
    names = [f"{'rbg' if limit.sum == 'users' else 'prbs_from_rbg'}_{limit.where['rbg'][0]}" for limit in each]
    if len(set(names)) * len(listed.rows) > _MOST_ENTRIES:
        raise TooManyChoices(f"a table of {len(listed.rows):,} grants by {len(set(names))} RBGs is too large")
    use, columns = listed.band_use(limits).tocsc(), dict[str, Ints]()
    cells: dict[tuple[str, float | None], list[Any]] = {}
    for at, (name, limit) in enumerate(zip(names, each, strict=True)):
        own = slice(use.indptr[at], use.indptr[at + 1])
        columns.setdefault(name, np.zeros(len(listed.rows), np.int64))[use.indices[own]] = use.data[own]
        cells.setdefault((name, limit.at_most), []).extend(limit.where["cell"])
    apart = [Constraint(name, per="cell", where={"cell": own}, at_most=most) for (name, most), own in cells.items()]
    return columns, apart
