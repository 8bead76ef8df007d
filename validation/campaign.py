"""Does any solver make a false claim? 130,000 small awkward instances, each solved by independent routes.

python -m validation.campaign [networks] [tables] [constraints] [uplink]
"""

import argparse
import json
import logging
import math
import re
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import cran_opt
from cran_opt import Decoder, Instance, Quantiser, Result
from cran_opt.algorithms.generic.pyomo_process import posed
from cran_opt.algorithms.generic.pyomo_search import search
from cran_opt.core.lattice import common_step
from cran_opt.core.model import Model
from cran_opt.methods.contract import Options, Outcome
from cran_opt.methods.registry import METHODS
from cran_opt.network.allocation import use
from cran_opt.system.atomic import write_text
from validation import verify_certificate
from validation.constrained_instances import random_constrained_network, random_table
from validation.open_instances import Bumpy, random_open_instance
from validation.random_instances import random_instance, rescaled
from validation.random_slots import random_slot
from validation.record import provenance, table

GAP = 1e-8
_BEYOND_BRUTE = METHODS["brute"].most_prbs + 1


def _milp_in_this_process(instance: Model, options: Options) -> Outcome:
    problem, back = posed(instance, options)
    return back(search(problem, options, options.remaining(), lambda _: None))


_MILP = replace(METHODS["milp"], source=_milp_in_this_process)
PEERS: dict[str, tuple[Any, dict[str, str]]] = {
    "brute": ("brute", {}),
    "milp": (_MILP, {}),
    "milp:scip": (_MILP, {"solver": "scip"}),
    "milp, choices=all": (_MILP, {"choices": "all"}),
}


@dataclass(frozen=True)
class Family:
    """`count` instances of a `model` with `fewest` to `most` users or PRBs, on which `exact` faces its `peer`."""

    model: str
    count: int
    most: int
    peer: str
    rescaled: bool = False
    fewest: int = 1

    @property
    def kind(self) -> str:
        return "networks" if self.model in ("paper's", "open") else self.model

    def instance(self, seed: int) -> Any:
        if self.model == "tables":
            return random_table(seed, self.fewest, self.most)
        if self.model == "constraints":
            return random_constrained_network(seed, self.fewest, self.most)
        if self.model == "uplink":
            return random_slot(seed, self.most, most_rbgs=max(self.most // 2 + 1, 3))
        draw = random_open_instance if self.model == "open" else random_instance
        instance = draw(seed, self.most, few_options=self.peer == "brute")
        return rescaled(instance, seed) if self.rescaled else instance

    def cells(self) -> tuple[object, ...]:
        size = f"{self.fewest} to {self.most}" if self.fewest > 1 else f"up to {self.most}"
        return self.model + ", rescaled" * self.rescaled, size, f"`{self.peer}`"


FAMILIES = [
    *(Family(model, 24_500, 5, "brute", moved) for model, moved in product(("paper's", "open"), (False, True))),
    *(Family(model, 300, 12, "milp", moved) for model, moved in product(("paper's", "open"), (False, True))),
    Family("paper's", 450, 24, "milp"),
    Family("paper's", 150, 48, "milp"),
    Family("open", 200, 24, "milp"),
    Family("tables", 8_000, 9, "brute"),
    Family("tables", 8_000, 20, "milp", fewest=_BEYOND_BRUTE),
    Family("tables", 800, 20, "milp:scip", fewest=_BEYOND_BRUTE),
    Family("constraints", 2_000, 5, "brute"),
    Family("constraints", 600, 24, "milp", fewest=_BEYOND_BRUTE),
    Family("constraints", 600, 24, "milp, choices=all", fewest=_BEYOND_BRUTE),
    Family("uplink", 1_500, 3, "brute"),
    Family("uplink", 8_000, 4, "milp"),
    Family("uplink", 500, 10, "milp"),
]

Feature = Callable[[Any, Result], object]


def _met_exactly(instance: Instance, result: Result) -> bool:
    if result.allocation is None or instance.cloud_mbips == 0:
        return False
    return abs(use(instance, result.allocation).cloud_mbips.sum() - instance.cloud_mbips) < 1e-9


_OF_ANY: dict[str, Feature] = {
    "infeasible": lambda _, result: result.status == "infeasible",
    "`exact` handed over to HiGHS": lambda _, result: result.solver is not None,
}
_OF_NETWORKS: dict[str, Feature] = {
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
    "a user's minimum rate": lambda i, _: i.users.min_rate_mbps.any(),
    "an operator's minimum rate": lambda i, _: i.min_rate_mbps.any(),
    "the logarithmic utility": lambda i, _: i.utility == "log",
    "admission control": lambda i, _: i.idle == "any",
    "another decoder": lambda i, _: type(i.decoder) is not Decoder,
    "another quantiser": lambda i, _: type(i.quantiser) is not Quantiser,
    "exactly one key of the open model": lambda i, _: len(i.open_keys) == 1,
    "several keys of the open model": lambda i, _: len(i.open_keys) > 1,
}
_OF_LIMITS: dict[str, Feature] = {
    "a lower limit": lambda i, _: any(c.at_least is not None for c in i.constraints),
    "a limit with both bounds": lambda i, _: any(None not in (c.at_least, c.at_most) for c in i.constraints),
    "a limit on a single user": lambda i, _: i.limits.of_one_user().any(),
    "a limit with a price": lambda _, result: result.certificate and result.certificate.limits,
    "an optimum that prices alone do not prove": lambda i, result: (
        result.status == "optimal" and i.gap(result.objective, result.certificate.bound) > GAP
    ),
}
_OF_TABLES: dict[str, Feature] = {
    "the sense `min`": lambda i, _: i.sense == "min",
    "`must_choose`": lambda i, _: i.must_choose,
    "negative amounts": lambda i, _: any(i.amounts[c.sum].min() < 0 for c in i.constraints),
    "ties in value": lambda i, _: len(set(i.value)) < i.n_rows,
    "pools within a cloud": lambda i, _: {(), ("pool",)} <= {c.per for c in i.constraints if c.sum == "effort"},
}
_OF_SLOTS: dict[str, Feature] = {
    "SINRs by RBG": lambda i, _: i.selective.any(),
    "grants that need not be contiguous": lambda i, _: not i.contiguous,
    "a short last RBG": lambda i, _: (i.cell_prbs % i.rbg).any(),
    "reserved PRBs": lambda i, _: any(i.reserved_prbs),
    "LTE": lambda i, _: i.mcs_table == "lte",
    "a limit on the cloud": lambda i, _: i.cloud_mbips is not None,
    "a limit on a link": lambda i, _: np.isfinite(i.fronthaul_mbps).any(),
}


@dataclass(frozen=True)
class Kind:
    """A section of the report, which can be run alone."""

    title: str
    words: str
    features: dict[str, Feature]
    seconds: float = 2


KINDS = {
    "networks": Kind(
        "Networks",
        "`validation/random_instances.py` draws instances of the paper's model, and `validation/open_instances.py` "
        "those of the open model. In a rescaled instance, each price may be multiplied by up to nine powers of ten "
        "either way, and all rates and capacities by a factor between 0.00001 and 1,000. On the paper's model "
        "`relaxed` runs too.",
        _OF_NETWORKS | _OF_ANY,
        seconds=10,
    ),
    "tables": Kind(
        "Choice tables",
        "`validation/constrained_instances.py` draws them, with limits on cells, pools, links, processors and slices.",
        _OF_TABLES | _OF_LIMITS | _OF_ANY,
    ),
    "constraints": Kind(
        "Networks with constraints",
        "`validation/constrained_instances.py` adds pools, shared links, quotas, promises and contested PRBs to "
        "networks of the paper's and of the open model.",
        {"slices with a cost": lambda i, _: i.coefficients.cloud_cost.any()} | _OF_LIMITS | _OF_ANY,
    ),
    "uplink": Kind(
        "Uplink slots",
        "`validation/random_slots.py` draws them, with every key in play.",
        _OF_SLOTS | _OF_LIMITS | _OF_ANY,
    ),
}
_INTRODUCTION = f"""# Agreement campaign

`exact` and its peer each try to reach a gap of {GAP:g}. A claim is false if another method has a \
feasible point on an instance that is called infeasible, or a point more than {GAP:g} (relative) beyond a bound. \
The bound of each certificate is tested in the same way. Wherever there can be constraints, \
`validation/verify_certificate.py` rechecks the result of `exact` too, and a rejection counts as a false claim. \
An instance is left unproven if a method stops without a proof, which is not a false claim. \
`brute` takes no more than {_BEYOND_BRUTE - 1} users."""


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
    instance, (peer, settings) = family.instance(seed), PEERS[family.peer]
    seconds = KINDS[family.kind].seconds
    exact = cran_opt.solve(instance, "exact", gap=GAP, time_limit=seconds)
    results = [exact, cran_opt.solve(instance, peer, gap=GAP, time_limit=seconds, **settings)]
    if family.model == "paper's":
        results.append(cran_opt.solve(instance, "relaxed", time_limit=seconds))
    unproven = [f"{r.method}: {r.message}" for r in results if r.status not in ("optimal", "infeasible")]
    if seed % 4 == 0 and family.peer == "milp" and family.model == "paper's":
        results.append(cran_opt.solve(instance, "conic", time_limit=seconds))
    claims = list(results)
    if exact.certificate and exact.status != "infeasible":
        claims.append(replace(exact, method="the certificate", bound=exact.certificate.bound))
    disagreements = [
        f"{point.method} has {point.objective!r}, but {proof.method} says {proof.bound or proof.status!r}"
        for proof in claims
        for point in results
        if _refutes(point, proof)
    ]
    disagreements += [f"{result.method}: {result.message}" for result in results[:2] if result.rejected]
    if family.kind != "networks":
        disagreements += rejections(exact)
    features = [name for name, holds in KINDS[family.kind].features.items() if holds(instance, exact)]
    return Trial(family, seed, features, disagreements, unproven)


def _refutes(point: Result, proof: Result) -> bool:
    if point.objective is None or (point.problem, proof.problem) == ("relaxed", "discrete"):
        return False
    if proof.bound is None:
        return proof.status == "infeasible"
    return point.instance.gap(point.objective, proof.bound) < -GAP


def rejections(result: Result) -> list[str]:
    """What the standard-library verifier holds against a result that has a certificate. No file can hold `Bumpy`."""
    instance = result.instance
    if not result.certificate or result.status == "no_solution" or type(getattr(instance, "decoder", None)) is Bumpy:
        return []
    with tempfile.TemporaryDirectory() as folder:
        cran_opt.save(instance, path := Path(folder, "instance.json"))
        texts = path.read_text(), json.dumps(result.to_dict())
    try:
        verify_certificate.verify(*map(verify_certificate.loads, texts))
    except verify_certificate.Rejected as complaint:
        return [f"the verifier rejects the result of exact: {complaint}"]
    return []


def _survived_trial(family: Family, seed: int) -> Trial:
    """A crash is a finding, and must not end the campaign."""
    logging.disable()
    try:
        return trial(family, seed)
    except Exception as crash:
        return Trial(family, seed, [], [f"crashed: {crash!r}"], [])


def _unproven(trials: list[Trial]) -> list[tuple[str, int, str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for one in trials:
        for line in one.unproven:
            found[re.sub(r" on \d+ boxes.*|;.*", "", line)].append(one.name)
    return [(line, len(names), names[0]) for line, names in found.items()]


def section(kind: str, trials: list[Trial]) -> str:
    def counts(chosen: list[Trial]) -> tuple[object, ...]:
        return f"{len(chosen):,}", sum(bool(t.disagreements) for t in chosen), sum(bool(t.unproven) for t in chosen)

    features, unproven = Counter(feature for one in trials for feature in one.features), _unproven(trials)
    families = dict.fromkeys(one.family for one in trials)
    rows = [(*family.cells(), *counts([one for one in trials if one.family == family])) for family in families]
    header = "Model", "Users or PRBs", "Against", "Instances", "With a false claim", "Left unproven"
    parts = [
        provenance(f"python -m validation.campaign {kind}"),
        f"{KINDS[kind].words} Each method gets {KINDS[kind].seconds} s.",
        table(header, [*rows, ("All", "", "", *counts(trials))]),
        table(("Instances with", "Count"), ((name, f"{features[name]:,}") for name in KINDS[kind].features)),
        table(("Method that ended without a proof", "Runs", "First instance"), unproven) if unproven else "",
        "\n".join(f"- {one.name}: {line}" for one in trials for line in one.disagreements),
    ]
    return "\n\n".join(filter(None, parts))


def write_section(path: Path, kind: str, text: str) -> None:
    """The other sections of the page stay as they are."""
    pieces = re.split(r"^## (.*)$", path.read_text() if path.exists() else "", flags=re.MULTILINE)
    sections = dict(zip(pieces[1::2], pieces[2::2], strict=True)) | {KINDS[kind].title: text}
    ordered = [f"## {one.title}\n\n{sections[one.title].strip()}" for one in KINDS.values() if one.title in sections]
    write_text(path, "\n\n".join([_INTRODUCTION, *ordered]) + "\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"some of {', '.join(KINDS)} (default: all)")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--share", type=float, default=1, help="run only this share of each family, such as 0.01")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".md"))
    args, false_claims = parser.parse_args(), 0
    if not set(args.kinds) <= KINDS.keys():
        parser.error(f"the kinds are {', '.join(KINDS)}")
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        for kind in args.kinds or KINDS:
            cases = [
                (family, 100_000 * place + seed)
                for place, family in enumerate(FAMILIES)
                for seed in range(math.ceil(args.share * family.count))
                if family.kind == kind
            ]
            trials, running = [], pool.map(_survived_trial, *zip(*cases, strict=True), chunksize=10)
            for one in tqdm(running, kind, len(cases), mininterval=5):
                trials.append(one)
                for line in one.findings():
                    tqdm.write(line, file=sys.stderr)
            write_section(args.out, kind, section(kind, trials))
            false_claims += sum(bool(one.disagreements) for one in trials)
    return int(false_claims > 0)


if __name__ == "__main__":
    sys.exit(main())
