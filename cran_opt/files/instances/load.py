"""Reading an instance or a batch of any model, from any file that can hold one."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike

from cran_opt import baselines
from cran_opt.core.batch import Batch, unstacked
from cran_opt.core.fields import INSTANCE_FORMAT, check_format, check_keys, mapping, one_of
from cran_opt.files import formats
from cran_opt.files.formats import ArrayFile, Given, PathLike, ReadOptions, Source, chosen_slots, read_options
from cran_opt.files.formats.array_files import ARRAY_SUFFIXES
from cran_opt.files.formats.conditions import Where
from cran_opt.files.formats.header import NoHeader
from cran_opt.files.formats.options import READ_KEYS, ReadKeywords
from cran_opt.files.formats.source import suffix_of, unknown_suffix
from cran_opt.files.formats.tables import TABLE_SUFFIXES
from cran_opt.files.instances.config import KEYS, prepared, with_config
from cran_opt.files.instances.constraints import BY_SLOT, constrained, with_stored_constraints
from cran_opt.files.instances.models import MODELS, ModelFiles, files_of
from cran_opt.messages import InputError, Mendable, errors_at, keywords_of, listed, option, retry, show, unsaid
from cran_opt.messages.keywords import takes
from cran_opt.network import Decoder, Operator, limits
from cran_opt.network.fields import Settings
from cran_opt.network.quantisers import Quantiser, QuantiserTable
from cran_opt.uplink.fields import Options

_BASELINE = "baseline:"
_DOCUMENT_SUFFIXES = (".json", ".toml")
_TRIAL_BYTES = 4 * limits.MIB  # a remedy is tried out on a file up to this size
_MOST_TRIALS = 4


class Keywords(Settings, Options, ReadKeywords, total=False):
    """The keywords of `load` that are declared elsewhere."""


@takes(Keywords, default=None)
def load(
    path: Source,
    *,
    model: str | None = None,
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
    must_choose: bool | None = None,
    sense: str | None = None,
    cell_prbs: ArrayLike | None = None,
    sinr_prbs: float | str | None = None,
    decoder_gap_db: float | None = None,
    **settings: Unpack[Keywords],
) -> Any:
    """Read an instance, and log what is assumed. The parameters of `Instance` supply or override the file's values.

    An uplink slot takes the parameters of `Uplink`. The `constraints` are added to the file's own. A column that one
    of them names becomes a label.

    Args:
        path: A JSON or TOML file, a table (also as a DataFrame), a file of arrays, or "baseline:NAME".
        model: What a table or arrays hold: "network" (the default), "choices" or "uplink". Other files name theirs.
        config: A TOML file with any of these parameters, for those that are not given here.
        decoder: Also a table of measurements such as "decoder.csv", or "FILE.py:CLASS".
        decoder_names: The column of that table for a role, as in {"rate": "se", "sinr_db": "snr"}.
        decoder_where: Keeps only some rows of that table, as `where` does for the PRBs.
        target_bler: The block error rate above which a row of that table does not decode. It is 0.1 by default.
        quantiser: Also a table, or "FILE.py:CLASS".
        floor_at_zero: Sets that one field of the decoder.
        prbs_per_user: Puts each operator's PRBs in a cell into users of this many, as `Instance.grouped` does.
        must_choose: Whether each user of a `ChoiceTable` must get a row.
        sense: Whether its objective is "max" or "min".
        sinr_prbs: The width that an uplink log's SINRs hold for: "grant" (the default), "full-power" or a number.
        decoder_gap_db: How far above the Shannon limit an uplink decodes, if no decoder is given.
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
    config = keywords.pop("config", None)
    stated = with_config(config, keywords)
    if isinstance(path, str) and path.startswith(_BASELINE):
        path = baselines.path(path.removeprefix(_BASELINE))
    with ExitStack() as stack:
        with formats.reading(path) as file:
            content, model = _content(file, stated, stack)
        files, given = files_of(model), prepared(model, config, keywords)
        options = read_options(given, files.roles)
        with formats.reading(path):
            try:
                batch = _read(files, content, given)
            except Mendable as refusal:
                if isinstance(refusal, NoHeader) and not refusal.remedy and "model" not in stated:
                    raise InputError(f"{refusal}; for a table of choices, give {option('model', 'choices')}") from None
                if not refusal.remedy:
                    raise
                advice = _advice(file, lambda more: _read(files, content, {**given, **more}), options, refusal.remedy)
                raise InputError(f"{refusal}; {advice}") from None
    files.remark(batch.sample())
    return batch


def only_instance(path: Source, batch: Batch) -> Any:
    if len(batch) > 1:
        choosing = option("where", f"{batch.layout.slot_name}={batch.slots[0]}")
        name = "the DataFrame" if hasattr(path, "columns") else path
        raise InputError(f"{name} is a batch of {len(batch):,} slots: choose one with {choosing}, or use load_batch")
    return batch[0]


def _content(file: Any, stated: Given, stack: ExitStack) -> tuple[Any, str]:
    """A table, the keys of a document or an ArrayFile; and the name of its model."""
    asked = stated.get("model", "network")
    if formats.is_table(file):
        return file, asked
    content: Any
    if suffix_of(file) in _DOCUMENT_SUFFIXES:
        encoding = read_options({"encoding": stated.get("encoding")}, ()).encoding
        content = keys = formats.read_document(file, encoding=encoding)
    elif file.suffix.lower() in ARRAY_SUFFIXES:
        keys = (content := stack.enter_context(formats.open_arrays(file))).settings
    else:
        raise unknown_suffix(file, (*_DOCUMENT_SUFFIXES, *TABLE_SUFFIXES, *ARRAY_SUFFIXES))
    check_format(keys, INSTANCE_FORMAT)
    own = one_of("model", keys.get("model", "network" if keys.keys() & {"prbs", "operators"} else asked), MODELS)
    if "model" in stated and own != asked:
        raise InputError(f"the file holds the model {own}, but {option('model', asked)} is given")
    return content, own


def _read(files: ModelFiles, content: Any, given: Given) -> Batch:
    """The batch. One of its instances has been made, which shows that the settings fit."""
    options = read_options(given, files.roles)
    if isinstance(content, ArrayFile):
        options.mention_unused("sheet", "encoding", "decimal")
        by_slot = content.settings.pop(BY_SLOT, None)
        batch = files.of_arrays(content, options, given)
        batch = chosen_slots(batch if by_slot is None else with_stored_constraints(batch, by_slot), options)
    elif isinstance(content, dict):
        batch = _of_document(files, content, options, given)
    else:
        batch = files.of_table(content, options, given)
    if given.get("constraints"):
        batch = constrained(batch, given["constraints"])
    sample = batch.sample()
    return batch if len(batch) > 1 else Batch.lazy(lambda _: sample, batch.slots, batch.layout)


def _of_document(files: ModelFiles, document: dict[str, Any], options: ReadOptions, given: Given) -> Batch:
    """A batch has the key `slots`, which lists instances that each have a `slot` too."""
    used = ("missing", "skip_missing", "encoding", *(["where"] if "slots" in document else []))
    options.mention_unused(*(key for key in READ_KEYS if key not in used))
    if "slots" not in document:
        return unstacked(files.of_document(document, options, given))
    entries = check_keys("", document, ("format", "model", "slots"))["slots"]
    if not isinstance(entries, list):
        raise InputError(f"slots must be a list of instances, not {show(entries)}")
    instances, slots = [], []
    for at, entry in enumerate(entries):
        with errors_at(f"slots[{at}]"):
            keys = mapping("an instance", entry)
            if not isinstance(slot := keys.pop("slot", at), int | float | str):
                raise InputError(f"slot must be a number or text, not {show(slot)}")
            slots.append(slot)
            instances.append(files.of_document(keys, options, given))
    return chosen_slots(Batch(instances, slots), options)


def _advice(file: Source, read: Callable[[Given], Batch], asked: ReadOptions, remedy: dict[str, Any]) -> str:
    """The `remedy` for one refusal with those for the refusals that would come next, unless one of them has none."""
    small = isinstance(file, Path) and file.stat().st_size <= _TRIAL_BYTES
    for _ in range(_MOST_TRIALS if small else 0):
        both = {
            "names": {**asked.names, **remedy.get("names", {})},
            "where": [*map(str, asked.where), *remedy.get("where", ())],
        }
        try:
            with unsaid():
                read(remedy | both)
            break
        except InputError as refusal:
            more = {key: value for key, value in getattr(refusal, "remedy", {}).items() if key not in remedy}
            if not more:
                tried = [option(key, value[0] if isinstance(value, list) else value) for key, value in remedy.items()]
                return f"with {listed(tried)}, the next error is: {refusal}"
            remedy = remedy | more
    return retry(remedy)
