"""A network or a batch as a table, or as arrays. Both also get `dead` and `min_bits`, which are not read back."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.batch import Batch, Slot
from cran_opt.core.constraints import Constraint
from cran_opt.files.formats import OWN_SETTINGS, within, write_arrays, write_table
from cran_opt.files.instances.constraints import stored_constraints
from cran_opt.files.instances.document import USER_KEYS, settings_document
from cran_opt.messages import InputError, errors_at, is_list, listed, notice, progress, strict, unsaid
from cran_opt.network import Instance, limits
from cran_opt.network.fields import CAPACITIES, DECLARED, PRB_VALUES, USER_VALUES
from cran_opt.network.users import places_within

_OF_A_FILE = [key for key in DECLARED if key not in (*PRB_VALUES, *CAPACITIES, *USER_VALUES, "constraints")]
_USER_COLUMNS = ("user", "weight", "min_rate_mbps")
_PADDING = {"sinr_db": np.nan, "owner": -1, "user": -1, "dead": True}


def write_prb_table(path: Path, item: Instance | Batch) -> None:
    batch = item if isinstance(item, Batch) else Batch([item])
    needed, labels, lost = set[str](), dict[str, Any](), dict.fromkeys(["capacities", "prices", "rates"])
    for _, one in batch.items():
        uses = one.user is not None or one.user_names, (one.users.weight != 1).any(), one.users.min_rate_mbps.any()
        needed.update(compress(_USER_COLUMNS, uses))
        labels |= one.labels or {}
        lost |= dict.fromkeys(key for key in one.open_keys if "user" not in key)
    if clashes := labels.keys() & {"slot", "sinr_db", *_USER_COLUMNS, "dead", "min_bits"}:
        raise InputError(f"{path}: the label {min(clashes)} has the name of another column: save it as .json")
    names = ["cell", "operator", "sinr_db", *(name for name in _USER_COLUMNS if name in needed), "dead", "min_bits"]
    with unsaid():
        rows = (row for slot, one in batch.items() for row in _rows(slot, one))
        write_table(path, rows, ["slot", *names, *labels] if item is batch else [*names, *labels])
    notice(f"{path} holds the PRBs only; .json, .mat and .npz also keep {listed(list(lost))}")


def _rows(slot: Slot, instance: Instance) -> Iterator[dict[str, Any]]:
    users = instance.users
    columns = strict(instance.labels or {}, keep_inf=True) | {
        "cell": [instance.cell_names[k] for k in instance.cell.tolist()],
        "operator": [instance.operators[o].name for o in instance.operator.tolist()],
        "sinr_db": instance.sinr_db.tolist(),
        "user": list(map(instance.user_name, users.of_prb.tolist())),
        "weight": users.weight[users.of_prb].tolist(),
        "min_rate_mbps": users.min_rate_mbps[users.of_prb].tolist(),
        "dead": instance.dead.astype(int).tolist(),
        "min_bits": instance.min_bits.tolist(),
    }
    return (dict(zip(columns, row, strict=True), slot=slot) for row in zip(*columns.values(), strict=True))


def write_prb_arrays(path: Path, item: Instance | Batch) -> None:
    if isinstance(item, Batch):
        return write_arrays(path, stacked_arrays(path, item))
    first = int(path.suffix.lower() == ".mat")
    variables = _of_prbs(item, first) | {"cell_index": item.cell + first}  # "cell" would hide a MATLAB function
    variables |= {} if item.user is None else {"user": item.user + first}
    variables |= {key: getattr(item, key) for key in CAPACITIES}
    labels = {"labels": strict(item.labels, keep_inf=True)} if item.labels else {}
    return write_arrays(path, variables | _settings(path, item, labels))


def stacked_arrays(path: Path, batch: Batch, **more: list[NDArray[Any] | None]) -> dict[str, Any]:
    """The variables of a batch as [slot, cell, PRB], with `more` that have a value or none for each PRB of each slot.

    Where a cell has fewer PRBs than the largest, the rest is padding. Users are numbered through the whole batch.
    """
    first, sample = int(path.suffix.lower() == ".mat"), batch.sample()
    parts, labels = defaultdict[str, dict](dict), defaultdict[str, dict](dict)  # for each name, the values by slot
    users, constraints, n_users, named = [], {}, 0, False
    for at in progress(range(len(batch)), "slots stacked", 0, len(batch), delay=2):
        if isinstance(one := batch.attempt(at), str):
            continue
        if other := [key for key in _OF_A_FILE if getattr(sample, key) != getattr(one, key, None)]:
            raise InputError(f"{path}: slot {batch.slots[at]} has another {other[0]} than the first: save as .json")
        own = _of_prbs(one, first) | {"cell": one.cell, "user": one.users.of_prb + n_users + first}
        for key, values in (own | {key: more[key][at] for key in more}).items():
            parts[key] |= {} if values is None else {at: values}
        for key in CAPACITIES:
            parts[key][at] = getattr(one, key)
        for key, values in (one.labels or {}).items():
            labels[key][at] = values
        constraints[batch.slots[at]] = [_renumbered(constraint, one) for constraint in one.constraints]
        users.append((one.users.number, {key: getattr(one, field) for key, field in USER_KEYS.items()}))
        n_users += len(one.users.number)
        named |= one.user is not None or any("user" in constraint.where for constraint in one.constraints)
    cells = parts.pop("cell")
    places = {at: places_within(cell) for at, cell in cells.items()}
    shape = (len(batch), sample.n_cells, max(int(place.max()) for place in places.values()) + 1)
    within(limits.MOST_ARRAY_ENTRIES, int(np.prod(shape)), "entries", f"{path}: save it as a table, for {shape} makes")

    def stacked(found: dict[int, NDArray[Any]], padding: Any) -> NDArray[Any]:
        stack = np.full(shape, padding)
        for at, values in found.items():
            stack[at, cells[at], places[at]] = values
        return stack

    exact = all(not isinstance(slot, str) and float(slot) == slot for slot in batch.slots)  # as MATLAB's doubles
    variables: dict[str, Any] = {"slot": list(batch.slots) if exact else list(map(str, batch.slots))}
    for key in CAPACITIES:
        found, usual = parts.pop(key), getattr(sample, key)
        stack = np.array([found.get(at, usual) for at in range(len(batch))])
        variables[key] = usual if (stack == usual).all() else stack
    settings = _users_settings(users, named)
    if not settings:
        del parts["user"]
    if labels or any(constraints.values()):
        flat = {key: stacked(found, None).ravel() for key, found in labels.items()}
        settings |= {"format": 3, "labels": strict(flat, keep_inf=True)} | stored_constraints(constraints)
    variables |= {key: stacked(found, _PADDING.get(key, np.nan)) for key, found in parts.items()}
    return variables | _settings(path, sample, settings)


def _renumbered(constraint: Constraint, instance: Instance) -> Constraint:
    """In a stack, a slot's users are numbered without gaps."""
    if "user" not in constraint.where:
        return constraint
    users = np.flatnonzero(np.isin(instance.users.number, constraint.where["user"]))
    return constraint.changed(where={**constraint.where, "user": users})


def _users_settings(each: list[tuple[NDArray[Any], dict[str, Any]]], named: bool) -> dict[str, Any]:
    """From each slot's user numbers and values. There are none unless users are `named`, or their values differ."""
    shared, varying = each[0][1], any(is_list(value) for _, own in each for value in own.values())
    if not varying and all(own == shared for _, own in each):
        return {"format": 2, "users": {key: shared[key] for key in ("weight", "min_rate_mbps")}} if named else {}
    lists: dict[str, list[Any]] = {key: [] for key in USER_KEYS}
    for numbers, own in each:
        for key, value in own.items():
            same = map(str, range(len(numbers))) if value is None else [value] * len(numbers)
            lists[key] += [value[number] for number in numbers] if is_list(value) else same
    return {"format": 2, "users": lists}


def _of_prbs(instance: Instance, first: int) -> dict[str, Any]:
    owner = instance.operator + first
    return {"sinr_db": instance.sinr_db, "owner": owner, "dead": instance.dead, "min_bits": instance.min_bits}


def _settings(path: Path, instance: Instance, changes: dict[str, Any]) -> dict[str, Any]:
    with errors_at(str(path)):
        document = settings_document(instance) | {"cell_names": instance.cell_names} | changes
    text = json.dumps(strict({key: value for key, value in document.items() if key not in CAPACITIES}))
    return {"rate_table": instance.rate_table, OWN_SETTINGS: text}
