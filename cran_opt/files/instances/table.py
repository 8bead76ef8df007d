"""Instances from a table with one row per PRB, or per user with a count of PRBs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.core.batch import Batch, require_slots
from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.array_files import ArrayFile
from cran_opt.files.formats.header import NoHeader
from cran_opt.files.formats.headings import Heading
from cran_opt.files.formats.labels import LABEL, label_columns_for, label_values, labels_named
from cran_opt.files.formats.matrices import read_matrix
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Slots, chosen_slots
from cran_opt.files.formats.tables import Source, Table, Wanted, read_table
from cran_opt.files.instances.arrays import read_prb_arrays
from cran_opt.files.instances.assembly import OWN_LABELS, Assembly
from cran_opt.files.instances.logs import WATCHED, doubt_ignored, doubt_labels, refuse_repeats
from cran_opt.files.instances.settings import split
from cran_opt.messages import InputError, listed, notice, option, quoted
from cran_opt.network import Floats, Ints, Mask, limits
from cran_opt.network.names import NameColumn, first_alike

_USER_ROLES = {
    "user": ("user", "userid"),
    "weight": ("weight", "userweight"),
    "min_rate_mbps": ("minrate", "userminrate", "minimumrate"),
    "count": ("prbcount",),
}
ROLES = {
    "cell": headings.CELL,
    "operator": headings.OPERATOR,
    "sinr": headings.SINR,
    "prb": ("prb", "prbindex", "prbid", "prbidx", "rbindex", "rbid"),
    **_USER_ROLES,
}
_USER_VALUES = {"weight": ("user_weight", 1.0, None), "min_rate_mbps": ("user_min_rate_mbps", 0.0, "mbps")}
_OWN_BATCH = {"slot", "dead", "min_bits"}  # the columns by which a batch that this package wrote is known


def read_prb_table(source: Source, options: ReadOptions, given: Mapping[str, Any]) -> Batch:
    def others(header: list[str]) -> dict[str, Heading]:
        found = label_columns_for(given, (*OWN_LABELS, "prb"))(header)
        if set(header) >= _OWN_BATCH and not options.slot:
            found["slot"] = Heading(header.index("slot"), "slot")
        return found

    wanted = Wanted(roles=ROLES, needs=[["sinr"]], usual=("cell", "operator"), others=others, watched=WATCHED, log=True)
    try:
        table = read_table(source, wanted, options)
    except NoHeader:
        matrix = read_matrix(source, options) if isinstance(source, Path) and not options.names else None
        if matrix is None:
            raise
        notice("there is no header, so every number is taken as an SINR; if some columns are labels, add a header")
        return chosen_slots(read_prb_arrays(ArrayFile.of({"the matrix": matrix}, 1), options, given), options)
    options.mention_unused("axes", "power", "noise", "owners")
    if guessed := [role for role in _USER_ROLES if role in table.columns and role not in options.names]:
        names = listed([table.columns[role].name for role in guessed])
        notice(f"users are read from {names}; {option('names', {guessed[0]: 'none'})} passes over such a column")
    return _batch(*table.by_slot(), given)


def _batch(table: Table, slots: Slots, given: Mapping[str, Any]) -> Batch:
    settings, finish = split(given)
    column, options = table.columns["sinr"], table.options
    values, stated = table.numbers("sinr", small=options.units.get("sinr", column.unit) == "db", refuse=slots.refuse)
    labels: dict[str, NameColumn] = {
        role: table.labels(role) for role in ("operator", "cell", "user") if role in table.columns
    }
    doubt_labels(table, labels)
    gaps = {"sinr": np.isnan(values)} | {role: found.gaps for role, found in labels.items()}
    labels |= _absent(table, settings)
    counts = _counts(table, slots, gaps)
    roles = {key: "prb" if key == "prb" else LABEL + key for key in labels_named(given)}
    named = {key: label_values(table, role) for key, role in roles.items() if role in table.columns}
    gaps |= {roles[key]: column != column for key, column in named.items()}
    unused = np.any(list(gaps.values()), axis=0)
    per = [table.columns[roles[key]].name for one in given["constraints"] for key in one.per if key in named]
    if "prb" in table.columns and table.columns["prb"].name not in per:
        refuse_repeats(table, labels["cell"], ~unused, slots)
    elif "prb" in table.columns and "user" in labels:
        passing = option("names", {"user": "none"})
        notice(f"a user gets all its PRBs or none; for PRBs to be contested one by one, give {passing}")
    keep = table.complete(gaps, "PRBs", slots.refuse)
    unit, values = readings.unit_of("sinr", column.name, stated, options), np.where(unused, np.nan, values)
    sinr_db = readings.sinr_in_db(column.name, values, unit, table.place, options, refuse=slots.refuse)
    doubt_ignored(table, labels["cell"], slots)

    rows = np.repeat(keep, counts[keep])  # each PRB's
    whole = Assembly.of(slots, rows, labels, sinr_db, table.place, options, settings)
    if "count" in table.columns and "user" not in labels:
        whole.fields.setdefault("user_names", [f"of {table.place(row)}" for row in keep.tolist()])
        whole.set_users(np.repeat(np.arange(len(keep)), counts[keep]))
    for role, (field, _, _) in _USER_VALUES.items():
        if role in table.columns and field not in settings:
            if "user" not in whole.prbs:
                whole.set_users(np.arange(len(rows)))
            whole.by_user[field] = _user_values(table, role, rows, whole.prbs["user"], slots)
    whole.labels = {key: column[rows] for key, column in named.items()}
    answered = rows if options.skip_missing else np.repeat(np.arange(len(counts)), counts)
    return whole.batch(
        finish, column=table.columns["slot"].name if slots.stacked else "slot", of_row=slots.of_row[answered]
    )


def _absent(table: Table, settings: Mapping[str, Any]) -> dict[str, NameColumn]:
    """Without a column for cells or for operators, there is one."""
    absent = [role for role in ("cell", "operator") if role not in table.columns]
    advice = f"{option('names', dict.fromkeys(absent, 'COLUMN'))} picks from {quoted(table.header, 40)}"
    for role, key in (("cell", "cell_names"), ("operator", "operators")):
        if role in absent and len(settings.get(key, ())) > 1:
            raise InputError(f"{len(settings[key])} {role}s are declared, but no column holds the {role}: {advice}")
    if unsaid := [role for role in absent if role not in table.options.names]:
        notice(f"there is no column {' or '.join(unsaid)}, so there is one {' and one '.join(unsaid)}; {advice}")
    return dict.fromkeys(absent, NameColumn.same(str(table.options.first_index or 0), len(table.lines)))


def _counts(table: Table, slots: Slots, gaps: dict[str, Mask]) -> Ints:
    """The number of PRBs that each row stands for. Adds the column's own gaps to `gaps`."""
    counts = np.ones(len(table.lines))
    if "count" in table.columns:
        given, _ = table.numbers("count", small=True, refuse=slots.refuse)
        gaps["count"] = np.isnan(given) | (given == 0)
        fit = (given >= 1) & (given <= limits.MOST_PRBS) & (given == np.floor(given))
        slots.refuse(~fit & ~gaps["count"], table.must_be("count", f"a whole number from 1 to {limits.MOST_PRBS:,}"))
        counts = np.where(fit, given, 1)
    sizes = np.bincount(slots.of_row, counts)
    slots.refuse(
        (sizes > limits.MOST_PRBS)[slots.of_row],
        lambda rows: InputError(
            f"the rows add up to {counts[rows].sum():,.0f} PRBs; the limit is {limits.MOST_PRBS:,} for one instance, "
            f"and {option('slot')} splits a log"
        ),
    )
    require_slots(len(sizes), int(sizes.sum()))
    return counts.astype(np.int64)


def _user_values(table: Table, role: str, rows: Ints, user: Ints, slots: Slots) -> Floats:
    """One for each user, from any of its rows. An empty cell leaves the default."""
    name, (_, default, unit) = table.columns[role].name, _USER_VALUES[role]
    cells, stated = table.numbers(role, markers=False, refuse=slots.refuse)
    if stated not in (None, unit):
        raise InputError(f"{name} is in {stated}, but must be {f'in {unit}' if unit else 'a plain number'}")
    values, given = np.full(user.max() + 1, default), ~np.isnan(cells[rows])
    user, rows = user[given], rows[given]
    values[user] = cells[rows]
    first = np.full(len(cells), -1)  # the first row that gives a value for the same user
    first[rows] = rows[first_alike(user)]

    def differing(wrong: Ints) -> InputError:
        places, who = (
            f"{table.place(first[wrong[0]])} and {table.place(wrong[0])}",
            table.columns["user"].cells[wrong[0]],
        )
        return InputError(f"{places} give user {who} different values of {name}")

    slots.refuse((first >= 0) & ((cells < 0) | np.isinf(cells)), table.must_be(role, "at least 0 and finite"))
    slots.refuse((first >= 0) & (cells != cells[first]), differing)
    return values
