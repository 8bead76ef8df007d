"""Which stored runs are still true for a study, and why the others have to run."""

import uuid
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from cran_opt.messages import counted, listed, notice, progress
from cran_opt.sweeps.fingerprints import instance_digest, uncertain
from cran_opt.sweeps.identity import identity, method_digests
from cran_opt.sweeps.runs import Doubt
from cran_opt.sweeps.store import Key, Row, Store
from cran_opt.sweeps.study import Study
from cran_opt.verdicts.jobs import Job

NO_SEED = -1
_CAUSES = {"method": "function"}


@dataclass
class Reuse:
    """For one method: how many stored runs are `reused`, and how many must run for each of the `causes`."""

    reused: int = 0
    causes: Counter[str] = field(default_factory=Counter)

    def __str__(self) -> str:
        kept = [f"{counted(self.reused, 'run')} reused, as instance and method are unchanged"] if self.reused else []
        return "; ".join([*kept, *(f"{count:,} to run, as {cause}" for cause, count in self.causes.items())])


class Ledger:
    """A study's view of the store in a folder.

    The store notes the digest of each method whose runs were in doubt. Its next runs go under a name of their own.
    """

    def __init__(self, study: Study, store: Store, folder: Path) -> None:
        self.study, self.store, self.folder = study, store, folder
        self.attempt = lru_cache(maxsize=1)(study.attempt)  # a drop is asked for several times in a row
        self.reuse: dict[str, Reuse] = {}
        self._doubted: dict[str, str] = store.note("doubted", {})
        self._digests = method_digests(map(identity, study.entries), study.gap)
        self._methods = [self._undoubted(name) for name in self._digests]

    def doubt(self, index: int, doubt: Doubt) -> None:
        """Keep later sweeps from reusing the runs of the method with this number."""
        if self._methods[index] not in self._doubted:
            self._doubted[self._methods[index]] = doubt
            self.store.set_note("doubted", self._doubted)
            notice(f"{self.study.entries[index].label} {doubt}; no later sweep will reuse these runs")

    def take_stock(self) -> None:
        """Fill `reuse`. A store without runs needs no look."""
        study, before = self.study, self.store.note("study", {})
        if not self.store.count():
            return
        self.reuse = {job.label: Reuse() for job in study.entries}
        earlier = {one["label"]: one for one in before.get("methods", ())}
        changes = [
            _change(job, earlier.get(job.label), before.get("gap")) if name == digest else "its runs are in doubt"
            for job, name, digest in zip(study.entries, self._methods, self._digests, strict=True)
        ]
        cases = study.runs // len(study.entries)
        for point, drop in progress(study.cases(), "instances compared with the stored ones", 0, cases, delay=2):
            keys = self.keys(point, drop)
            known = self.store.knows(keys[0].instance)
            for job, key, change in zip(study.entries, keys, changes, strict=True):
                tally = self.reuse[job.label]
                if self.find(job, key):
                    tally.reused += 1
                elif self.store.under_any_limit(key):
                    tally.causes["the time limit changed"] += 1
                else:
                    tally.causes[change or ("it has not run on the instance" if known else "the instance is new")] += 1

    def keys(self, point: int, drop: int) -> list[Key]:
        """The key of each method's run. A built-in method's run on a slot does not depend on the slot's place."""
        study, digest = self.study, self.store.case(point, drop)
        if digest is None:
            digest = instance_digest(self.attempt(point, drop))
            digest = self.store.set_case(point, drop, uuid.uuid4().hex if uncertain(digest) else digest)
        on_slot = study.slot(point, drop) is not None
        return [
            Key(digest, method, NO_SEED if on_slot and job.built_in else study.seed + drop, study.time_limit)
            for job, method in zip(study.entries, self._methods, strict=True)
        ]

    def find(self, job: Job, key: Key) -> tuple[Key, Row] | None:
        """The stored run. That of a built-in method also stands under another time limit, if neither came near."""
        rows = self.store.under_any_limit(key)
        if key.time_limit in rows:
            return key, rows[key.time_limit]
        for limit, row in rows.items() if job.built_in else ():
            if (row["seconds"] or 0) < min(limit, key.time_limit) / 4:
                return key._replace(time_limit=limit), row
        return None

    def runs(self, point: int, drop: int) -> Iterator[tuple[Key, Row]]:
        """The run of each method, once all are stored."""
        for job, key in zip(self.study.entries, self.keys(point, drop), strict=True):
            found = self.find(job, key)
            assert found is not None
            yield found

    def _undoubted(self, name: str) -> str:
        while name in self._doubted:
            name += "*"
        return name


def _change(job: Job, earlier: dict[str, object] | None, gap_before: float) -> str | None:
    """How the method differs from that which had its label in the folder's last sweep."""
    if earlier is None:
        return "the method is new"
    now = identity(job)
    differing = [_CAUSES.get(key, key) for key in {**now, **earlier} if now.get(key) != earlier.get(key)]
    if job.gap != gap_before:
        differing.append("gap")
    return f"its {listed(differing)} changed" if differing else None
