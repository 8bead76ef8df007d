"""Writing an instance or a batch of any model."""

from pathlib import Path
from typing import Any

from cran_opt.core.batch import Batch
from cran_opt.files.formats.documents import write_json
from cran_opt.files.instances.document import INSTANCE_FORMAT
from cran_opt.files.instances.models import files_of
from cran_opt.messages import errors_at

SUFFIXES = (".json", ".csv", ".tsv", ".mat", ".npz")


def save_instances(path: Path, item: Any) -> None:
    """`path` has one of the `SUFFIXES`."""
    model = (item.sample() if isinstance(item, Batch) else item).kind
    files, suffix = files_of(model), path.suffix.lower()
    if suffix in (".csv", ".tsv"):
        files.write_table(path, item)
    elif suffix in (".mat", ".npz"):
        files.write_arrays(path, item)
    else:
        with errors_at(str(path)):
            document = _batch_document(item, model) if isinstance(item, Batch) else files.to_document(item)
        write_json(path, document)


def _batch_document(batch: Batch, model: str) -> dict[str, Any]:
    slots = [{"slot": slot} | files_of(model).to_document(one) for slot, one in batch.items()]
    return {"format": INSTANCE_FORMAT, "model": model, "slots": slots}
