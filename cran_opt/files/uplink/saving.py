"""Slots as tables of users, and as arrays that keep every key."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.core.batch import Batch, Layout
from cran_opt.core.fields import mapping
from cran_opt.files.formats.array_files import OWN_SETTINGS, ArrayFile, write_arrays
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.table_writer import write_table
from cran_opt.files.uplink.settings import of_document
from cran_opt.messages import InputError, errors_at, listed, notice, option
from cran_opt.uplink.model import Uplink

_COLUMNS = ("cell", "operator", "weight", "buffer_bytes", "layers", "full_power_prbs")
_NUMBERED = ("cell", "operator")  # from 1 in a .mat file


def write_users(path: Path, item: Uplink | Batch) -> None:
    """A row for each user, or for each user and RBG."""
    keys: dict[str, None] = {}

    def rows() -> Iterator[dict[str, Any]]:
        for label, slot in item.items() if isinstance(item, Batch) else [(None, item)]:
            keys.update(dict.fromkeys(slot.to_dict().keys() - {"format", "model", "users", "cell_names"}))
            if clashes := slot.labels.keys() & {"slot", "rbg", "sinr_db", *_COLUMNS}:
                raise InputError(f"{path}: the label {min(clashes)} has the name of another column: save it as .json")
            for user, cell in enumerate(slot.cell):
                row: dict[str, Any] = {} if label is None else {"slot": label}
                row |= {key: slot.name(key, slot.item_labels[key].code[user]) for key in ("user", *_NUMBERED)}
                row |= {key: x if (x := getattr(slot, key)[user]) < np.inf else None for key in _COLUMNS[2:]}
                row |= {key: column[user] for key, column in slot.labels.items()}
                if slot.sinr_db.ndim == 1:
                    yield row | {"sinr_db": slot.sinr_db[user]}
                else:
                    own = slot.sinr_db[user, : slot.bands[cell].n_rbgs]
                    yield from (row | {"rbg": rbg, "sinr_db": db} for rbg, db in enumerate(own))

    write_table(path, rows())
    lost = listed(sorted(keys.keys() - {"operator_names"}))
    notice(f"{path} holds only the users, for {option('model', 'uplink')}; .json, .mat and .npz also keep {lost}")


def write_stacks(path: Path, item: Uplink | Batch) -> None:
    """`sinr_db[slot, user, RBG]` and the users' columns, padded with NaN. All else is JSON, once if all slots agree."""
    slots: dict[Any, Any] = dict(item.items()) if isinstance(item, Batch) else {0: item}
    most_users = max(slot.n_users for slot in slots.values())
    most_rbgs = max(slot.sinr_db.size // slot.n_users for slot in slots.values())
    arrays = {key: np.full((len(slots), most_users), np.nan) for key in _COLUMNS}
    arrays["sinr_db"], documents = np.full((len(slots), most_users, most_rbgs), np.nan), []
    for at, slot in enumerate(slots.values()):
        for key in _COLUMNS:
            arrays[key][at, : slot.n_users] = getattr(slot, key) + (key in _NUMBERED and path.suffix.lower() == ".mat")
        sinr_db = slot.sinr_db.reshape(slot.n_users, -1)
        arrays["sinr_db"][at, : slot.n_users, : sinr_db.shape[1]] = sinr_db
        with errors_at(str(path)):
            document = slot.to_dict()
        documents.append(document | {"users": {k: x for k, x in document["users"].items() if k not in arrays}})
    shared = {key: value for key, value in documents[0].items() if all(one.get(key) == value for one in documents)}
    if isinstance(item, Batch):
        own = [{key: one[key] for key in one.keys() - shared.keys()} for one in documents]
        shared["slots"] = [one | {"slot": label} for label, one in zip(slots, own, strict=True)]
    else:
        arrays = {key: array[0] for key, array in arrays.items()}
    write_arrays(path, arrays | {OWN_SETTINGS: json.dumps(shared)})


def read_saved(file: ArrayFile, options: ReadOptions, given: Mapping[str, Any]) -> Batch:
    """The inverse of `write_stacks`. The arrays' values may have been changed since."""
    shared = dict(file.settings)
    entries = [mapping("a slot", entry) for entry in shared.pop("slots", None) or [{}]]
    labels = [entry.pop("slot", at) for at, entry in enumerate(entries)]
    try:
        arrays = {key: file.numbers(key).reshape(len(labels), -1) for key in _COLUMNS}
        arrays["sinr_db"] = file.numbers("sinr_db").reshape(*np.array(list(arrays.values())).shape[1:], -1)
    except (KeyError, ValueError):
        raise InputError(f"the variables no longer fit {OWN_SETTINGS}: delete that, and give the options") from None

    def make(at: int) -> Uplink:
        there, keys = ~np.isnan(arrays["cell"][at]), shared | entries[at]
        users = {key: array[at, there] - (key in _NUMBERED) * file.first for key, array in arrays.items()}
        if np.isnan(users["sinr_db"][:, 1:]).all():
            users["sinr_db"] = users["sinr_db"][:, 0]
        return of_document(keys | {"users": mapping("users", keys.get("users", {})) | users}, options, given)

    return Batch.lazy(make, labels, Layout(labels, "slots" in file.settings))
