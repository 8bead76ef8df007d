"""The baseline library: instances in the package, and their optima, solutions and gaps in validation/baselines.

python -m validation.baseline_library regenerate
python -m validation.baseline_library verify
"""

import argparse
import csv
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import cran_opt
from cran_opt import Instance, baselines
from cran_opt.files.formats.table_writer import write_table
from cran_opt.methods.registry import METHODS
from cran_opt.network.checker import verify
from cran_opt.system.atomic import write_text
from validation.baseline_recipes import recipes
from validation.record import provenance, table

FOLDER = Path(__file__).with_name("baselines")
GAP = 1e-8
_DISCRETE = ("round-ir", "round-ra", "greedy-slicing", "greedy-uniform")
_RELAXED = ("dual", "conic")
_SECOND_OPINION = 42  # up to this many PRBs, `verify` also asks `milp`
_SECONDS = 120


def published() -> dict[str, dict[str, str]]:
    with (FOLDER / "values.csv").open(newline="", encoding="utf-8") as stream:
        return {row["name"]: row for row in csv.DictReader(stream)}


def _solve(name: str, instance: Instance) -> dict[str, object]:
    """Prove the instance, store its solution, and measure each method's gap."""
    best = cran_opt.solve(instance, gap=GAP)
    relaxed = best if instance.open_keys else cran_opt.solve(instance, "relaxed")
    row: dict[str, object] = {"name": name, "prbs": instance.n_prbs, "status": best.status}
    if best.status == "infeasible":
        return row | {"cause": best.message}
    if not (best.status == relaxed.status == "optimal" and best.objective and relaxed.bound):
        raise SystemExit(f"{name} is not proven: {best}, {relaxed}")
    solution = {key: value for key, value in best.to_dict().items() if key in ("format", "rate", "bits", "slices")}
    write_text(FOLDER / f"{name}.json", json.dumps(solution, separators=(",", ":")) + "\n")
    if instance.open_keys:
        return row | {"optimum": best.objective}
    row |= {"optimum": best.objective, "relaxed_bound": relaxed.bound}
    results: dict[str, cran_opt.Result] = {}
    for method in (*_RELAXED, *_DISCRETE):
        start = results["dual"].allocation if METHODS[method].rounds else None
        result = results[method] = cran_opt.solve(instance, method, start=start, time_limit=_SECONDS)
        reference = relaxed.bound if method in _RELAXED else best.objective
        row[method] = result.status if result.objective is None else instance.gap(result.objective, reference)
    return row


def regenerate() -> None:
    rows = []
    for name, instance in recipes():
        print(name, file=sys.stderr)
        cran_opt.save(instance, baselines.FOLDER / f"{name}.json")
        rows.append(_solve(name, cran_opt.load(f"baseline:{name}")))
    columns = ("name", "prbs", "status", "optimum", "relaxed_bound", *_DISCRETE, *_RELAXED, "cause")
    write_table(FOLDER / "values.csv", rows, columns)
    parts = [
        "# Baseline instances",
        provenance("python -m validation.baseline_library regenerate"),
        'Load an instance with `cran_opt.load("baseline:NAME")`, or give `baseline:NAME` to any command. '
        "`NAME.json` in this folder is an optimal allocation, and `values.csv` has this table in full precision, "
        "with the cause of each infeasibility. `validation/baseline_recipes.py` says how each instance is made. "
        "`python -m validation.baseline_library verify` checks every solution and proves every value again, "
        f"up to {_SECOND_OPINION} PRBs also with `milp`.",
        f"`exact` proves the optimum to {GAP:g}, and `relaxed` the bound to 1e-6. Gaps are in per cent: "
        "to the optimum, and for `dual` and `conic` to the relaxed bound. The roundings start from `dual`. "
        '"none" means that the method found no allocation. The instances whose names start with `open` use '
        "[the open model](../../docs/your-model.md), to which the paper's methods do not apply.",
        table(("Name", "Optimum", "Relaxed bound", *_DISCRETE, *_RELAXED), map(_printed, rows)),
    ]
    write_text(FOLDER / "README.md", "\n\n".join(parts) + "\n")


def _printed(row: Mapping[str, object]) -> list[object]:
    if "relaxed_bound" not in row:
        value = f"{row['optimum']:.6f}" if "optimum" in row else row["status"]
        return [row["name"], value, *[""] * (1 + len(_DISCRETE) + len(_RELAXED))]
    gaps = [row[method] for method in (*_DISCRETE, *_RELAXED)]
    values = (f"{row[key]:.6f}" for key in ("optimum", "relaxed_bound"))
    return [row["name"], *values, *(f"{100 * gap:.3f}" if isinstance(gap, float) else "none" for gap in gaps)]


def faults(row: Mapping[str, str]) -> Iterator[str]:
    """What is wrong with one published row."""
    instance = cran_opt.load(f"baseline:{row['name']}")
    provers = ("exact", "milp") if instance.n_prbs <= _SECOND_OPINION else ("exact",)
    results = {method: cran_opt.solve(instance, method, gap=GAP) for method in provers}
    yield from (f"{method} says {r.status}" for method, r in results.items() if r.status != row["status"])
    if row["status"] == "infeasible":
        return
    stored = verify(instance, cran_opt.load_allocation(FOLDER / f"{row['name']}.json", instance))
    yield from (f"the stored solution breaks {violation}" for violation in stored.violations)
    claims = [(method, result.objective, "optimum", 2 * GAP) for method, result in results.items()]
    claims.append(("the stored solution", stored.objective, "optimum", 0))
    if not instance.open_keys:
        claims.append(("relaxed", cran_opt.solve(instance, "relaxed").bound, "relaxed_bound", 1e-6))
    for source, value, key, gap in claims:
        if value is None or abs(instance.gap(value, float(row[key]))) > gap:
            yield f"{source} gives {value}, but the {key} is published as {row[key]}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=("regenerate", "verify"))
    if parser.parse_args().action == "regenerate":
        regenerate()
        return 0
    rows = published()
    found = [f"{name}: {fault}" for name, row in rows.items() for fault in faults(row)]
    found += [f"{name}: no instance or no published row" for name in set(rows) ^ set(baselines.names())]
    print("\n".join(found) or f"all {len(rows)} baselines hold")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
