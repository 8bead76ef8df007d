"""Do `exact`, `milp` and `brute` agree, and does the bound of `relaxed` hold, on thousands of awkward instances?

python -m validation.campaign
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import cran_opt
from cran_opt import Decoder, Instance, Quantiser, Result
from cran_opt.algorithms.exact.lattice import common_step
from cran_opt.network.allocation import use
from cran_opt.network.objective import coefficients, relative_gap
from cran_opt.system.atomic import write_text
from validation.open_instances import random_open_instance
from validation.random_instances import random_instance
from validation.record import provenance, table

SIZES = {6: 600, 12: 800, 24: 500, 48: 200}  # the most PRBs: how many instances
OPEN_SIZES = {6: 1200, 12: 400, 24: 200}
GAP = 1e-8
_MOST_FOR_BRUTE = 6
_SECONDS = 60


def _met_exactly(instance: Instance, result: Result) -> bool:
    if result.allocation is None or instance.cloud_mbips == 0:
        return False
    return abs(use(instance, result.allocation).cloud_mbips.sum() - instance.cloud_mbips) < 1e-9


FEATURES: dict[str, Callable[[Instance, Result], object]] = {
    "identical PRBs": lambda i, _: len(set(i.sinr_db)) < i.n_prbs,
    "an operator whose rate has no weight": lambda i, _: (coefficients(i).rate == 0).any(),
    "prices that do not cancel": lambda i, _: coefficients(i).fronthaul.any(),
    "a zero cloud": lambda i, _: i.cloud_mbips == 0,
    "the optimum meets the cloud exactly": _met_exactly,
    "rates with no common divisor": lambda i, _: common_step(i.rate_set) == 0,
    "all PRBs dead": lambda i, _: i.dead.all(),
    "an operator with no PRB": lambda i, _: len(set(i.operator)) < i.n_operators,
    "SINR below -15 dB": lambda i, _: i.sinr_db.min() < -15,
    "SINR above 55 dB": lambda i, _: i.sinr_db.max() > 55,
    "effort floored at zero": lambda i, _: i.decoder.floor_at_zero,
    "users of several PRBs": lambda i, _: i.users.size.max() > 1,
    "users' weights": lambda i, _: (i.users.weight != 1).any(),
    "a user's least rate": lambda i, _: i.users.min_rate_mbps.any(),
    "an operator's least rate": lambda i, _: i.min_rate_mbps.any(),
    "the logarithmic utility": lambda i, _: i.utility == "log",
    "admission control": lambda i, _: i.idle == "any",
    "another decoder": lambda i, _: type(i.decoder) is not Decoder,
    "another quantiser": lambda i, _: type(i.quantiser) is not Quantiser,
    "exactly one key of the open model": lambda i, _: len(i.open_keys) == 1,
    "several keys of the open model": lambda i, _: len(i.open_keys) > 1,
    "infeasible": lambda _, result: result.status == "infeasible",
    "`exact` handed over to HiGHS": lambda _, result: result.solver is not None,
}


@dataclass(frozen=True)
class Trial:
    name: str
    features: list[str]
    disagreements: list[str]
    unproven: list[str]


def trial(most_prbs: int, seed: int, opened: bool = False) -> Trial:
    """Every fourth instance of the paper's model also gets a point from `conic`, which lies near the relaxed bound."""
    small = opened and most_prbs <= _MOST_FOR_BRUTE
    instance = random_open_instance(seed, most_prbs, few_options=small) if opened else random_instance(seed, most_prbs)
    provers = ["exact", "milp", *["brute"] * small]
    results = [cran_opt.solve(instance, method, gap=GAP, time_limit=_SECONDS) for method in provers]
    if not opened:
        results.append(cran_opt.solve(instance, "relaxed", time_limit=_SECONDS))
    unproven = [f"{r.method}: {r.message}" for r in results if r.status not in ("optimal", "infeasible")]
    if seed % 4 == 0 and not opened:
        results.append(cran_opt.solve(instance, "conic", time_limit=_SECONDS))
    disagreements = [
        f"{point.method} has {point.objective!r}, but {proof.method} says {proof.bound or proof.status!r}"
        for proof in results
        for point in results
        if _refutes(point, proof)
    ]
    features = [name for name, holds in FEATURES.items() if holds(instance, results[0])]
    name = f"random_open_instance({seed}, {most_prbs}, few_options={small})"
    return Trial(name if opened else f"random_instance({seed}, {most_prbs})", features, disagreements, unproven)


def _refutes(point: Result, proof: Result) -> bool:
    if point.objective is None or (point.problem, proof.problem) == ("relaxed", "discrete"):
        return False
    if proof.bound is None:
        return proof.status == "infeasible"
    return relative_gap(point.instance, point.objective, proof.bound) < -GAP


def report(trials: list[Trial]) -> str:
    counts = Counter(feature for one in trials for feature in one.features)
    paper, opened = (", ".join(f"{n} with up to {size} PRBs" for size, n in s.items()) for s in (SIZES, OPEN_SIZES))
    findings = [f"- `{one.name}`: {line}" for one in trials for line in one.disagreements + one.unproven]
    summary = [
        ("instances", len(trials)),
        ("with a disagreement", sum(bool(one.disagreements) for one in trials)),
        (f"with a method unproven after {_SECONDS} s", sum(bool(one.unproven) for one in trials)),
    ]
    parts = [
        "# Agreement campaign",
        provenance("python -m validation.campaign"),
        f"`validation/random_instances.py` draws instances of the paper's model: {paper}. "
        f"`validation/open_instances.py` draws instances of the open model: {opened}. `exact` and `milp` run to a gap "
        f"of {GAP:g}, and so does `brute` on the open instances of up to {_MOST_FOR_BRUTE} PRBs. "
        f"A disagreement is a feasible point more than {GAP:g} (relative) above a bound that applies to it, or on an "
        "instance called infeasible. On the paper's model, the bound of `relaxed` faces the points of `exact` and "
        "`milp`, and on every fourth instance that of `conic`.",
        table(("Outcome", "Count"), summary),
        table(("Instances with", "Count"), ((name, counts[name]) for name in FEATURES)),
        "\n".join(findings),
    ]
    return "\n\n".join(parts).rstrip() + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".md"))
    args = parser.parse_args()
    paper, opened = (np.repeat(list(counts), list(counts.values())).tolist() for counts in (SIZES, OPEN_SIZES))
    sizes = paper + opened
    trials = []
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        for one in pool.map(trial, sizes, range(len(sizes)), [False] * len(paper) + [True] * len(opened)):
            trials.append(one)
            for line in one.disagreements + one.unproven:
                print(f"{one.name}: {line}", file=sys.stderr)
            if len(trials) % 100 == 0:
                print(f"{len(trials)} of {len(sizes)}", file=sys.stderr)
    write_text(args.out, report(trials))
    return int(any(one.disagreements for one in trials))


if __name__ == "__main__":
    sys.exit(main())
