"""What the user can say about how a file is to be read."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Annotated, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.fields import mapping, one_of, switch
from cran_opt.files.formats.conditions import Where, conditions
from cran_opt.files.formats.source import PathLike
from cran_opt.messages import InputError, is_list, notice, option, show, unknown, whole
from cran_opt.messages.keywords import Field, fields_of

Given = Mapping[str, Any]
"""The keywords of `load` that are given, over those of any config file."""

Markers = str | float | Collection[str | float]

_LEVELS = ("linear", "w", "mw", "db", "dbw", "dbm")
UNITS = {"sinr": ("db", "linear"), "gain": ("db", "linear", "amplitude"), "power": _LEVELS, "noise": _LEVELS}
_ROLES = {"owner": "operator", "sinr_db": "sinr", "gains": "gain", "prb_count": "count"}  # other names for them
_AXES = {"receiver": "rx", "transmitter": "tx", "drop": "slot", "time": "slot"}
_AXES_OF_A_SLOT = (["cell", "prb"], ["prb"], ["prb", "rx", "tx"], ["rbg", "user"], ["user"])


def _text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, not {show(value)}")
    return value


def _markers(_: str, value: Any) -> tuple[str, ...]:
    return tuple(str(item).strip() for item in (value if is_list(value) or isinstance(value, set | range) else [value]))


def _names(key: str, value: object) -> dict[str, str]:
    names = mapping(key, value).items()
    return {_ROLES.get(role, role): _text(f"the name for {role}", name) for role, name in names}


def _units(key: str, value: object) -> dict[str, str]:
    """A unit without a role is for the SINRs and the gains if it suits them, and otherwise for power and noise."""
    units: dict[str, str] = {}
    for role, given in ({"": value} if isinstance(value, str) else mapping(key, value)).items():
        unit = str(given).lower()
        if role and role not in UNITS:
            raise unknown("role in units", role, UNITS)
        if unit not in (known := UNITS.get(role, (*_LEVELS, "amplitude"))):
            raise unknown(f"{role} unit".strip(), given, known)
        roles = [role] if role else [each for each in ("sinr", "gain") if unit in UNITS[each]] or ["power", "noise"]
        units |= dict.fromkeys(roles, unit)
    return units


def _axes(_: str, value: object) -> tuple[str, ...]:
    given = re.split(r"[,\s]+", value.strip()) if isinstance(value, str) else value
    words = [str(axis).lower() for axis in given] if isinstance(given, Sequence) else []
    axes = tuple(_AXES.get(word, word) for word in words)
    if len(axes) < 2 or axes.count("slot") > 1 or sorted(a for a in axes if a != "slot") not in _AXES_OF_A_SLOT:
        known = "cell,prb or, for gains, rx,tx,prb, or, for an uplink slot, user,rbg"
        raise InputError(f"axes must be {known}, in the file's order and with slot for a batch, not {show(value)}")
    return axes


def _owners(key: str, value: object) -> object:
    if isinstance(value, str | os.PathLike):
        return value
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"owners must be a file, or each operator's number of PRBs per cell, not {show(value)}")
    return [whole(key, count, most=1e9) for count in value]


class ReadKeywords(TypedDict, total=False):
    """The keywords of `load` that say how to read a file of any model. It describes each."""

    names: Annotated[Mapping[str, str] | None, Field({}, _names)]
    units: Annotated[str | Mapping[str, str] | None, Field({}, _units)]
    axes: Annotated[str | Sequence[str] | None, Field(None, _axes)]
    power: Annotated["ArrayLike | None", Field(None)]
    noise: Annotated["ArrayLike | None", Field(None)]
    owners: Annotated[PathLike | Sequence[int] | None, Field(None, _owners)]
    first_index: Annotated[int | None, Field(None, partial(whole, most=1))]
    missing: Annotated[Markers | None, Field((), _markers)]
    skip_missing: Annotated[bool | None, Field(False, switch)]
    sheet: Annotated[str | None, Field(None, _text)]
    encoding: Annotated[str | None, Field(None, _text)]
    decimal: Annotated[str | None, Field(None, lambda _, mark: one_of("decimal mark", mark, (".", ",")))]
    where: Annotated[Where | None, Field((), lambda _, where: conditions(where))]
    slot: Annotated[str | None, Field(None, _text)]


READ_KEYS = fields_of(ReadKeywords)


class ReadOptions(SimpleNamespace):
    """An attribute for each of the `ReadKeywords`, with its checked value or its default."""

    def __init__(self, **values: Any) -> None:
        super().__init__(**{key: field.default for key, field in READ_KEYS.items()} | values)

    @property
    def no_markers(self) -> bool:
        """Whether the user vouches that numbers which look like markers are true values."""
        return "none" in (marker.lower() for marker in self.missing)

    def but(self, **changes: Any) -> "ReadOptions":
        return ReadOptions(**vars(self) | changes)

    def mention_unused(self, *unused: str) -> None:
        if given := [key for key in unused if repr(getattr(self, key)) != repr(READ_KEYS[key].default)]:
            notice(f"{', '.join(map(option, given))}: of no use for this file, and ignored")


def read_options(given: Given, roles: Collection[str]) -> ReadOptions:
    """The checked options. `roles` are the things that `names` may name."""
    stated = [key for key in READ_KEYS if given.get(key) is not None]
    options = ReadOptions(**{key: READ_KEYS[key].check(key, given[key]) for key in stated})
    if strange := [role for role in options.names if role not in roles]:
        raise unknown("role in names", strange[0], roles)
    return options
