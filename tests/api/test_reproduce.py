"""`reproduce` and the claims table, on the shipped studies cut down to one cell."""

import re
import sys
from importlib import import_module

import pandas as pd
import pytest

import cran_opt
from cran_opt.cli.main import main
from cran_opt.report.paper.profit_figures import satisfaction_rows
from cran_opt.sweeps.study import read_study
from validation import claims, claims_measured, claims_theorems

package = import_module("cran_opt.api.reproduce")

SMALLER = {
    r"(?m)^prbs = .*": "prbs = [[1, 1, 1], [2, 2, 2]]",
    r"(?m)^distance = \[50.*": "distance = [100, 200]",
    r"(?m)^cloud_mbips = \[.*": "cloud_mbips = [10, 45]",
    r"(?m)^fronthaul_mbps = \[.*": "fronthaul_mbps = [1, 40, 60]",
    r"(?m)^operators.revenue = \[1.*": "operators.revenue = [1, 5]",
    r"(?m)^operators.B.weight = .*": "operators.B.weight = [1, 2]",
    r".*operators.weight = (1.1|1.5|4) }.*\n": "",
    # With prices, Algorithm 2 takes half of this file's time. Figs. 3 and 4 still round its point.
    r'\["exact", "round-ir"': '["exact", { method = "round-ir", label = "round-ir", relaxation = "relaxed" }',
}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    for file in package.STUDY_FILES:
        text = file.read_text(encoding="utf-8")
        for pattern, smaller in SMALLER.items():
            text = re.sub(pattern, smaller, text)
        small = "[network]\ncells = 1\n" + "prbs = [1, 1, 1]\n" * ("prbs =" not in text)
        (folder / file.name).write_text(text.replace("[network]\n", small) if "[network]" in text else text + small)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(package, "STUDY_FILES", sorted(folder.glob("*.toml")))
        yield cran_opt.reproduce(folder / "out", drops=2, jobs=2)


def test_every_figure_and_the_report_are_written(done):
    assert done.ok
    assert [figure.name[:4] for figure in done.figures] == [f"fig{number}" for number in range(1, 10)]
    for figure in done.figures:
        assert figure.read_bytes().startswith(b"\x89PNG")
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    page = done.report.read_text(encoding="utf-8")
    for words in ("Fig. 9", "What is assumed", "proven on every feasible drop", "Allocation map"):
        assert words in page


def test_the_copied_studies_are_the_ones_that_ran(done):
    for name, sweep in done.sweeps.items():
        assert read_study(done.report.parent / "studies" / f"{name}.toml").identity == sweep.study.identity


def test_a_second_call_runs_nothing_and_keeps_an_edited_copy(done, monkeypatch, capsys):
    monkeypatch.setattr(package, "write_report", lambda *_: ())
    copy, table = done.report.parent / "studies" / "fig6-price.toml", done.sweeps["fig6-price"].folder / "runs.csv"
    text, before = copy.read_text(), table.read_bytes()
    copy.write_text(f"{text}# mine\n")
    assert main(["reproduce", "--drops", "2", "--out", str(done.report.parent)]) == 0
    assert copy.read_text().endswith("# mine\n")
    assert "was edited" in capsys.readouterr().err
    assert table.read_bytes() == before  # times included


def test_the_provider_is_satisfied_when_it_outweighs_the_operators(done):
    low, _, high = satisfaction_rows(done.sweeps["fig8-satisfaction"], "exact", 50)
    assert low["provider_mean"] == pytest.approx(1)
    assert high["provider_mean"] < 1
    assert low["operators_mean"] < high["operators_mean"] <= 1


def test_the_claims_table_has_a_verdict_for_each_claim(done, tmp_path, monkeypatch):
    outputs = ["--out", tmp_path / "claims.md", "--picture", tmp_path / "gaps.png"]
    monkeypatch.setattr(sys, "argv", ["claims", *map(str, [done.report.parent, *outputs])])
    claims.main()
    verdicts = re.findall(r"(?m)^\| (.*?) \| \*\*(holds|holds with conditions|fails)\*\*", outputs[1].read_text())
    assert len(verdicts) == len(claims_measured.MEASURED) + 2
    assert [verdict for claim, verdict in verdicts if claim.startswith("[Theorem")] == ["fails", "fails"]
    assert outputs[3].read_bytes().startswith(b"\x89PNG")


def test_theorem_2_finds_no_counterexample_in_one_prb(monkeypatch):
    single = claims_theorems.TWINS.replace(cell=[0], operator=[0], sinr_db=[15.185])
    monkeypatch.setattr(claims_theorems, "TWINS", single)
    assert claims_theorems.theorem_2().verdict == "holds"


@pytest.mark.parametrize(("other", "ahead"), [([8, 8], True), ([9, 9], False), ([8, 11], False), ([9.5, None], True)])
def test_a_method_is_ahead_by_paired_means_or_by_solving_more(other, ahead):
    table = pd.DataFrame({"exact": [10, 10], "round-ir": [9, 9], "round-ra": other}, dtype=float)
    assert claims_measured.duel({"here": table}, "round-ir", "round-ra")[0] == [ahead]


def test_the_report_loads_in_a_browser(done, opened):
    loaded, errors, requests = opened(done.report)
    assert len(loaded) > 9 and all(loaded) and (errors, requests) == ([], [])
