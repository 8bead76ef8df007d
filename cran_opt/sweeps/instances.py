"""The instance that a point's parameters make, from a seeded drop or from a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cran_opt.core.batch import Batch
from cran_opt.core.constraints import as_constraints
from cran_opt.core.model import Model
from cran_opt.files.formats.source import as_path
from cran_opt.files.instances.config import prepared
from cran_opt.files.instances.load import load_batch
from cran_opt.files.instances.models import MODELS, Given
from cran_opt.files.laws import LAWS, names_a_file
from cran_opt.messages import InputError, counted, unknown
from cran_opt.messages.notices import unrepeated
from cran_opt.sweeps.fingerprints import instance_digest
from cran_opt.sweeps.parameters import Values, changed_constraint, constraints_of, keywords, under

_MOST_ITEMS, _LEAST_ITEMS = 500_000, 1_000  # of all the instances in memory, and what one counts as


class Instances:
    """Seeded drops of the model that the options `read` name, or what the `files` hold. Paths start from `folder`.

    Each file is read with the parameters `first`, and again only for those that its model cannot apply afterwards.
    Batches stay in memory, and of other files only some. One that is read again must not have changed.

    Attributes:
        models: The model of each file.
        batches: The files that are batches.
    """

    def __init__(self, folder: Path, files: Sequence[str], read: Values, first: Values) -> None:
        self.folder, self.files, self.read = folder, files, read
        self.models: dict[str, str] = {}
        self.batches: dict[str, Batch] = {}
        self._first = {name: value for name, value in first.items() if not name.startswith(("prbs_per_user", "users."))}
        self._prepared: dict[str, Given] = {}
        self._held: dict[str, Batch] = {}
        self._items = 0  # the PRBs, rows or users that have been read since memory was last freed
        self._digests: dict[str, str] = {}
        self._said: dict[str, object] = {}
        for name in files:
            batch = self._batch(name, self._first, first)
            self.models[name] = batch.sample().kind
            if batch.layout.stacked:
                self.batches[name] = batch

    def make(self, values: Values, drop: int | None, seed: int) -> Model:
        """Without a `drop`, a batch gives its first slot that can be read."""
        with unrepeated(self._said):
            instance = self._from_file(values, drop) if self.files else self._drawn(values, seed)
            return _with_own_constraints(_with_operators(instance, under("operators", values)), values)

    def _drawn(self, values: Values, seed: int) -> Model:
        model = MODELS[name := self.read.get("model", "network")]
        if model.drop is None:
            raise InputError(f"there are no random instances of the model {name}: list files under instances")
        scenario = {key: values[key] for key in model.scenario if key in values}
        instance = model.drop(self._given(name, values), seed, **scenario)
        return instance.replace(constraints=constraints) if (constraints := constraints_of(values)) else instance

    def _from_file(self, values: Values, drop: int | None) -> Model:
        name = values["instance"]
        change = MODELS[self.models[name]].change
        batch = self._batch(name, self._first if change else values, values)
        if batch.layout.stacked and constraints_of(values) and _numbers(values):
            raise InputError("a batch's slots may differ in the constraints that a study adds, so give those names")
        instance = batch[drop] if batch.layout.stacked and drop is not None else batch.sample()
        return change(instance, self._given(self.models[name], values)) if change else instance

    def _given(self, model: str, values: Values) -> Given:
        """The checked keywords, with their laws read once."""
        given = {key: value for key, value in keywords(self._placed(values)).items() if key in MODELS[model].keys}
        if (key := repr((model, given))) not in self._prepared:
            self._prepared[key] = prepared(model, None, given)
        return self._prepared[key]

    def _batch(self, name: str, settings: Values, constrained: Values) -> Batch:
        """The readers need the constraints, since those say which columns are labels."""
        options = keywords(self._placed(self.read | settings))
        options["constraints"] = [*as_constraints(self.read.get("constraints")), *constraints_of(constrained)]
        if (key := repr((name, options))) not in self._held:
            with unrepeated(self._said):
                batch = load_batch(name if name.startswith("baseline:") else self.folder / name, **options)
            found = "" if batch.layout.stacked else instance_digest(batch[0])
            if self._digests.setdefault(key, found) != found:
                raise InputError(f"{name} changed while the sweep was running; run it again to take up the change")
            if self._items > _MOST_ITEMS:
                self._held, self._items = {key: held for key, held in self._held.items() if held.layout.stacked}, 0
            self._held[key] = batch
            self._items += max(len(batch.sample().item_labels["user"].code), _LEAST_ITEMS)
        return self._held[key]

    def _placed(self, values: Values) -> Values:
        """With the files that they name in the study's folder."""
        texts = {key: text for key, text in values.items() if isinstance(text, str)}
        files = [key for key in texts if key in ("config", "owners") or (key in LAWS and names_a_file(texts[key]))]
        return values | {key: str(self.folder / as_path(texts[key])) for key in files}


def _with_operators(instance: Any, settings: Values) -> Model:
    """A named operator's value wins over one for all."""
    if not settings:
        return instance
    owners = {op.name: op for op in instance.operators}
    for key in sorted(settings, key=lambda key: key.count(".")):
        name, _, field = key.rpartition(".")
        if name and name not in owners:
            raise unknown("operator", name, owners)
        for chosen in [name] if name else list(owners):
            owners[chosen] = replace(owners[chosen], **{field: settings[key]})
    return instance.replace(operators=list(owners.values()))


def _numbers(values: Values) -> set[str]:
    return {name for key in under("constraints", values) if (name := key.partition(".")[0]).isdecimal()}


def _with_own_constraints(instance: Any, values: Values) -> Model:
    """With the changes to those of its constraints that the parameters call by number."""
    constraints, numbers = list(instance.constraints), _numbers(values)
    for number in numbers:
        if int(number) >= len(constraints):
            has = counted(len(constraints), "constraint")
            raise InputError(f"constraints.{number}: the instance has {has}, from 0")
        constraints[int(number)] = changed_constraint(number, constraints[int(number)], values)
    return instance.replace(constraints=constraints) if numbers else instance
