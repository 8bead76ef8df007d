"""`exact` against HiGHS on the open model, and at city size. Run it on an idle machine.

python -m validation.open_benchmark
"""

import argparse
import math
import sys
from itertools import product
from pathlib import Path
from typing import Any

import cran_opt
from cran_opt import Instance
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.system.atomic import write_text
from validation.open_instances import FEATURES, open_network
from validation.record import provenance, table
from validation.timing import (
    BUILD_SECONDS,
    REPEATS,
    Run,
    apart,
    require_agreement,
    summary,
    whole_solve,
    write_section,
)

HIGHS_SECONDS = 15.0
_SLOW_SECONDS = 1.0
_CITY: dict[str, Any] = {"prbs": (45, 91, 137), "prbs_per_user": 23}  # 12 users in a cell

# A logarithmic utility rules out admission control, so there are two ways to have everything.
EVERYTHING = {"all but log": set(FEATURES) - {"log"}, "all but admission": set(FEATURES) - {"admission"}}
KINDS = {
    **{name: {name} for name in FEATURES},
    "decoder, admission": {"decoder", "admission"},
    "decoder, log": {"decoder", "log"},
    "decoder, quantiser, weights": {"decoder", "quantiser", "weights"},
    "decoder, operator rates": {"decoder", "operator rates"},
    **EVERYTHING,
}
# Kind, market, and whether the cloud is tight. A drop's seed is its place in the list.
DROPS = [
    (kind, market, (at + side) % 2 == 0)
    for at, kind in enumerate(KINDS)
    for side, market in enumerate(("sum rate", "provider first"))
]


def drop(seed: int) -> Instance:
    kind, market, tight = DROPS[seed]
    features = KINDS[kind]
    shares = (0.8, 0.5) if "decoder" in features else (0.4, 0.1)  # the paper's decoder needs far less
    shape: dict[str, Any] = {"prbs": (18, 36, 52), "prbs_per_user": 6} if "users" in features else {}
    return open_network(seed, features, market, cloud_share=shares[tight], **shape)


def starved() -> Instance:
    """Every choice that counts takes one iteration, so what is left is a subset-sum problem."""
    return open_network(0, {"decoder", "admission"}, cloud_share=0.03)


def _highs(instance: Instance) -> Run:
    """Its own time. HiGHS can overrun its limit by minutes here, so it runs where `solve` can stop it."""
    result = cran_opt.solve(instance, "milp:highs", time_limit=HIGHS_SECONDS + BUILD_SECONDS)
    done = result.status == "optimal"
    seconds = sum(row["solver_seconds"] for row in result.history) if done else HIGHS_SECONDS
    return Run(seconds, done, result.objective, result.bound, megabytes=math.nan)


def _race(instance: Instance) -> dict[str, Run]:
    runs = {"exact": apart(whole_solve, instance, "exact", DEFAULT_GAP, REPEATS)}
    runs["HiGHS"] = _highs(instance)
    require_agreement(instance, runs, "exact", ["HiGHS"])
    print({name: str(run) for name, run in runs.items()}, file=sys.stderr)
    return runs


def _ratio(runs: dict[str, Run]) -> float:
    return runs["HiGHS"].seconds / runs["exact"].seconds


def city_size() -> list[str]:
    rows = []
    for kind, market in product(EVERYTHING, ("sum rate", "provider first")):
        networks = (open_network(0, KINDS[kind], market, cells=n, cloud_share=0.6, **_CITY) for n in (6, 57))
        tenth, city = (apart(whole_solve, network, "exact", 1e-4, REPEATS) for network in networks)
        rows.append((kind, market, tenth, city, f"{city.seconds / tenth.seconds:.1f}", f"{city.megabytes:.0f}"))
    return [
        "At city size, `exact` runs to a gap of 1e-4, with 273 PRBs and 12 users in each cell and all features on.",
        table(("Features", "Market", "6 cells, s", "57 cells, s", "Ratio", "Peak MB"), rows),
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    origin = provenance("python -m validation.open_benchmark")
    races = [_race(instance) for instance in (*map(drop, range(len(DROPS))), starved())]
    labels = [(kind, market, "tight" if tight else "loose") for kind, market, tight in DROPS]
    labels.append(("decoder, admission", "sum rate", "starved"))
    rows = [(*label, *runs.values(), f"{_ratio(runs):.1f}") for label, runs in zip(labels, races, strict=True)]
    details = [
        "# The open model, drop by drop",
        origin,
        "Times are in seconds, and * marks a run that ended without a proof. "
        "[The manual](../docs/internals/benchmarks.md#the-open-model) has the method and the summary.",
        table(("Features", "Market", "Cloud", "exact", "HiGHS", "Ratio"), rows),
    ]
    write_text(Path(__file__).with_suffix(".md"), "\n\n".join(details) + "\n")
    slow = [runs for runs in races if runs["HiGHS"].seconds > _SLOW_SECONDS]
    ratios = [summary("HiGHS needs over a second", map(_ratio, slow)), summary("All", map(_ratio, races))]
    proofs = {name: sum(runs[name].proven for runs in races) for name in races[0]}
    method = (
        f"There are {len(races)} seeded drops of 7 cells, with each feature alone and in mixtures. A cell has 30 PRBs, "
        f"or 106 PRBs in 18 users. `exact` races HiGHS as above, except that HiGHS stops after {HIGHS_SECONDS:g} s or "
        f"a little more. Such a run counts as {HIGHS_SECONDS:g} s, which understates the ratios. "
        f"`exact` proved {proofs['exact']} of the drops, and HiGHS {proofs['HiGHS']}. "
        "None of the drops is of [the hard kinds](fast-solvers.md#hard-instances), on which HiGHS may be the faster."
    )
    head = ("Times faster", "Drops", "Geometric mean", "Worst", "Best")
    write_section("## The open model", [origin, method, table(head, ratios), *city_size()])


if __name__ == "__main__":
    main()
