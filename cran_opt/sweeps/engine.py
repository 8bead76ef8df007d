"""Running what a study still lacks, and storing each run as it ends."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from cran_opt import __version__
from cran_opt.messages import InputError, notice, option, progress, strict, tell
from cran_opt.methods.run import make_options
from cran_opt.sweeps.identity import require_unchanged_files
from cran_opt.sweeps.ledger import Ledger
from cran_opt.sweeps.migration import migrate
from cran_opt.sweeps.pools import LocalPool, Pool, worker_count
from cran_opt.sweeps.runs import Run, Task, Turn
from cran_opt.sweeps.store import STORE_FORMAT, STORE_NAME, Row, open_store
from cran_opt.sweeps.study import Study
from cran_opt.system import atomic
from cran_opt.verdicts.jobs import Job

DETAILED_POINTS = 16
"""Allocations and histories are kept for the first drop of this many points."""


def open_pool(jobs: int | None, scheduler: str | None) -> closing[Pool]:
    if scheduler is None:
        return closing(LocalPool(jobs))
    try:
        from cran_opt.sweeps.cluster import ClusterPool
    except ImportError as error:
        raise InputError(f'{option("scheduler")} needs Dask ({error}): pip install "dask[distributed]"') from None
    return closing(ClusterPool(scheduler, None if jobs is None else worker_count(jobs)))


@contextmanager
def claimed(study: Study, folder: Path) -> Iterator[Ledger]:
    """The study's view of the folder's store, which no other sweep can open meanwhile."""
    for name in ("runs.csv", "summary.csv", "manifest.json", "report.html"):
        if (folder / name).exists() and not (folder / STORE_NAME).exists():
            raise InputError(f"{folder} has a {name} that a sweep would overwrite; choose another folder")
    with open_store(folder) as store:
        migrate(store, study)
        yield Ledger(study, store, folder)


def complete(ledger: Ledger, pool: Pool) -> None:
    """Run all that the store lacks, and write down the versions and seeds."""
    study, store = ledger.study, ledger.store
    ledger.take_stock()
    store.set_note("study", study.identity)
    reused = sum(tally.reused for tally in ledger.reuse.values())
    stored = f", of which {reused:,} are already stored" if reused else ""
    tell(f"{study.title}: {study.runs:,} runs{stored}")
    for label, tally in ledger.reuse.items():
        tell(f"  {label}: {tally}")
    if others := max(store.count() - reused, 0):
        tell(f"  {others:,} other stored runs stay in {STORE_NAME}, for a study that needs them")
    if reused < study.runs:
        pool.prepare([Turn(None, job, study.attempt(0, 0), study.seed) for job in study.entries])
        for turn, run in progress(pool.runs(_tasks(ledger)), "runs", reused, study.runs):
            index, key = turn.place
            _note_software(ledger, run.software)
            require_unchanged_files(turn.job)
            if run.doubt:
                ledger.doubt(index, run.doubt)
            result, detail = run.result, None
            if turn.with_history and result.verdict:
                detail = strict({"allocation": vars(result.allocation), "history": result.history})
            store.add(key, _row(turn, run), detail)
    _write_manifest(ledger)


def groups(jobs: tuple[Job, ...]) -> list[list[int]]:
    """The methods, by number, that share a task: a relaxation with the roundings that would run it in the same way."""
    found = {index: [index] for index in range(len(jobs))}
    plain = {job.method.name: at for at, job in enumerate(jobs) if job.options == make_options(job.method)}
    for index, job in enumerate(jobs):
        if job.settings.get("relaxation") in plain:
            found[plain[job.settings["relaxation"]]] += found.pop(index)
    return list(found.values())


def _tasks(ledger: Ledger) -> Iterator[Task]:
    """Drop by drop, so that the time left can be told early, whatever the points cost."""
    study, jobs, shares = ledger.study, ledger.study.entries, groups(ledger.study.entries)
    for point, drop in study.cases():
        keys, detailed = ledger.keys(point, drop), drop == 0 and point < DETAILED_POINTS
        for share in shares:
            if lacking := [at for at in share if not ledger.find(jobs[at], keys[at])]:
                instance = ledger.attempt(point, drop)
                yield [Turn((at, keys[at]), jobs[at], instance, study.seed + drop, detailed) for at in lacking]


def _row(turn: Turn, run: Run) -> Row:
    """What is stored of every run. It has an objective only if it has an answer."""
    result, instance = run.result, turn.instance
    row = {key: getattr(result, key) for key in ("status", "solver", "bound", "message")}
    row |= {"seconds": None if run.refused else result.seconds, "version": __version__}
    if run.refused and (turn.job.built_in or isinstance(instance, str)):  # the study was checked, so it is the instance
        row["status"] = "skipped"
    if not isinstance(instance, str):
        row |= instance.measures(result.verdict)
    if result.verdict:
        row |= {"objective": result.objective, "sum_rate_mbps": result.sum_rate_mbps}
    return strict(row)


def _note_software(ledger: Ledger, software: dict[str, str]) -> None:
    seen = ledger.store.note("software", [])
    if software and software not in seen:
        ledger.store.set_note("software", [*seen, software])
        _write_manifest(ledger)
        if seen:
            differ = "not all runs have the same versions of cran-opt and its libraries; see manifest.json"
            notice(f"{ledger.study.title}: {differ}")


def _write_manifest(ledger: Ledger) -> None:
    study = ledger.study
    manifest = {
        "format": STORE_FORMAT,
        "title": study.title,
        "study": study.identity,
        "reference": study.entries[study.reference].label,
        "seeds": {"first": study.seed, "last": study.seed + study.drops - 1},
        "versions": ledger.store.note("software", []),
        "reuse": {label: vars(tally) for label, tally in ledger.reuse.items()},
    }
    atomic.write_text(ledger.folder / "manifest.json", json.dumps(manifest, indent=1) + "\n")
