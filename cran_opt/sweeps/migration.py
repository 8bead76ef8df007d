"""Runs that a store of format 1 holds by their place in a study, entered again by their instance and method.

The old table stays as it is. A run whose instance file or code is not at hand waits there for a sweep that has it.
"""

from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby
from typing import Any

from cran_opt.messages import InputError, tell, unsaid
from cran_opt.network.fields import CAPACITIES
from cran_opt.sweeps.fingerprints import digest, instance_digest
from cran_opt.sweeps.identity import method_digests
from cran_opt.sweeps.instances import Instances
from cran_opt.sweeps.parameters import Values, grid_points
from cran_opt.sweeps.store import STORE_FORMAT, Key, Store
from cran_opt.sweeps.study import Study


def migrate(store: Store, study: Study) -> None:
    """Can be cut short at any moment, and done again."""
    old = store.note("format 1", None)
    if store.note("format", STORE_FORMAT) == 1 and not old:
        versions = dict.fromkeys(found["cran-opt"] for found in store.note("software", []))
        old = {"study": store.note("study", {}), "version": " or ".join(versions), "waiting": True}
        store.set_note("format 1", old)
    store.set_note("format", STORE_FORMAT)
    if not old or not old["waiting"]:
        return
    before, version, waiting = old["study"], old["version"], 0
    points = [before["network"] | values for values in grid_points(before["grid"])]
    sources = _unchanged(before["instances"], points[0], study.instances)
    methods = [_present_identity(identity, study) for identity in before["methods"]]
    identities = [new or was for new, was in zip(methods, before["methods"], strict=True)]
    digests = method_digests(identities, before["gap"])
    for (point, drop), runs in groupby(store.runs_of_format_1(), lambda run: run[:2]):
        seed, name = before["seed"] + drop, None
        if source := sources.get(points[point].get("instance")):
            with suppress(InputError), unsaid():
                name = store.set_case(point, drop, instance_digest(source.make(points[point], drop, seed)))
        for _, _, method, row, detail in runs:
            if name and methods[method]:
                store.add(Key(name, digests[method], seed, before["time_limit"]), row | {"version": version}, detail)
            else:
                waiting += 1
    store.forget_cases()
    if store.note("study", {}) == before:
        store.set_note("study", before | {"methods": identities})
    store.set_note("format 1", old | {"waiting": bool(waiting)})
    if waiting:
        tell(f"{waiting} runs of cran-opt {version} are kept, but are of other code or files than this study's")


def _present_identity(identity: Mapping[str, Any], study: Study) -> Mapping[str, Any] | None:
    """Format 1 knew a user's code by its exact bytes, and not the files that it depends on."""
    if identity["code"] is None:
        return identity
    same = (job for job in study.entries if digest(job.sources) == identity["code"] and not job.files)
    return next(({**identity, "code": job.code} for job in same), None)


def _unchanged(digests: Mapping[str, str] | None, first: Values, now: Instances) -> dict[str | None, Instances]:
    """The old study's drops, or each of its files that is as it was. It read them with its first capacities."""
    if not digests:
        return {None: Instances(now.folder, [], {}, {})}
    same: dict[str | None, Instances] = {}
    for name in digests.keys() & set(now.files):
        with suppress(InputError), unsaid():
            file = Instances(now.folder, [name], now.read, {key: first[key] for key in CAPACITIES if key in first})
            if digest(file.make({"instance": name}, 0, 0)) == digests[name]:
                same[name] = file
    return same
