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
from cran_opt.files.formats.rows import Column, read_table
from cran_opt.files.formats.table_writer import unprotect, write_table
from cran_opt.files.instances.settings import as_fields
from cran_opt.messages import InputError, Place, first_few, notice, option, require_given, show
from cran_opt.network import Floats, Instance, limits
from cran_opt.network.instance import CAPACITIES
from cran_opt.network.labels import number_labels

_ROLES = {"cell": headings.CELL, "operator": headings.OPERATOR, "sinr": headings.SINR}
_USUAL_ROWS = 5
_GAP_LIKE = re.compile(r"-+|\?|nan|#?n/a|null|-[0-9]+")


def read_prb_table(path: Path, options: ReadOptions, settings: Mapping[str, Any]) -> Instance:
    options.mention_unused("axes", "power", "noise", "owners")
    table = read_table(path, _ROLES, [[role] for role in _ROLES], options)
    if len(table.lines) > limits.MOST_PRBS:
        raise InputError(f"{len(table.lines):,} rows pass the limit of {limits.MOST_PRBS:,} PRBs")
    column = table.columns["sinr"]
    small = options.units.get("sinr", column.unit) == "db"
    values, stated = read_numbers(table, column, small=small, decimal=options.decimal, missing=options.missing)
    cells, owners = (_labels(table.columns[role], table.place, options) for role in ("cell", "operator"))
    gaps = {
        "sinr": readings.marked(values, options),
        "operator": np.array([not label for label in owners]),
        "cell": np.array([not label for label in cells]),
    }

    def describe(row: int) -> str:
        empty = next(table.columns[role] for role, gap in gaps.items() if gap[row])
        return f"{table.place(row)} ({empty.name} is {show(empty.cells[row]) if empty.cells[row] else 'empty'})"

    keep = readings.kept(gaps["sinr"] | gaps["operator"] | gaps["cell"], describe, options)

    def place(prb: int) -> str:
        return table.place(keep[prb])

    unit = readings.unit_of("sinr", column.name, stated, options)
    sinr_db = readings.sinr_in_db(column.name, values[keep], unit, place, options)
    return assemble([cells[i] for i in keep], [owners[i] for i in keep], sinr_db, place, options, settings)


def assemble(
    cells: Sequence[str],
    owners: Sequence[str],
    sinr_db: Floats,
    place: Place,
    options: ReadOptions,
    settings: Mapping[str, Any],
) -> Instance:
    """The instance whose PRBs have these labels, matched to any operators and cell names among the `settings`."""
    fields = as_fields(settings)
    require_given(CAPACITIES, fields)
    declared = {op.name: op for op in fields.get("operators", ())}
    names, operator = number_labels("operator", owners, list(declared) or None, options.first_index, place)
    cell_names, cell = number_labels("cell", cells, fields.get("cell_names"), options.first_index, place)
    per_cell = [fields["fronthaul_mbps"], *(op.fronthaul_price for op in declared.values())]
    if "cell_names" not in fields and any(map(np.ndim, per_cell)) and not "".join(cell_names).isdigit():
        notice(f"values per cell are taken in the order {first_few(cell_names, len(cell_names), 20)}")
    fields |= {"operators": [declared.get(name, name) for name in names], "cell_names": cell_names}
    return Instance(cell=cell, operator=operator, sinr_db=sinr_db, **fields)


def write_prb_table(path: Path, instance: Instance) -> None:
    rows = zip(instance.cell.tolist(), instance.operator.tolist(), instance.sinr_db.tolist(), strict=True)
    write_table(
        path,
        ({"cell": instance.cell_names[k], "operator": instance.operators[o].name, "sinr_db": db} for k, o, db in rows),
        ("cell", "operator", "sinr_db"),
    )
    notice(f"{path} holds the PRBs only; .json, .mat and .npz also keep capacities, prices and rates")


def _labels(column: Column, place: Place, options: ReadOptions) -> list[str]:
    """A label is a gap only if it is empty or a declared marker that no cell or operator would be numbered."""
    markers = {plain(marker) for marker in options.missing if not marker_value(marker) >= 0} - {"none"}
    meaning = {}
    for text in dict.fromkeys(column.cells):
        label = unprotect(text)
        meaning[text] = "" if plain(label) in markers else label
    if not any(meaning.values()):
        raise InputError(f"the column {column.name} is empty")
    labels = [meaning[text] for text in column.cells]
    _doubt_labels(column.name, labels, place)
    return labels


def _doubt_labels(name: str, labels: list[str], place: Place) -> None:
    """Any text is a label, so a slip would quietly add a cell or an operator."""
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
    if np.median(list(counts.values())) >= _USUAL_ROWS:
        mention(
            [label for label, count in counts.items() if count == 1], "it is on one row only, so check the spelling"
        )
    mention([label for label in counts if "\ufffd" in label], "letters were lost when the file was saved")
