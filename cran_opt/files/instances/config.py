"""The keywords of `load`, over those of a config file, checked for one model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cran_opt.core.constraints import as_constraints
from cran_opt.core.fields import INSTANCE_FORMAT, check_format, check_keys, mapping
from cran_opt.files import formats
from cran_opt.files.formats import READ_KEYS, Given, PathLike, read_options
from cran_opt.files.formats.source import as_path
from cran_opt.files.instances.models import MODELS, files_of
from cran_opt.files.instances.settings import layered
from cran_opt.files.laws import LAWS, names_a_file
from cran_opt.messages import InputError, listed, option, unsaid

_OF_ALL = ("model", "constraints", *READ_KEYS)
KEYS = tuple(dict.fromkeys((*_OF_ALL, *(key for files in MODELS.values() for key in files.keys))))


def with_config(config: PathLike | None, keywords: Given) -> dict[str, Any]:
    """The `keywords` that are not None, over those of the `config` file. A table changes only the keys that it has."""
    given = {key: value for key, value in keywords.items() if value is not None}
    if config is None:
        return given
    with formats.reading(config) as file:
        stored = _read_config(file)
    if isinstance(given.get("decoder"), Mapping) and "floor_at_zero" in given["decoder"]:
        stored.pop("floor_at_zero", None)  # it is the same setting under another key
    for key in stored.keys() & given.keys():
        old, new = stored[key], given[key]
        if key == "constraints":
            given[key] = (*old, *as_constraints(new))
        elif key == "operators":
            given |= layered({key: old}, {key: new})
        elif key == "units":
            given[key] = {**read_options({key: old}, ()).units, **read_options({key: new}, ()).units}
        elif key == "names":
            given[key] = mapping(key, old) | mapping(key, new)
        elif key == "decoder" and isinstance(new, Mapping) and not new.keys() & {"name", "table"}:
            given[key] = {**(old if isinstance(old, Mapping) else {"law": old}), **new}
    return stored | given


def prepared(model: str, config: PathLike | None, keywords: Given) -> Given:
    """The same, checked for the `model` and with its laws read. An error names the config file if that is at fault."""
    try:
        return _prepared(model, with_config(config, keywords))
    except InputError as error:
        stored = with_config(config, {})
        try:
            with unsaid():
                _prepared(model, stored)
        except InputError as own:
            if str(own) == str(error):
                raise InputError(f"{config}: {error}") from None
        raise error from None


def _prepared(model: str, given: dict[str, Any]) -> Given:
    files = files_of(model)
    if foreign := [key for key in given if key not in (*_OF_ALL, *files.keys)]:
        takers = [option("model", name) for name, other in MODELS.items() if foreign[0] in other.keys]
        raise InputError(f"{option(foreign[0])} does not apply to the model {model}, but to {listed(takers)}")
    read_options(given, files.roles)
    return files.prepare(given | {"constraints": as_constraints(given.get("constraints"))})


def _read_config(path: Path) -> dict[str, Any]:
    """The paths in it start from its own folder."""
    stored = check_keys("", formats.read_document(path), ("format", *KEYS))
    check_format(stored, INSTANCE_FORMAT)
    stored.pop("format", None)
    for key, value in stored.items():
        if isinstance(value, str) and (key == "owners" or (key in LAWS and names_a_file(value))):
            stored[key] = str(path.parent / as_path(value))
    if "constraints" in stored:
        stored["constraints"] = as_constraints(stored["constraints"])
    return stored
