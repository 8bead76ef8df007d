"""Two questions about the paper that the open model answers: its decoder, and the gap of Algorithm 4.

python -m validation.paper_revisited
"""

import argparse
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np

import cran_opt
from cran_opt import FittedDecoder, Instance, Result
from cran_opt.network import Floats, link
from cran_opt.system.atomic import write_text
from validation.record import provenance, table

DISTANCES = (50, 75, 100, 150)
PAPER, TIGHT = (90, 120), (10, 45)  # the cloud in Mbips, and each link in Mbps
_SETTING = ("Cloud, Mbips", "Link, Mbps", "Metres", "Drops")


def _proven(instance: Instance) -> Result:
    result = cran_opt.solve(instance)
    if result.status != "optimal":
        raise SystemExit(f"not proven: {result}")
    return result


def on_a_real_decoder(instance: Instance) -> Floats:
    """The promised Mbps, the per cent of its PRBs that are lost, the delivered Mbps, and the informed optimum."""
    promised, real = _proven(instance), instance.replace(decoder=FittedDecoder(), idle="any")
    assert promised.allocation is not None
    used = promised.allocation.rate > 0
    rate, bits = promised.allocation.rate[used], promised.allocation.bits[used]
    effort = real.decoder.effort(rate, link.capacity(instance.sinr[used], bits))
    decoded = np.isfinite(effort)
    order = np.argsort(effort[decoded] / rate[decoded])
    spent, got = (np.append(0, x[decoded][order].cumsum()) * instance.mbps_per_rate for x in (effort, rate))
    delivered = np.interp(instance.cloud_mbips, spent, got)
    return np.array([promised.sum_rate_mbps, 100 * (1 - decoded.mean()), delivered, _proven(real).sum_rate_mbps])


def algorithm_4(instance: Instance) -> Floats:
    """In per cent of the optimum: the gap, and its parts. NaN if Algorithm 4 finds nothing."""
    comparison = cran_opt.compare(instance, ["greedy-uniform"])
    split = comparison["greedy-uniform"].uniform_split
    if split is None or comparison.optimum is None:
        return np.full(3, np.nan)
    return 100 * np.array([split.uniformity + split.heuristic, split.uniformity, split.heuristic]) / comparison.optimum


def _rows(
    measure: Callable[[Instance], Floats], drops: int, budgets: list[tuple[int, int]]
) -> list[tuple[object, ...]]:
    rows = []
    for (cloud, fronthaul), distance in product(budgets, DISTANCES):
        networks = (
            cran_opt.generate(seed=seed, distance=distance, cloud_mbips=cloud, fronthaul_mbps=fronthaul)
            for seed in range(drops)
        )
        values = np.array([measure(network) for network in networks])
        values = values[np.isfinite(values).all(axis=1)]
        errors = values.std(axis=0, ddof=1) / np.sqrt(len(values))
        means = (f"{mean:.1f} ± {error:.1f}" for mean, error in zip(values.mean(axis=0), errors, strict=True))
        rows.append((cloud, fronthaul, distance, len(values), *means))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drops", type=int, default=30)
    drops = parser.parse_args().drops
    parts = [
        "# The paper, seen through the open model",
        provenance("python -m validation.paper_revisited"),
        f"Each row has {drops} seeded drops of the paper's network of 210 PRBs. Entries "
        "are means with their standard errors, and every optimum is proven.",
        "## What the paper's optimum delivers on a real decoder",
        "The optimum under the paper's effort law (8) is given to the decoder `srslte`. A PRB whose rate that decoder "
        "cannot decode is lost. The rest count as far as the whole cloud can decode them, cheapest first, which "
        "flatters the paper. The last column is the optimum that knows this decoder and may switch PRBs off. Sum "
        "rates are in Mbps.",
        table(
            (*_SETTING, "Promised", "PRBs lost, %", "Delivered", "Optimum that knows"),
            _rows(on_a_real_decoder, drops, [PAPER]),
        ),
        "## Where the gap of Algorithm 4 comes from",
        "Problem (43) gives all PRBs of an operator in a cell one rate and one number of bits. With one user for each "
        "of those slices, `exact` proves its discrete optimum. Even that optimum gives up the part called uniformity, "
        "and Algorithm 4 loses the rest. Entries are in per cent of the optimum with free PRBs, over the drops on "
        "which Algorithm 4 finds an allocation.",
        table((*_SETTING, "Gap", "Uniformity", "Heuristic"), _rows(algorithm_4, drops, [PAPER, TIGHT])),
    ]
    write_text(Path(__file__).with_suffix(".md"), "\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
