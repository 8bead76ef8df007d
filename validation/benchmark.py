"""`exact` against HiGHS and SCIP, `relaxed` against `conic`, and `exact` at city size. Run it on an idle machine.

python -m validation.benchmark
"""

import argparse
import resource
import statistics
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path

import cran_opt
from cran_opt import Instance
from cran_opt.methods.contract import DEFAULT_GAP, Options
from cran_opt.network.checker import verify
from cran_opt.network.objective import proven, relative_gap
from cran_opt.system.atomic import write_text
from validation.networks import network
from validation.record import provenance, table

PEER_SECONDS = 60.0
REPEATS = 5
_BUILD_SECONDS = 5.0  # added to a peer's limit, since building its model is not counted
_DETAILS, _MANUAL = Path(__file__).with_suffix(".md"), Path(__file__).parent.parent / "docs" / "benchmarks.md"
_HEADING = "## The fast solvers"  # the manual's page is rewritten from here on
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


@dataclass(frozen=True)
class Run:
    seconds: float
    proven: bool
    objective: float | None
    bound: float | None
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g}" if self.proven else f"{self.seconds:.3g}*"


def _megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux carries ru_maxrss over from the parent process
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _whole_solve(instance: Instance, method: str, gap: float, repeats: int) -> Run:
    """From the instance to the checked result, after a small solve has loaded the code."""
    cran_opt.solve(cran_opt.generate(cells=1, prbs=(2,), distance=50), method)
    results = [cran_opt.solve(instance, method, gap=gap, time_limit=PEER_SECONDS) for _ in range(repeats)]
    last, seconds = results[-1], statistics.median(result.seconds for result in results)
    return Run(seconds, last.status == "optimal", last.objective, last.bound, _megabytes())


def _solver_alone(instance: Instance, solver: str, seconds: float) -> Run:
    """The solver's own time on the table MILP."""
    from cran_opt.algorithms.generic.pyomo_search import search

    outcome = search(instance, Options(solver=solver), seconds + _BUILD_SECONDS, lambda _: None)
    value = verify(instance, outcome.allocation).objective if outcome.allocation else None
    done = value is not None and outcome.bound is not None and proven(instance, value, outcome.bound, DEFAULT_GAP)
    return Run(sum(row["solver_seconds"] for row in outcome.history), done, value, outcome.bound, _megabytes())


def _apart(measure: Callable[..., Run], *arguments: object) -> Run:
    """In a fresh process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def _race(seed: int) -> dict[str, Run]:
    distance, budget, market, identical = DROPS[seed]
    instance = network(seed, distance, budget, market, identical=identical)
    runs = {method: _apart(_whole_solve, instance, method, DEFAULT_GAP, REPEATS) for method in ("exact", "relaxed")}
    runs["HiGHS"] = _apart(_solver_alone, instance, "highs", PEER_SECONDS)
    runs["SCIP"] = _apart(_solver_alone, instance, "scip", min(runs["HiGHS"].seconds, PEER_SECONDS))
    for solver in filter(find_spec, ("clarabel", "ecos", "scs")):
        runs[f"conic:{solver}"] = _apart(_whole_solve, instance, f"conic:{solver}", DEFAULT_GAP, 1)
    for ours, peers in (("exact", ("HiGHS", "SCIP")), ("relaxed", _conic(runs))):
        for a, b in (pair for peer in peers for pair in ((ours, peer), (peer, ours))):
            value, bound = runs[a].objective, runs[b].bound
            if value is not None and bound is not None and relative_gap(instance, value, bound) < -DEFAULT_GAP:
                raise SystemExit(f"drop {seed}: {a} has {value}, above the bound {bound} of {b}")
    print(seed, {name: str(run) for name, run in runs.items()}, file=sys.stderr)
    return runs


def _conic(runs: dict[str, Run]) -> list[str]:
    return [name for name in runs if name.startswith("conic") and runs[name].objective is not None]


def _exact_ratio(runs: dict[str, Run]) -> float:
    return min(runs["HiGHS"].seconds, runs["SCIP"].seconds) / runs["exact"].seconds


def _relaxed_ratio(runs: dict[str, Run]) -> float:
    return min(runs[name].seconds for name in _conic(runs)) / runs["relaxed"].seconds


def _summary(label: str, ratios: Iterable[float]) -> tuple[object, ...]:
    values = list(ratios)
    return label, len(values), *(f"{x:,.1f}" for x in (statistics.geometric_mean(values), min(values), max(values)))


def paper_size(races: list[dict[str, Run]]) -> list[str]:
    priced = [market not in ("sum rate", "floored") for _, _, market, _ in DROPS]
    summary = [
        _summary("`exact`, sum rate", (_exact_ratio(r) for r, p in zip(races, priced, strict=True) if not p)),
        _summary("`exact`, with prices", (_exact_ratio(r) for r, p in zip(races, priced, strict=True) if p)),
        _summary("`relaxed`", map(_relaxed_ratio, races)),
    ]
    names = list(races[0])
    medians = ("Median seconds", *(f"{statistics.median(r[name].seconds for r in races):.3g}" for name in names))
    peaks = ("Peak memory, MB", *(f"{max(r[name].megabytes for r in races):.0f}" for name in names))
    return [
        "### The paper's size: 7 cells of 30 PRBs",
        f"{len(DROPS)} seeded drops: 50 to 200 m, loose to starved budgets, four objectives, some with identical PRBs.",
        f"`exact` races the faster of HiGHS and SCIP on the table MILP, all to a gap of {DEFAULT_GAP:g}. Our time is "
        f"the whole solve with its check, the median of {REPEATS}; theirs is the solver's alone, without dominated "
        f"options. HiGHS stops after about {PEER_SECONDS:g} s, and SCIP once it is slower than HiGHS; a run that stops "
        "counts with the time it took. `relaxed` races the fastest `conic` solver that returns a point, proven or "
        "not; both times are whole solves. Memory is that of the whole process, imports included.",
        table(("Times faster", "Drops", "Geometric mean", "Worst", "Best"), summary),
        table(("", *names), (medians, peaks)),
    ]


def drop_by_drop(races: list[dict[str, Run]]) -> list[str]:
    rows = [
        (seed, *drop[:3], "yes" if drop[3] else "", *r.values(), f"{_exact_ratio(r):.0f}", f"{_relaxed_ratio(r):.0f}")
        for seed, (drop, r) in enumerate(zip(DROPS, races, strict=True))
    ]
    return [
        "Seconds for each drop; * marks a run that ended without a proof. `validation/networks.py` defines the budgets "
        "and markets, and [the manual](../docs/benchmarks.md) has the method and the summary.",
        table(("Seed", "Metres", "Budget", "Market", "Identical", *races[0], "`exact` ratio", "`relaxed` ratio"), rows),
    ]


def city_size() -> list[str]:
    rows = []
    for budget, market in (("loose", "sum rate"), ("tight", "sum rate"), ("tight", "provider first")):
        tenth, city = (
            _apart(_whole_solve, network(0, 100, budget, market, cells=57, prbs=prbs), "exact", 1e-4, REPEATS)
            for prbs in (_TENTH, _CITY)
        )
        rows.append((budget, market, tenth, city, f"{city.seconds / tenth.seconds:.1f}", f"{city.megabytes:.0f}"))
    reach = []
    for market in ("sum rate", "provider first"):
        for cells in (57, 228, 912, 1824):
            run = _apart(
                _whole_solve, network(0, 100, "tight", market, cells=cells, prbs=_CITY), "exact", DEFAULT_GAP, 1
            )
            reach.append((market, cells, f"{cells * sum(_CITY):,}", run, f"{run.megabytes:.0f}"))
            print(reach[-1], file=sys.stderr)
            if not run.proven:
                break
    return [
        "### City size",
        "`exact` to a gap of 1e-4 on 57 cells, with users 100 m out.",
        table(("Budget", "Market", "1,539 PRBs, s", "15,561 PRBs, s", "Ratio", "Peak MB"), rows),
        f"`exact` to the default gap on tight budgets with 273 PRBs a cell, within {PEER_SECONDS:g} s, up to the "
        "largest instance that it accepts.",
        table(("Market", "Cells", "PRBs", "Seconds", "Peak MB"), reach),
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    origin, races = provenance("python -m validation.benchmark"), [_race(seed) for seed in range(len(DROPS))]
    write_text(_DETAILS, "\n\n".join(["# The fast solvers, drop by drop", origin, *drop_by_drop(races)]) + "\n")
    before = _MANUAL.read_text(encoding="utf-8").partition(_HEADING)[0]
    write_text(_MANUAL, before + "\n\n".join([_HEADING, origin, *paper_size(races), *city_size()]) + "\n")


if __name__ == "__main__":
    main()
