"""Does any solver make a false claim? 100,000 small awkward instances, each solved by independent routes.

python -m validation.campaign
"""

import argparse
import math
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path

from tqdm import tqdm

import cran_opt
from cran_opt import Decoder, Instance, Quantiser, Result
from cran_opt.core.lattice import common_step
from cran_opt.network.allocation import use
from cran_opt.system.atomic import write_text
from validation.open_instances import random_open_instance
from validation.random_instances import random_instance, rescaled
from validation.record import provenance, table

GAP = 1e-8
_SECONDS = 10


@dataclass(frozen=True)
class Family:
    """`count` instances of up to `most_prbs` PRBs, on which `exact` faces the method `peer`."""

    count: int
    most_prbs: int
    peer: str
    opened: bool = False
    rescaled: bool = False

    def instance(self, seed: int) -> Instance:
        draw = random_open_instance if self.opened else random_instance
        instance = draw(seed, self.most_prbs, few_options=self.peer == "brute")
        return rescaled(instance, seed) if self.rescaled else instance

    def cells(self) -> tuple[object, ...]:
        return "open" if self.opened else "paper's", self.most_prbs, "yes" if self.rescaled else "", f"`{self.peer}`"


FAMILIES = [
    *(Family(24_500, 5, "brute", opened, moved) for opened, moved in product((False, True), repeat=2)),
    *(Family(300, 12, "milp", opened, moved) for opened, moved in product((False, True), repeat=2)),
    Family(450, 24, "milp"),
    Family(150, 48, "milp"),
    Family(200, 24, "milp", opened=True),
]


def _met_exactly(instance: Instance, result: Result) -> bool:
    if result.allocation is None or instance.cloud_mbips == 0:
        return False
    return abs(use(instance, result.allocation).cloud_mbips.sum() - instance.cloud_mbips) < 1e-9


FEATURES: dict[str, Callable[[Instance, Result], object]] = {
    "identical PRBs": lambda i, _: len(set(i.sinr_db)) < i.n_prbs,
    "an operator whose rate has no weight": lambda i, _: (i.coefficients.rate == 0).any(),
    "prices that do not cancel": lambda i, _: i.coefficients.fronthaul.any(),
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
    family: Family
    seed: int
    features: list[str]
    disagreements: list[str]
    unproven: list[str]

    @property
    def name(self) -> str:
        return f"`{self.family}.instance({self.seed})`"

    def findings(self) -> list[str]:
        return [f"{self.name}: {line}" for line in self.disagreements + self.unproven]


def trial(family: Family, seed: int) -> Trial:
    """Where `milp` runs on the paper's model, every fourth instance also gets a relaxed point from `conic`."""
    instance = family.instance(seed)
    results = [cran_opt.solve(instance, method, gap=GAP, time_limit=_SECONDS) for method in ("exact", family.peer)]
    if not family.opened:
        results.append(cran_opt.solve(instance, "relaxed", time_limit=_SECONDS))
    unproven = [f"{r.method}: {r.message}" for r in results if r.status not in ("optimal", "infeasible")]
    if seed % 4 == 0 and family.peer == "milp" and not family.opened:
        results.append(cran_opt.solve(instance, "conic", time_limit=_SECONDS))
    exact, claims = results[0], list(results)
    if exact.certificate and exact.status != "infeasible":
        claims.append(replace(exact, method="the certificate", bound=exact.certificate.bound))
    disagreements = [
        f"{point.method} has {point.objective!r}, but {proof.method} says {proof.bound or proof.status!r}"
        for proof in claims
        for point in results
        if _refutes(point, proof)
    ]
    return Trial(
        family, seed, [name for name, holds in FEATURES.items() if holds(instance, exact)], disagreements, unproven
    )


def _refutes(point: Result, proof: Result) -> bool:
    if point.objective is None or (point.problem, proof.problem) == ("relaxed", "discrete"):
        return False
    if proof.bound is None:
        return proof.status == "infeasible"
    return point.instance.gap(point.objective, proof.bound) < -GAP


def _unproven(trials: list[Trial]) -> list[tuple[str, int, str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for one in trials:
        for line in one.unproven:
            found[re.sub(r" on \d+ boxes.*|;.*", "", line)].append(one.name)
    return [(line, len(names), names[0]) for line, names in found.items()]


def report(trials: list[Trial]) -> str:
    def counts(chosen: list[Trial]) -> tuple[object, ...]:
        return f"{len(chosen):,}", sum(bool(t.disagreements) for t in chosen), sum(bool(t.unproven) for t in chosen)

    features = Counter(feature for one in trials for feature in one.features)
    rows = [(*family.cells(), *counts([one for one in trials if one.family == family])) for family in FAMILIES]
    header = "Model", "Most PRBs", "Rescaled", "Against", "Instances", "With a false claim", "Left unproven"
    parts = [
        "# Agreement campaign",
        provenance("python -m validation.campaign"),
        "`validation/random_instances.py` draws instances of the paper's model, and `validation/open_instances.py` "
        "those of the open model. In a rescaled instance, each price may be multiplied by up to nine powers of ten "
        "either way, and all rates and capacities by a factor between 0.00001 and 1,000.",
        f"`exact` and its peer each get {_SECONDS} s to reach a gap of {GAP:g}. On the paper's model `relaxed` runs "
        "too. A claim is false if another method has a feasible point on an instance that is called infeasible, or a "
        f"point more than {GAP:g} (relative) above a bound. The bound of each certificate is tested in the same way. "
        "An instance is left unproven if any of these methods stops without a proof, which is not a false claim.",
        table(header, [*rows, ("All", "", "", "", *counts(trials))]),
        table(("Instances with", "Count"), ((name, f"{features[name]:,}") for name in FEATURES)),
        "These are the runs that ended without a proof.",
        table(("Method and its message", "Runs", "First instance"), _unproven(trials)),
        "\n".join(f"- {one.name}: {line}" for one in trials for line in one.disagreements),
    ]
    return "\n\n".join(parts).rstrip() + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--share", type=float, default=1, help="run only this share of each family, such as 0.01")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".md"))
    args = parser.parse_args()
    cases = [
        (family, 100_000 * place + seed)
        for place, family in enumerate(FAMILIES)
        for seed in range(math.ceil(args.share * family.count))
    ]
    trials = []
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        for one in tqdm(pool.map(trial, *zip(*cases, strict=True), chunksize=10), total=len(cases), mininterval=5):
            trials.append(one)
            for line in one.findings():
                tqdm.write(line, file=sys.stderr)
    write_text(args.out, report(trials))
    return int(any(one.disagreements for one in trials))


if __name__ == "__main__":
    sys.exit(main())
