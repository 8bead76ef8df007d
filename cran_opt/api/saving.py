"""Writing instances or results, in the format that the file's suffix names."""

import math
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.api.frames import COLUMNS, batch_columns, labelled, result_rows
from cran_opt.batches.optima import DIGEST
from cran_opt.core.batch import Batch
from cran_opt.core.model import Model
from cran_opt.files.answers.sources import struct_name
from cran_opt.files.formats.array_files import write_arrays
from cran_opt.files.formats.documents import write_json
from cran_opt.files.formats.source import PathLike, as_path
from cran_opt.files.formats.table_writer import write_table
from cran_opt.files.instances.save import SUFFIXES as SUFFIXES
from cran_opt.files.instances.save import save_instances
from cran_opt.files.instances.writing import stacked_arrays
from cran_opt.messages import InputError, checks_keywords
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import RESULT_FORMAT, Result
from cran_opt.sweeps.fingerprints import instance_digest

_VALUES = ("objective", "sum_rate_mbps", "bound", "seconds")


@checks_keywords
def save(item: Model | Batch | Result | Iterable[Result], path: PathLike) -> None:
    """Write `item` to `path`, whose suffix is .json, .csv, .tsv, .mat or .npz. The file is whole or untouched."""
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
        write_table(file, result_rows(results.values(), "prb"), COLUMNS["prb"])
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
    """Each form but JSON has the SINRs beside the answers, and so reads back as a batch too."""
    suffix = file.suffix.lower()
    if suffix in (".csv", ".tsv"):
        write_table(file, result_rows(results, "prb"), batch_columns("prb"))
        return
    digests = [instance_digest(results.batch.attempt(at)) for at in range(len(results))]
    if suffix == ".json":
        document = results.to_dict()
        marked = [result | {DIGEST: digest} for result, digest in zip(document["results"], digests, strict=True)]
        write_json(file, document | {"results": marked})
    else:
        bare, sample = results.bare, results.batch.sample()
        variables = stacked_arrays(file, results.batch, rate=[r.rate for r in bare], bits=[r.bits for r in bare])
        variables |= {"format": RESULT_FORMAT, "method": bare[0].method, "problem": bare[0].problem}
        variables |= {"status": [result.status for result in bare], DIGEST: digests}
        variables |= {key: np.array([getattr(result, key) for result in bare], float) for key in _VALUES}
        for key, shape in (("cloud_mbips", ()), ("fronthaul_mbps", (sample.n_cells,))):
            none = np.full((sample.n_operators, *shape), np.nan)
            variables[f"slice_{key}"] = np.array([getattr(result.allocation, key, none) for result in bare])
        write_arrays(file, variables)


def check_result_path(path: PathLike, suffixes: Collection[str] = SUFFIXES) -> Path:
    """Raise InputError if `save` could not write there, so that a command can find out before it solves."""
    file = as_path(path)
    if file.suffix.lower() not in suffixes and not file.is_dir():  # writing will say so of a folder
        raise InputError(f"{file}: cannot write the suffix {file.suffix!r}: use {', '.join(suffixes)}")
    return file


def _variables(result: Result, first: int) -> dict[str, Any]:
    instance, allocation, verdict = result.instance, result.allocation, result.verdict
    texts = {key: getattr(result, key) or "" for key in ("method", "solver", "problem", "status", "message")}
    values = {key: getattr(result, key) for key in _VALUES}
    variables = {
        "format": RESULT_FORMAT,
        DIGEST: instance_digest(instance),
        **texts,
        **{key: math.nan if value is None else value for key, value in values.items()},
        "cell_index": instance.cell + first,
        "owner": instance.operator + first,
        "cell_names": instance.cell_names,
        "operator_names": [operator.name for operator in instance.operators],
    }
    if allocation is None or verdict is None:
        return variables
    return variables | {
        "rate": allocation.rate,
        "bits": allocation.bits,
        "slice_cloud_mbips": allocation.cloud_mbips,
        "slice_fronthaul_mbps": allocation.fronthaul_mbps,
        "rate_mbps_by_operator": verdict.rate_mbps,
        "bill": verdict.bill,
        "profit": verdict.profit,
        "provider_profit": verdict.provider_profit,
    }
