"""Writing an instance or results, in the format that the file's suffix names."""

import math
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from cran_opt.files.formats.array_files import write_arrays
from cran_opt.files.formats.documents import write_json
from cran_opt.files.formats.source import PathLike, as_path
from cran_opt.files.formats.table_writer import write_table
from cran_opt.files.frames import COLUMNS, labelled, result_rows
from cran_opt.files.instances.arrays import write_prb_arrays
from cran_opt.files.instances.document import write_instance_document
from cran_opt.files.instances.table import write_prb_table
from cran_opt.messages import InputError, checks_keywords
from cran_opt.methods.result import RESULT_FORMAT, Result
from cran_opt.network import Instance

_INSTANCE_WRITERS = {
    ".json": write_instance_document,
    **dict.fromkeys((".csv", ".tsv"), write_prb_table),
    **dict.fromkeys((".mat", ".npz"), write_prb_arrays),
}
SUFFIXES: Collection[str] = _INSTANCE_WRITERS.keys()


@checks_keywords
def save(item: Instance | Result | Iterable[Result], path: PathLike) -> None:
    """Write `item` to `path`, whose suffix is .json, .csv, .tsv, .mat or .npz. The file is whole or untouched."""
    file = check_result_path(path)
    suffix = file.suffix.lower()
    if isinstance(item, Instance):
        _INSTANCE_WRITERS[suffix](file, item)
        return
    results = labelled(item)
    if suffix in (".csv", ".tsv"):
        write_table(file, result_rows(results.values(), "prb"), COLUMNS["prb"])
    elif suffix == ".json":
        documents = [result.to_dict() for result in results.values()]
        write_json(file, documents[0] if isinstance(item, Result) else {"format": RESULT_FORMAT, "results": documents})
    else:
        first = int(suffix == ".mat")
        structs: dict[str, Any] = {}
        for label, result in results.items():
            name = struct_name(label)
            structs[f"{name}_{len(structs) + 1}" if name in structs else name] = _variables(result, first)
        write_arrays(file, structs.popitem()[1] if isinstance(item, Result) else structs)


def check_result_path(path: PathLike) -> Path:
    """Raise InputError if `save` could not write there, so that a command can find out before it solves."""
    file = as_path(path)
    if file.suffix.lower() not in SUFFIXES and not file.is_dir():  # writing will say so of a folder
        raise InputError(f"{file}: cannot write the suffix {file.suffix!r}: use {', '.join(SUFFIXES)}")
    return file


def struct_name(label: str) -> str:
    """A method's label as a MATLAB identifier."""
    name = re.sub(r"[^A-Za-z0-9]", "_", label)[:56]
    return name if name[:1].isalpha() else f"m{name}"


def _variables(result: Result, first: int) -> dict[str, Any]:
    instance, allocation, verdict = result.instance, result.allocation, result.verdict
    texts = {key: getattr(result, key) or "" for key in ("method", "solver", "problem", "status", "message")}
    values = {key: getattr(result, key) for key in ("objective", "sum_rate_mbps", "bound", "seconds")}
    variables = {
        "format": RESULT_FORMAT,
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
