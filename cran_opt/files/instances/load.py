"""Reading an instance or a batch from any file that can hold one."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike

from cran_opt import baselines
from cran_opt.files.formats.array_files import ARRAY_SUFFIXES
from cran_opt.files.formats.conditions import Where
from cran_opt.files.formats.documents import check_format, check_keys, read_document
from cran_opt.files.formats.options import READ_KEYS, Markers, read_options
from cran_opt.files.formats.rows import TABLE_SUFFIXES
from cran_opt.files.formats.source import PathLike, reading, unknown_suffix
from cran_opt.files.instances.arrays import read_prb_arrays
from cran_opt.files.instances.channels import ROLES
from cran_opt.files.instances.document import INSTANCE_FORMAT, read_instance_document
from cran_opt.files.instances.settings import SETTINGS, check_settings, layered, override
from cran_opt.files.instances.table import ROLES as COLUMN_ROLES
from cran_opt.files.instances.table import read_prb_table
from cran_opt.files.laws import with_laws
from cran_opt.messages import InputError, Mendable, keywords_of, notice, option, retry, unsaid
from cran_opt.messages.keywords import takes
from cran_opt.network import Decoder, Instance, Operator, limits
from cran_opt.network.batch import Batch
from cran_opt.network.fields import Settings, around_grouping
from cran_opt.network.quantisers import Quantiser, QuantiserTable

_BASELINE = "baseline:"
_TRIAL_BYTES = 4 * limits.MIB  # a remedy is tried out on a file up to this size
_MOST_TRIALS = 4
KEYS = (*SETTINGS, "floor_at_zero", "prbs_per_user", *READ_KEYS)
_ROLES = {**ROLES, **COLUMN_ROLES}
_READERS = {
    **dict.fromkeys((".json", ".toml"), read_instance_document),
    **dict.fromkeys(TABLE_SUFFIXES, read_prb_table),
    **dict.fromkeys(ARRAY_SUFFIXES, read_prb_arrays),
}


@takes(Settings, default=None)
def load(
    path: PathLike,
    *,
    config: PathLike | None = None,
    cloud_mbips: float | None = None,
    fronthaul_mbps: ArrayLike | None = None,
    operators: Sequence[Operator | str | Mapping[str, Any]] | Mapping[str, Mapping[str, Any]] | None = None,
    decoder: Decoder | PathLike | Mapping[str, Any] | None = None,
    floor_at_zero: bool | None = None,
    quantiser: Quantiser | QuantiserTable | PathLike | Mapping[str, Any] | None = None,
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
    where: Where | None = None,
    slot: str | None = None,
    **settings: Unpack[Settings],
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
        where: Keeps only the rows of a table, or the slots of arrays, that meet conditions: {"DL/UL": "UL"}, or a list
            such as ["DL/UL=UL", "time>=0.5"].
        slot: The column that tells the time steps of a log apart. `load` needs only one to be left; see `load_batch`.
    """
    given = {key: value for key, value in locals().items() if key in KEYS}
    return only_instance(path, load_batch(path, config=config, **given, **settings))


@keywords_of(load)
def load_batch(path: PathLike, **keywords: Any) -> Batch:
    """Read a file that holds an instance for each slot: a log, or a stack of drops. The parameters are those of `load`.

    A file that holds one instance gives a batch of one.
    """
    return read_batch(path, with_config(keywords.pop("config", None), keywords))


def only_instance(path: PathLike, batch: Batch) -> Instance:
    if len(batch) > 1:
        choosing = option("where", f"{batch.layout.slot_name}={batch.slots[0]}")
        raise InputError(f"{path} is a batch of {len(batch):,} slots: choose one with {choosing}, or use load_batch")
    return batch[0]


def read_batch(path: PathLike, given: Mapping[str, Any]) -> Batch:
    """`given` is what `with_config` returns."""
    if isinstance(path, str) and path.startswith(_BASELINE):
        path = baselines.path(path.removeprefix(_BASELINE))
    with reading(path) as file:
        if file.suffix.lower() not in _READERS:
            raise unknown_suffix(file, _READERS)
        try:
            batch, sample = _read(file, given)
        except Mendable as refusal:
            if not refusal.remedy:
                raise
            raise InputError(f"{refusal}; {retry(_remedy(file, given, refusal.remedy))}") from None
    if sample.decoder.rates and sample.rates not in ("lte", sample.decoder.rates):
        notice(f"the decoder's table sets the rates, so {option('rates')} has no effect")
    return batch if len(batch) > 1 else Batch.lazy(lambda _: sample, batch.slots, batch.layout)


def _read(file: Path, given: Mapping[str, Any]) -> tuple[Batch, Instance]:
    """The batch, and one of its instances, which shows that the settings fit."""
    prbs_per_user = given.get("prbs_per_user")
    early, late = around_grouping({key: given[key] for key in given if key in SETTINGS}, prbs_per_user)
    batch = _READERS[file.suffix.lower()](file, read_options(given, _ROLES), early)
    if prbs_per_user is not None:
        batch = batch.map(partial(override, prbs_per_user=prbs_per_user, **late))
    return batch, batch.sample()


def _remedy(file: Path, given: Mapping[str, Any], remedy: dict[str, Any]) -> dict[str, Any]:
    """The `remedy` for one refusal, with those for the refusals that would come next."""
    asked = read_options(given, _ROLES)
    for _ in range(_MOST_TRIALS if file.stat().st_size <= _TRIAL_BYTES else 0):
        both = {
            "names": {**asked.names, **remedy.get("names", {})},
            "where": [*map(str, asked.where), *remedy.get("where", ())],
        }
        try:
            with unsaid():
                _read(file, {**given, **remedy, **both})
        except InputError as refusal:
            if more := {key: value for key, value in getattr(refusal, "remedy", {}).items() if key not in remedy}:
                remedy = remedy | more
                continue
        break
    return remedy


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
