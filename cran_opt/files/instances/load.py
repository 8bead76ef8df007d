"""Reading an instance from any file that can hold one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from cran_opt import baselines
from cran_opt.files.formats.array_files import ARRAY_SUFFIXES
from cran_opt.files.formats.documents import check_format, check_keys, read_document
from cran_opt.files.formats.options import READ_KEYS, Markers, read_options
from cran_opt.files.formats.rows import TABLE_SUFFIXES
from cran_opt.files.formats.source import PathLike, reading, unknown_suffix
from cran_opt.files.instances.arrays import read_prb_arrays
from cran_opt.files.instances.channels import ROLES
from cran_opt.files.instances.document import INSTANCE_FORMAT, read_instance_document
from cran_opt.files.instances.settings import SETTINGS, check_settings, layered
from cran_opt.files.instances.table import read_prb_table
from cran_opt.messages import checks_keywords
from cran_opt.network import Decoder, Floats, Instance, Operator

_BASELINE = "baseline:"
KEYS = (*SETTINGS, "floor_at_zero", *READ_KEYS)
_READERS = {
    **dict.fromkeys((".json", ".toml"), read_instance_document),
    **dict.fromkeys(TABLE_SUFFIXES, read_prb_table),
    **dict.fromkeys(ARRAY_SUFFIXES, read_prb_arrays),
}


@checks_keywords
def load(
    path: PathLike,
    *,
    config: PathLike | None = None,
    cloud_mbips: float | None = None,
    fronthaul_mbps: ArrayLike | None = None,
    operators: Sequence[Operator | str | Mapping[str, Any]] | Mapping[str, Mapping[str, Any]] | None = None,
    provider_weight: float | None = None,
    rates: str | Sequence[float] | Floats | None = None,
    max_bits: int | None = None,
    idle: str | None = None,
    decoder: Decoder | Mapping[str, Any] | None = None,
    floor_at_zero: bool | None = None,
    n_re: float | None = None,
    cell_names: Sequence[str] | None = None,
    names: Mapping[str, str] | None = None,
    units: str | Mapping[str, str] | None = None,
    axes: str | Sequence[str] | None = None,
    power: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    owners: PathLike | Sequence[int] | None = None,
    first_index: int | None = None,
    missing: Markers | None = None,
    skip_missing: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read an instance, and log what is assumed. The parameters of `Instance` supply or override the file's values.

    Args:
        path: A JSON or TOML file, a table of PRBs, a file of arrays, or "baseline:NAME".
        config: A TOML file with any of these parameters, for those that are not given here.
        floor_at_zero: Sets that one field of the decoder.
        names: The column or variable for a role, as in {"sinr": "ul_sinr"}.
        units: "db", "linear" or "amplitude"; or the unit for each role, as in {"noise": "dbm"}.
        axes: The order of an array's axes, such as "prb,cell" for SINRs or "prb,rx,tx" for gains.
        power: The transmit power for gains: in W, or as text with its unit, such as "20dBm".
        noise: The noise power of one PRB, likewise.
        owners: Each operator's number of PRBs in every cell, or a file with an array of owners.
        first_index: The number of the first operator, 0 or 1, where both would fit.
        missing: What marks a missing reading, such as -101 or "n/a", or a list of such markers.
        skip_missing: Whether to leave out the PRBs with a missing reading.
        sheet: The sheet of a workbook.
        encoding: The code page of a file that is not Unicode, such as "cp1251".
        decimal: The decimal mark, "." or ",", where the file leaves it open.
    """
    given = with_config(config, {key: value for key, value in locals().items() if key in KEYS})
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
    stored = _folded(check_keys("", document, ("format", *KEYS)))
    stored.pop("format", None)
    check_settings(stored)
    how = read_options(stored, ROLES)
    if isinstance(how.owners, str):
        stored["owners"] = path.parent / how.owners
    return stored | {"names": how.names, "units": how.units}
