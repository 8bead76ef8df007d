"""A study's instance files: one in memory at a time, and the same from the first run to the last."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.instances.load import load
from cran_opt.files.laws import with_laws
from cran_opt.messages import InputError, spelling, unsaid
from cran_opt.network import Instance
from cran_opt.sweeps.fingerprints import digest


class InstanceFiles:
    """`names` are paths from `folder`, or "baseline:NAME". `options` go to `cran_opt.load`."""

    def __init__(self, names: Sequence[str], folder: Path, options: dict[str, Any]) -> None:
        self._folder, self._options = folder, with_laws(options, ReadOptions(), folder)
        self._held: dict[str, Instance] = {}
        self.digests = {name: digest(self._read(name)) for name in names}

    def get(self, name: str) -> Instance:
        if name in self._held:
            return self._held[name]
        with unsaid():  # the first reading has said what it assumed
            instance = self._read(name)
        if digest(instance) != self.digests[name]:
            raise InputError(f"{name} changed while the sweep was running; undo the change to resume")
        return instance

    def _read(self, name: str) -> Instance:
        with spelling(None):  # a study file has the keywords
            self._held = {name: load(name if name.startswith("baseline:") else self._folder / name, **self._options)}
        return self._held[name]
