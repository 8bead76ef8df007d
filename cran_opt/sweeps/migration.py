"""Runs that a store of format 1 holds by their place in a study, entered again by their instance and method.

The old table stays as it is. A run whose instance file or code is not at hand waits there for a sweep that has it.
"""

import logging
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from cran_opt.messages import InputError
from cran_opt.network import Instance
from cran_opt.network.fields import CAPACITIES
from cran_opt.sweeps.fingerprints import digest, instance_digest
from cran_opt.sweeps.identity import method_digests
from cran_opt.sweeps.parameters import Values, applied, drawn, grid_points
from cran_opt.sweeps.store import STORE_FORMAT, Key, Store
from cran_opt.sweeps.study import Study

log = logging.getLogger(__name__)


def migrate(store: Store, study: Study) -> None:
    """Can be cut short at any moment, and done again."""
    if store.note("format", STORE_FORMAT) == 1 and not store.note("format 1", None):
        versions = dict.fromkeys(found["cran-opt"] for found in store.note("software", []))
        store.set_note(
            "format 1", {"study": store.note("study", {}), "version": " or ".join(versions), "waiting": True}
        )
    store.set_note("format", STORE_FORMAT)
    old = store.note("format 1", None)
    if not old or not old["waiting"]:
        return
    before, waiting = old["study"], 0
    points = [before["network"] | values for values in grid_points(before["grid"])]
    methods = [_present_identity(identity, study) for identity in before["methods"]]

    identities = [new or was for new, was in zip(methods, before["methods"], strict=True)]
    digests = method_digests(identities, before["gap"])
    for (point, drop), runs in groupby(store.runs_of_format_1(), lambda run: run[:2]):
        seed = before["seed"] + drop
        instance = _instance(before, points[0], points[point], seed, study)
        name = store.set_case(point, drop, instance_digest(instance)) if instance else None
        for _, _, method, row, detail in runs:
            if name and methods[method]:
                store.add(
                    Key(name, digests[method], seed, before["time_limit"]), row | {"version": old["version"]}, detail
                )
            else:
                waiting += 1
    store.forget_cases()
    if store.note("study", {}) == before:
        store.set_note("study", before | {"methods": identities})
    store.set_note("format 1", old | {"waiting": bool(waiting)})
    if waiting:
        log.info(
            "%d runs of cran-opt %s are kept, but are of other code or files than this study's", waiting, old["version"]
        )


def _present_identity(identity: Mapping[str, Any], study: Study) -> Mapping[str, Any] | None:
    """Format 1 knew a user's code by its exact bytes, and not the files that it depends on."""
    if identity["code"] is None:
        return identity
    same = (job for job in study.entries if digest(job.sources) == identity["code"] and not job.files)
    return next(({**identity, "code": job.code} for job in same), None)


def _instance(before: Mapping[str, Any], first: Values, values: Values, seed: int, study: Study) -> Instance | None:
    """The instance of an old point, if all that it was made from is unchanged."""
    laws = {" ".join(key): digest(law) for key, law in study.laws.items()}
    if not before.get("laws", {}).items() <= laws.items():
        return None
    try:
        if not before["instances"]:
            return applied(drawn(values, seed), values, study.laws)
        if not study.files or values["instance"] not in study.files.names:
            return None
        read = study.files.get(values["instance"])[0].replace(**{key: first[key] for key in CAPACITIES if key in first})
        return applied(read, values, study.laws) if digest(read) == before["instances"][values["instance"]] else None
    except InputError:
        return None
