"""The parameters that a study can fix or vary, and the instance that their values make."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from itertools import product
from pathlib import Path
from typing import Any

from cran_opt.files.decoder_tables import TABLE_OPTIONS
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.tables import is_table
from cran_opt.files.instances.settings import DECODER_KEYS, SETTINGS, layered, override
from cran_opt.files.laws import LAWS, with_laws
from cran_opt.messages import InputError, show, unknown
from cran_opt.network import Instance, Operator
from cran_opt.network.drops import SCENARIO, generate
from cran_opt.network.fields import USER_VALUES

Values = dict[str, Any]
"""Parameters by their dotted names: "distance", "decoder.zeta", "operators.revenue", "operators.B.weight"."""

_INSTANCE = (*(key for key in SETTINGS if key not in ("operators", "cell_names", *USER_VALUES)), "prbs_per_user")
_USERS = {"users.weight": "user_weight", "users.min_rate_mbps": "user_min_rate_mbps"}
_DECODER = tuple(f"decoder.{key}" for key in DECODER_KEYS)
_OPERATOR = tuple(field.name for field in fields(Operator) if field.name != "name")
_READING = ("target_bler", "decoder_where", "decoder_names.ROLE")
_KNOWN = (*SCENARIO, *_INSTANCE, *_USERS, *_DECODER, *_READING, *(f"operators.{key}" for key in _OPERATOR))

Laws = Mapping[tuple[str, ...], Any]
"""The decoders and quantisers of a study, by their parameter, the name or file that it gives, and how that is read."""


def flatten(place: str, table: object, prefix: str = "") -> Values:
    """A table's entries under dotted names, so that `decoder.zeta` means the same quoted or not."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} must be a table, not {show(table)}")
    if prefix.count(".") > 8:
        raise InputError(f"{place}: {prefix[:-1]} is nested too deeply to be a parameter")
    flat: Values = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        found = flatten(place, value, f"{name}.") if isinstance(value, Mapping) and value else {name: _plain(value)}
        if twice := flat.keys() & found.keys():
            raise InputError(f"{place} sets {min(twice)} twice")
        flat |= found
    return flat


def _plain(value: Any) -> Any:
    """Arrays, ranges and tuples from a study written in Python become what TOML would give."""
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def require_known(name: str, *, files: bool) -> None:
    """Raise InputError unless `name` is a parameter. Instances from `files` have no scenario."""
    if files and name in SCENARIO:
        raise InputError(f"{name} shapes generated drops, so it cannot go with instances")
    if name.startswith("operators.") and name.rpartition(".")[2] in _OPERATOR:
        return
    if name not in _KNOWN and not name.startswith("decoder_names."):
        raise unknown("parameter", name, (*_KNOWN, "operators.NAME.weight"))


def read_laws(steps: Iterable[Values], folder: Path) -> Laws:
    """Each law that the `steps` name, read once. The first step has the values that all points share."""
    network, *points = steps
    laws = {}
    for values in (network | point for point in points):
        for kind in LAWS.keys() & values.keys():
            if not isinstance(values[kind], str):
                raise InputError(f'{kind} must be a name, a table\'s file or "FILE.py:CLASS", not {show(values[kind])}')
            if (key := _law_key(kind, values)) not in laws:
                laws[key] = with_laws({kind: values[kind], **_table_options(values)}, ReadOptions(), folder)[kind]
    return laws


def _table_options(values: Values) -> Values:
    options = {key: values[key] for key in TABLE_OPTIONS if key in values}
    names = {key.partition(".")[2]: name for key, name in values.items() if key.startswith("decoder_names.")}
    return options | {"decoder_names": names} if names else options


def _law_key(kind: str, values: Values) -> tuple[str, ...]:
    options = _table_options(values) if kind == "decoder" and is_table(values[kind]) else {}
    return kind, values[kind], *map(str, options.items())


def grid_points(axes: Iterable[Iterable[Values]]) -> list[Values]:
    """Each combination of a step from every axis, the last axis fastest."""
    return [{key: value for step in steps for key, value in step.items()} for steps in product(*axes)]


def drawn(values: Values, seed: int) -> Instance:
    """The drop of the scenario among these `values`."""
    return generate(seed=seed, **{key: values[key] for key in SCENARIO if key in values})


def applied(instance: Instance, values: Values, laws: Laws) -> Instance:
    """`instance` with these parameters in place of its own. A named operator's value wins over one for all."""
    changes = {key: laws[_law_key(key, values)] if key in LAWS else values[key] for key in _INSTANCE if key in values}
    changes |= {field: values[key] for key, field in _USERS.items() if key in values}
    decoder = {key.removeprefix("decoder."): values[key] for key in _DECODER if key in values}
    owners = {op.name: op for op in instance.operators}
    for key in sorted((key for key in values if key.startswith("operators.")), key=lambda key: key.count(".")):
        name, _, field = key.removeprefix("operators.").rpartition(".")
        if name and name not in owners:
            raise unknown("operator", name, owners)
        for chosen in [name] if name else list(owners):
            owners[chosen] = replace(owners[chosen], **{field: values[key]})
    return override(instance, **layered(changes, {"decoder": decoder}), operators=list(owners.values()))


def as_cell(value: object) -> Any:
    """A parameter's value as a table shows it: a list becomes "5/10/15"."""
    if isinstance(value, bool):
        return str(value).lower()
    return "/".join(map(str, value)) if isinstance(value, list) else value


def describe(values: Values) -> str:
    return ", ".join(f"{key} = {as_cell(value)}" for key, value in values.items())
