"""Reading an instance from any file that can hold one."""

from pathlib import Path
from typing import Any

from cran_opt import baselines
from cran_opt.files.formats.array_files import ARRAY_SUFFIXES
from cran_opt.files.formats.documents import check_format, check_keys, read_document
from cran_opt.files.formats.options import READ_KEYS, read_options
from cran_opt.files.formats.rows import TABLE_SUFFIXES
from cran_opt.files.formats.source import PathLike, reading, unknown_suffix
from cran_opt.files.instances.arrays import read_prb_arrays
from cran_opt.files.instances.channels import ROLES
from cran_opt.files.instances.document import INSTANCE_FORMAT, read_instance_document
from cran_opt.files.instances.settings import SETTINGS, check_settings, layered
from cran_opt.files.instances.table import read_prb_table
from cran_opt.messages.errors import unknown
from cran_opt.network.instance import Instance

_BASELINE = "baseline:"
_KEYS = (*SETTINGS, "floor_at_zero", *READ_KEYS)
_READERS = {
    **dict.fromkeys((".json", ".toml"), read_instance_document),
    **dict.fromkeys(TABLE_SUFFIXES, read_prb_table),
    **dict.fromkeys(ARRAY_SUFFIXES, read_prb_arrays),
}


def load(path: PathLike, *, config: PathLike | None = None, **options: Any) -> Instance:
    """The instance in a JSON or TOML file, a table of PRBs or a file of arrays, or the one named "baseline:NAME".

    `options` are Instance fields, which supply or override the file's (cloud_mbips, fronthaul_mbps, operators, ...),
    and how to read it: names, units, axes, power, noise, owners, first_index, missing, skip_missing, sheet, encoding
    and decimal. `config` is a TOML file with any of these, over which `options` prevail. What is assumed is logged.
    """
    given = with_config(config, options)
    how = read_options(given, ROLES)
    settings = {key: value for key, value in given.items() if key in SETTINGS}
    if isinstance(path, str) and path.startswith(_BASELINE):
        path = baselines.path(path.removeprefix(_BASELINE))
    with reading(path) as file:
        if file.suffix.lower() not in _READERS:
            raise unknown_suffix(file, _READERS)
        return _READERS[file.suffix.lower()](file, how, settings)


def with_config(config: PathLike | None, options: dict[str, Any]) -> dict[str, Any]:
    """The checked `options`, over those of the `config` file. None stands for an option that is not given."""
    for key in options.keys() - set(_KEYS):
        raise unknown("option", key, (*_KEYS, "config"))
    options = _folded({key: value for key, value in options.items() if value is not None})
    check_settings(options)
    if config is None:
        return options
    with reading(config) as file:
        stored = _read_config(file)
    asked = read_options(options, ROLES)
    both = {key: {**stored[key], **getattr(asked, key)} for key in ("names", "units")}
    return layered(stored, options, both)


def _folded(given: dict[str, Any]) -> dict[str, Any]:
    """`floor_at_zero` is an option of its own, but a field of the decoder."""
    decoder = {"decoder": {"floor_at_zero": given.pop("floor_at_zero")}} if "floor_at_zero" in given else {}
    return layered(given, decoder)


def _read_config(path: Path) -> dict[str, Any]:
    document = read_document(path)
    check_format(document, INSTANCE_FORMAT)
    stored = _folded(check_keys("", document, ("format", *_KEYS)))
    stored.pop("format", None)
    check_settings(stored)
    how = read_options(stored, ROLES)
    if isinstance(how.owners, str):
        stored["owners"] = path.parent / how.owners
    return stored | {"names": how.names, "units": how.units}
