"""The nine figures as files, and the page that shows them with what was assumed."""

from pathlib import Path

from cran_opt.messages import counted
from cran_opt.report.page import Page
from cran_opt.report.paper import profit_figures, rate_figures
from cran_opt.report.plots.style import style
from cran_opt.report.sweep_page import add_example, add_overview, add_provenance, tone
from cran_opt.sweeps.sweep import Sweep

ASSUMPTIONS = (
    "Users stand 100 m from their RRH, except where a figure varies it. The paper does not give the distance.",
    "The cloud has 90 Mbips and each link 120 Mbps, the paper's values for Fig. 2, wherever it gives none.",
    "Fig. 7 has the resource prices of Figs. 6 and 8, and two service prices: 5 as in Fig. 8, and 20.",
    "The values along every axis are ours. Each study file lists them.",
    "A PRB that cannot carry the lowest rate stays idle. Under the paper's rule most drops would be infeasible.",
    "The decoding effort (8) counts as printed, also where it is negative. A PRB has at most 16 quantisation bits.",
    "Algorithms 1 and 2 use our step rules and take multipliers as gradients; Fig. 2 also shows the printed rules.",
    "Operators A, B and C are the paper's OPs 1, 2 and 3. Its text gives no values of its curves to compare with.",
)

_FIGURES = (
    ("fig1-layout", "fig2-convergence", rate_figures.layout, "The network",
     "The drop of Fig. 2. Each user holds one PRB in its cell, and interferes on that PRB in the others."),
    ("fig2-convergence", "fig2-convergence", rate_figures.convergence, "Convergence",
     "Rates in the relaxed problem over the outer iterations, on one drop."),
    ("fig3-prbs", "fig3-prbs", rate_figures.against_prbs, "Sum rate against PRBs",
     "On the left, the methods that are left out would lie on the optimum. "
     "The relaxed methods take fractional bits and any rate, so they lie above the optimum and their gaps are "
     "negative. Where a curve ends early, its method found no allocation."),
    ("fig4-distance", "fig4-distance", rate_figures.against_distance, "Sum rate against distance",
     "The Shannon limit has no quantisation noise and no cap on the rate. The lower row is paired by drop, "
     "and also has the methods that would lie on the optimum above."),
    ("fig5-resources", "fig5-resources", rate_figures.against_resources, "Sum rate against cloud and fronthaul",
     "Where only some drops have an allocation, the fraction under a mean says how many it covers."),
    ("fig6-price", "fig6-price", profit_figures.against_price, "Revenue, cost and profit against price",
     "Totals over the operators, with no weight on the provider."),
    ("fig7-weight", "fig7-weight", profit_figures.against_weight, "Profits against one operator's weight",
     "The other two weights are 1. They matter only where operators compete for a resource. The optimum is that of "
     "the weighted sum, not of any one panel."),
    ("fig8-satisfaction", "fig8-satisfaction", profit_figures.satisfaction, "Satisfaction indices",
     "Mean profit over the mean of the most that the side could get; a loss makes it negative. The provider's weight "
     "is 1. Below that weight the provider sells everything, and above it the operators buy only what they use, so "
     "the indices jump there. At equal weights the bills cancel, and the point shown is one of many optima."),
    ("fig9-running-time", "fig3-prbs", rate_figures.running_time, "Running time against PRBs",
     "Wall time of the runs of Fig. 3, on one thread each. A rounding's time includes its relaxation, so RA lies "
     "almost on Algorithm 2."),
)  # fmt: skip


@style()
def write_report(sweeps: dict[str, Sweep], folder: Path) -> tuple[Path, ...]:
    """Write each figure in every format, and report.html. Returns the PNGs."""
    page = Page(folder)
    page.text(
        "Section VI of Ha and Le, doi:10.1109/ACCESS.2017.2754461, run again on seeded drops. Every allocation has "
        "passed the checker. Curves are means over drops, and bars are 95% confidence intervals."
    )
    _add_verdict(page, sweeps)
    page.heading("What is assumed")
    page.bullets(ASSUMPTIONS)
    for number, (name, study, draw, title, caption) in enumerate(_FIGURES, 1):
        figure, drops = draw(sweeps[study]), sweeps[study].study.drops
        page.heading(f"Fig. {number}. {title}")
        source = f"studies/{study}.toml, {counted(drops, 'drop')}."
        page.figure(figure, f"{caption} {source}", name)
        if name == study:
            add_overview(page, sweeps[study])
    add_example(page, sweeps["fig4-distance"])
    add_provenance(page, sweeps["fig3-prbs"])
    page.save(folder / "report.html", "The paper's figures, with the proven optimum")
    return tuple(folder / f"{name}.png" for name, *_ in _FIGURES)


def _add_verdict(page: Page, sweeps: dict[str, Sweep]) -> None:
    def total(kind: str) -> int:
        return sum(done.analysis.count(kind) for done in sweeps.values())

    exact = [done.analysis.overall["exact"].counts for done in sweeps.values()]
    unproven = sum(counts["runs"] - counts["optimal"] - counts["infeasible"] for counts in exact)
    clash = any(done.contradictions for done in sweeps.values())
    tones = {tone(done) for done in sweeps.values()}
    page.notice(
        f"{total('runs'):,} runs: {total('solved'):,} solved, {total('infeasible'):,} proven infeasible and "
        f"{total('failed') + total('skipped'):,} without an answer. "
        + ("METHODS CONTRADICT EACH OTHER. " if clash else "No method contradicts another. ")
        + (
            f"On {unproven} drops the optimum is NOT proven, and its curve has the best value found."
            if unproven
            else "The optimum is proven on every feasible drop."
        ),
        "bad" if "bad" in tones else "warning" if unproven or "warning" in tones else "good",
    )
