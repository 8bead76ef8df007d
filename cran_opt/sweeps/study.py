"""A study: a grid of parameters, times seeded drops or instance files, times methods."""

import glob
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from cran_opt.core.batch import Slot
from cran_opt.files.formats.documents import check_format, read_document
from cran_opt.messages import InputError, errors_at, number, show, unknown, whole
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.methods.lookup import MethodSpec, find_method
from cran_opt.network import Instance
from cran_opt.network.fields import CAPACITIES
from cran_opt.sweeps.identity import identity, listed_files, pinned
from cran_opt.sweeps.instance_files import InstanceFiles
from cran_opt.sweeps.parameters import (
    Laws,
    Values,
    applied,
    describe,
    drawn,
    flatten,
    grid_points,
    read_laws,
    require_known,
)
from cran_opt.verdicts.jobs import Job

STUDY_FORMAT = 1
MOST_POINTS = 100_000
MOST_DROPS = 10_000_000

_DEFAULT_DROPS = 10
_DEFAULT_TIME_LIMIT = 120.0
_KEYS = (
    "format", "title", "methods", "reference", "drops", "seed", "time_limit", "gap", "instances", "read", "network",
    "grid",
)  # fmt: skip

StudySpec = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Study:
    """Each of the `axes` lists the values that it steps through. `points` is their product, the last axis fastest.

    With `files`, one axis is "instance", and the slots of a batch are its drops. `drops_at` has each point's number
    of drops. Drop i has the seed `seed` + i at every point and for every method.
    """

    title: str
    network: Values
    axes: list[list[Values]]
    points: list[Values]
    files: InstanceFiles | None
    laws: Laws
    drops_at: list[int]
    seed: int
    entries: tuple[Job, ...]
    reference: int
    time_limit: float
    gap: float
    operators: tuple[str, ...]

    @property
    def runs(self) -> int:
        return sum(self.drops_at) * len(self.entries)

    @property
    def identity(self) -> dict[str, Any]:
        """The study as it runs."""
        return {
            "network": self.network,
            "grid": self.axes,
            "methods": [identity(job) for job in self.entries],
            **{key: getattr(self, key) for key in ("drops", "seed", "time_limit", "gap")},
        }

    @property
    def drops(self) -> int:
        return max(self.drops_at)

    def cases(self) -> Iterator[tuple[int, int]]:
        """Each point and drop, drop by drop."""
        return ((at, drop) for drop in range(self.drops) for at, count in enumerate(self.drops_at) if drop < count)

    def slot(self, point: int, drop: int) -> Slot | None:
        """The drop's label, if the point's instances come from a batch."""
        batch = self.files.batches.get(self.points[point]["instance"]) if self.files else None
        return batch.slots[drop] if batch else None

    def instance(self, point: int, drop: int) -> Instance:
        values = self.network | self.points[point]
        if not self.files:
            return applied(drawn(values, self.seed + drop), values, self.laws)
        batch = self.files.get(values["instance"])
        return applied(batch[drop if batch.layout.stacked else 0], values, self.laws)

    def attempt(self, point: int, drop: int) -> Instance | str:
        """The instance, or for a slot of a batch why it has none."""
        try:
            return self.instance(point, drop)
        except InputError as fault:
            if self.slot(point, drop) is None:
                raise
            return str(fault)


def read_study(spec: StudySpec, *, methods: Sequence[MethodSpec] = (), drops: int | None = None) -> Study:
    """The study in a TOML file or a dictionary, checked in full. `methods` join its own; `drops` replaces its own."""
    if isinstance(spec, Mapping):
        document, place, folder = dict(spec), "the study", Path()
    elif isinstance(spec, str | os.PathLike):
        document, place, folder = read_document(spec), str(spec), Path(spec).parent
    else:
        raise InputError(f"a study is a TOML file or a dictionary, not {show(spec)}")
    if drops is not None:
        document["drops"] = whole("drops", drops, least=1, most=MOST_DROPS)
    with errors_at(place):
        return _study(document, folder, methods, "Sweep" if isinstance(spec, Mapping) else Path(spec).stem)


def _study(document: dict[str, Any], folder: Path, more: Sequence[MethodSpec], title: str) -> Study:
    check_format(document, STUDY_FORMAT)
    for key in document:
        if key not in _KEYS:
            raise InputError(f"{unknown('key', key, _KEYS)}; a parameter goes under [network] or [grid]")
    if not isinstance(title := document.get("title", title), str):
        raise InputError(f"title must be text, not {show(title)}")
    for table, key in product(("network", "grid", "read"), _KEYS):
        if isinstance(document.get(table), Mapping) and key in document[table]:
            raise InputError(f"{key} does not belong under [{table}]: move it above the file's first table")
    gap = number("gap", document.get("gap", DEFAULT_GAP), most=1)
    seed = whole("seed", document.get("seed", 0), most=1e14)
    drops = whole("drops", document["drops"], least=1, most=MOST_DROPS) if "drops" in document else None
    network, axes = flatten("network", document.get("network", {})), _axes(document.get("grid", {}))
    _require_parameters(network, axes, files="instances" in document)
    files = _files(document, folder, network | {key: value for axis in axes for key, value in axis[0].items()})
    if files:
        lone_batch = len(files.names) == len(files.batches) == 1  # then the grid's first axis makes the curves
        axes.insert(len(axes) if lone_batch else 0, [{"instance": name} for name in files.names])
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise InputError(f"the grid has {count:,} points, but the limit is {MOST_POINTS:,}")
    points = grid_points(axes)
    operators: dict[str, None] = {}
    laws = read_laws([network, *points], folder)
    for values in points:
        with errors_at(f"at {describe(values)}" if values else "network"):
            sample = files.get(values["instance"]).sample() if files else drawn(network | values, seed)
            operators |= dict.fromkeys(op.name for op in applied(sample, network | values, laws).operators)
    time_limit = number("time_limit", document.get("time_limit", _DEFAULT_TIME_LIMIT), above=True, most=1e9)
    entries = _jobs(document.get("methods", []), more, folder, time_limit, gap)
    return Study(
        title=title,
        network=network,
        axes=axes,
        points=points,
        files=files,
        laws=laws,
        drops_at=[_drops(files, values, drops) for values in points],
        seed=seed,
        entries=entries,
        reference=_reference(document.get("reference"), entries),
        time_limit=time_limit,
        gap=gap,
        operators=tuple(operators),
    )


def _drops(files: InstanceFiles | None, values: Values, asked: int | None) -> int:
    if files and (batch := files.batches.get(values["instance"])):
        return min(len(batch), asked or len(batch))
    return asked or (1 if files else _DEFAULT_DROPS)


def _axes(grid: object) -> list[list[Values]]:
    """One axis for each list. In a list of tables, the parameters of each table change together."""
    axes = []
    for name, steps in flatten("grid", grid).items():
        if not isinstance(steps, list) or not steps:
            raise InputError(f"grid.{name} must be a list of values, not {show(steps)}; fixed ones go under [network]")
        together = isinstance(steps[0], Mapping)
        axis = [flatten(f"grid.{name}[{i}]", step) if together else {name: step} for i, step in enumerate(steps)]
        seen = set()
        for i, step in enumerate(axis):
            if not step or step.keys() != axis[0].keys():
                raise InputError(f"grid.{name}[{i}] must set the same parameters as the others, and at least one")
            if (values := repr([step[key] for key in axis[0]])) in seen:
                raise InputError(f"grid.{name} has {describe(step)} twice")
            seen.add(values)
        axes.append(axis)
    return axes


def _require_parameters(network: Values, axes: list[list[Values]], *, files: bool) -> None:
    names = [("network", name) for name in network] + [("grid", name) for axis in axes for name in axis[0]]
    for place, name in names:
        with errors_at(place):
            require_known(name, files=files)
    for name, count in Counter(name for _, name in names).items():
        if count > 1:
            raise InputError(f"{name} is set twice: keep it under [network] or on one axis of [grid]")


def _files(document: dict[str, Any], folder: Path, first: Values) -> InstanceFiles | None:
    if "instances" not in document:
        if "read" in document:
            raise InputError("[read] says how to read instances, but the study lists none")
        return None
    listed, options = document["instances"], document.get("read", {})
    if not isinstance(listed, list | tuple) or not listed or not all(isinstance(x, str | os.PathLike) for x in listed):
        raise InputError(f"instances must be a list of files, not {show(listed)}")
    if not isinstance(options, Mapping):
        raise InputError(f"read must be a table, not {show(options)}")
    names = []
    for name in map(os.fspath, listed):
        pattern = glob.has_magic(name) and not (folder / name).exists()
        names += (found := sorted(glob.glob(name, root_dir=folder)) if pattern else [name])  # noqa: PTH207
        if not found:
            raise InputError(f"instances: no file matches {show(name)}")
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"instances lists {name} twice")
    return InstanceFiles(names, folder, dict(options) | {key: first[key] for key in CAPACITIES if key in first})


def _jobs(listed: object, more: Sequence[MethodSpec], folder: Path, time_limit: float, gap: float) -> tuple[Job, ...]:
    if not isinstance(listed, list | tuple) or not (listed or more):
        raise InputError(f'methods must list at least one method, as in ["exact", "round-ra"], not {show(listed)}')
    jobs = []
    for i, item in enumerate(listed):
        with errors_at(f"methods[{i}]"):
            jobs.append(_job(item, folder, time_limit, gap))
    for item in more:
        job = _job(item, Path(), time_limit, gap)
        if identity(job) not in map(identity, jobs):
            jobs.append(job)
    for label, count in Counter(job.label for job in jobs).items():
        if count > 1:
            raise InputError(f"{count} methods are labelled {show(label)}: give each a label of its own")
    return tuple(jobs)


def _job(item: object, folder: Path, time_limit: float, gap: float) -> Job:
    """`item` is a method, or a table with `method` and any of `label`, `solver`, `depends_on` and its settings."""
    settings: dict[str, Any] = dict(item) if isinstance(item, Mapping) else {"method": item}
    if "method" not in settings:
        raise InputError('a table needs the key method, as in {method = "conic", solver = "scs"}')
    spec, label, solver = settings.pop("method"), settings.pop("label", None), settings.pop("solver", None)
    files = listed_files(settings.pop("depends_on", []), folder)
    for key, text in (("label", label), ("solver", solver)):
        if text is not None and (not isinstance(text, str) or not text):
            raise InputError(f"{key} must be text, not {show(text)}")
    method, named_solver = find_method(spec, folder=folder, afresh=True)
    if named_solver and solver:
        raise InputError(f"{spec} names its solver twice")
    solver = named_solver or solver
    name = f"{method.name}:{solver.lower()}" if solver else method.name
    label = label or " ".join([name, *(f"{key}={value}" for key, value in settings.items())])
    return pinned(Job.checked(label, method, time_limit, solver=solver, gap=gap, settings=settings), files)


def _reference(label: object, jobs: tuple[Job, ...]) -> int:
    """The method that the others are paired with: by default the first that proves optima, or else the first."""
    labels = [job.label for job in jobs]
    if label is None:
        proving = (at for at, job in enumerate(jobs) if job.method.problem == "discrete" and job.method.joint)
        return next(proving, 0)
    if label not in labels:
        raise unknown("reference", label, labels)
    return labels.index(str(label))
