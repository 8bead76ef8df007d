"""The parameters that a study can fix or vary, its grid, and the keywords of `load` that their values stand for."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import date
from itertools import product
from typing import Any

from cran_opt.core.constraints import Constraint, as_constraints
from cran_opt.files.instances.models import ModelFiles
from cran_opt.files.laws import names_a_file
from cran_opt.messages import InputError, errors_at, show, unknown
from cran_opt.network import Operator

Values = dict[str, Any]
"""Parameters by their dotted names: "distance", "decoder.zeta", "operators.B.weight", "constraints.pool.at_most"."""

MOST_POINTS = 100_000

_USERS = {"users.weight": "user_weight", "users.min_rate_mbps": "user_min_rate_mbps"}
_NAMES_OF = {
    **{key: [name] for name, key in _USERS.items()},
    "cell_names": [],
    "constraints": ["constraints", "constraints.NAME", "constraints.NAME.where.LABEL"]
    + [f"constraints.NAME.{key}" for key in ("sum", "per", "at_most", "at_least")],
    "decoder": ["decoder", "decoder.KEY"],
    "decoder_names": ["decoder_names.ROLE"],
    "operators": [f"operators.{one}{field.name}" for one in ("", "NAME.") for field in fields(Operator)[1:]],
}
"""The parameters for those keywords that are not parameters themselves. A word in capitals stands for any."""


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
    """Arrays, ranges, paths and Constraints from a study written in Python become what TOML would give."""
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Constraint):
        return value.to_dict()
    if hasattr(value, "tolist"):
        return value.tolist()
    if not isinstance(value, str | int | float | date | os.PathLike | None):
        raise InputError(f'{show(value)} is no number, text or list: give a law by its name, file or "FILE.py:CLASS"')
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def read_axes(grid: object) -> list[list[Values]]:
    """One axis for each list. In a list of tables, the parameters of each table change together."""
    axes = []
    for name, steps in flatten("grid", grid).items():
        if not isinstance(steps, list) or not steps:
            raise InputError(f"grid.{name} must be a list of values, not {show(steps)}; fixed ones go under [network]")
        together = isinstance(steps[0], Mapping) and "sum" not in steps[0]  # as a constraint has
        axis = [flatten(f"grid.{name}[{i}]", step) if together else {name: step} for i, step in enumerate(steps)]
        seen = set()
        for i, step in enumerate(axis):
            if not step or step.keys() != axis[0].keys():
                raise InputError(f"grid.{name}[{i}] must set the same parameters as the others, and at least one")
            if (values := repr([step[key] for key in axis[0]])) in seen:
                raise InputError(f"grid.{name} has {describe(step)} twice")
            seen.add(values)
        axes.append(axis)
    return axes


def grid_points(axes: list[list[Values]]) -> list[Values]:
    """Each combination of a step from every axis, the last axis fastest."""
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise InputError(f"the grid has {count:,} points, but the limit is {MOST_POINTS:,}")
    return [{key: value for step in steps for key, value in step.items()} for steps in product(*axes)]


def require_known(names: list[str], models: Iterable[ModelFiles], *, files: bool) -> None:
    """Raise InputError unless each name is a parameter of one of the models, and is set once."""
    scenario = [key for model in models for key in model.scenario]
    keys = dict.fromkeys([*(key for model in models for key in model.keys), "constraints"])
    known = [*scenario, *(name for key in keys for name in _NAMES_OF.get(key, [key]))]
    pattern = re.sub(
        "[A-Z]+", ".+", "|".join(map(re.escape, known)).replace(r"constraints\.NAME", r"constraints\.[^.]+")
    )
    for name, count in Counter(names).items():
        if files and name in scenario:
            raise InputError(f"{name} shapes generated drops, so it cannot go with instances")
        if not re.fullmatch(pattern, name):
            raise unknown("parameter", name, dict.fromkeys(known))
        if count > 1:
            raise InputError(f"{name} is set twice: keep it under [network] or on one axis of [grid]")


def under(head: str, values: Values) -> Values:
    """The values whose names start with `head` and a dot, by the rest of their names."""
    return {name.removeprefix(f"{head}."): value for name, value in values.items() if name.startswith(f"{head}.")}


def keywords(values: Values) -> dict[str, Any]:
    """All but the operators and the constraints, as `load` takes them."""
    given = {_USERS.get(name, name): value for name, value in values.items() if name in _USERS or "." not in name}
    if parameters := under("decoder", values):
        law = given.get("decoder", {})
        named = {"law" if names_a_file(law) else "name": law} if isinstance(law, str) else law
        given["decoder"] = {**named, **parameters} if isinstance(named, Mapping) else {"law": law, **parameters}
    if columns := under("decoder_names", values):
        given["decoder_names"] = columns
    return {key: value for key, value in given.items() if key not in ("instance", "constraints")}


def constraints_of(values: Values) -> list[Constraint]:
    """Those that are listed, and those with a name. A number for a name means one of an instance's own."""
    names = dict.fromkeys(name.partition(".")[0] for name in under("constraints", values))
    named = [changed_constraint(name, None, values) for name in names if not name.isdecimal()]
    return [*as_constraints(values.get("constraints")), *named]


def changed_constraint(name: str, stated: Constraint | None, values: Values) -> Constraint:
    """The constraint of this name, with the keys that are set one by one in place of its own."""
    with errors_at(place := f"constraints.{name}"):
        whole = as_constraints(values.get(place, stated))
        if whole[1:]:
            raise InputError(f"a name stands for one constraint, not {len(whole)}")
        keys = whole[0].to_dict() if whole else {}
        keys |= {key: value for key, value in under(place, values).items() if "." not in key}
        if "sum" not in keys:
            raise InputError(f'state the constraint too, as in {place} = "mbips <= 9"')
        return Constraint(**keys | {"where": keys.get("where", {}) | under(f"{place}.where", values)})


def as_cell(value: object) -> Any:
    """A parameter's value as a table shows it: a list becomes "5/10/15"."""
    if isinstance(value, Mapping):
        return describe(value)
    if isinstance(value, list):
        return "/".join(str(as_cell(item)) for item in value) or "none"
    return str(value).lower() if isinstance(value, bool) else value


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {as_cell(value)}" for key, value in values.items())
