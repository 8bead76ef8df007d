"""Figures for a paper: what they draw, and the files that they are saved as."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cran_opt
from cran_opt.cli.main import main

TABLES = [cran_opt.ChoiceTable({"user": [0, 0], "value": [1, best], "us": [1, 1]}, "us <= 1") for best in (4, 2, 5, 8)]


def first(table):
    return [0, 1] if table.value[1] == 8 else [0]


@pytest.fixture(scope="module")
def checks():
    return cran_opt.compare_batch(TABLES, ["brute", first, "exact"], jobs=1)


def test_the_cdf_counts_an_infeasible_slot_and_saves_with_its_data(checks, tmp_path):
    axes = checks.plot(Figure().subplots(), "cdf")
    for name, start in {"a.pdf": b"%PDF", "a.svg": b"<?xml", "a.csv": b"panel"}.items():
        cran_opt.save(axes, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
    data = pd.read_csv(tmp_path / "a.csv").query("series == 'first'")
    assert data[["x", "y"]].to_numpy() == pytest.approx(np.array([[50, 0], [50, 25], [75, 50], [80, 75]]))
    assert set(data.x_axis) == {"Gap to the optimum (%)"}
    with pytest.raises(cran_opt.InputError, match="use .pdf"):
        cran_opt.save(axes, tmp_path / "a.json")


def test_the_users_method_is_boldest_and_lines_differ_without_colour(checks):
    lines = {line.get_label(): line for line in checks.plot(Figure().subplots(), "cdf").lines}
    assert max(lines, key=lambda label: lines[label].get_linewidth()) == "first"
    assert len({(line.get_linestyle(), line.get_marker()) for line in lines.values()}) == 3


def test_the_data_of_a_map_has_the_names_of_its_rows(tmp_path):
    table = cran_opt.ChoiceTable({"user": ["=a", "=a", "$b$"], "value": [1, 2, 3]})
    cran_opt.save(table.plot(Figure().subplots()).figure, tmp_path / "a.csv")
    data = pd.read_csv(tmp_path / "a.csv").dropna(subset="value")
    assert data[["y", "x", "value"]].to_numpy().tolist() == [["'=a", 0, 1], ["'=a", 1, 2], ["$b$", 0, 3]]


def test_a_report_saves_its_figures_and_states_what_made_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("t,user,value\n1,a,2\n2,a,3\n")
    command = "compare t.csv --model choices --slot t --method brute --jobs 1 --report r.html --plots figures"
    assert main(command.split()) == 0
    page = (tmp_path / "r.html").read_text()
    assert f"cran-opt {command}" in page and f"numpy {np.__version__}" in page
    assert {path.name for path in tmp_path.glob("figures/gaps.*")} == {
        f"gaps.{x}" for x in ("pdf", "svg", "png", "csv")
    }
    assert pd.read_csv("figures/objective.csv").query("series == 'brute'").y.tolist() == [2, 3]
    assert main(command.replace("--report r.html", "").split()) == 2 and "--report" in capsys.readouterr().err
