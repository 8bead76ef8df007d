"""A study: a grid of parameters, times seeded drops or instance files, times methods."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cran_opt.core.batch import Slot
from cran_opt.core.fields import check_format
from cran_opt.core.model import Model
from cran_opt.files.formats.documents import read_document
from cran_opt.files.instances.config import KEYS as LOAD_KEYS
from cran_opt.files.instances.models import MODELS, files_of
from cran_opt.messages import InputError, errors_at, number, show, spelling, unknown, whole
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.sweeps.identity import identity, matching_files, pinned
from cran_opt.sweeps.instances import Instances
from cran_opt.sweeps.parameters import Values, describe, flatten, grid_points, read_axes, require_known, under
from cran_opt.verdicts.jobs import Job

STUDY_FORMAT = 1
MOST_DROPS = 10_000_000

_DEFAULT_DROPS = 10
_DEFAULT_TIME_LIMIT = 120.0
_SETTINGS = ("format", "title", "methods", "reference", "drops", "seed", "time_limit", "gap", "instances")
_TABLES = ("read", "network", "grid")
_KEYS = (*_SETTINGS, "model", "constraints", *_TABLES)

StudySpec = str | os.PathLike[str] | Mapping[str, Any]


class Study:
    """The checked keys of a `document`, whose paths start from `folder`. `more` methods join its own.

    Attributes:
        network: The fixed parameters.
        axes: The values that each steps through. With `files`, one is "instance".
        points: The product of the axes, the last fastest.
        drops_at: Each point's number of drops. Those of a batch are its slots.
        seed: Drop i has the seed `seed` + i at every point and for every method.
        measures: The models' own columns in the tables.
    """

    def __init__(self, document: dict[str, Any], folder: Path, more: Sequence[MethodSpec]) -> None:
        _check_keys(document)
        self.title: str = document["title"]
        self.gap = number("gap", document.get("gap", DEFAULT_GAP), most=1)
        self.seed = whole("seed", document.get("seed", 0), most=1e14)
        self.time_limit = number("time_limit", document.get("time_limit", _DEFAULT_TIME_LIMIT), above=True, most=1e9)
        drops = whole("drops", document["drops"], least=1, most=MOST_DROPS) if "drops" in document else None

        stated = flatten("the study", {key: document[key] for key in document if key == "constraints"})
        fixed = flatten("network", document.get("network", {}))
        self.network, self.axes = stated | fixed, read_axes(document.get("grid", {}))
        first = [*stated.items(), *fixed.items(), *(item for axis in self.axes for item in axis[0].items())]
        self.instances = _instances(document, folder, [name for name, _ in first], dict(first))
        self.files = self.instances.files
        if self.files:
            lone_batch = len(self.files) == len(self.instances.batches) == 1  # then the grid's first axis makes curves
            self.axes.insert(len(self.axes) if lone_batch else 0, [{"instance": name} for name in self.files])
        self.points = grid_points(self.axes)
        self.drops_at = [_drops(self.instances, values, drops) for values in self.points]
        self.drops = max(self.drops_at)

        measures, objectives = dict[str, object](), set()
        for values in self.points:
            with errors_at(f"at {describe(values)}" if values else "network"):
                sample = self.instances.make(self.network | values, None, self.seed)
            measures |= sample.measures(None)
            objectives.add(sample.objective_name)
        self.measures, self.operators = tuple(measures), list(under("rate_mbps", measures))
        self.objective_name = objectives.pop() if len(objectives) == 1 else "objective"

        self.entries = self._jobs(document.get("methods", []), folder, more)
        self.reference = _reference(document.get("reference"), self.entries)
        self.runs = sum(self.drops_at) * len(self.entries)

    @property
    def identity(self) -> dict[str, Any]:
        """The study as it runs."""
        found = {"model": self.instances.read.get("model"), "network": self.network, "grid": self.axes}
        found["methods"] = [identity(job) for job in self.entries]
        return found | {key: getattr(self, key) for key in ("drops", "seed", "time_limit", "gap")}

    def cases(self) -> Iterator[tuple[int, int]]:
        """Each point and drop, drop by drop."""
        return ((at, drop) for drop in range(self.drops) for at, count in enumerate(self.drops_at) if drop < count)

    def slot(self, point: int, drop: int) -> Slot | None:
        """The drop's label, if the point's instances come from a batch."""
        batch = self.instances.batches.get(self.points[point].get("instance", ""))
        return batch.slots[drop] if batch else None

    def instance(self, point: int, drop: int) -> Model:
        with spelling(None):  # a study has keywords, not flags
            return self.instances.make(self.network | self.points[point], drop, self.seed + drop)

    def attempt(self, point: int, drop: int) -> Model | str:
        """The instance, or for a slot of a batch why it has none."""
        try:
            return self.instance(point, drop)
        except InputError as fault:
            if self.slot(point, drop) is None:
                raise
            return str(fault)

    def _jobs(self, listed: object, folder: Path, more: Sequence[MethodSpec]) -> tuple[Job, ...]:
        if not isinstance(listed, list | tuple) or not (listed or more):
            raise InputError(f'methods must list at least one method, as in ["exact", "milp"], not {show(listed)}')
        jobs = []
        for i, item in enumerate(listed):
            with errors_at(f"methods[{i}]"):
                jobs.append(self._job(item, folder))
        for item in more:
            job = self._job(item, Path())
            if identity(job) not in map(identity, jobs):
                jobs.append(job)
        for label, count in Counter(job.label for job in jobs).items():
            if count > 1:
                raise InputError(f"{count} methods are labelled {show(label)}: give each a label of its own")
        return tuple(jobs)

    def _job(self, item: object, folder: Path) -> Job:
        """`item` is a method, or a table with `method` and any of `label`, `solver`, `depends_on` and settings."""
        settings: dict[str, Any] = dict(item) if isinstance(item, Mapping) else {"method": item}
        if "method" not in settings:
            raise InputError('a table needs the key method, as in {method = "conic", solver = "scs"}')
        spec, label, solver = settings.pop("method"), settings.pop("label", None), settings.pop("solver", None)
        files = [folder / name for name in matching_files("depends_on", settings.pop("depends_on", []), folder)]
        for key, text in (("label", label), ("solver", solver)):
            if text is not None and (not isinstance(text, str) or not text):
                raise InputError(f"{key} must be text, not {show(text)}")
        method, named_solver = find_method(spec, folder=folder, afresh=True)
        if named_solver and solver:
            raise InputError(f"{spec} names its solver twice")
        solver = named_solver or solver
        name = f"{method.name}:{solver.lower()}" if solver else method.name
        label = label or " ".join([name, *(f"{key}={value}" for key, value in settings.items())])
        job = Job.checked(label, method, self.time_limit, solver=solver, gap=self.gap, settings=settings)
        return pinned(job, files)


def read_study(spec: StudySpec, *, methods: Sequence[MethodSpec] = (), drops: int | None = None) -> Study:
    """The study in a TOML file or a dictionary, checked in full. `methods` join its own; `drops` replaces its own."""
    if isinstance(spec, Mapping):
        document, place, folder = {"title": "Sweep", **spec}, "the study", Path()
    elif isinstance(spec, str | os.PathLike):
        document, place, folder = {"title": Path(spec).stem, **read_document(spec)}, str(spec), Path(spec).parent
    else:
        raise InputError(f"a study is a TOML file or a dictionary, not {show(spec)}")
    if drops is not None:
        document["drops"] = whole("drops", drops, least=1, most=MOST_DROPS)
    with errors_at(place), spelling(None):
        return Study(document, folder, methods)


def _check_keys(document: dict[str, Any]) -> None:
    check_format(document, STUDY_FORMAT)
    for key in document:
        if key not in _KEYS:
            raise InputError(f"{unknown('key', key, _KEYS)}; a parameter goes under [network] or [grid]")
    for table in _TABLES:
        if not isinstance(entries := document.get(table, {}), Mapping):
            raise InputError(f"{table} must be a table, not {show(entries)}")
        if stray := [key for key in entries if key in (*_SETTINGS, *_TABLES) or (key == "model" and table != "read")]:
            raise InputError(f"{stray[0]} does not belong under [{table}]: move it above the file's first table")
    if not isinstance(document["title"], str):
        raise InputError(f"title must be text, not {show(document['title'])}")
    if "read" in document and "instances" not in document:
        raise InputError("[read] says how to read instances, but the study lists none")
    for key in document.get("read", {}):
        if key not in (*LOAD_KEYS, "config"):
            raise unknown("key under [read]", key, (*LOAD_KEYS, "config"))


def _instances(document: dict[str, Any], folder: Path, names: list[str], first: Values) -> Instances:
    """`names` are those of the parameters, and `first` has the first point's values."""
    read = {key: document[key] for key in document if key == "model"} | document.get("read", {})
    model = files_of(read.get("model", "network"))
    if "instances" not in document:
        require_known(names, [model], files=False)
        return Instances(folder, [], read, first)
    require_known(names, MODELS.values(), files=True)
    files = matching_files("instances", document["instances"], folder)
    if not files:
        raise InputError("instances must be a list of files, not an empty one")
    if twice := [name for name, count in Counter(files).items() if count > 1]:
        raise InputError(f"instances lists {twice[0]} twice")
    instances = Instances(folder, files, read, first)
    for name, kind in instances.models.items():
        with errors_at(f"{name} holds the model {kind}"):
            require_known(names, [MODELS[kind]], files=True)
    return instances


def _drops(instances: Instances, values: Values, asked: int | None) -> int:
    if batch := instances.batches.get(values.get("instance", "")):
        return min(len(batch), asked or len(batch))
    return asked or (1 if instances.files else _DEFAULT_DROPS)


def _reference(label: object, jobs: tuple[Job, ...]) -> int:
    """The method that the others are paired with: by default the first that proves optima, or else the first."""
    labels = [job.label for job in jobs]
    if label is None:
        proving = (at for at, job in enumerate(jobs) if job.method.problem == "discrete" and job.method.joint)
        return next(proving, 0)
    if label not in labels:
        raise unknown("reference", label, labels)
    return labels.index(str(label))
