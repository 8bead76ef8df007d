"""Writing instances, results or figures, in the format that the file's suffix names."""

from collections.abc import Collection, Iterable, Iterator
from functools import singledispatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cran_opt.api.frames import labelled, result_columns, result_rows, scored_rows
from cran_opt.batches.checking import BatchCheck, BatchComparison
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
from cran_opt.verdicts.check import Check

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Scored = Check | BatchCheck | BatchComparison
ROW_SUFFIXES = (".csv", ".tsv", ".json")

_VALUES = ("objective", "sum_rate_mbps", "bound", "seconds")


@checks_keywords
def save(item: "Model | Batch | Result | Iterable[Result] | Scored | Axes | Figure", path: PathLike) -> None:
    """Write `item` to `path`, whose suffix is .json, .csv, .tsv, .mat or .npz. The file is whole or untouched.

    A check, or a comparison of a batch, goes whole into .json, and as its rows into .csv or .tsv. For Matplotlib axes
    or a figure, the suffix is .pdf, .svg or .png, or .csv for the numbers that it draws.
    """
    if hasattr(item, "figure"):
        from cran_opt.report.plots import saving  # loads Matplotlib

        saving.save_figure(item.figure.figure, check_result_path(path, saving.SUFFIXES))
        return
    file = check_result_path(path, ROW_SUFFIXES if isinstance(item, Scored) else SUFFIXES)
    item = list(item) if isinstance(item, Iterator) else item
    if isinstance(item, list | tuple) and item and isinstance(item[0], Model):
        item = Batch(item)
    if isinstance(item, Model | Batch):
        save_instances(file, item)
    elif file.suffix.lower() == ".json":
        write_json(file, _document(item))
    elif isinstance(item, Scored):
        write_table(file, scored_rows(item))
    elif file.suffix.lower() in ROW_SUFFIXES:
        write_table(file, result_rows(item, ""), result_columns(item, ""))
    else:
        write_arrays(file, _batch_variables(item, file) if isinstance(item, BatchResult) else _structs(item, file))


def check_result_path(path: PathLike, suffixes: Collection[str] = SUFFIXES) -> Path:
    """Raise InputError if `save` could not write there, so that a command can find out before it solves."""
    file = as_path(path)
    if file.suffix.lower() not in suffixes and not file.is_dir():  # writing will say so of a folder
        raise InputError(f"{file}: cannot write the suffix {file.suffix!r}: use {', '.join(suffixes)}")
    return file


def _document(item: Any) -> dict[str, Any]:
    if isinstance(item, Scored):
        return item.to_dict()
    if isinstance(item, BatchResult):
        documents, digests = item.to_dict()["results"], _digests(item)
    else:
        results = labelled(item).values()
        documents, digests = [one.to_dict() for one in results], [instance_digest(one.instance) for one in results]
    marked = [document | {DIGEST: digest} for document, digest in zip(documents, digests, strict=True)]
    return marked[0] if isinstance(item, Result) else {"format": RESULT_FORMAT, "results": marked}


def _digests(results: BatchResult) -> list[str]:
    return [instance_digest(results.batch.attempt(at)) for at in range(len(results))]


def _structs(item: Any, file: Path) -> dict[str, Any]:
    """The variables of one result, or a struct of them for each of several."""
    structs: dict[str, Any] = {}
    for label, result in labelled(item).items():
        name, own = struct_name(label), {"format": RESULT_FORMAT, DIGEST: instance_digest(result.instance)}
        own |= {key: getattr(result, key) or "" for key in ("method", "solver", "problem", "status", "message")}
        own |= {key: np.array(getattr(result, key), float) for key in _VALUES}
        own |= _arrays(result.instance, result.verdict, int(file.suffix.lower() == ".mat"))
        structs[f"{name}_{len(structs) + 1}" if name in structs else name] = own
    return structs.popitem()[1] if isinstance(item, Result) else structs


def _batch_variables(results: BatchResult, file: Path) -> dict[str, Any]:
    bare, variables = results.bare, _stacks(results.batch.sample(), results, file)
    variables |= {"format": RESULT_FORMAT, "method": bare[0].method, "problem": bare[0].problem}
    variables |= {"status": [result.status for result in bare], DIGEST: _digests(results)}
    return variables | {key: np.array([getattr(one, key) for one in bare], float) for key in _VALUES}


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
