"""Instances from arrays of SINR or gains."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cran_opt.core.batch import MOST_BATCH_PRBS, STACK_AXES, Batch
from cran_opt.core.labels import label_columns
from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.array_files import OWN_SETTINGS, ArrayFile, open_arrays
from cran_opt.files.formats.axes import fitted
from cran_opt.files.formats.labels import labels_named
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Slots, slot_labels
from cran_opt.files.formats.source import reading
from cran_opt.files.instances.assembly import OWN_LABELS, Assembly
from cran_opt.files.instances.channels import ROLES, Channels, read_channels
from cran_opt.files.instances.document import stored_settings
from cran_opt.files.instances.settings import check_settings, layered, split
from cran_opt.messages import InputError, indices, notice, option, quoted, unknown
from cran_opt.network import Floats, Ints
from cran_opt.network.fields import CAPACITIES
from cran_opt.network.names import NameColumn, array_labels


def read_prb_arrays(file: ArrayFile, options: ReadOptions, keywords: Mapping[str, Any]) -> Batch:
    given, finish = split(keywords)
    ours = OWN_SETTINGS in file.shapes
    if ours and options.first_index is None:
        options = replace(options, first_index=file.first)
    if ours and "slot" in file.shapes:
        options = replace(options, axes=options.axes or STACK_AXES, slot=options.slot or "slot")
    channels = read_channels(file, options)
    slots, (stored, by_slot) = _slots(file, channels, options), _stored_settings(file, channels)
    settings = layered(stored, given)
    labels = {"cell": _cells(file, channels, options, settings)}
    labels["operator"] = _owners(file, channels, labels["cell"], slots, options, settings)
    if users := _stored_labels("user", file, channels, options):
        labels["user"] = users
    no_sinr, no_label = np.isnan(channels.sinr).ravel(), np.any([found.gaps for found in labels.values()], axis=0)
    padding = no_sinr & no_label & ours  # where a slot has fewer PRBs than the largest

    def describe(at: int) -> str:
        return f"the cell, owner or user of {channels.place(at)}" if no_label[at] else channels.describe_gap(at)

    gaps = no_sinr | no_label
    readings.kept(gaps & ~padding, describe, options, refuse=slots.refuse)
    values, trusted = np.where(gaps, np.nan, channels.sinr.ravel()), ours or channels.from_gains
    sinr_db = readings.sinr_in_db(
        channels.name, values, channels.unit, channels.place, options, trusted=trusted, refuse=slots.refuse
    )
    keep, numbered = np.flatnonzero(~gaps), labels.pop("user", None) if ours else None
    if not len(keep):
        raise InputError("every reading is missing")
    whole = Assembly.of(slots, keep, labels, sinr_db, channels.place, options, settings)
    whole.by_slot = {key: values for key, values in by_slot.items() if key not in given}
    if numbered:  # their numbers index the stored lists
        numbers = np.array([float(text) if text.isdecimal() else -1 for text in numbered.texts]) - file.first
        whole.set_users(indices("user", numbers[numbered.index[keep]], MOST_BATCH_PRBS))
    if "operators" not in settings and len(names := whole.fields["operators"]) > 1:
        notice(
            f"each owner is taken as an operator, {quoted(names)}, with weight and prices 1; "
            f"{option('operators')} names and prices them"
        )
    whole.labels = {key: column[keep] for key, column in _own_labels(file, channels, options, keywords).items()}
    return whole.batch(finish, axes=channels.axes if "slot" in channels.axes else STACK_AXES)


def _own_labels(file: ArrayFile, channels: Channels, options: ReadOptions, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that the file's settings hold, and the variables that constraints name."""
    labels = label_columns("labels", file.settings.get("labels"), channels.sinr.size, ()) or {}
    for key in labels_named(given):
        if key not in (*OWN_LABELS, *labels):
            if (heading := headings.named(key, list(file.shapes))) is None:
                raise unknown("label", key, [*OWN_LABELS, *labels, *file.shapes])
            if math.prod(file.shapes[heading.name]) == channels.sinr.shape[1] == channels.sinr.shape[2] > 1:
                notice(f"{heading.name} is taken as one value per PRB, not per cell; [cell, PRB] leaves no doubt")
            labels[key] = _spread(heading.name, file, channels, options, ["cell"]).ravel()
    return labels


def _slots(file: ArrayFile, channels: Channels, options: ReadOptions) -> Slots:
    """The slots along an axis, which a variable may label; or those that a variable gives for each entry."""
    size, stacked = channels.sinr.size, "slot" in channels.axes
    count = len(channels.sinr) if stacked else size
    if options.slot in (None, "none"):
        return Slots(range(count), np.arange(size) // (size // count)) if stacked else Slots.one(size)
    found = headings.find("slot", list(file.shapes), {"slot": ()}, {"slot": str(options.slot)}, "variable")
    assert found is not None
    values = file.read(found.name).ravel()
    if len(values) != count or not (stacked or size == max(channels.sinr.shape)):
        raise InputError(
            f"{found.name} has shape {file.shapes[found.name]}, but must have a value for each of the {count:,} "
            + ("slots" if stacked else f"entries of a flat {channels.name}; {option('axes')} names an axis of slots")
        )
    texts = [str(value).strip() for value in values]
    if not stacked:
        return Slots.of(NameColumn.of(texts), found.name)
    if len(set(labels := slot_labels(texts, found.name))) < count:
        raise InputError(f"{found.name} gives two slots the same label")
    return Slots(labels, np.arange(size) // (size // count))


def _stored_settings(file: ArrayFile, channels: Channels) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The file's settings, and any capacities that differ from slot to slot."""
    settings: dict[str, Any] = {}
    by_slot: dict[str, Floats] = {}
    if OWN_SETTINGS in file.shapes:
        settings = stored_settings(
            OWN_SETTINGS, {key: value for key, value in file.settings.items() if key != "labels"}
        )
    slots, cells, _ = channels.sinr.shape
    for key in (*CAPACITIES, "user_weight", "user_min_rate_mbps"):
        if key in file.shapes:
            values = file.numbers(key).astype(float)
            if key == "fronthaul_mbps" and slots > 1 and values.shape == (slots, cells):
                by_slot[key] = values
            elif key in CAPACITIES and values.size == slots > 1 and (key == "cloud_mbips" or slots != cells):
                by_slot[key] = values.ravel()
            settings[key] = 0 if key in by_slot else values.item() if values.size == 1 else values.ravel()
    check_settings(settings)
    return settings, by_slot


def _cells(file: ArrayFile, channels: Channels, options: ReadOptions, settings: dict[str, Any]) -> NameColumn:
    """Cells that are an axis keep their place even if all their PRBs are skipped, so they join the `settings`."""
    if channels.cell is not None:
        return _labels(channels.cell, file, channels, options)
    count, first = channels.sinr.shape[-2], options.first_index
    names = settings["cell_names"] = settings.get("cell_names") or [str(cell) for cell in range(count)]
    if len(names) != count:
        raise InputError(f"cell_names has {len(names)} names, but there are {count} cells")
    texts = list(names) if first is None else [str(cell + first) for cell in range(count)]
    return NameColumn(texts, np.broadcast_to(np.arange(count)[:, None], channels.sinr.shape).ravel())


def _owners(
    file: ArrayFile,
    channels: Channels,
    cells: NameColumn,
    slots: Slots,
    options: ReadOptions,
    settings: Mapping[str, Any],
) -> NameColumn:
    declared = [entry["name"] for entry in settings.get("operators", ())]
    if isinstance(options.owners, list):
        first, count = options.first_index, len(options.owners)
        numbers = [str(index + (1 if first is None else first)) for index in range(count)]
        turns = _owners_in_turn(options.owners, slots.of_row * len(cells.texts) + cells.index)
        return NameColumn(declared if first is None and len(declared) == count else numbers, turns)
    naming = option("names", {"operator": "NAME"})
    if options.owners is not None:
        with reading(options.owners) as path, open_arrays(path) as other:
            if len(other.shapes) == 1:
                return _labels(next(iter(other.shapes)), other, channels, options)
            if owners := _stored_labels("operator", other, channels, options):
                return owners
            raise InputError(f"no variable holds owners among {quoted(other.shapes)}: give {naming}")
    if owners := _stored_labels("operator", file, channels, options):
        return owners
    advice = f"give {option('owners')}"
    if len(file.shapes) > 1:
        advice += f", or {naming} for one of {quoted(file.shapes)}"
    if len(declared) > 1:
        raise InputError(f"{len(declared)} operators are declared, but no variable holds the owners: {advice}")
    notice(f"no variable holds the owners, so one operator owns every PRB; otherwise {advice}")
    return NameColumn.same(str(options.first_index or 0), channels.sinr.size)


def _owners_in_turn(counts: list[int], cell: Ints) -> Ints:
    """In each cell the first operator takes the first PRBs, and so on."""
    _, sizes = np.unique(cell, return_counts=True)
    if len(other := sizes[sizes != sum(counts)]):
        raise InputError(f"owners gives out {sum(counts)} PRBs per cell, but a cell has {other[0]}")
    owner = np.empty(len(cell), np.int64)
    owner[np.argsort(cell, kind="stable")] = np.tile(np.repeat(np.arange(len(counts)), counts), len(sizes))
    return owner


def _stored_labels(role: str, file: ArrayFile, channels: Channels, options: ReadOptions) -> NameColumn | None:
    names = [name for name in file.shapes if name != channels.name]
    if role == "user" and role not in options.names and channels.sinr.size > 1:
        names = [name for name in names if math.prod(file.shapes[name]) != 1]  # not a workspace's counter
    found = headings.find(role, names, ROLES, options.names, "variable")
    return _labels(found.name, file, channels, options) if found else None


def _labels(name: str, file: ArrayFile, channels: Channels, options: ReadOptions) -> NameColumn:
    return array_labels(name, _spread(name, file, channels, options), channels.place)


def _spread(name: str, file: ArrayFile, channels: Channels, options: ReadOptions, *more: list[str]) -> Any:
    """A value for each SINR. Those for one slot serve every slot, and those for one cell serve every cell."""
    stored, own = file.read(name), [axis for axis in channels.axes if axis != "slot"]
    orders = [channels.axes, own, ["cell", "prb"], ["prb"] if stored.ndim else [], *more]
    if options.axes or channels.from_gains or "slot" in channels.axes:  # otherwise the SINRs may be the ones to turn
        orders.append(["prb", "cell"])
    size = dict(zip(STACK_AXES, channels.sinr.shape, strict=True))
    labels = fitted(stored, size, orders)
    if labels is None:
        prbs = "lists" if channels.cell else f"has {size['cell']} cells, each with"
        advice = "" if channels.cell else f"; check {option('axes')}"
        raise InputError(f"{name} has shape {stored.shape}, but {channels.name} {prbs} {size['prb']} PRBs{advice}")
    return labels
