"""`exact` against HiGHS and SCIP, on hard networks and at city size, and `relaxed` against `conic`.

python -m validation.benchmark
"""

import argparse
import math
import statistics
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import cran_opt
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.system.atomic import write_text
from validation.hard_instances import hard_instances
from validation.networks import network
from validation.record import provenance, table
from validation.timing import (
    BUILD_SECONDS,
    PEER_SECONDS,
    REPEATS,
    Run,
    apart,
    require_agreement,
    solver_alone,
    summary,
    whole_solve,
    write_section,
)

_DETAILS = Path(__file__).with_suffix(".md")
_HARD_SECONDS = 5.0
_CITY, _TENTH = (45, 91, 137), (5, 9, 13)

# Distance in metres, budget, market, identical PRBs. A drop's seed is its place in the list.
DROPS = [
    *(
        (distance, budget, market, False)
        for distance in (50, 100, 150, 200)
        for budget, market in (
            ("loose", "sum rate"),
            ("tight", "sum rate"),
            ("loose", "operators' profit"),
            ("tight", "provider first"),
        )
    ),
    (75, "tight", "operators' profit", False),
    (75, "loose", "provider first", False),
    (50, "starved", "sum rate", False),
    (50, "starved", "operators' profit", False),
    (75, "thin", "sum rate", False),
    (50, "tight", "floored", False),
    (50, "tight", "sum rate", True),
    (100, "loose", "sum rate", True),
    (50, "tight", "provider first", True),
    (100, "loose", "operators' profit", True),
]


def _race(seed: int) -> dict[str, Run]:
    distance, budget, market, identical = DROPS[seed]
    instance = network(seed, distance, budget, market, identical=identical)
    runs = {method: apart(whole_solve, instance, method, DEFAULT_GAP, REPEATS) for method in ("exact", "relaxed")}
    runs["HiGHS"] = apart(solver_alone, instance, "highs", PEER_SECONDS + BUILD_SECONDS)
    runs["SCIP"] = apart(solver_alone, instance, "scip", min(runs["HiGHS"].seconds, PEER_SECONDS) + BUILD_SECONDS)
    for solver in filter(find_spec, ("clarabel", "ecos", "scs")):
        runs[f"conic:{solver}"] = apart(whole_solve, instance, f"conic:{solver}", DEFAULT_GAP, 1)
    require_agreement(instance, runs, "exact", ("HiGHS", "SCIP"))
    require_agreement(instance, runs, "relaxed", _conic(runs))
    print(seed, {name: str(run) for name, run in runs.items()}, file=sys.stderr)
    return runs


def _conic(runs: dict[str, Run]) -> list[str]:
    return [name for name in runs if name.startswith("conic") and runs[name].objective is not None]


def _exact_ratio(runs: dict[str, Run]) -> float:
    return min(runs["HiGHS"].seconds, runs["SCIP"].seconds) / runs["exact"].seconds


def _relaxed_ratio(runs: dict[str, Run]) -> float:
    return min(runs[name].seconds for name in _conic(runs)) / runs["relaxed"].seconds


def paper_size(races: list[dict[str, Run]]) -> list[str]:
    priced = [market not in ("sum rate", "floored") for _, _, market, _ in DROPS]
    slow = [r for r in races if min(r["HiGHS"].seconds, r["SCIP"].seconds) > 1]
    ratios = [
        summary("`exact`, sum rate", (_exact_ratio(r) for r, p in zip(races, priced, strict=True) if not p)),
        summary("`exact`, with prices", (_exact_ratio(r) for r, p in zip(races, priced, strict=True) if p)),
        summary("`exact`, where both need over a second", map(_exact_ratio, slow)),
        summary("`relaxed`", map(_relaxed_ratio, races)),
    ]
    names = list(races[0])
    medians = ("Median seconds", *(f"{statistics.median(r[name].seconds for r in races):.3g}" for name in names))
    peaks = ("Peak memory, MB", *(f"{max(r[name].megabytes for r in races):.0f}" for name in names))
    return [
        "### The paper's size: 7 cells of 30 PRBs",
        f"The {len(DROPS)} seeded drops have users 50 to 200 m from their cell, budgets from loose to starved, and "
        "four objectives. In some, all PRBs have the same SINR.",
        f"`exact` races the faster of HiGHS and SCIP on the table MILP, all to a gap of {DEFAULT_GAP:g}. Our time is "
        f"the whole solve with its check, the median of {REPEATS}; theirs is the solver's alone, without dominated "
        f"options. HiGHS stops after about {PEER_SECONDS:g} s, and SCIP once it is slower than HiGHS; a run that stops "
        "counts with the time it took. `relaxed` races the fastest `conic` solver that returns a point, proven or "
        "not; both times are whole solves. Memory is that of the whole process, imports included.",
        table(("Times faster", "Drops", "Geometric mean", "Worst", "Best"), ratios),
        table(("", *names), (medians, peaks)),
    ]


def cone_solvers(races: list[dict[str, Run]]) -> list[str]:
    def row(name: str) -> tuple[object, ...]:
        short = max(1 - (r[name].objective or 0) / (r["relaxed"].objective or math.nan) for r in races)
        times = [r[name].seconds / r["conic:clarabel"].seconds for r in races]
        proofs = sum(r[name].proven for r in races)
        return f"`{name}`", proofs, f"{short:.1e}", f"{statistics.geometric_mean(times):.1f}", f"{max(times):.1f}"

    header = "Solver", "Drops proven", "Largest shortfall", "Time over Clarabel's: geometric mean", "Worst"
    return [
        "### The cone route",
        "On the same drops, the shortfall is how far the value of `conic` lies below the optimum that `relaxed` "
        "proves, as a fraction. `conic` proves its own value only where the Lagrangian bound is tight.",
        table(header, (row(name) for name in races[0] if name.startswith("conic"))),
    ]


def hard_networks() -> list[str]:
    results = [cran_opt.solve(instance, time_limit=_HARD_SECONDS) for _, instance in hard_instances()]
    seconds, gaps = np.array([r.seconds for r in results]), [r.gap or 0 for r in results if r.status == "feasible"]
    row = *(f"{x:.3f}" for x in np.percentile(seconds, (50, 75, 90, 95))), sum(seconds > 0.5), len(gaps)
    header = "Median, s", "75%", "90%", "95%", "Over 0.5 s", "Not proven", "Largest gap left"
    return [
        "### Hard networks",
        f"`validation/hard_instances.py` has {len(results)} networks of 210 PRBs, with unequal prices or identical "
        f"PRBs and a cloud of 0 to 20 Mbips. `exact` gets {_HARD_SECONDS:g} s for each. A column such as 90% gives the "
        "time within which that share of them ends.",
        table(header, [(*row, f"{max(gaps, default=0):.1e}")]),
    ]


def drop_by_drop(races: list[dict[str, Run]]) -> list[str]:
    rows = [
        (seed, *drop[:3], "yes" if drop[3] else "", *r.values(), f"{_exact_ratio(r):.0f}", f"{_relaxed_ratio(r):.0f}")
        for seed, (drop, r) in enumerate(zip(DROPS, races, strict=True))
    ]
    return [
        "Seconds for each drop; * marks a run that ended without a proof. `validation/networks.py` defines the budgets "
        "and markets, and [the manual](../docs/internals/benchmarks.md) has the method and the summary.",
        table(("Seed", "Metres", "Budget", "Market", "Identical", *races[0], "`exact` ratio", "`relaxed` ratio"), rows),
    ]


def city_size() -> list[str]:
    rows = []
    for budget, market in (("loose", "sum rate"), ("tight", "sum rate"), ("tight", "provider first")):
        tenth, city = (
            apart(whole_solve, network(0, 100, budget, market, cells=57, prbs=prbs), "exact", 1e-4, REPEATS)
            for prbs in (_TENTH, _CITY)
        )
        rows.append((budget, market, tenth, city, f"{city.seconds / tenth.seconds:.1f}", f"{city.megabytes:.0f}"))
    reach = []
    for market in ("sum rate", "provider first"):
        for cells in (57, 228, 912, 1824):
            run = apart(whole_solve, network(0, 100, "tight", market, cells=cells, prbs=_CITY), "exact", DEFAULT_GAP, 1)
            reach.append((market, cells, f"{cells * sum(_CITY):,}", run, f"{run.megabytes:.0f}"))
            print(reach[-1], file=sys.stderr)
            if not run.proven:
                break
    return [
        "### City size",
        "`exact` runs to a gap of 1e-4 on 57 cells, with users 100 m out.",
        table(("Budget", "Market", "1,539 PRBs, s", "15,561 PRBs, s", "Ratio", "Peak MB"), rows),
        "Next it runs to the default gap, on tight budgets with 273 PRBs a cell, up to the "
        "largest instance that it accepts.",
        table(("Market", "Cells", "PRBs", "Seconds", "Peak MB"), reach),
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    origin, races = provenance("python -m validation.benchmark"), [_race(seed) for seed in range(len(DROPS))]
    write_text(_DETAILS, "\n\n".join(["# The fast solvers, drop by drop", origin, *drop_by_drop(races)]) + "\n")
    write_section(
        "## The fast solvers", [origin, *paper_size(races), *cone_solvers(races), *hard_networks(), *city_size()]
    )


if __name__ == "__main__":
    main()
