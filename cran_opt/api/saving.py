"""Writing instances or results, in the format that the file's suffix names."""

import math
from collections.abc import Collection, Iterable
from functools import singledispatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cran_opt.api.frames import labelled, result_columns, result_rows
from cran_opt.batches.optima import DIGEST
from cran_opt.core.batch import Batch
from cran_opt.core.model import Model
from cran_opt.files.answers.sources import struct_name
from cran_opt.files.answers.values import Arrays
from cran_opt.files.formats.array_files import write_arrays
from cran_opt.files.formats.documents import write_json
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.source import PathLike, as_path
from cran_opt.files.formats.table_writer import write_table
from cran_opt.files.instances.models import SUFFIXES as SUFFIXES
from cran_opt.files.instances.models import save_instances
from cran_opt.files.instances.writing import stacked_arrays
from cran_opt.messages import InputError, checks_keywords
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import RESULT_FORMAT, Result
from cran_opt.network import Instance
from cran_opt.sweeps.fingerprints import instance_digest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VALUES = ("objective", "sum_rate_mbps", "bound", "seconds")


@checks_keywords
def save(item: "Model | Batch | Result | Iterable[Result] | Axes | Figure", path: PathLike) -> None:
    """Write `item` to `path`, whose suffix is .json, .csv, .tsv, .mat or .npz. The file is whole or untouched.

    For Matplotlib axes or a figure, the suffix is .pdf, .svg or .png, or .csv for the numbers that it draws.
    """
    if hasattr(item, "figure"):
        from cran_opt.report.plots import saving  # loads Matplotlib

        saving.save_figure(item.figure.figure, check_result_path(path, saving.SUFFIXES))
        return
    file = check_result_path(path)
    if isinstance(item, list | tuple) and item and isinstance(item[0], Model):
        item = Batch(item)
    if isinstance(item, Model | Batch):
        save_instances(file, item)
    elif isinstance(item, BatchResult):
        _write_batch_result(file, item)
    else:
        _write_results(file, item)


def _write_results(file: Path, item: Result | Iterable[Result]) -> None:
    suffix = file.suffix.lower()
    results = labelled(item)
    if suffix in (".csv", ".tsv"):
        write_table(file, result_rows(results.values(), ""), result_columns(list(results.values()), ""))
    elif suffix == ".json":
        documents = [result.to_dict() | {DIGEST: instance_digest(result.instance)} for result in results.values()]
        write_json(file, documents[0] if isinstance(item, Result) else {"format": RESULT_FORMAT, "results": documents})
    else:
        first = int(suffix == ".mat")
        structs: dict[str, Any] = {}
        for label, result in results.items():
            name = struct_name(label)
            structs[f"{name}_{len(structs) + 1}" if name in structs else name] = _variables(result, first)
        write_arrays(file, structs.popitem()[1] if isinstance(item, Result) else structs)


def _write_batch_result(file: Path, results: BatchResult) -> None:
    suffix = file.suffix.lower()
    if suffix in (".csv", ".tsv"):
        write_table(file, result_rows(results, ""), result_columns(results, ""))
        return
    digests = [instance_digest(results.batch.attempt(at)) for at in range(len(results))]
    if suffix == ".json":
        document = results.to_dict()
        marked = [result | {DIGEST: digest} for result, digest in zip(document["results"], digests, strict=True)]
        write_json(file, document | {"results": marked})
    else:
        bare, variables = results.bare, _stacks(results.batch.sample(), results, file)
        variables |= {"format": RESULT_FORMAT, "method": bare[0].method, "problem": bare[0].problem}
        variables |= {"status": [result.status for result in bare], DIGEST: digests}
        write_arrays(file, variables | {key: np.array([getattr(one, key) for one in bare], float) for key in _VALUES})


def check_result_path(path: PathLike, suffixes: Collection[str] = SUFFIXES) -> Path:
    """Raise InputError if `save` could not write there, so that a command can find out before it solves."""
    file = as_path(path)
    if file.suffix.lower() not in suffixes and not file.is_dir():  # writing will say so of a folder
        raise InputError(f"{file}: cannot write the suffix {file.suffix!r}: use {', '.join(suffixes)}")
    return file


def _variables(result: Result, first: int) -> dict[str, Any]:
    texts = {key: getattr(result, key) or "" for key in ("method", "solver", "problem", "status", "message")}
    values = {key: math.nan if getattr(result, key) is None else getattr(result, key) for key in _VALUES}
    head = {"format": RESULT_FORMAT, DIGEST: instance_digest(result.instance)}
    return head | texts | values | _arrays(result.instance, result.verdict, first)


def _padded(lists: dict[str, Any]) -> dict[str, Any]:
    arrays = Arrays.holding(lists, ReadOptions())
    return {name: arrays.read(name) for name in lists}


@singledispatch
def _arrays(instance: Model, verdict: Any, first: int) -> dict[str, Any]:
    """An answer as arrays. `first` is the number from which the file's users count."""
    return _padded(instance.write_answer(verdict)) if verdict else {}


@singledispatch
def _stacks(sample: Model, results: BatchResult, file: Path) -> dict[str, Any]:
    """The answers of a batch as arrays, with the slots on their first axis."""
    written = results.to_dict()["results"]
    return {"slot": results.slots} | _padded({key: [one[key] for one in written] for key in sample.answer_keys})


@_arrays.register
def _(instance: Instance, verdict: Any, first: int) -> dict[str, Any]:
    labels = {"cell_index": instance.cell + first, "owner": instance.operator + first}
    names = {"cell_names": instance.cell_names, "operator_names": [operator.name for operator in instance.operators]}
    if verdict is None:
        return labels | names
    answer = {f"slice_{key}" if "_mb" in key else key: values for key, values in vars(verdict.allocation).items()}
    money = {key: getattr(verdict, key) for key in ("bill", "profit", "provider_profit")}
    return labels | names | answer | {"rate_mbps_by_operator": verdict.rate_mbps} | money


@_stacks.register
def _(sample: Instance, results: BatchResult, file: Path) -> dict[str, Any]:
    """The SINRs stand beside the answers, so the file reads back as a batch too."""
    bare = results.bare
    variables = stacked_arrays(file, results.batch, rate=[one.rate for one in bare], bits=[one.bits for one in bare])
    for key, shape in (("cloud_mbips", ()), ("fronthaul_mbps", (sample.n_cells,))):
        none = np.full((sample.n_operators, *shape), np.nan)
        variables[f"slice_{key}"] = np.array([getattr(result.allocation, key, none) for result in bare])
    return variables
