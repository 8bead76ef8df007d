"""The HTML report of a comparison."""

import base64
import io
from html.parser import HTMLParser

import numpy as np
from matplotlib.image import imread

import cran_opt
from cran_opt.report.plots import maps
from cran_opt.report.plots import style as plot_style
from cran_opt.report.plots.comparison import convergence
from tests.support import case

MARKUP, FORMULA = '<script>alert("&")</script>', r"_$\frac{1$ 东"


class Parsed(HTMLParser):
    def __init__(self, comparison, folder):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        comparison.save_report(folder / "report.html", MARKUP)
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_whole_offline_and_shows_labels_as_typed(tmp_path):
    def mine(instance):
        return [0.25] * 4, instance.min_bits

    mine.__name__ = FORMULA
    instance = case("tiny").replace(operators=[MARKUP, FORMULA], cell_names=[FORMULA, MARKUP])
    page = Parsed(cran_opt.compare(instance, [mine, "conic", "round-ra"]), tmp_path)
    for words in (
        "below the optimum",
        "Convergence",
        "Gaps",
        "Use of each resource",
        "Allocation map",
        MARKUP,
        FORMULA,
    ):
        assert words in page.text
    assert not page.tags & {"script", "link", "iframe"} and "url(" not in page.text
    assert len(page.links) == 4
    for link in page.links:
        assert imread(io.BytesIO(base64.b64decode(link.removeprefix("data:image/png;base64,")))).std() > 0


def test_an_infeasible_instance_gets_its_cause_and_no_empty_picture(tmp_path):
    comparison = cran_opt.compare(case("infeasible-fronthaul"), "exact")
    page = Parsed(comparison, tmp_path)
    assert comparison["exact"].result.message in page.text and not page.links


def test_the_map_puts_each_prb_in_its_cell_and_crops_a_large_network():
    size = maps.MAP_COLUMNS + 50
    cell = np.r_[1, 0, 1, np.full(size, 2), 2 * maps.MAP_ROWS]
    instance = cran_opt.Instance(
        cell=cell, operator=0 * cell, sinr_db=np.arange(len(cell)) / 50, operators=["A"], cloud_mbips=1e4,
        fronthaul_mbps=1e4,
    )  # fmt: skip
    result = cran_opt.solve(instance, lambda i: (np.full(i.n_prbs, i.rate_set[0]), i.min_bits))
    with plot_style.style():
        sinr = maps.allocation_map(instance, {"mine": result.verdict}).axes[1].images[0].get_array()
    assert sinr.shape == (maps.MAP_ROWS, maps.MAP_COLUMNS)
    assert sinr[:2, :2].tolist() == [[0.02, None], [0.0, 0.04]]


def test_no_two_methods_look_alike():
    labels = ["exact", "milp:highs", "milp:scip", "conic", "conic:clarabel", "mine", "yours", "round-ir"]
    looks = plot_style.method_styles(labels)
    assert len({tuple(look.values()) for look in looks.values()}) == len(labels)
    assert looks["round-ir"] == plot_style.method_styles(["round-ir"])["round-ir"]


def test_the_map_shows_differences_from_the_optimum():
    instance = case("tiny")
    best, low = cran_opt.solve(instance).allocation, cran_opt.Allocation([0.25] * 4, instance.min_bits)
    with plot_style.style():
        panels = maps.allocation_map(instance, {"optimum": instance.verify(best), "low": instance.verify(low)}).axes
    rate, bits = (axes.images[0].get_array() for axes in panels if axes.get_title().startswith("low minus optimum"))
    assert (rate.sum(), bits.sum()) == ((low.rate - best.rate).sum(), (low.bits - best.bits).sum())


def test_convergence_shows_only_the_methods_that_were_asked_for():
    comparison = cran_opt.compare(case("small"), ["dual"])
    assert len(comparison.references["exact"].history) > 1
    assert [axes.get_title() for axes in convergence(comparison).axes] == ["dual"]
