"""Instance fields as people give them, in a file or as options, and how one source overrides another."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cran_opt.files.formats.documents import check_keys, mapping
from cran_opt.messages import InputError, numbers, quoted, show
from cran_opt.network import Decoder, Instance, Operator
from cran_opt.network.instance import FIELDS

PRB_KEYS = ("cell", "operator", "sinr_db")
SETTINGS = tuple(key for key in FIELDS if key not in PRB_KEYS)
"""The fields that are not arrays over PRBs."""

_OPERATOR_KEYS = [field.name for field in dataclasses.fields(Operator)]
_DECODER_KEYS = [field.name for field in dataclasses.fields(Decoder)]


def as_fields(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with operators and decoder, which may be tables of keys, as the objects that Instance takes."""
    fields = layered(settings)
    if "operators" in fields:
        fields["operators"] = [Operator(**entry) for entry in fields["operators"]]
    if "decoder" in fields:
        fields["decoder"] = Decoder(**fields["decoder"])
    return fields


def override(instance: Instance, **changes: Any) -> Instance:
    """A copy with `changes`, as `layered` applies them."""
    base = {"operators": instance.operators, "decoder": instance.decoder}
    return instance.replace(**as_fields(layered(base, changes))) if changes else instance


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Each layer over those before it. A table for the decoder or an operator changes only the keys it has."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if key in SETTINGS and isinstance(value, np.ndarray):
                value = value.tolist()
            if key == "operators":
                value = _merged_operators(merged.get(key, []), _operator_entries(value))
            elif key == "decoder":
                value = merged.get(key, {}) | _decoder_entry(value)
            merged[key] = value
    return merged


def check_settings(settings: Mapping[str, Any]) -> None:
    """Check all that does not depend on the PRBs, so that an error is not blamed on the file that holds those."""
    fields = as_fields({"cloud_mbips": 0} | {key: value for key, value in settings.items() if key in SETTINGS})
    operators = fields.pop("operators", [Operator("any")])
    links = fields.pop("fronthaul_mbps", 0)
    if isinstance(links, list | tuple):
        links = numbers("fronthaul_mbps", links).max(initial=0)
    Instance(
        cell=[0], operator=[0], sinr_db=[0], operators=[op.name for op in operators], fronthaul_mbps=links, **fields
    )


def _decoder_entry(value: object) -> dict[str, Any]:
    return dataclasses.asdict(value) if isinstance(value, Decoder) else check_keys("decoder", value, _DECODER_KEYS)


def _operator_entries(value: object) -> list[dict[str, Any]]:
    if isinstance(value, Mapping):
        value = [mapping(f"operators.{name}", entry) | {"name": name} for name, entry in value.items()]
    if isinstance(value, str) or not isinstance(value, Sequence):
        raise InputError(f"operators must be a list, not {show(value)}")
    entries = []
    for index, item in enumerate(value):
        given = dataclasses.asdict(item) if isinstance(item, Operator) else item
        entry = check_keys(
            f"operators[{index}]", {"name": given} if isinstance(given, str) else given, _OPERATOR_KEYS, ["name"]
        )
        entries.append(entry | {"name": Operator(**entry).name})
    return entries


def _merged_operators(base: list[dict[str, Any]], changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Known names change those operators. A full list with new names replaces the operators in order."""
    old, new = {entry["name"]: entry for entry in base}, {entry["name"]: entry for entry in changes}
    if not base or len(new) < len(changes) or not changes:
        return changes  # Instance refuses repeated names and an empty list
    if new.keys() <= old.keys():
        return [entry | new.get(entry["name"], {}) for entry in base]
    moved = any(was != now and (was in new or now in old) for was, now in zip(old, new, strict=False))
    if len(changes) < len(base) or moved:
        raise InputError(
            f"unknown operator {quoted(name for name in new if name not in old)}: the operators are {quoted(old)}; "
            "name some of them, or list all in order to rename them"
        )
    return [(base[index] if index < len(base) else {}) | entry for index, entry in enumerate(changes)]
