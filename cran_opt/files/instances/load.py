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
from cran_opt.files.instances.settings import SETTINGS, check_settings, layered, override
from cran_opt.files.instances.table import USER_ROLES, read_prb_table
from cran_opt.files.laws import with_laws
from cran_opt.messages import checks_keywords, notice, option
from cran_opt.network import Decoder, Floats, Instance, Operator
from cran_opt.network.instance import USER_VALUES
from cran_opt.network.quantisers import Quantiser, QuantiserTable

_BASELINE = "baseline:"
KEYS = (*SETTINGS, "floor_at_zero", "prbs_per_user", *READ_KEYS)
_ROLES = {**ROLES, **USER_ROLES}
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
    decoder: Decoder | PathLike | Mapping[str, Any] | None = None,
    floor_at_zero: bool | None = None,
    n_re: float | None = None,
    cell_names: Sequence[str] | None = None,
    quantiser: Quantiser | QuantiserTable | PathLike | Mapping[str, Any] | None = None,
    utility: str | None = None,
    user_weight: ArrayLike | None = None,
    user_min_rate_mbps: ArrayLike | None = None,
    user_names: Sequence[str] | None = None,
    prbs_per_user: int | None = None,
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
        decoder: Also a table of measurements such as "decoder.csv", or "FILE.py:CLASS".
        quantiser: Likewise.
        floor_at_zero: Sets that one field of the decoder.
        prbs_per_user: Puts each operator's PRBs in a cell into users of this many, as `Instance.grouped` does.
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
    how = read_options(given, _ROLES)
    late = (
        {key: given.pop(key) for key in ("prbs_per_user", *USER_VALUES) if key in given}
        if "prbs_per_user" in given
        else {}
    )
    settings = {key: value for key, value in given.items() if key in SETTINGS}
    if isinstance(path, str) and path.startswith(_BASELINE):
        path = baselines.path(path.removeprefix(_BASELINE))
    with reading(path) as file:
        if file.suffix.lower() not in _READERS:
            raise unknown_suffix(file, _READERS)
        instance = override(_READERS[file.suffix.lower()](file, how, settings), **late)
    if instance.decoder.rates and instance.rates not in ("lte", instance.decoder.rates):
        notice(f"the decoder's table sets the rates, so {option('rates')} has no effect")
    return instance


def with_config(config: PathLike | None, options: dict[str, Any]) -> dict[str, Any]:
    """The checked `options`, over those of the `config` file. None stands for an option that is not given."""
    options = {key: value for key, value in options.items() if value is not None}
    options = _folded(with_laws(options, read_options(options, _ROLES)))
    check_settings(options)
    if config is None:
        return options
    with reading(config) as file:
        stored = _read_config(file)
    asked = read_options(options, _ROLES)
    both = {key: {**stored[key], **getattr(asked, key)} for key in ("names", "units")}
    return layered(stored, options, both)


def _folded(given: dict[str, Any]) -> dict[str, Any]:
    """`floor_at_zero` is an option of its own, but a field of the decoder."""
    decoder = {"decoder": {"floor_at_zero": given.pop("floor_at_zero")}} if "floor_at_zero" in given else {}
    return layered(given, decoder)


def _read_config(path: Path) -> dict[str, Any]:
    document = read_document(path)
    check_format(document, INSTANCE_FORMAT)
    stored = check_keys("", document, ("format", *KEYS))
    stored = _folded(with_laws(stored, read_options(stored, _ROLES), path.parent))
    stored.pop("format", None)
    check_settings(stored)
    how = read_options(stored, _ROLES)
    if isinstance(how.owners, str):
        stored["owners"] = path.parent / how.owners
    return stored | {"names": how.names, "units": how.units}
