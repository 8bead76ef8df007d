"""An allocation from named arrays: flat or [cell, PRB], in JSON, .npz or .mat."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.files import headings, readings
from cran_opt.files.allocation_entries import NEEDS, ROLES, Entries, counted, pick, rate_role
from cran_opt.files.allocation_tables import table_entries
from cran_opt.files.array_files import ArrayFile, open_arrays
from cran_opt.files.documents import check_format, mapping, read_value
from cran_opt.files.frames import labels
from cran_opt.files.headings import Heading
from cran_opt.files.numerals import GAP_WORDS, plain
from cran_opt.files.options import ReadOptions
from cran_opt.files.rows import Column, Table
from cran_opt.methods.result import RESULT_FORMAT
from cran_opt.network import limits
from cran_opt.network.arrays import entries
from cran_opt.network.errors import Floats, InputError, Ints, number, numbers, show
from cran_opt.network.instance import Instance, Operator
from cran_opt.network.notices import notice, quoted

_MOST_ENTRIES = 4 * limits.MOST_PRBS  # padding included


def read_allocation_arrays(path: Path, instance: Instance, options: ReadOptions, method: str | None) -> Entries:
    options.mention_unused("sheet")
    with open_arrays(path) as file:
        holders = [name for name in file.shapes if name.endswith((".status", ".bits"))]
        structs = list(dict.fromkeys(name.rpartition(".")[0] for name in holders))
        if structs and (method is not None or not ("bits" in file.shapes or options.names)):
            prefix = structs[pick(structs, method)] + "."
            file = replace(file, shapes={name: file.shapes[name] for name in file.shapes if name.startswith(prefix)})
        fields = {name.rpartition(".")[2]: name for name in file.shapes}
        ours = fields.keys() >= {"format", "status", "method"}
        if ours:
            check_format({"format": float(file.numbers(fields["format"], 1).item())}, RESULT_FORMAT)
            if "bits" not in fields:
                raise InputError("this result has no allocation")
        return _entries(file, instance, options, ours=ours)


def read_allocation_document(path: Path, instance: Instance, options: ReadOptions, method: str | None) -> Entries:
    options.mention_unused("sheet")
    value = read_value(path, encoding=options.encoding)
    if isinstance(value, list):
        return table_entries(_records(value, options), instance, options, method)
    document = _one_result(mapping("the file", value), method)
    if "status" in document and document.get("bits", 0) is None:
        raise InputError(f"this result has no allocation: its status is {show(document['status'])}")
    ours = "method" in document
    slices = next((document.pop(key) for key in list(document) if key.lower() == "slices"), None)
    if isinstance(slices, dict):
        document |= {f"slice_{key}": values for key, values in slices.items()}
    strange = [key for key in document if not any(headings.present(r, [key], ROLES, options.names) for r in ROLES)]
    if not ours and set(strange) - {"format"}:
        notice(f"ignored keys: {quoted(strange)}")
    lists = {key: values for key, values in document.items() if values is not None}
    shapes = {key: _shape(values) for key, values in lists.items()}
    found = _entries(ArrayFile(shapes, lambda key: _array(key, lists[key], options), 0), instance, options, ours=ours)
    return found if slices is None or isinstance(slices, dict) else replace(found, **_listed_slices(slices, instance))


def _one_result(document: dict[str, Any], method: str | None) -> dict[str, Any]:
    check_format(document, RESULT_FORMAT)
    if "results" not in document:
        if method is not None and "method" in document:
            pick([str(document["method"])], method)
        return document
    if not isinstance(document["results"], list) or len(document["results"]) > limits.MOST_VARIABLES:
        raise InputError(f"results must be a list of results, not {show(document['results'])}")
    results = [mapping(f"results[{index}]", result) for index, result in enumerate(document["results"])]
    names = labels([(str(result.get("method")), str(result.get("solver") or "")) for result in results])
    chosen = results[pick(names, method)]
    check_format(chosen, RESULT_FORMAT)
    return chosen


def _records(records: list[Any], options: ReadOptions) -> Table:
    """A list of objects, one per PRB, is a table."""
    rows = [mapping(f"row {index + 1}", record) for index, record in enumerate(records)]
    keys = list({key: None for row in rows for key in row})
    _require_roles(keys, options, "key")
    columns = {}
    for role in ROLES:
        if found := headings.find(role, keys, ROLES, options.names, "key"):
            cells = ["" if row.get(found.name) is None else str(row[found.name]) for row in rows]
            columns[role] = Column(found.name, found.unit, cells)
    return Table(columns, list(range(1, len(rows) + 1)), "")


def _shape(values: object) -> tuple[int, ...]:
    if not isinstance(values, list):
        return ()
    rows = [len(row) for row in values if isinstance(row, list)]
    return (len(values), max(rows)) if rows else (len(values),)


def _array(name: str, values: Any, options: ReadOptions) -> Floats:
    """Rows of different lengths are padded with NaN."""
    words = GAP_WORDS | set(map(plain, options.missing))

    def entry(place: str, value: object) -> float:
        if value is None or (isinstance(value, str) and plain(value) in words):
            return math.nan
        return value if isinstance(value, float) else number(place, value, least=-1e15)

    shape = _shape(values)
    if len(shape) < 2:
        return np.array([entry(f"{name}[{i}]", x) for i, x in enumerate(values)] if shape else entry(name, values))
    array = np.full(shape, np.nan)
    for k, row in enumerate(values):
        if not isinstance(row, list):
            raise InputError(f"{name}[{k}] must be a list like the others, not {show(row)}")
        array[k, : len(row)] = [entry(f"{name}[{k}][{i}]", value) for i, value in enumerate(row)]
    return array


def _listed_slices(slices: object, instance: Instance) -> dict[str, Any]:
    names = [operator.name for operator in instance.operators]
    if not isinstance(slices, list) or len(slices) != len(names):
        raise InputError(f"slices must list one slice for each of the {len(names)} operators, not {show(slices)}")
    pieces = [mapping(f"slices[{index}]", piece) for index, piece in enumerate(slices)]
    given = [piece.get("operator", name) for piece, name in zip(pieces, names, strict=True)]
    given = [Operator(name).name if isinstance(name, str) else name for name in given]
    known = next((k for k in (names, range(len(names)), range(1, len(names) + 1)) if all(n in given for n in k)), None)
    if known is None:
        raise InputError(f"the slices are of {quoted(given)}, but the instance's operators are {quoted(names)}")
    order = [given.index(name) for name in known]
    found: dict[str, Any] = {}
    for key, size in (("cloud_mbips", 1), ("fronthaul_mbps", instance.n_cells)):
        if any(piece.get(key) is not None for piece in pieces):
            rows = []
            for index in order:
                place, value = f"slices[{index}].{key}", pieces[index].get(key)
                row = (
                    numbers(place, value, least=-1e15)
                    if isinstance(value, list)
                    else [number(place, value, least=-1e15)]
                )
                if len(row) != size:
                    raise InputError(f"{place} must have {size} values, not {len(row)}")
                rows.append(row)
            found[key] = np.array(rows)[:, 0] if key == "cloud_mbips" else np.array(rows)
    if not found:
        raise InputError("slices has neither cloud_mbips nor fronthaul_mbps")
    return found


def _require_roles(names: list[str], options: ReadOptions, kind: str) -> None:
    for group in NEEDS:
        if not any(headings.present(role, names, ROLES, options.names) for role in group):
            wanted = " or ".join(options.names.get(role, role) for role in group)
            raise InputError(
                f"no {kind} {wanted} among {quoted(names, 12)}: say which it is with --allocation-names {group[0]}=NAME"
            )


def _entries(file: ArrayFile, instance: Instance, options: ReadOptions, *, ours: bool) -> Entries:
    names = list(file.shapes)
    _require_roles(names, options, "array")
    has_rate, has_mcs = (headings.present(role, names, ROLES, options.names) for role in ("rate", "mcs"))
    role = rate_role(has_rate, has_mcs, options)
    found = {
        key: headings.find(key, names, ROLES, options.names, "array") for key in (role, "bits", "cloud", "fronthaul")
    }
    rate, bits = found[role], found["bits"]
    assert rate is not None and bits is not None
    stored = [file.numbers(heading.name, _MOST_ENTRIES) for heading in (rate, bits)]
    if stored[0].squeeze().shape != stored[1].squeeze().shape:
        raise InputError(f"{rate.name} has shape {stored[0].shape}, but {bits.name} has {stored[1].shape}")
    rates, widths = (np.where(readings.marked(a, options), np.nan, a).astype(float).ravel() for a in stored)
    shape = stored[0].shape or (1,)
    entry = entries(rate.name, shape, file.first)
    gaps = np.isnan(rates) | np.isnan(widths)
    if max(shape) == len(rates):
        order = counted(gaps, instance, entry, options, "entries")
        if file.first and not ours and instance.n_cells > 1:
            notice(f"{rate.name} is taken in the instance's order, cell by cell; a matrix's (:) runs the other way")
    else:
        order = _by_cell(rate.name, shape, gaps | ((rates == 0) & (widths == 0)), gaps, instance, options)
    return Entries(
        rates[order],
        widths[order],
        "mcs" if role == "mcs" else rate.unit,
        lambda at: entry(order[at]),
        _slice(file, found["cloud"], (instance.n_operators,), "cloud" in options.names),
        _slice(file, found["fronthaul"], (instance.n_operators, instance.n_cells), "fronthaul" in options.names),
    )


def _by_cell(
    name: str, shape: tuple[int, ...], blank: NDArray[np.bool_], gaps: NDArray[np.bool_], instance: Instance,
    options: ReadOptions,
) -> Ints:  # fmt: skip
    """For each PRB of the instance, its flat index in an array with a row per cell."""
    sizes = np.bincount(instance.cell, minlength=instance.n_cells)
    index = np.arange(len(blank)).reshape(shape)
    turned = options.axes == ("prb", "cell") if options.axes else shape[0] != len(sizes)
    index = index.T if turned else index
    if index.ndim != 2 or len(index) != len(sizes) or index.shape[1] < sizes.max():
        raise InputError(
            f"{name} has shape {shape}, but the instance has {instance.n_prbs:,} PRBs, "
            f"or [cell, PRB] = ({len(sizes)}, {sizes.max()})"
        )
    if not options.axes and (turned or shape[0] == shape[1]):
        layout = "[PRB, cell]" if turned else "[cell, PRB], although a square array hides a transpose"
        notice(f"{name} is taken as {layout}; --allocation-axes sets the order")
    used = ~gaps[index]
    if not np.array_equal(used.sum(axis=1), sizes):  # else the gaps are the PRBs that the instance skipped
        used = np.arange(index.shape[1]) < sizes[:, None]
        for cell, _ in np.argwhere(~used & ~blank[index])[:1]:
            raise InputError(
                f"{name} has more entries for cell {instance.cell_names[cell]} than its {sizes[cell]} PRBs"
            )
        if options.skip_missing and not used.all():
            raise InputError(f"{name} must hold NaN for the PRBs that the instance skips, and only for those")
    order = np.empty(instance.n_prbs, np.int64)
    order[np.argsort(instance.cell, kind="stable")] = index[used]
    return order


def _slice(file: ArrayFile, heading: Heading | None, shape: tuple[int, ...], named: bool) -> Floats | None:
    if heading is None:
        return None
    name, stored = heading.name, file.shapes[heading.name]
    lengths = [[size for size in each if size != 1] for each in (stored, shape, shape[::-1])]
    if not (named or "slice" in name.lower()):  # a saved workspace may hold the capacity under this name
        taken = lengths[0] == lengths[1] and shape[0] > 1
        notice(
            f"{name} is {'taken as the slices' if taken else 'ignored: name it slice_' + name + ' if it holds slices'}"
        )
        if not taken:
            return None
    if lengths[0] not in lengths[1:]:
        raise InputError(
            f"{name} has shape {stored}, but must be {('[operator]', '[operator, cell]')[len(shape) - 1]} = {shape}"
        )
    values = file.numbers(name, limits.MOST_SLICES).astype(float)
    if lengths[0] != lengths[1] or (len(shape) == 2 and shape[0] == shape[1] > 1 and "slice_" not in name):
        notice(f"{name} is taken as {'[operator, cell]' if lengths[0] == lengths[1] else '[cell, operator]'}")
    return (values if lengths[0] == lengths[1] else values.T).reshape(shape)
