"""A table of choices, or a batch of them, in any table file, in a document or as arrays."""

import json
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.batch import Batch
from cran_opt.core.constraints import LARGEST
from cran_opt.core.fields import check_keys
from cran_opt.files import formats
from cran_opt.files.formats import OWN_SETTINGS, ArrayFile, Given, Heading, ReadOptions, Slots, Source, Table, headings
from cran_opt.files.formats.labels import LABEL, as_truths, whole_if_exact
from cran_opt.files.formats.table_writer import unprotect
from cran_opt.files.formats.tables import origin_of
from cran_opt.files.formats.unread import times_among
from cran_opt.files.instances.constraints import stored_constraints
from cran_opt.messages import InputError, notice, option, quoted, show, unsaid
from cran_opt.network.names import doubt_twins
from cran_opt.tables.choice_table import ChoiceTable

KEYS = ("must_choose", "sense")
ROLES = {"user": ("user", "userid"), "value": ("value",)}

_ARITHMETIC = re.compile(r"[-+*/^|]")
_MATLAB_NAME = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)


def of_document(document: dict[str, Any], options: ReadOptions, given: Given) -> ChoiceTable:
    options.mention_unused("missing")
    return ChoiceTable.from_dict(document | {key: given[key] for key in KEYS if key in given})


def of_arrays(file: ArrayFile, options: ReadOptions, given: Given) -> Batch:
    """Each variable is a column."""
    stored = check_keys(OWN_SETTINGS, file.settings, ("format", "model", "constraints", *KEYS))
    columns = {name: file.read(name).ravel() for name in file.shapes if name != OWN_SETTINGS}
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError(f"each variable is a column, but their lengths differ: {show(file.shapes)}")
    if stored and "slot" in columns:
        options = options.but(slot=options.slot or "slot")
    return of_table(columns, options.but(where=()), {**stored, **given}, stored.get("constraints"))


def of_table(source: Source, options: ReadOptions, given: Given, stored: Any = None) -> Batch:
    """Every column is kept, since a later constraint may name any. `stored` are the file's own constraints."""
    options.mention_unused("units", "axes", "power", "noise", "owners", "first_index")
    summed = {"value", *(constraint.sum for constraint in given["constraints"])}
    needed = {"user", *summed, *formats.labels_named(given)}
    formulas = set(filter(_ARITHMETIC.search, summed))  # "-us" is not another spelling of "us"
    others = partial(_every_column, asked=needed - {"users"} - formulas, options=options)
    wanted = formats.Wanted(roles=ROLES, needs=[["user"], ["value"]], others=others, log=True)
    table, slots = formats.read_table(source, wanted, options).by_slot()
    columns, slot = {}, table.columns["slot"].name if slots.stacked else None
    for role, column in table.columns.items():
        name = role.removeprefix(LABEL)
        if name != role and (name in needed or (column.name != slot and any(column.cells))):
            columns[name] = _amounts(table, role, slots) if name in summed else formats.label_values(table, role)
    gaps = {LABEL + name: column != column for name, column in columns.items() if name in needed}
    keep = table.complete(gaps, refuse=slots.refuse)
    doubt_twins({name: column for name, column in columns.items() if name in needed})
    times = [name for name in times_among(list(columns)) if name not in needed and len(set(columns[name])) > 1]
    if times and not slots.stacked:
        notice(f"all rows make one table; if {quoted(times)} tells time steps apart, give {option('slot', times[0])}")
    rows_of, settings = slots.split(keep), {key: given[key] for key in KEYS if key in given}

    def make(at: int) -> ChoiceTable:
        rows = keep[rows_of(at)]
        return ChoiceTable({name: column[rows] for name, column in columns.items()}, stored, **settings)

    layout = replace(table.layout(slots, keep), origin=origin_of(source), names=options.names)
    return Batch.lazy(make, slots.labels, layout)


def _every_column(header: list[str], asked: set[str], options: ReadOptions) -> dict[str, Heading]:
    """Each under its own name, or under that by which it is `asked` for. No unit in a name is converted."""
    with unsaid():  # the reader has said which it takes
        found = {role: headings.find(role, header, ROLES, options.names, "column") for role in ROLES}
    found |= {key: headings.named(key, header) for key in sorted(asked - found.keys())}
    columns = {key: replace(heading, unit=None) for key, heading in found.items() if heading}
    taken = {heading.index for heading in columns.values() if not heading.joined}
    for at, name in enumerate(map(unprotect, header)):
        name = f"table_{name}" if name in options.names else name  # another column was chosen for that role
        if at not in taken and columns.setdefault(name, Heading(at, name)).index != at:
            raise InputError(f"two columns would be named {show(name)}: rename one")
    return {LABEL + name: columns[name] for name in sorted(columns, key=lambda name: columns[name].index)}


def _amounts(table: Table, role: str, slots: Slots) -> NDArray[Any]:
    if (truths := as_truths(table.columns[role].cells)) is not None:
        return truths
    values, unit = table.numbers(role, refuse=slots.refuse)
    slots.refuse(np.abs(values) > LARGEST, table.must_be(role, f"within \u00b1{LARGEST:g}"))
    if unit:
        notice(f"{table.columns[role].name} is read in {unit}")
    return whole_if_exact(values)


def write_choices_table(path: Path, item: Any) -> None:
    columns, tables = _joined(path, item)
    cells = ([None if value != value else value for value in column.tolist()] for column in columns.values())
    formats.write_table(path, (dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)), list(columns))
    slot = f" and {option('slot', 'slot')}" if isinstance(item, Batch) else ""
    notice(
        f"{path} holds the rows only, to be read with {option('model', 'choices')}{slot}; .json, .mat and .npz also "
        f"keep constraints ({max(len(one.constraints) for one in tables.values())}), must_choose and sense"
    )


def write_choices_arrays(path: Path, item: Any) -> None:
    columns, tables = _joined(path, item)
    for name, column in columns.items():
        if not _MATLAB_NAME.fullmatch(name) or name in ("file", "allow_pickle", OWN_SETTINGS):
            raise InputError(f"{path}: no variable can be named {show(name)}: rename the column, or save as .json")
        own_texts = column if column.dtype == object and name != "slot" else ()
        if not all(x != x or (isinstance(x, str) and x == x.strip()) for x in own_texts):
            raise InputError(f"{path}: {name} mixes numbers and text, or has spaces around a text: save it as .json")
        if column.dtype == object or (column.dtype.kind in "iu" and np.abs(column).max() >= 2**53):
            columns[name] = np.where(column != column, "", column.astype(str))
    if len({(one.must_choose, one.sense) for one in tables.values()}) > 1:
        raise InputError(f"{path}: the slots differ in must_choose or sense: save them as .json")
    if "slot" in columns and not isinstance(item, Batch):
        raise InputError(f"{path}: a column named slot would make it a batch: rename the column, or save as .json")
    first = next(iter(tables.values()))
    settings = {"format": 3, "model": first.kind, **{key: getattr(first, key) for key in KEYS}}
    settings |= stored_constraints({slot: one.constraints for slot, one in tables.items()})
    formats.write_arrays(path, columns | {OWN_SETTINGS: json.dumps(settings)})


def _joined(path: Path, item: Any) -> tuple[dict[str, NDArray[Any]], dict[Any, Any]]:
    """The columns of all slots, after one for the slot if this is a batch; and each slot's table."""
    if not isinstance(item, Batch):
        return dict(item.columns), {0: item}
    tables: dict[Any, Any] = dict(item.items())
    names = next(iter(tables.values())).columns.keys()
    if "slot" in names or any(one.columns.keys() != names for one in tables.values()):
        raise InputError(f"{path}: the slots need the same columns, and none named slot: save them as .json")
    columns = {"slot": np.repeat(np.array(list(tables), object), [one.n_rows for one in tables.values()])}
    return columns | {name: np.concatenate([one.columns[name] for one in tables.values()]) for name in names}, tables
