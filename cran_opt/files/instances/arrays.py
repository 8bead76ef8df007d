"""An instance from arrays of SINR or gains, and an instance as such arrays."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.array_files import ArrayFile, open_arrays, write_arrays
from cran_opt.files.formats.documents import mapping, parse_json
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.source import reading
from cran_opt.files.instances.channels import ROLES, Channels, read_channels
from cran_opt.files.instances.document import settings_document, stored_settings
from cran_opt.files.instances.settings import check_settings, layered
from cran_opt.files.instances.table import assemble
from cran_opt.messages import InputError, notice, option, quoted, whole
from cran_opt.network import Instance, limits
from cran_opt.network.arrays import fit_owner
from cran_opt.network.instance import CAPACITIES
from cran_opt.network.labels import array_labels

_OURS = "cran_opt_settings"


def read_prb_arrays(path: Path, options: ReadOptions, settings: Mapping[str, Any]) -> Instance:
    options.mention_unused("sheet", "encoding", "decimal")
    with open_arrays(path) as file:
        ours = _OURS in file.shapes
        if ours and options.first_index is None:
            options = replace(options, first_index=file.first)
        settings = layered(_stored_settings(file), settings)
        channels = read_channels(file, options)
        cells = _cells(file, channels, options)
        owners = _owners(file, channels, cells, options, [entry["name"] for entry in settings.get("operators", ())])
        users = _users(file, channels, options)
    no_label = np.array([not all(labels) for labels in zip(cells, owners, users or owners, strict=True)])

    def describe(at: int) -> str:
        return f"the cell, owner or user of {channels.place(at)}" if no_label[at] else channels.describe_gap(at)

    keep = readings.kept(channels.gaps | no_label, describe, options)

    def place(prb: int) -> str:
        return channels.place(keep[prb])

    trusted = ours or channels.from_gains
    values = channels.sinr.ravel()[keep]
    sinr_db = readings.sinr_in_db(channels.name, values, channels.unit, place, options, trusted=trusted)
    if channels.sinr.ndim == 2:  # cells are rows here, and keep their place even if all their PRBs are skipped
        names = settings.get("cell_names") or [str(cell) for cell in range(len(channels.sinr))]
        if len(names) != len(channels.sinr):
            raise InputError(f"cell_names has {len(names)} names, but there are {len(channels.sinr)} cells")
        first = options.first_index
        settings["cell_names"] = names
        cells = [names[int(cell)] if first is None else str(int(cell) + first) for cell in cells]
    labels = {"cell": cells, "operator": owners} | ({"user": users} if users else {})
    if ours and users:  # their numbers index the stored lists
        settings["user"] = [whole("user", float(label)) - file.first for label in np.take(labels.pop("user"), keep)]
    instance = assemble({role: [of[i] for i in keep] for role, of in labels.items()}, sinr_db, place, options, settings)
    if "operators" not in settings and instance.n_operators > 1:
        found = quoted(operator.name for operator in instance.operators)
        notice(
            f"each owner is taken as an operator, {found}, with weight and prices 1; "
            f"{option('operators')} names and prices them"
        )
    return instance


def write_prb_arrays(path: Path, instance: Instance) -> None:
    first = int(path.suffix.lower() == ".mat")
    document = settings_document(path, instance) | {"cell_names": instance.cell_names}
    write_arrays(
        path,
        {
            "sinr_db": instance.sinr_db,
            "cell_index": instance.cell + first,  # "cell" would hide a MATLAB function
            "owner": instance.operator + first,
            **({} if instance.user is None else {"user": instance.user + first}),
            "cloud_mbips": instance.cloud_mbips,
            "fronthaul_mbps": instance.fronthaul_mbps,
            "rate_table": instance.rate_table,
            _OURS: json.dumps({key: value for key, value in document.items() if key not in CAPACITIES}),
        },
    )


def _stored_settings(file: ArrayFile) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if _OURS in file.shapes:
        stored = mapping(_OURS, parse_json("".join(map(str, file.read(_OURS).ravel()[:1]))))
        settings = stored_settings(_OURS, stored)
    for key in (*CAPACITIES, "user_weight", "user_min_rate_mbps"):
        if key in file.shapes:
            values = file.numbers(key, limits.MOST_PRBS).astype(float).ravel()
            settings[key] = values.item() if values.size == 1 else values
    check_settings(settings)
    return settings


def _cells(file: ArrayFile, channels: Channels, options: ReadOptions) -> list[str]:
    if channels.cell is None:
        return [label for label in map(str, range(len(channels.sinr))) for _ in range(channels.sinr.shape[1])]
    return array_labels(channels.cell, file.read(channels.cell, limits.MOST_PRBS), channels.place)


def _owners(
    file: ArrayFile, channels: Channels, cells: list[str], options: ReadOptions, declared: list[str]
) -> list[str]:
    if isinstance(options.owners, list):
        first, count = options.first_index, len(options.owners)
        numbers = [str(index + (1 if first is None else first)) for index in range(count)]
        return _owners_in_turn(options.owners, declared if first is None and len(declared) == count else numbers, cells)
    naming = option("names", {"operator": "NAME"})
    if options.owners is not None:
        with reading(options.owners) as path, open_arrays(path) as other:
            owners = _stored_owners(other, channels, options, alone=True)
            if owners is None:
                raise InputError(f"no variable holds owners among {quoted(other.shapes)}: give {naming}")
            return owners
    owners = _stored_owners(file, channels, options, alone=False)
    if owners is None:
        advice = f"give {option('owners')}, or {naming} for one of {quoted(file.shapes)}"
        if len(declared) > 1:
            raise InputError(f"{len(declared)} operators are declared, but no variable holds the owners: {advice}")
        notice(f"no variable holds the owners, so one operator owns every PRB; otherwise {advice}")
    return owners or [str(options.first_index or 0)] * len(cells)


def _users(file: ArrayFile, channels: Channels, options: ReadOptions) -> list[str] | None:
    found = headings.find(
        "user", [name for name in file.shapes if name != channels.name], ROLES, options.names, "variable"
    )
    if found is None:
        return None
    if "user" not in options.names and math.prod(file.shapes[found.name]) == 1 < channels.sinr.size:
        return None  # a workspace's counter
    return array_labels(
        found.name, _oriented(found.name, file.read(found.name, limits.MOST_PRBS), channels), channels.place
    )


def _owners_in_turn(counts: list[int], names: list[str], cells: list[str]) -> list[str]:
    """In each cell the first operator takes the first PRBs, and so on."""
    _, inverse, sizes = np.unique(cells, return_inverse=True, return_counts=True)
    for size in sizes[sizes != sum(counts)][:1]:
        raise InputError(f"owners gives out {sum(counts)} PRBs per cell, but a cell has {size}")
    owner = np.empty(len(cells), np.int64)
    owner[np.argsort(inverse, kind="stable")] = np.tile(np.repeat(np.arange(len(counts)), counts), len(sizes))
    return [names[index] for index in owner.tolist()]


def _stored_owners(file: ArrayFile, channels: Channels, options: ReadOptions, *, alone: bool) -> list[str] | None:
    names = [name for name in file.shapes if alone or name != channels.name]
    if alone and len(names) == 1:
        name = names[0]
    elif found := headings.find("operator", names, ROLES, options.names, "variable"):
        name = found.name
    else:
        return None
    return array_labels(name, _oriented(name, file.read(name, limits.MOST_PRBS), channels), channels.place)


def _oriented(name: str, owner: NDArray[Any], channels: Channels) -> NDArray[Any]:
    shape = channels.sinr.shape
    if len(shape) == 1:
        if not owner.size == max(owner.shape, default=1) == shape[0]:
            raise InputError(f"{name} has shape {owner.shape}, but {channels.name} lists {shape[0]} PRBs")
        return owner
    if owner.ndim == 2 and 1 in owner.shape and (owner.size == shape[1] or owner.size == math.prod(shape) == shape[0]):
        return fit_owner(owner.reshape(-1, shape[1]), shape)
    if owner.shape == shape[::-1] and (channels.prb_first if shape[0] == shape[1] else channels.certain):
        owner = owner.T
    try:
        return fit_owner(owner, shape)
    except InputError as error:
        raise InputError(f"{error}; check {option('axes')}") from None
