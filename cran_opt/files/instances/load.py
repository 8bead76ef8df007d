"""Reading an instance or a batch from any file that can hold one."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cran_opt import baselines
from cran_opt.core.batch import Batch
from cran_opt.files.decoder_tables import TABLE_OPTIONS
from cran_opt.files.formats.array_files import ARRAY_SUFFIXES
from cran_opt.files.formats.conditions import Where
from cran_opt.files.formats.documents import check_format, check_keys, read_document
from cran_opt.files.formats.options import READ_KEYS, Markers, read_options
from cran_opt.files.formats.source import PathLike, reading, suffix_of, unknown_suffix
from cran_opt.files.formats.tables import TABLE_SUFFIXES, Source, is_table, opened
from cran_opt.files.instances.arrays import read_prb_arrays
from cran_opt.files.instances.channels import ROLES
from cran_opt.files.instances.document import INSTANCE_FORMAT, read_instance_document
from cran_opt.files.instances.settings import SETTINGS, check_settings, layered, override
from cran_opt.files.instances.table import ROLES as COLUMN_ROLES
from cran_opt.files.instances.table import read_prb_table
from cran_opt.files.laws import LAWS, with_laws
from cran_opt.messages import InputError, Mendable, keywords_of, listed, notice, option, retry, unsaid
from cran_opt.messages.keywords import takes
from cran_opt.network import Decoder, Instance, Operator, limits
from cran_opt.network.decoders import DecoderTable
from cran_opt.network.fields import Settings, around_grouping
from cran_opt.network.quantisers import Quantiser, QuantiserTable
from cran_opt.network.rates import doubt_lte_blocks, mcs_rates

_BASELINE = "baseline:"
_TRIAL_BYTES = 4 * limits.MIB  # a remedy is tried out on a file up to this size
_MOST_TRIALS = 4
KEYS = tuple(dict.fromkeys((*SETTINGS, "floor_at_zero", "prbs_per_user", *TABLE_OPTIONS, *READ_KEYS)))
_ROLES = {**ROLES, **COLUMN_ROLES}
_READERS = {
    **dict.fromkeys((".json", ".toml"), read_instance_document),
    **dict.fromkeys(TABLE_SUFFIXES, read_prb_table),
    **dict.fromkeys(ARRAY_SUFFIXES, read_prb_arrays),
}


@takes(Settings, default=None)
def load(
    path: Source,
    *,
    config: PathLike | None = None,
    cloud_mbips: float | None = None,
    fronthaul_mbps: ArrayLike | None = None,
    operators: Sequence[Operator | str | Mapping[str, Any]] | Mapping[str, Mapping[str, Any]] | None = None,
    decoder: Decoder | Source | Mapping[str, Any] | None = None,
    decoder_names: Mapping[str, str] | None = None,
    decoder_where: Where | None = None,
    target_bler: float | None = None,
    floor_at_zero: bool | None = None,
    quantiser: Quantiser | QuantiserTable | Source | Mapping[str, Any] | None = None,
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
        path: A JSON or TOML file, a table of PRBs (also as a DataFrame), a file of arrays, or "baseline:NAME".
        config: A TOML file with any of these parameters, for those that are not given here.
        decoder: Also a table of measurements such as "decoder.csv", or "FILE.py:CLASS".
        decoder_names: The column of that table for a role, as in {"rate": "se", "sinr_db": "snr"}.
        decoder_where: Keeps only some rows of that table, as `where` does for the PRBs.
        target_bler: The block error rate above which a row of that table does not decode. It is 0.1 by default.
        quantiser: Also a table, or "FILE.py:CLASS".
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
def load_batch(path: Source, **keywords: Any) -> Batch:
    """Read a file that holds an instance for each slot: a log, or a stack of drops. The parameters are those of `load`.

    A file that holds one instance gives a batch of one.
    """
    return read_batch(path, with_config(keywords.pop("config", None), keywords))


def only_instance(path: Source, batch: Batch) -> Instance:
    if len(batch) > 1:
        choosing = option("where", f"{batch.layout.slot_name}={batch.slots[0]}")
        name = "the DataFrame" if hasattr(path, "columns") else path
        raise InputError(f"{name} is a batch of {len(batch):,} slots: choose one with {choosing}, or use load_batch")
    return batch[0]


def read_batch(path: Source, given: Mapping[str, Any]) -> Batch:
    """`given` is what `with_config` returns."""
    if isinstance(path, str) and path.startswith(_BASELINE):
        path = baselines.path(path.removeprefix(_BASELINE))
    with opened(path) as file:
        if not is_table(file) and suffix_of(file) not in _READERS:
            raise unknown_suffix(file, _READERS)
        try:
            batch, sample = _read(file, given)
        except Mendable as refusal:
            if not refusal.remedy:
                raise
            raise InputError(f"{refusal}; {_advice(file, given, refusal.remedy)}") from None
    doubt_rates(sample)
    return batch if len(batch) > 1 else Batch.lazy(lambda _: sample, batch.slots, batch.layout)


def doubt_rates(instance: Instance) -> None:
    """Say where the rates are not what the user may take them for."""
    if instance.rates != "lte" and not np.isin(instance.rate_set, mcs_rates(instance.rates)).all():
        notice(f"the decoder's table sets the rates, so {option('rates')} only says what an MCS index means")
    doubt_lte_blocks(instance.rate_table, instance.users.size)


def _read(file: Any, given: Mapping[str, Any]) -> tuple[Batch, Instance]:
    """The batch, and one of its instances, which shows that the settings fit."""
    prbs_per_user = given.get("prbs_per_user")
    early, late = around_grouping({key: given[key] for key in given if key in SETTINGS}, prbs_per_user)
    reader = read_prb_table if is_table(file) else _READERS[suffix_of(file)]
    batch = reader(file, read_options(given, _ROLES), early)
    if prbs_per_user is not None:
        batch = batch.map(partial(override, prbs_per_user=prbs_per_user, **late))
    return batch, batch.sample()


def _advice(file: Source, given: Mapping[str, Any], remedy: dict[str, Any]) -> str:
    """The `remedy` for one refusal with those for the refusals that would come next, unless one of them has none."""
    asked = read_options(given, _ROLES)
    small = isinstance(file, Path) and file.stat().st_size <= _TRIAL_BYTES
    for _ in range(_MOST_TRIALS if small else 0):
        both = {
            "names": {**asked.names, **remedy.get("names", {})},
            "where": [*map(str, asked.where), *remedy.get("where", ())],
        }
        try:
            with unsaid():
                _read(file, {**given, **remedy, **both})
            break
        except InputError as refusal:
            more = {key: value for key, value in getattr(refusal, "remedy", {}).items() if key not in remedy}
            if not more:
                tried = [option(key, value[0] if isinstance(value, list) else value) for key, value in remedy.items()]
                return f"with {listed(tried)}, the next error is: {refusal}"
            remedy = remedy | more
    return retry(remedy)


def with_config(config: PathLike | None, options: dict[str, Any]) -> dict[str, Any]:
    """The checked `options`, over those of the `config` file. None stands for an option that is not given."""
    options = {key: value for key, value in options.items() if value is not None}
    stored: dict[str, Any] = {}
    if config is not None:
        with reading(config) as file:
            stored = _read_config(file, options)
    options = _checked({key: stored[key] for key in TABLE_OPTIONS if key in stored} | options, Path())
    asked = read_options(options, _ROLES)
    both = {key: {**stored[key], **getattr(asked, key)} for key in ("names", "units") if stored}
    given = layered(stored, options, both)
    idle = [option(key) for key in TABLE_OPTIONS if key in given and key != "rates"]
    if idle and not isinstance(given.get("decoder", {}).get("law"), DecoderTable):
        notice(f"{', '.join(idle)}: of no use unless {option('decoder')} names a table, and ignored")
    return given


def _checked(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With the laws read. `floor_at_zero` is an option of its own, but a field of the decoder."""
    given = with_laws(given, read_options(given, _ROLES), folder)
    decoder = {"decoder": {"floor_at_zero": given.pop("floor_at_zero")}} if "floor_at_zero" in given else {}
    given = layered(given, decoder)
    check_settings(given)
    return given


def _read_config(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """The `options` may replace the file's laws, or say how its decoder's table is read."""
    document = read_document(path)
    check_format(document, INSTANCE_FORMAT)
    replaced = [kind for kind in LAWS if not isinstance(options.get(kind, {}), Mapping)]
    stored = check_keys("", document, ("format", *KEYS))
    stored = {key: value for key, value in stored.items() if key not in ("format", *replaced)}
    if isinstance(stored.get("decoder"), str):
        stored |= {key: options[key] for key in TABLE_OPTIONS if key in options}
    stored = _checked(stored, path.parent)
    how = read_options(stored, _ROLES)
    if isinstance(how.owners, str):
        stored["owners"] = path.parent / how.owners
    return stored | {"names": how.names, "units": how.units}
