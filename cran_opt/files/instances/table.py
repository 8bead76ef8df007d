"""An instance from a table with one row per PRB."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.numerals import marker_value, plain, read_numbers
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.rows import Column, Table, read_table
from cran_opt.files.formats.table_writer import unprotect, write_table
from cran_opt.files.instances.settings import as_fields
from cran_opt.messages import InputError, Place, first_few, listed, notice, number, option, require_given, show, whole
from cran_opt.network import Floats, Instance, Ints, Mask, limits
from cran_opt.network.instance import CAPACITIES
from cran_opt.network.labels import number_labels, number_users

_NEEDED = {"cell": headings.CELL, "operator": headings.OPERATOR, "sinr": headings.SINR}
USER_ROLES = {
    "user": ("user", "userid"),
    "weight": ("weight", "userweight"),
    "min_rate_mbps": ("minrate", "userminrate"),
    "count": ("prbcount",),
}
_USER_VALUES = {"weight": ("user_weight", 1.0, None), "min_rate_mbps": ("user_min_rate_mbps", 0.0, "mbps")}
_USUAL_ROWS = 5
_GAP_LIKE = re.compile(r"-+|\?|nan|#?n/a|null|-[0-9]+")


def read_prb_table(path: Path, options: ReadOptions, settings: Mapping[str, Any]) -> Instance:
    options.mention_unused("axes", "power", "noise", "owners")
    table = read_table(path, _NEEDED | USER_ROLES, [[role] for role in _NEEDED], options)
    if len(table.lines) > limits.MOST_PRBS:
        raise InputError(f"{len(table.lines):,} rows pass the limit of {limits.MOST_PRBS:,} PRBs")
    if guessed := [role for role in USER_ROLES if role in table.columns and role not in options.names]:
        names = listed([table.columns[role].name for role in guessed])
        notice(f"users are read from {names}; {option('names', {guessed[0]: 'none'})} passes over such a column")
    column = table.columns["sinr"]
    small = options.units.get("sinr", column.unit) == "db"
    values, stated = read_numbers(table, column, small=small, decimal=options.decimal, missing=options.missing)
    named: list[str] = [role for role in ("operator", "cell", "user") if role in table.columns]
    labels: dict[str, list[str]] = {
        role: _labels(table.columns[role], table.place, options, rare=role == "user") for role in named
    }
    gaps = {"sinr": readings.marked(values, options)} | {
        role: np.array([not x for x in labels[role]]) for role in named
    }
    counts = _counts(table, options, gaps)
    keep = readings.kept(np.any(list(gaps.values()), axis=0), lambda row: table.describe_gap(row, gaps), options)

    unit = readings.unit_of("sinr", column.name, stated, options)
    sinr_db = readings.sinr_in_db(column.name, values[keep], unit, lambda at: table.place(int(keep[at])), options)
    if "count" in table.columns:
        labels.setdefault("user", [f"of row {line}" for line in table.lines])
    rows = np.repeat(keep, counts[keep])  # each PRB's
    of_prbs = {role: [cells[row] for row in rows.tolist()] for role, cells in labels.items()}
    instance = assemble(
        of_prbs, np.repeat(sinr_db, counts[keep]), lambda prb: table.place(int(rows[prb])), options, settings
    )
    found: dict[str, Any] = {
        field: _user_values(table, role, rows, instance, options)
        for role, (field, _, _) in _USER_VALUES.items()
        if role in table.columns and field not in settings
    }
    return instance.replace(**found) if found else instance


def _counts(table: Table, options: ReadOptions, gaps: dict[str, Mask]) -> Ints:
    """The number of PRBs that each row stands for. Adds the column's own gaps to `gaps`."""
    if "count" not in table.columns:
        return np.ones(len(table.lines), np.int64)
    column = table.columns["count"]
    counts, _ = read_numbers(table, column, small=True, decimal=options.decimal, missing=options.missing)
    gaps["count"] = readings.marked(counts, options) | (counts == 0)
    counts[gaps["count"]] = 1
    for count, row in zip(*np.unique(counts, return_index=True), strict=True):
        whole(f"{table.place(row)}: {column.name}", count, least=1, most=limits.MOST_PRBS)
    if counts.sum() > limits.MOST_PRBS:
        raise InputError(f"{column.name} adds up to {counts.sum():,.0f} PRBs; the limit is {limits.MOST_PRBS:,}")
    return counts.astype(np.int64)


def _user_values(table: Table, role: str, rows: Ints, instance: Instance, options: ReadOptions) -> Floats:
    """One for each user, from any of its rows. An empty cell leaves the default."""
    column, (_, default, unit) = table.columns[role], _USER_VALUES[role]
    cells, stated = read_numbers(table, column, small=False, decimal=options.decimal, missing=options.missing)
    if stated not in (None, unit):
        raise InputError(f"{column.name} is in {stated}, but must be {f'in {unit}' if unit else 'a plain number'}")
    given = np.flatnonzero(~np.isnan(cells[rows]))
    user, rows = instance.users.of_prb[given], rows[given]
    for value, at in zip(*np.unique(cells[rows], return_index=True), strict=True):
        number(f"{table.place(rows[at])}: {column.name}", value)
    values, source = np.full(len(instance.users.size), default), np.zeros(len(instance.users.size), np.int64)
    values[user], source[user] = cells[rows], rows
    for at in np.flatnonzero(values[user] != cells[rows])[:1]:
        places = f"{table.place(rows[at])} and {table.place(source[user[at]])}"
        raise InputError(f"{places} give user {instance.user_name(user[at])} different values of {column.name}")
    return values


def assemble(
    labels: Mapping[str, Sequence[str]],
    sinr_db: Floats,
    place: Place,
    options: ReadOptions,
    settings: Mapping[str, Any],
) -> Instance:
    """The instance whose PRBs have these labels, matched to any operators and cell names among the `settings`."""
    fields = as_fields(settings)
    require_given(CAPACITIES, fields)
    declared = {op.name: op for op in fields.get("operators", ())}
    names, operator = number_labels("operator", labels["operator"], list(declared) or None, options.first_index, place)
    cell_names, cell = number_labels("cell", labels["cell"], fields.get("cell_names"), options.first_index, place)
    per_cell = [fields["fronthaul_mbps"], *(op.fronthaul_price for op in declared.values())]
    if "cell_names" not in fields and any(map(np.ndim, per_cell)) and not "".join(cell_names).isdigit():
        notice(f"values per cell are taken in the order {first_few(cell_names, len(cell_names), 20)}")
    fields |= {"operators": [declared.get(name, name) for name in names], "cell_names": cell_names}
    if "user" in labels:
        fields = number_users(labels["user"], cell, place) | fields
    return Instance(cell=cell, operator=operator, sinr_db=sinr_db, **fields)


def write_prb_table(path: Path, instance: Instance) -> None:
    users = instance.users
    columns = {
        "cell": [instance.cell_names[k] for k in instance.cell.tolist()],
        "operator": [instance.operators[o].name for o in instance.operator.tolist()],
        "sinr_db": instance.sinr_db.tolist(),
    }
    if instance.user is not None or instance.user_names:
        columns["user"] = list(map(instance.user_name, users.of_prb.tolist()))
    for role, values in (("weight", users.weight), ("min_rate_mbps", users.min_rate_mbps)):
        if (values != _USER_VALUES[role][1]).any():
            columns[role] = values[users.of_prb].tolist()
    write_table(path, (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)), [*columns])
    kept = ["capacities", "prices", "rates", *(key for key in instance.open_keys if "user" not in key)]
    notice(f"{path} holds the PRBs only; .json, .mat and .npz also keep {listed(kept)}")


def _labels(column: Column, place: Place, options: ReadOptions, *, rare: bool) -> list[str]:
    """A label is a gap only if it is empty or a declared marker that no cell or operator would be numbered."""
    markers = {plain(marker) for marker in options.missing if not marker_value(marker) >= 0} - {"none"}
    meaning = {}
    for text in dict.fromkeys(column.cells):
        label = unprotect(text)
        meaning[text] = "" if plain(label) in markers else label
    if not any(meaning.values()):
        raise InputError(f"the column {column.name} is empty")
    labels = [meaning[text] for text in column.cells]
    _doubt_labels(column.name, labels, place, rare)
    return labels


def _doubt_labels(name: str, labels: list[str], place: Place, rare: bool) -> None:
    """Any text is a label, so a slip would quietly add a cell or an operator. `rare` ones are no cause for doubt."""
    counts = Counter(filter(None, labels))

    def mention(odd: list[str], doubt: str) -> None:
        if odd:
            where = first_few((f"{show(label)} ({place(labels.index(label))})" for label in odd), len(odd))
            notice(f"{name} {where}: taken as a name; {doubt}")

    mention(
        [label for label in counts if _GAP_LIKE.fullmatch(plain(label))], f"if it marks a gap, give {option('missing')}"
    )
    if not all(label.startswith("#") for label in counts):
        mention([label for label in counts if label.startswith("#")], "delete the row if it is commented out")
    if not rare and np.median(list(counts.values())) >= _USUAL_ROWS:
        mention(
            [label for label, count in counts.items() if count == 1], "it is on one row only, so check the spelling"
        )
    mention([label for label in counts if "\ufffd" in label], "letters were lost when the file was saved")
