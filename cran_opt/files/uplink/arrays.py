"""Slots from arrays of MATLAB or NumPy: `sinr_db[slot, user, RBG]`, beside a variable for each column of users."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.batch import Batch, Layout
from cran_opt.core.labels import OWN_LABELS
from cran_opt.files.formats import readings
from cran_opt.files.formats.array_files import ArrayFile
from cran_opt.files.formats.axes import fitted, in_order, worded
from cran_opt.files.formats.headings import Heading, find
from cran_opt.files.formats.labels import LABEL, label_columns_for
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Slots, slot_labels
from cran_opt.files.uplink import settings
from cran_opt.files.uplink.saving import read_saved
from cran_opt.messages import InputError, counted, notice, option, quoted
from cran_opt.network.names import array_labels
from cran_opt.uplink.document import SETTING_KEYS
from cran_opt.uplink.model import Uplink
from cran_opt.uplink.schedule import GRANT_COLUMNS

_AXES = ("slot", "user", "rbg")
_ROLES = settings.USER_ROLES | {"user": GRANT_COLUMNS["user"], "slot": ("slot", "slots")}


def read_arrays(file: ArrayFile, options: ReadOptions, given: Mapping[str, Any]) -> Batch:
    if file.settings:
        return read_saved(file, options, given)
    options.mention_unused("power", "noise", "owners")
    sinr, found, stored = _variables(file, options, given)
    values, axes = _with_axes(file.numbers(sinr.name), sinr.name, options)
    count, users, rbgs = values.shape
    labels = _slot_labels(file, found.pop("slot").name, count) if "slot" in found else range(count)
    slots = Slots(labels, np.arange(count).repeat(users * rbgs), "slot" in axes)

    def place(at: int) -> str:
        index = dict(zip(_AXES, np.unravel_index(at, values.shape), strict=True))
        return f"{sinr.name}[{', '.join(str(index[axis] + file.first) for axis in axes)}]"

    gaps, unit = readings.marked(values, options).ravel(), readings.unit_of("sinr", sinr.name, sinr.unit, options)
    readings.kept(gaps, place, options, "entries", slots.refuse)
    measured = np.where(gaps, np.nan, values.ravel().astype(float))
    sinr_db = readings.sinr_in_db(sinr.name, measured, unit, place, options, refuse=slots.refuse).reshape(values.shape)

    columns = {"cell": np.zeros((count, users), np.int64)}
    for role, heading in found.items():
        array = file.numbers(heading.name) if role in settings.BY_USER else file.read(heading.name)
        orders = [[axis for axis in axes if axis != "rbg"], ["user"], []]
        if (spread := fitted(array, {"slot": count, "user": users}, orders)) is None:
            raise InputError(f"{heading.name} has shape {array.shape}, but needs a value for each of the {users} users")
        if role in OWN_LABELS:
            named = array_labels(heading.name, spread, lambda at: f"user {at % users + file.first}")
            stored[f"{role}_names"], code = settings.numbered(role, named, str, options, given)
            spread = code.reshape(count, users)
            if len(lacking := np.argwhere((spread < 0) & ~np.isnan(sinr_db).all(axis=2))):
                raise InputError(f"{heading.name} has a gap for user {lacking[0, 1] + file.first}, who has an SINR")
        columns[role] = spread
    settings.doubt_power(columns, given)
    bare = settings.bare_slot(int(columns["cell"].max()) + 1, stored, given)
    if rbgs not in (1, needed := max(band.n_rbgs for band in bare.bands)):
        raise InputError(
            f"{sinr.name} is taken as {worded(axes)} and has {counted(rbgs, 'SINR')} for each user, but a cell has "
            f"{counted(needed, 'RBG')}: see {option('rbg')}, or {option('axes', 'slot,user')}"
        )

    entries_of, user_names = slots.split(np.arange(len(gaps))), stored.get("user_names", list(map(str, range(users))))

    def make(at: int) -> Uplink:
        entries_of(at)  # raises the slot's fault
        there = np.flatnonzero(~np.isnan(sinr_db[at]).all(axis=1))
        fields = {role: column[at, there] for role, column in columns.items()}
        fields |= {
            "sinr_db": sinr_db[at, there] if rbgs > 1 else sinr_db[at, there, 0],
            "user_names": [user_names[user] for user in fields.pop("user", there)],
            "labels": {role.removeprefix(LABEL): fields.pop(role) for role in columns if role.startswith(LABEL)},
        }
        return settings.measured_slot(bare, stored | fields, given)

    return Batch.lazy(make, labels, Layout(labels, slots.stacked))


def _variables(
    file: ArrayFile, options: ReadOptions, given: Mapping[str, Any]
) -> tuple[Heading, dict[str, Heading], dict[str, Any]]:
    """The variable of the SINRs, those of the other roles, and the settings that have a variable."""
    names, chosen = list(file.shapes), {**options.names, **({"slot": options.slot} if options.slot else {})}
    found = {role: one for role in _ROLES if (one := find(role, names, _ROLES, chosen, "variable"))}
    if "sinr" not in found and len(names) != 1:
        raise InputError(f"no variable sinr_db among {quoted(names)}: {option('names', {'sinr': 'NAME'})} names it")
    sinr = found.pop("sinr", None) or Heading(0, names[0])
    found |= label_columns_for(given, OWN_LABELS)(names)
    stored = {key: _setting(key, file.read(key)) for key in {*names} & {*SETTING_KEYS} & {*settings.KEYS}}
    read = {sinr.name, *stored, *(one.name for one in found.values()), *Uplink.answer_keys}
    if ignored := [name for name in names if name not in read]:
        notice(f"not read: the variables {quoted(ignored)}; if one plays a role, see {option('names')}")
    return sinr, found, stored


def _with_axes(values: NDArray[Any], name: str, options: ReadOptions) -> tuple[NDArray[Any], tuple[str, ...]]:
    """As [slot, user, RBG], and the axes that the file has. MATLAB's vectors have two axes, and it drops a last one."""
    flat = values.ndim <= 2 and values.size == max(values.shape, default=1)
    axes = options.axes or (("user",) if flat else _AXES[-values.ndim :])
    values = values.ravel() if len(axes) == 1 else values
    if not {"user"} <= {*axes} <= {*_AXES} or values.ndim > len(axes):
        raise InputError(f"{name} has shape {values.shape}, which does not fit {worded(axes)}: see {option('axes')}")
    if not options.axes:
        notice(f"{name} is taken as {worded(axes)}; {option('axes')} changes that")
    return in_order(values.reshape(values.shape + (1,) * (len(axes) - values.ndim)), axes, _AXES), axes


def _slot_labels(file: ArrayFile, name: str, count: int) -> Any:
    labels = slot_labels(file.texts(name), name)
    if not len(labels) == len(set(labels)) == count:
        raise InputError(f"{name} must give each of the {count:,} slots a label of its own")
    return labels


def _setting(key: str, values: NDArray[Any]) -> Any:
    if key == "contiguous" and values.dtype.kind in "iuf":  # MATLAB may hold it as a number
        values = values != 0
    return values.item() if values.size == 1 and key != "cell_names" else values.ravel().tolist()
