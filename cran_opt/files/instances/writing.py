"""An instance or a batch as a table, or as arrays. Both also get `dead` and `min_bits`, which are not read back."""

import json
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.batch import Batch, Slot
from cran_opt.core.constraints import Constraint
from cran_opt.files.formats.array_files import OWN_SETTINGS, write_arrays
from cran_opt.files.formats.table_writer import write_table
from cran_opt.files.instances.constraints import stored_constraints
from cran_opt.files.instances.document import USER_KEYS, settings_document
from cran_opt.messages import InputError, errors_at, is_list, listed, notice, progress, strict, unsaid
from cran_opt.network import Instance, Ints, limits
from cran_opt.network.fields import CAPACITIES, DECLARED, PRB_VALUES, USER_VALUES
from cran_opt.network.users import places_within

_OF_A_SLOT = (*PRB_VALUES, *CAPACITIES, *USER_VALUES, "constraints")
_USER_COLUMNS = ("user", "weight", "min_rate_mbps")
_PADDING = {"sinr_db": np.nan, "owner": -1, "user": -1, "dead": True}


def write_prb_table(path: Path, item: Instance | Batch) -> None:
    batch, names = item if isinstance(item, Batch) else Batch([item]), ["slot"] * isinstance(item, Batch)
    needed, labels, kept = set[str](), dict[str, None](), dict.fromkeys(["capacities", "prices", "rates"])
    for _, one in batch.items():
        uses = one.user is not None or one.user_names, (one.users.weight != 1).any(), one.users.min_rate_mbps.any()
        needed.update(compress(_USER_COLUMNS, uses))
        labels |= dict.fromkeys(one.labels or ())
        kept |= dict.fromkeys(key for key in one.open_keys if "user" not in key)
    if clashes := labels.keys() & {"slot", "sinr_db", *_USER_COLUMNS, "dead", "min_bits"}:
        raise InputError(f"{path}: the label {min(clashes)} has the name of another column: save it as .json")
    names += ["cell", "operator", "sinr_db", *(name for name in _USER_COLUMNS if name in needed), "dead", "min_bits"]
    names += labels
    with unsaid():
        write_table(path, (row for slot, one in batch.items() for row in _rows(slot, one)), names)
    notice(f"{path} holds the PRBs only; .json, .mat and .npz also keep {listed(list(kept))}")


def _rows(slot: Slot, instance: Instance) -> Iterator[dict[str, Any]]:
    users = instance.users
    columns = {
        "slot": [slot] * instance.n_prbs,
        "cell": [instance.cell_names[k] for k in instance.cell.tolist()],
        "operator": [instance.operators[o].name for o in instance.operator.tolist()],
        "sinr_db": instance.sinr_db.tolist(),
        "user": list(map(instance.user_name, users.of_prb.tolist())),
        "weight": users.weight[users.of_prb].tolist(),
        "min_rate_mbps": users.min_rate_mbps[users.of_prb].tolist(),
        "dead": instance.dead.astype(int).tolist(),
        "min_bits": instance.min_bits.tolist(),
        **strict(instance.labels or {}),
    }
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def write_prb_arrays(path: Path, item: Instance | Batch) -> None:
    if isinstance(item, Batch):
        write_arrays(path, stacked_arrays(path, item))
        return
    first = int(path.suffix.lower() == ".mat")
    cells = {"cell_index": item.cell + first}  # "cell" would hide a MATLAB function
    users = {} if item.user is None else {"user": item.user + first}
    capacities = {key: getattr(item, key) for key in CAPACITIES}
    write_arrays(
        path,
        _of_prbs(item, first)
        | cells
        | users
        | capacities
        | _settings(path, item, {"labels": item.labels} if item.labels else {}),
    )


def stacked_arrays(path: Path, batch: Batch, **more: list[NDArray[Any] | None]) -> dict[str, Any]:
    """The variables of a batch as [slot, cell, PRB], with `more` that have a value or none for each PRB of each slot.

    Where a cell has fewer PRBs than the largest, the rest is padding.
    """
    first, sample = int(path.suffix.lower() == ".mat"), batch.sample()
    parts: dict[str, dict[int, NDArray[Any]]] = {}
    capacities = {"cloud_mbips": np.zeros(len(batch)), "fronthaul_mbps": np.zeros((len(batch), sample.n_cells))}
    users, constraints, labels = _UserLists(sample), {}, dict[str, dict[int, Any]]()
    for at in progress(range(len(batch)), "slots stacked", 0, len(batch), delay=2):
        if isinstance(one := batch.attempt(at), str):
            continue
        _require_alike(path, sample, one, batch.slots[at])
        constraints[batch.slots[at]] = [_renumbered(constraint, one) for constraint in one.constraints]
        for key, column in (one.labels or {}).items():
            labels.setdefault(key, {})[at] = column
        own = _of_prbs(one, first) | {"cell": one.cell, "user": users.add(one) + first}
        for key, values in (own | {key: more[key][at] for key in more}).items():
            parts.setdefault(key, {}).update({} if values is None else {at: values})
        for key, stack in capacities.items():
            stack[at] = getattr(one, key)
    cells = parts.pop("cell")
    places = {at: places_within(cell) for at, cell in cells.items()}
    shape = (len(batch), sample.n_cells, max(int(place.max()) for place in places.values()) + 1)
    require_stackable(path, shape)
    variables: dict[str, Any] = {"slot": _exact_labels(batch)}

    def stacked(found: dict[int, NDArray[Any]], padding: Any) -> NDArray[Any]:
        stack = np.full(shape, padding)
        for at, values in found.items():
            stack[at, cells[at], places[at]] = values
        return stack

    if not users.needed:
        del parts["user"]
    variables |= {key: stacked(found, _PADDING.get(key, np.nan)) for key, found in parts.items()}
    for key, stack in capacities.items():
        variables[key] = getattr(sample, key) if (stack[list(cells)] == getattr(sample, key)).all() else stack
    settings = users.document() | stored_constraints(constraints)
    if labels:
        settings["labels"] = {key: stacked(found, None).ravel() for key, found in labels.items()}
    if labels or any(constraints.values()):
        settings["format"] = 3
    return variables | _settings(path, sample, settings)


def _renumbered(constraint: Constraint, instance: Instance) -> Constraint:
    """In a stack, a slot's users are numbered without gaps."""
    if "user" not in constraint.where:
        return constraint
    users = np.flatnonzero(np.isin(instance.users.number, constraint.where["user"]))
    return constraint.changed(where={**constraint.where, "user": users})


def require_stackable(path: Path, shape: tuple[int, int, int]) -> None:
    if shape[0] * shape[1] * shape[2] > limits.MOST_ARRAY_ENTRIES:
        raise InputError(
            f"{path}: [slot, cell, PRB] = {shape} passes the limit of {limits.MOST_ARRAY_ENTRIES:,} entries: "
            "save it as a table"
        )


class _UserLists:
    """The users of all slots, numbered through the whole batch, and their values."""

    def __init__(self, sample: Instance) -> None:
        self._sample, self._each, self._count = sample, list[tuple[int, dict[str, Any]]](), 0
        self.needed = self._listed = False

    def add(self, instance: Instance) -> Ints:
        """Each PRB's user number in the file."""
        users, values = instance.users, {key: getattr(instance, key) for key in USER_VALUES}
        self._listed |= any(is_list(value) or value != getattr(self._sample, key) for key, value in values.items())
        self.needed |= self._listed or instance.user is not None or any("user" in c.where for c in instance.constraints)
        own = {key: [value[n] for n in users.number] if is_list(value) else value for key, value in values.items()}
        self._each.append((len(users.number), own))
        self._count += len(users.number)
        return users.of_prb + self._count - len(users.number)

    def document(self) -> dict[str, Any]:
        lists: dict[str, list[Any]] = {key: [] for key in USER_KEYS}
        for count, values in self._each if self._listed else ():
            for key, field in USER_KEYS.items():
                value = list(map(str, range(count))) if values[field] is None else values[field]
                lists[key] += value if is_list(value) else [value] * count
        same = {key: getattr(self._sample, USER_KEYS[key]) for key in ("weight", "min_rate_mbps")}
        return {"users": lists if self._listed else same, "format": 2} if self.needed else {}


def _of_prbs(instance: Instance, first: int) -> dict[str, Any]:
    owner = instance.operator + first
    return {"sinr_db": instance.sinr_db, "owner": owner, "dead": instance.dead, "min_bits": instance.min_bits}


def _settings(path: Path, instance: Instance, changes: dict[str, Any]) -> dict[str, Any]:
    with errors_at(str(path)):
        document = settings_document(instance) | {"cell_names": instance.cell_names} | changes
    text = json.dumps(strict({key: value for key, value in document.items() if key not in CAPACITIES}))
    return {"rate_table": instance.rate_table, OWN_SETTINGS: text}


def _require_alike(path: Path, sample: Instance, other: Instance, slot: object) -> None:
    for key in DECLARED:
        if key not in _OF_A_SLOT and getattr(sample, key) != getattr(other, key):
            raise InputError(f"{path}: slot {slot} has another {key} than the first; a file has one for all its slots")


def _exact_labels(batch: Batch) -> list[Any]:
    """As text where a MATLAB double would not hold them."""
    exact = all(not isinstance(slot, str) and float(slot) == slot for slot in batch.slots)
    return list(batch.slots) if exact else list(map(str, batch.slots))
