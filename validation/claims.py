"""Test each claim of the paper, and draw the README's picture.

    cran-opt reproduce --out build/reproduce
    python -m validation.claims build/reproduce

Writes validation/claims.md and docs/gaps.png. Every verdict follows from the figures by the criterion beside it.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from cran_opt.api.reproduce import STUDY_FILES
from cran_opt.report.paper.rate_figures import LOOKS, NAMES
from cran_opt.report.plots.style import new_figure, style, with_legend
from cran_opt.system import atomic
from validation.claims_measured import MEASURED, RULES, Runs, read_runs
from validation.claims_theorems import theorem_1, theorem_2
from validation.claims_verdicts import Claim

ROOT = Path(__file__).resolve().parents[1]
FLOOR_PERCENT = 0.01


def page(claims: list[Claim], manifest: dict) -> str:
    drops, seeds = manifest["study"]["drops"], manifest["seeds"]
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"][-1].items())
    lines = [
        "# The paper's claims",
        "",
        "What the text of Ha and Le (doi:10.1109/ACCESS.2017.2754461) says, against what its equations give. The "
        "values of its curves are not available. These commands write this page:",
        "",
        "```console",
        f"cran-opt reproduce --drops {drops} --out build/reproduce",
        "python -m validation.claims build/reproduce",
        "```",
        "",
        "| Claim | Verdict | Our figure |",
        "| --- | --- | --- |",
        *(f"| [{c.claim}](#claim-{n}) | **{c.verdict}** | {c.headline} |" for n, c in enumerate(claims, 1)),
        "",
        f"Each point has {drops} drops, with the seeds {seeds['first']} to {seeds['last']}. The manual lists "
        "[what we assume](../docs/internals/assumptions.md#the-papers-figures) where the paper is silent.",
        "",
        "## How a verdict is reached",
        "",
        *(f"- {rule}" for rule in RULES),
        "",
        "## The evidence",
        "",
        "A source such as `fig3-prbs` is a study that also runs alone: "
        "`cran-opt sweep build/reproduce/studies/fig3-prbs.toml --out FOLDER`. "
        "`python -m validation.claims_theorems` checks the two theorems alone.",
        "",
        *(
            f"### Claim {n}\n\n**{c.claim}.** The test is this: {c.criterion} It rests on {c.source}.\n\n{c.figures}\n"
            for n, c in enumerate(claims, 1)
        ),
        f"Versions: {versions}.",
    ]
    return "\n".join(lines) + "\n"


def draw_gaps(runs: Runs, path: Path) -> None:
    """Every drop's gap to the proven optimum, on a scale that shows both the roundings and the greedy methods."""
    table = runs["fig3-prbs"]
    methods = ("round-ir", "round-ra", "greedy-slicing", "greedy-uniform")
    sizes = table.groupby("point")["size"].first()
    with style():
        figure = new_figure(2, 3.4)
        axes = figure.subplots()
        for method, shift in zip(methods, np.linspace(-1.8, 1.8, len(methods)), strict=True):
            mine = table[table.method == method]
            gaps = (100 * mine.gap_to_optimum).groupby(mine.point)
            look, partial = LOOKS[method], gaps.count() < gaps.size()
            each = np.maximum(100 * mine.gap_to_optimum, FLOOR_PERCENT)
            axes.scatter(mine.point.map(sizes) + shift, each, s=6, color=look["color"], alpha=0.35, linewidths=0)
            mean = np.maximum(gaps.mean(), FLOOR_PERCENT)
            axes.plot(sizes + shift, mean, label=NAMES[method], **look)
            for point in mean.index[partial & mean.notna()]:
                note = f"{gaps.count()[point]} of {gaps.size()[point]} solved"
                at = sizes[point] + shift, mean[point]
                axes.annotate(note, at, (0, 7), textcoords="offset points", ha="center", fontsize=7)
        axes.set(yscale="log", ylim=(None, 250), xlabel="PRBs per cell", ylabel="Gap to the optimum (%)", xticks=sizes)
        axes.yaxis.set_major_formatter(
            lambda percent, _: f"≤ {percent:g}" if percent < 1.5 * FLOOR_PERCENT else f"{percent:g}"
        )
        axes.margins(x=0.1)
        drops = table["drop"].nunique()
        figure.suptitle("The paper's methods against the proven optimum")
        note = f"7 cells. Dots are {drops} drops and lines their means; a line ends where its method solves none."
        axes.set_title(note, fontsize=8)
        with_legend(figure)
        with atomic.replacing(path) as draft:
            figure.savefig(draft, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="the output of cran-opt reproduce")
    parser.add_argument("--out", type=Path, default=ROOT / "validation" / "claims.md")
    parser.add_argument("--picture", type=Path, default=ROOT / "docs" / "gaps.png")
    args = parser.parse_args()
    tables = [args.folder / "runs" / file.stem / "runs.csv" for file in STUDY_FILES]
    for table in tables:
        if not table.is_file():
            parser.error(f"{table} is missing: run cran-opt reproduce --out {args.folder} to its end")
    runs = read_runs(tables)
    claims = [*(judge(runs) for judge in MEASURED), theorem_1(), theorem_2()]
    manifest = json.loads((args.folder / "runs" / "fig3-prbs" / "manifest.json").read_text(encoding="utf-8"))
    atomic.write_text(args.out, page(claims, manifest))
    draw_gaps(runs, args.picture)
    for claim in claims:
        print(f"{claim.verdict:22} {claim.claim}")


if __name__ == "__main__":
    main()
