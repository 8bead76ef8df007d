"""How each model is read and written. All else about files is written once, for every model."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cran_opt.core.batch import Batch
from cran_opt.core.fields import INSTANCE_FORMAT, one_of
from cran_opt.files.formats import ArrayFile, Given, ReadOptions, Source, write_json
from cran_opt.files.instances import arrays, channels, choices, document, settings, table, writing
from cran_opt.files.uplink import log, saving
from cran_opt.files.uplink import settings as uplink
from cran_opt.files.uplink.arrays import read_arrays
from cran_opt.messages import errors_at
from cran_opt.network.drops import SCENARIO
from cran_opt.tables.choice_table import ChoiceTable
from cran_opt.uplink.model import Uplink

SUFFIXES = (".json", ".csv", ".tsv", ".mat", ".npz")
"""Those that can be written."""


@dataclass(frozen=True, kw_only=True)
class ModelFiles:
    """A model's readers and writers.

    The readers do not apply the `constraints` that are given, but keep the columns that those name.

    Attributes:
        keys: The keywords of `load` that only some models take.
        roles: What the option `names` may name.
        prepare: Checks the keywords, and reads the files that they name.
        drop: From the keywords, a seed and any keywords of its scenario, makes a random instance.
        scenario: The keywords of `drop`.
        change: Applies the keywords to an instance, if that gives the same as reading its file with them.
        remark: Gives any notices about one instance, however it was made.
    """

    keys: Collection[str]
    roles: Collection[str]
    of_document: Callable[[dict[str, Any], ReadOptions, Given], Any]
    of_table: Callable[[Source, ReadOptions, Given], Batch]
    of_arrays: Callable[[ArrayFile, ReadOptions, Given], Batch]
    to_document: Callable[[Any], dict[str, Any]]
    write_table: Callable[[Path, Any], None]
    write_arrays: Callable[[Path, Any], None]
    prepare: Callable[[Given], Given] = dict
    drop: Callable[..., Any] | None = None
    scenario: Collection[str] = ()
    change: Callable[[Any, Given], Any] | None = None
    remark: Callable[[Any], None] = lambda _: None


MODELS = {
    "network": ModelFiles(
        keys=settings.KEYS,
        roles={**channels.ROLES, **table.ROLES},
        prepare=settings.prepare,
        of_document=document.of_document,
        of_table=table.read_prb_table,
        of_arrays=arrays.read_prb_arrays,
        to_document=document.to_document,
        write_table=writing.write_prb_table,
        write_arrays=writing.write_prb_arrays,
        drop=settings.drop,
        scenario=SCENARIO,
        change=settings.change,
        remark=settings.doubt_rates,
    ),
    "choices": ModelFiles(
        keys=choices.KEYS,
        roles=choices.ROLES,
        of_document=choices.of_document,
        of_table=choices.of_table,
        of_arrays=choices.of_arrays,
        to_document=ChoiceTable.to_dict,
        write_table=choices.write_choices_table,
        write_arrays=choices.write_choices_arrays,
    ),
    "uplink": ModelFiles(
        keys=uplink.KEYS,
        roles=log.ROLES,
        prepare=uplink.prepare,
        of_document=uplink.of_document,
        of_table=log.read_log,
        of_arrays=read_arrays,
        to_document=Uplink.to_dict,
        write_table=saving.write_users,
        write_arrays=saving.write_stacks,
        drop=uplink.drop,
        scenario=("cells", "users", "operators", "selective"),
    ),
}


def files_of(model: object) -> ModelFiles:
    return MODELS[one_of("model", model, MODELS)]


def save_instances(path: Path, item: Any) -> None:
    """Write an instance or a batch. `path` has one of the `SUFFIXES`."""
    model = (item.sample() if isinstance(item, Batch) else item).kind
    if path.suffix.lower() != ".json":
        files = files_of(model)
        return (files.write_table if path.suffix.lower() in (".csv", ".tsv") else files.write_arrays)(path, item)
    with errors_at(str(path)):
        if isinstance(item, Batch):
            slots = [{"slot": slot} | files_of(one.kind).to_document(one) for slot, one in item.items()]
            keys = {"format": INSTANCE_FORMAT, "model": model, "slots": slots}
        else:
            keys = files_of(model).to_document(item)
    return write_json(path, keys)
