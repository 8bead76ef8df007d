"""What each part of `exact` earns: the benchmark and the hard instances, with one part switched off at a time.

python -m validation.ablation
"""

import argparse
import statistics
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest import mock

import cran_opt
from cran_opt.algorithms.slicing import driver, greedy, searches
from cran_opt.system.atomic import write_text
from validation.benchmark import DROPS
from validation.hard_instances import hard_instances
from validation.networks import network
from validation.record import provenance, table

SECONDS = 3.0
_QUICK_SECONDS = 0.05  # a solve this short is timed three times, and the least counts


def _without(name: str) -> list[tuple[Any, str, Any]]:
    def run(search: Any, *_: object) -> int:
        search.exhausted = True
        return 0

    return [(driver, name, type(name, (getattr(driver, name),), {"run": run}))]


def _only_unlinked(root: Any, incumbent: Any, original: Any = driver._unlinked) -> list[searches.Search]:
    return [searches.ByOperator(search.lagrangian, incumbent) for search in original(root, incumbent)]


PARTS = {
    "Nothing": [],
    "The greedy improvement": [(greedy, "improve", lambda _, solution, __: solution)],
    "By cell": _without("ByCell"),
    "Fixed bits": _without("FixedBits"),
    "By operator, without links": [(driver, "_unlinked", lambda *_: [])],
    "By operator": [*_without("ByOperator"), (driver, "_unlinked", _only_unlinked)],
    "By operator and link": _without("ByOperatorAndLink"),
    "HiGHS among alike users": _without("AmongAlikeUsers"),
    "HiGHS altogether": [*_without("AmongAlikeUsers"), (driver, "hand_over", lambda *_: None)],
}


def _timed(instance: cran_opt.Instance) -> tuple[float, bool]:
    results = [cran_opt.solve(instance, time_limit=SECONDS)]
    if results[0].seconds < _QUICK_SECONDS:
        results += [cran_opt.solve(instance, time_limit=SECONDS) for _ in range(2)]
    return min(SECONDS, *(result.seconds for result in results)), results[0].status in ("optimal", "infeasible")


def _row(part: str) -> tuple[object, ...]:
    with ExitStack() as stack:
        for patch in PARTS[part]:
            stack.enter_context(mock.patch.object(*patch))
        usual = [_timed(network(seed, *drop[:3], identical=drop[3]))[0] for seed, drop in enumerate(DROPS)]
        hard, proofs = zip(*(_timed(instance) for _, instance in hard_instances()), strict=True)
    means = (f"{1e3 * statistics.geometric_mean(seconds):.1f}" for seconds in (usual, hard))
    return part, *means, f"{sum(hard):.0f}", proofs.count(False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=2)
    with ProcessPoolExecutor(parser.parse_args().jobs, get_context("spawn")) as pool:
        rows = list(pool.map(_row, PARTS))
    header = "Switched off", "Benchmark, ms", "Hard, ms", "Hard, s in all", "Unproven"
    method = (
        f"The 26 drops of the benchmark and the 120 networks of `hard_instances.py` get {SECONDS:g} s each. Times in "
        "ms are geometric means, and the last column counts hard networks. A part stays if switching it off "
        "leaves more networks unproven, or makes some several times slower. The means vary from run to run by more "
        "than the counts do."
    )
    parts = ["# What each part of `exact` earns", provenance("python -m validation.ablation"), method]
    write_text(Path(__file__).with_suffix(".md"), "\n\n".join([*parts, table(header, rows)]) + "\n")


if __name__ == "__main__":
    main()
