"""The optima of a batch. Stored ones count only for the very instances that they were proven for."""

import math
import os
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from cran_opt.batches.solving import solve_slots
from cran_opt.core.batch import Batch
from cran_opt.core.fields import mapping
from cran_opt.core.model import Model
from cran_opt.files.allocations.load import reader_for
from cran_opt.files.answers.slots import only, places, places_in
from cran_opt.files.formats.array_files import open_arrays
from cran_opt.files.formats.documents import read_document
from cran_opt.files.formats.source import PathLike, reading, suffix_of
from cran_opt.files.instances.load import load_batch
from cran_opt.messages import InputError, errors_at, number, option, show, unsaid
from cran_opt.methods.batch_result import NO_INSTANCE, BatchResult
from cran_opt.methods.result import Problem, Result
from cran_opt.sweeps.fingerprints import instance_digest, uncertain
from cran_opt.verdicts.evidence import gap_to
from cran_opt.verdicts.jobs import prover

Optima = Result | BatchResult | PathLike

DIGEST = "instance_digest"
"""The key by which a saved result says which instance it is for."""


def find_optima(batch: Batch, problem: Problem, seconds: float | None, jobs: int | None) -> BatchResult:
    return solve_slots(batch, prover(problem, seconds), jobs)


def stored_optima(source: Optima, batch: Batch, problem: Problem) -> BatchResult:
    """The result for each slot of the batch. Raises InputError unless each is for that slot's instance."""
    if isinstance(source, Result):
        source = BatchResult(Batch([source.instance]), [source])
    if isinstance(source, str | os.PathLike):
        with reading(source) as file, unsaid():
            found = _in_file(file, batch, problem)
    elif isinstance(source, BatchResult):
        found = _in_memory(source, batch)
    else:
        raise InputError(f"optima must be a Result, a BatchResult or the file of one, not {show(source)}")
    proofs = [result for result in found if result.bound is not None or result.status == "infeasible"]
    if not any(result.problem == problem for result in proofs):
        method = found[0].method
        raise InputError(f"the results of {method} prove nothing about the {problem} problem, so they are no optima")
    return BatchResult(batch, found)


def _in_memory(stored: BatchResult, batch: Batch) -> list[Result]:
    found = []
    for at, place in enumerate(places_in(stored, batch)):
        with errors_at(f"{option('optima')}, slot {batch.slots[at]}"):
            if (theirs := stored.batch.attempt(only(place))) is not (ours := batch.attempt(at)):
                _require_same(instance_digest(theirs), ours)
            found.append(stored.bare[only(place)])
    return found


def _in_file(file: Path, batch: Batch, problem: Problem) -> list[Result]:
    records = _records(file)
    if not all(DIGEST in record for record in records):
        advice = f"save them with cran_opt.save or solve --out, or leave out {option('optima')}"
        raise InputError(f"these results do not say which instances they are for: {advice}")
    if "slot" not in records[0] and len(records) > 1:
        raise InputError(f"there are {len(records)} results for one instance: save the optimum alone")
    labels = [record["slot"] for record in records] if "slot" in records[0] else None
    answers = cache(partial(reader_for(batch.sample(), {"relaxed": problem == "relaxed"}).read_batch, file, batch))
    found = []
    for at, place in enumerate(places(batch, len(records), labels)):
        with errors_at(f"slot {batch.slots[at]}"):
            record, instance = records[only(place)], batch.attempt(at)
            claim = _claim(record)
            if isinstance(instance, str):
                found.append(replace(claim, status="no_solution", bound=None, message=instance))
                continue
            _require_same(str(record[DIGEST]), instance)
            if claim.status in ("optimal", "feasible"):
                verdict = instance.judge(answers()(at, instance), relaxed=claim.problem == "relaxed")
                if not verdict.feasible or gap_to(instance, verdict.objective, _figure(record, "objective")) != 0:
                    raise InputError("the stored allocation is not feasible, or not worth its stored objective")
                claim = replace(claim, verdict=verdict)
            found.append(claim)
    return found


def _require_same(digest: str, instance: Model | str) -> None:
    if uncertain(digest):
        raise InputError("the instance holds an object that cannot be compared, so its optimum must be found again")
    if digest != instance_digest(instance):
        raise InputError("the stored optimum is for another instance, or for other capacities or settings")


def _records(file: Path) -> list[dict[str, Any]]:
    """The keys of each result in the file."""
    if suffix_of(file) == ".json":
        document = read_document(file)
        results = document.get("results")
        return [mapping("a result", one) for one in (results if isinstance(results, list) and results else [document])]
    if file.suffix.lower() not in (".npz", ".mat"):
        raise InputError("optima must be in a .json, .npz or .mat file, since a table holds no proof")
    with open_arrays(file) as arrays:
        if not {"method", "problem", "status", "objective", "bound"} <= arrays.shapes.keys():
            raise InputError("this is not what solve saves")
        columns: dict[str, list[Any]] = {key: arrays.numbers(key).ravel().tolist() for key in ("objective", "bound")}
        columns |= {key: arrays.texts(key) for key in ("slot", "status", DIGEST) if key in arrays.shapes}
        shared = {key: "".join(arrays.texts(key)) for key in ("method", "problem")}
    if DIGEST not in columns:  # the arrays of an earlier version, which for a batch hold the instances themselves
        with suppress(InputError):
            held = load_batch(file)
            columns[DIGEST] = [instance_digest(held.attempt(at)) for at in range(len(held))]
    return [shared | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)]


def _claim(record: dict[str, Any]) -> Result:
    keys: dict[str, Any] = {key: str(record.get(key)) for key in ("method", "problem", "status")}
    return Result(instance=NO_INSTANCE, message="a stored result", seconds=0, bound=_figure(record, "bound"), **keys)


def _figure(record: dict[str, Any], key: str) -> float | None:
    value = record.get(key)
    return None if value is None or value != value else number(key, value, least=-math.inf, most=math.inf)
