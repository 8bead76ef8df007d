"""A study's instance files, the same from the first run to the last. Of those that are no batch, one is in memory."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cran_opt.core.batch import Batch
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.instances.load import load_batch
from cran_opt.files.laws import with_laws
from cran_opt.messages import InputError, spelling, unsaid
from cran_opt.sweeps.fingerprints import instance_digest


class InstanceFiles:
    """`names` are paths from `folder`, or "baseline:NAME". `options` go to `cran_opt.load_batch`."""

    def __init__(self, names: Sequence[str], folder: Path, options: dict[str, Any]) -> None:
        self.names, self._folder, self._options = names, folder, with_laws(options, ReadOptions(), folder)
        self.batches: dict[str, Batch] = {}
        self._digests: dict[str, str] = {}
        self._held: dict[str, Batch] = {}
        for name in names:
            if (batch := self._read(name)).layout.stacked:
                self.batches[name] = batch
            else:
                self._digests[name] = instance_digest(batch[0])

    def get(self, name: str) -> Batch:
        if batch := self.batches.get(name) or self._held.get(name):
            return batch
        with unsaid():  # the first reading has said what it assumed
            batch = self._read(name)
        if instance_digest(batch.attempt(0)) != self._digests[name]:
            raise InputError(f"{name} changed while the sweep was running; run the sweep again to take up the change")
        return batch

    def _read(self, name: str) -> Batch:
        with spelling(None):  # a study file has the keywords
            path = name if name.startswith("baseline:") else self._folder / name
            self._held = {name: load_batch(path, **self._options)}
        return self._held[name]
