"""The paper's future work: how much does the optimum gain when PRBs are contested, and not owned beforehand?

python -m validation.contested
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import cran_opt
from cran_opt import Constraint, Instance
from cran_opt.core.types import Floats
from cran_opt.system.atomic import replacing, write_text
from validation.record import provenance, table

SHARES = (5, 10, 15)
CLOUDS = (2, 5, 10, 20, 45, 90, 180)
GAP = 1e-3
RULES = {"Owned": ("0.45", ":", "o"), "Same shares": ("C0", "-", "s"), "Free": ("C1", "--", "^")}


def networks(seed: int, cells: int = 7, shares: tuple[int, ...] = SHARES) -> list[Instance]:
    """One drop under each of the `RULES`. Each operator has a user for every PRB, from a draw of its own."""
    count = len(shares)
    draws = [cran_opt.generate(seed=count * seed + o, cells=cells, prbs=shares, idle="any") for o in range(count)]
    first, sinr_db = draws[0], np.array([draw.sinr_db for draw in draws])  # [operator, PRB]
    prb = np.arange(first.n_prbs)
    free = first.replace(
        cell=np.tile(first.cell, count),
        operator=np.arange(count).repeat(len(prb)),
        sinr_db=sinr_db.ravel(),
        labels={"prb": np.tile(prb % sum(shares), count)},
        constraints=["prbs <= 1 per cell,prb"],
    )
    quotas = [Constraint("prbs", per="cell", where={"operator": o}, at_most=most) for o, most in enumerate(shares)]
    owned = first.replace(sinr_db=sinr_db[first.operator, prb])
    return [owned, free.replace(constraints=[*free.constraints, *quotas]), free]


def optimum(network: Instance, cloud_mbips: float) -> float:
    result = cran_opt.solve(network.replace(cloud_mbips=cloud_mbips), gap=GAP)
    if result.status != "optimal":
        raise SystemExit(f"not proven: {result}")
    return result.objective


def measured(drops: int) -> Floats:
    """The optimal sum rates, [drop, rule, cloud]."""
    return np.array([[[optimum(one, cloud) for cloud in CLOUDS] for one in networks(seed)] for seed in range(drops)])


def gains(rates: Floats) -> tuple[Floats, Floats]:
    """The mean gain over owned PRBs in per cent, and its standard error, [rule, cloud]."""
    each = 100 * (rates / rates[:, :1] - 1)
    return each.mean(axis=0), each.std(axis=0, ddof=1) / np.sqrt(len(rates))


def drawn(rates: Floats) -> Figure:
    figure, (gain, error) = Figure(figsize=(7.5, 3.1), layout="constrained"), gains(rates)
    left, right = figure.subplots(1, 2)
    for rule, (name, (colour, dashes, marker)) in enumerate(RULES.items()):
        style = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 4}
        left.plot(CLOUDS, rates[:, rule].mean(axis=0), label=name, **style)
        if rule:
            right.errorbar(CLOUDS, gain[rule], error[rule], capsize=2, **style)
    for axes, label in ((left, "Optimal sum rate (Mbps)"), (right, "Gain over owned PRBs (%)")):
        axes.set(xscale="log", xlabel="Cloud (Mbips)", ylabel=label, ylim=(0, None))
        axes.set_xticks(CLOUDS, map(str, CLOUDS))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.grid(alpha=0.3)
    left.legend(loc="lower right")
    return figure


def report(rates: Floats, picture: str) -> str:
    (gain, error), mean = gains(rates), rates.mean(axis=0)
    added = mean[1] - mean[0]
    rows = [
        (cloud, f"{mean[0, at]:.1f}", *(f"{gain[rule, at]:.1f} ± {error[rule, at]:.1f}" for rule in (1, 2)))
        for at, cloud in enumerate(CLOUDS)
    ]
    parts = [
        "# Contested PRBs",
        provenance("python -m validation.contested"),
        "The paper (doi:10.1109/ACCESS.2017.2754461) fixes who owns each PRB, and leaves that decision to future work. "
        "Here the optimum makes it. The network is the paper's, with 7 cells of 30 PRBs, links of 120 Mbps and users "
        "at 100 m. Each of the three operators has a user for every PRB, with a channel of its own. Any PRB may "
        "stay idle.",
        "- **Owned:** the operators own 5, 10 and 15 PRBs of each cell, drawn at random, as in the paper.\n"
        "- **Same shares:** each may win at most that many in a cell, but the optimum decides which.\n"
        "- **Free:** any operator may win any PRB.",
        f"![The optimal sum rate, and the gain over owned PRBs, against the cloud's size]({picture})",
        f"With the same shares, the contest adds {added.min():.0f} to {added.max():.0f} Mbps whatever the cloud. That "
        f"is a gain of {gain[1, 0]:.0f}% with {CLOUDS[0]} Mbips, and of {gain[1, -1]:.0f}% with {CLOUDS[-1]} Mbips. "
        f"Giving up the shares adds at most {(mean[2] - mean[1]).max():.1f} Mbps more.",
        table(("Cloud, Mbips", "Owned, Mbps", "Gain with the same shares, %", "Gain if free, %"), rows),
        f"The figures are means of {len(rates)} drops, with their standard errors. `exact` proves each optimum to "
        f"{100 * GAP:g}%. A user's interference is drawn with its channel, and does not react to who wins the PRB in "
        "other cells. The gain comes from picking the best of three independent channels, so it would be smaller if "
        "channels were alike or were known only roughly. Effort follows the paper's law (8), which can be negative, "
        "so even a tiny cloud carries much.",
    ]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drops", type=int, default=10, help="at least 2")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".md"))
    args = parser.parse_args()
    rates, picture = measured(max(args.drops, 2)), args.out.with_suffix(".png")
    with replacing(picture) as draft:
        drawn(rates).savefig(draft, format="png", dpi=110)
    write_text(args.out, report(rates, picture.name))


if __name__ == "__main__":
    main()
