"""Networks from arrays of SINR or gains, with the variables beside them."""

import math
from typing import Any

import numpy as np

from cran_opt.core.batch import MOST_BATCH_PRBS, STACK_AXES, Batch, Layout
from cran_opt.core.labels import OWN_LABELS, label_columns
from cran_opt.files import formats
from cran_opt.files.formats import OWN_SETTINGS, ArrayFile, Given, ReadOptions, Slots, headings, readings
from cran_opt.files.formats.slots import slot_labels
from cran_opt.files.instances.assembly import Prbs
from cran_opt.files.instances.channels import Channels
from cran_opt.files.instances.document import stored_settings
from cran_opt.files.instances.settings import check_settings, early_fields, layered
from cran_opt.messages import InputError, indices, notice, option, quoted, unknown
from cran_opt.network import Floats, Ints
from cran_opt.network.fields import CAPACITIES
from cran_opt.network.names import NameColumn, array_labels
from cran_opt.network.users import places_within


def read_prb_arrays(file: ArrayFile, options: ReadOptions, given: Given) -> Batch:
    ours = bool(file.settings)
    if ours and options.first_index is None:
        options = options.but(first_index=file.first)
    if ours and "slot" in file.shapes:
        options = options.but(axes=options.axes or STACK_AXES, slot=options.slot or "slot")
    channels = Channels(file, options)
    slots, (stored, by_slot) = _slots(channels), _stored_settings(channels)
    settings = layered(stored, early_fields(given))
    names = {"cell": _cells(channels, settings)}
    names["operator"] = _owners(channels, slots.of_row * len(names["cell"].texts) + names["cell"].index, settings)
    if found := channels.find("user"):
        names["user"] = _names(channels, found.name, file)
    no_sinr, no_name = np.isnan(channels.sinr).ravel(), np.any([one.gaps for one in names.values()], axis=0)
    gaps, padding = no_sinr | no_name, no_sinr & no_name & ours  # where a slot has fewer PRBs than the largest

    def describe(at: int) -> str:
        return f"the cell, owner or user of {channels.place(at)}" if no_name[at] else channels.describe(at)

    readings.kept(gaps & ~padding, describe, options, refuse=slots.refuse)
    if gaps.all():
        raise InputError("every reading is missing")
    values, gains, place = np.where(gaps, np.nan, channels.sinr.ravel()), channels.role == "gain", channels.place
    name, user = f"the SINR from {channels.name}" if gains else channels.name, None
    sinr_db = readings.sinr_in_db(
        name, values, channels.unit, place, options, trusted=ours or gains, refuse=slots.refuse
    )
    if ours and (numbered := names.pop("user", None)):  # their numbers index the stored lists
        numbers = np.array([float(text) if text.isdecimal() else -1 for text in numbered.texts]) - file.first
        user = indices("user", np.where(gaps, 0, numbers[numbered.index]), MOST_BATCH_PRBS)
    if "operators" not in settings and len(owners := sorted(filter(None, names["operator"].texts))) > 1:
        notice(
            f"each owner is an operator, {quoted(owners)}, with weight and prices 1; {option('operators')} sets them"
        )
    by_slot = {key: values for key, values in by_slot.items() if key not in given}
    prbs = Prbs(slots, np.flatnonzero(~gaps), place, sinr_db, names, user, _labels(channels, given), by_slot=by_slot)
    axes = channels.axes if "slot" in channels.axes else STACK_AXES
    return prbs.batch(settings, options, given, Layout(slots.labels, slots.stacked, axes))


def _slots(channels: Channels) -> Slots:
    """The slots along an axis, which a variable may label; or those that a variable gives for each entry."""
    file, asked, size, stacked = channels.file, channels.options.slot, channels.sinr.size, "slot" in channels.axes
    count = len(channels.sinr) if stacked else size
    along = np.arange(size) // (size // count)
    if asked is None or asked == "none":
        return Slots(range(count), along) if stacked else Slots.one(size)
    name = headings.required(asked, list(file.shapes), "variable").name
    texts = file.texts(name)
    if len(texts) != count or not (stacked or size == max(channels.sinr.shape)):
        each = "slots" if stacked else f"entries of a flat {channels.name}; {option('axes')} names an axis of slots"
        raise InputError(
            f"{name} has shape {file.shapes[name]}, but must have a value for each of the {count:,} {each}"
        )
    if not stacked:
        return Slots.of(NameColumn.of(texts), name)
    if len(set(labels := slot_labels(texts, name))) < count:
        raise InputError(f"{name} gives two slots the same label")
    return Slots(labels, along)


def _stored_settings(channels: Channels) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The file's settings, and any capacities that differ from slot to slot."""
    file, (slots, cells, _), by_slot = channels.file, channels.sinr.shape, {}
    settings = stored_settings(OWN_SETTINGS, {key: value for key, value in file.settings.items() if key != "labels"})
    for key in file.shapes.keys() & {*CAPACITIES, "user_weight", "user_min_rate_mbps"}:
        values = file.numbers(key).astype(float)
        if key == "fronthaul_mbps" and slots > 1 and values.shape == (slots, cells):
            by_slot[key] = values
        elif key in CAPACITIES and values.size == slots > 1 and (key == "cloud_mbips" or slots != cells):
            by_slot[key] = values.ravel()
        settings[key] = 0 if key in by_slot else values.item() if values.size == 1 else values.ravel()
    check_settings(settings)
    return settings, by_slot


def _cells(channels: Channels, settings: dict[str, Any]) -> NameColumn:
    """Cells that are an axis keep their place even if all their PRBs are skipped, so they join the `settings`."""
    if channels.cell:
        return _names(channels, channels.cell.name, channels.file)
    count, first = channels.sinr.shape[-2], channels.options.first_index
    names = settings["cell_names"] = settings.get("cell_names") or [str(cell) for cell in range(count)]
    if len(names) != count:
        raise InputError(f"cell_names has {len(names)} names, but there are {count} cells")
    texts = list(names) if first is None else [str(cell + first) for cell in range(count)]
    return NameColumn(texts, np.broadcast_to(np.arange(count)[:, None], channels.sinr.shape).ravel())


def _owners(channels: Channels, cell: Ints, settings: Given) -> NameColumn:
    """`cell` tells apart the cells of all slots. With counts, the first operator takes each cell's first PRBs."""
    given, first = channels.options.owners, channels.options.first_index
    declared, naming = [entry["name"] for entry in settings.get("operators", ())], option("names", {"operator": "NAME"})
    if isinstance(given, list):
        if other := set(np.unique(cell, return_counts=True)[1].tolist()) - {sum(given)}:
            raise InputError(f"owners gives out {sum(given)} PRBs per cell, but a cell has {min(other)}")
        numbers = [str(index + (1 if first is None else first)) for index in range(len(given))]
        owner = np.searchsorted(np.cumsum(given), places_within(cell), side="right")
        return NameColumn(declared if first is None and len(declared) == len(given) else numbers, owner)
    if given is not None:
        with formats.reading(given) as path, formats.open_arrays(path) as file:
            if len(file.shapes) == 1:
                return _names(channels, next(iter(file.shapes)), file)
            if found := channels.find("operator", file):
                return _names(channels, found.name, file)
            raise InputError(f"no variable holds owners among {quoted(file.shapes)}: give {naming}")
    if found := channels.find("operator"):
        return _names(channels, found.name, channels.file)
    advice = f"give {option('owners')}, or {naming} for one of {quoted(channels.file.shapes)}"
    if len(declared) > 1:
        raise InputError(f"{len(declared)} operators are declared, but no variable holds the owners: {advice}")
    notice(f"no variable holds the owners, so one operator owns every PRB; otherwise {advice}")
    return NameColumn.same(str(first or 0), len(cell))


def _names(channels: Channels, name: str, file: ArrayFile) -> NameColumn:
    return array_labels(name, channels.spread(name, file.read(name)), channels.place)


def _labels(channels: Channels, given: Given) -> dict[str, Any]:
    """Those that the file's settings hold, and the variables that constraints name."""
    file, (_, cells, prbs) = channels.file, channels.sinr.shape
    labels = label_columns("labels", file.settings.get("labels"), channels.sinr.size, ()) or {}
    for key in formats.labels_named(given):
        if key not in (*OWN_LABELS, *labels):
            if (found := headings.named(key, list(file.shapes))) is None:
                raise unknown("label", key, [*OWN_LABELS, *labels, *file.shapes])
            if math.prod(file.shapes[found.name]) == cells == prbs > 1:
                notice(f"{found.name} is taken as one value per PRB, not per cell; [cell, PRB] leaves no doubt")
            labels[key] = channels.spread(found.name, file.read(found.name), ["cell"])
    return labels
