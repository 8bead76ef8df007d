"""Running what a study still lacks, and storing each run as it ends."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from cran_opt.messages import InputError, option, progress, whole
from cran_opt.sweeps.entries import groups
from cran_opt.sweeps.pools import LocalPool, Pool
from cran_opt.sweeps.runs import Run, Task
from cran_opt.sweeps.store import STORE_FORMAT, STORE_NAME, Store, open_store
from cran_opt.sweeps.study import Study
from cran_opt.system import atomic

log = logging.getLogger(__name__)

DETAILED_POINTS = 16
"""Allocations and histories are kept for the first drop of this many points."""


def open_pool(jobs: int | None, scheduler: str | None) -> closing[Pool]:
    jobs = None if jobs is None else whole("jobs", jobs, least=1, most=4096)
    if scheduler is None:
        return closing(LocalPool(jobs or _cores()))
    try:
        from cran_opt.sweeps.cluster import ClusterPool
    except ImportError as error:
        raise InputError(f'{option("scheduler")} needs Dask ({error}): pip install "dask[distributed]"') from None
    return closing(ClusterPool(scheduler, jobs))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def claimed(study: Study, folder: Path) -> Iterator[Store]:
    """The folder's store, once it is known to hold nothing but runs of this study."""
    for name in ("runs.csv", "summary.csv", "manifest.json", "report.html"):
        if (folder / name).exists() and not (folder / STORE_NAME).exists():
            raise InputError(f"{folder} has a {name} that a sweep would overwrite; choose another folder")
    with open_store(folder) as store:
        store.claim(study.identity)
        yield store


def complete(study: Study, store: Store, pool: Pool, folder: Path) -> None:
    """Run all that the store lacks, and write down the versions and seeds."""
    seen = store.note("software", [])
    stored = f", of which {store.count():,} are already stored" if store.count() else ""
    log.info("%s: %s runs%s", study.title, f"{study.runs:,}", stored)

    def keep(run: Run) -> None:
        if run.software and run.software not in seen:
            seen.append(run.software)
            store.set_note("software", seen)
            _write_manifest(study, store, folder)
            if len(seen) > 1:
                log.warning(
                    "%s: not all runs have the same versions of cran-opt and its libraries; see manifest.json",
                    study.title,
                )
        store.add(run.point, run.drop, run.method, run.row, run.detail)

    if store.count() < study.runs:
        pool.prepare(study.entries)
        for run in progress(_results(pool, _tasks(study, store)), "runs", store.count(), study.runs):
            keep(run)
    _write_manifest(study, store, folder)


def _results(pool: Pool, tasks: Iterator[Task]) -> Iterator[Run]:
    while pool.fill(tasks):
        yield from pool.finished()


def _tasks(study: Study, store: Store) -> Iterator[Task]:
    """Drop by drop, so that the time left can be told early, whatever the points cost."""
    shares = groups(study.entries)
    for drop in range(study.drops):
        for point in range(len(study.points)):
            finished = store.finished(point, drop)
            if len(finished) == len(study.entries):
                continue
            instance, detailed = study.instance(point, drop), drop == 0 and point < DETAILED_POINTS
            for share in shares:
                if entries := {index: study.entries[index] for index in share if index not in finished}:
                    yield Task(point, drop, study.seed + drop, instance, entries, study.time_limit, study.gap, detailed)


def _write_manifest(study: Study, store: Store, folder: Path) -> None:
    manifest = {
        "format": STORE_FORMAT,
        "title": study.title,
        "study": study.identity,
        "reference": study.entries[study.reference].label,
        "seeds": {"first": study.seed, "last": study.seed + study.drops - 1},
        "versions": store.note("software", []),
    }
    atomic.write_text(folder / "manifest.json", json.dumps(manifest, indent=1) + "\n")
