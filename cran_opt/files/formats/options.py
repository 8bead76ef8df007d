"""What the user can say about how a file is to be read."""

import dataclasses
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cran_opt.files.formats.conditions import Condition, conditions
from cran_opt.files.formats.documents import mapping
from cran_opt.messages import InputError, is_list, notice, option, show, unknown, whole

Given = Mapping[str, Any]
"""The keywords of `load` that are given, over those of any config file."""

Markers = str | float | Collection[str | float]

_LEVELS = ("linear", "w", "mw", "db", "dbw", "dbm")
UNITS = {"sinr": ("db", "linear"), "gain": ("db", "linear", "amplitude"), "power": _LEVELS, "noise": _LEVELS}
_AXES = {"receiver": "rx", "transmitter": "tx", "drop": "slot", "time": "slot"}  # other names for them
_AXIS_SETS = (
    "cell prb",
    "cell prb slot",
    "prb slot",
    "prb rx tx",
    "prb rx slot tx",
    "rbg user",
    "slot user",
    "rbg slot user",
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `load` that are not Instance fields. docs/file-formats.md explains each."""

    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    axes: tuple[str, ...] | None = None
    power: Any = None
    noise: Any = None
    owners: Any = None
    first_index: int | None = None
    missing: tuple[str, ...] = ()
    skip_missing: bool = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    where: tuple[Condition, ...] = ()
    slot: str | None = None

    @property
    def no_markers(self) -> bool:
        """Whether the user vouches that numbers which look like markers are true values."""
        return "none" in (marker.lower() for marker in self.missing)

    def but(self, **changes: Any) -> "ReadOptions":
        return dataclasses.replace(self, **changes)

    def mention_unused(self, *unused: str) -> None:
        if given := [key for key in unused if repr(getattr(self, key)) != repr(getattr(ReadOptions(), key))]:
            notice(f"{', '.join(map(option, given))}: of no use for this file, and ignored")


READ_KEYS = tuple(entry.name for entry in dataclasses.fields(ReadOptions))


def read_options(given: Given, roles: Collection[str]) -> ReadOptions:
    """The checked options. `roles` are the things that `names` may name."""
    values = {key: value for key, value in given.items() if key in READ_KEYS and value is not None}
    for key in ("sheet", "encoding", "decimal", "slot"):
        if key in values and not isinstance(values[key], str):
            raise InputError(f"{key} must be text, not {show(values[key])}")
    if values.get("decimal", ".") not in (".", ","):
        raise InputError(f"decimal must be '.' or ',', not {show(values['decimal'])}")
    if not isinstance(values.get("skip_missing", False), bool):
        raise InputError(f"skip_missing must be true or false, not {show(values['skip_missing'])}")
    checks: dict[str, Callable[[Any], Any]] = {
        "names": lambda value: _names(value, roles),
        "units": _units,
        "axes": _axes,
        "missing": _markers,
        "first_index": lambda value: whole("first_index", value, most=1),
        "owners": _owners,
        "where": conditions,
    }
    return ReadOptions(**{key: checks[key](value) if key in checks else value for key, value in values.items()})


def _markers(value: Any) -> tuple[str, ...]:
    return tuple(str(item).strip() for item in (value if is_list(value) or isinstance(value, set | range) else [value]))


def _names(value: object, roles: Collection[str]) -> dict[str, str]:
    names = {}
    for given, name in mapping("names", value).items():
        role = {"owner": "operator", "sinr_db": "sinr", "gains": "gain", "prb_count": "count"}.get(given, given)
        if role not in roles:
            raise unknown("role in names", given, roles)
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"names: {given} must be the name of a column or variable, not {show(name)}")
        names[role] = name
    return names


def _units(value: object) -> dict[str, str]:
    units = {}
    for role, given in ({"": value} if isinstance(value, str) else mapping("units", value)).items():
        unit = str(given).lower()
        roles = [role] if role else [key for key in ("sinr", "gain") if unit in UNITS[key]] or ["power", "noise"]
        for each in roles:
            if each not in UNITS:
                raise unknown("role in units", each, UNITS)
            if unit not in UNITS[each]:
                raise unknown(f"{role} unit".strip(), given, UNITS[role] if role else (*_LEVELS, "amplitude"))
            units[each] = unit
    return units


def _axes(value: object) -> tuple[str, ...]:
    given = re.split(r"[,\s]+", value.strip()) if isinstance(value, str) else value
    words = [str(axis).lower() for axis in given] if isinstance(given, Sequence) else []
    axes = tuple(_AXES.get(word, word) for word in words)
    if " ".join(sorted(axes)) not in _AXIS_SETS:
        raise InputError(
            f"axes must be cell,prb or, for gains, rx,tx,prb, or, for an uplink slot, user,rbg, in the file's order "
            f"and with slot for a batch, not {show(value)}"
        )
    return axes


def _owners(value: object) -> object:
    if isinstance(value, str | os.PathLike):
        return value
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"owners must be a file, or each operator's number of PRBs per cell, not {show(value)}")
    return [whole("owners", count, most=1e9) for count in value]
