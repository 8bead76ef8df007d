"""A sweep's tables against direct solves, and its other files."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import cran_opt
from cran_opt.algorithms.paper import dual
from cran_opt.cli.main import main
from cran_opt.report.plots.sweep import figures
from cran_opt.sweeps import runs as in_worker
from cran_opt.sweeps.engine import claimed
from cran_opt.sweeps.fingerprints import instance_digest
from cran_opt.sweeps.study import read_study
from cran_opt.sweeps.sweep import Sweep
from tests.support import CASES, INFEASIBLE, OPTIMUM
from tests.sweeps.helpers import tables_only

NETWORK = {"cells": 2, "prbs": [2, 3], "distance": 80, "cloud_mbips": 3}
STUDY = {
    "title": "<script>alert(1)</script>",
    "drops": 4,
    "seed": 10,
    "methods": ["round-ir", "exact", "dual", {"method": "round-ra", "label": "=$RA$<i>"}, "brute"],
    "network": NETWORK,
    "grid": {"fronthaul_mbps": [1, 3.8, 9]},
}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return cran_opt.sweep(STUDY, tmp_path_factory.mktemp("sweep"), jobs=2)


def test_each_row_is_what_solve_gives_for_its_seed(done, monkeypatch):
    real, relaxations = dual.solve, {}

    def once(instance, options):  # three methods start with the same slow relaxation
        key = instance_digest(instance), *options.settings.values()
        return relaxations.get(key) or relaxations.setdefault(key, real(instance, options))

    monkeypatch.setattr(dual, "solve", once)
    runs = done.runs()
    assert len(runs) == 3 * 4 * 5
    for row in runs[runs.method != "brute"].itertuples():
        instance = cran_opt.generate(seed=row.seed, fronthaul_mbps=row.fronthaul_mbps, **NETWORK)
        result = cran_opt.solve(instance, "round-ra" if "RA" in row.method else row.method)
        assert row.status == result.status
        assert row.shannon_mbps == pytest.approx(0.168 * np.log2(1 + instance.sinr).sum())
        if result.objective is not None:
            optimum = cran_opt.solve(instance).objective
            assert (row.objective, row.optimum) == pytest.approx((result.objective, optimum), rel=1e-12)
            assert row.gap_to_optimum == pytest.approx(1 - result.objective / optimum, abs=1e-9)


def test_a_rounding_shares_the_relaxation_and_pays_for_it(monkeypatch):
    calls, real = [], dual.solve
    monkeypatch.setattr(dual, "solve", lambda *arguments: calls.append(1) or real(*arguments))
    jobs = read_study({"methods": ["dual", "round-ra"]}).entries
    monkeypatch.setattr(in_worker, "_runners", {job.label: in_worker.Runner(job) for job in jobs})
    turns, runs = [(job.label, cran_opt.generate(**NETWORK), 0, False) for job in jobs], []
    in_worker.perform(turns, runs.append)
    assert len(calls) == 1
    assert runs[1].result.seconds > runs[0].result.seconds
    in_worker.perform(turns[1:], runs.append)
    assert len(calls) == 2


def test_the_summary_counts_all_that_its_means_leave_out(done):
    runs, summary = done.runs(), done.summary()
    assert (summary.solved + summary.infeasible + summary.failed + summary.skipped == 4).all()
    assert summary.solved.between(1, 3).any()
    assert set(runs[runs.method == "brute"].status) == {"skipped"}
    for row in summary.itertuples():
        mine = runs[(runs.point == row.point) & (runs.method == row.method)]
        assert (row.solved, row.infeasible) == (mine.objective.count(), (mine.status == "infeasible").sum())
        assert row.gap_to_optimum_pairs == mine.gap_to_optimum.count()
        if row.solved > 1:
            interval = stats.ttest_1samp(mine.objective.dropna(), 0).confidence_interval()
            assert row.objective_mean + np.array([-1, 1]) * row.objective_ci95 == pytest.approx(interval)
            assert row.gap_to_reference_mean == pytest.approx(mine.gap_to_optimum.mean(), abs=1e-12)


def test_the_files_are_complete_and_users_text_stays_text(done):
    page = (done.folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<i>" not in page
    for words in ("&lt;script&gt;", "Convergence", "Gaps", "Use of each resource", "Allocation map", "Seeds 10 to 13"):
        assert words in page
    assert ",'=$RA$<i>," in (done.folder / "runs.csv").read_text()
    for name in ("sum-rate", "gap", "seconds"):
        assert (done.folder / "plots" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (done.folder / "plots" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    manifest = json.loads((done.folder / "manifest.json").read_text())
    assert (manifest["seeds"], manifest["versions"][0]["numpy"]) == ({"first": 10, "last": 13}, np.__version__)


def test_a_finished_sweep_can_be_pickled(done):
    assert pickle.loads(pickle.dumps(done)).summary().equals(done.summary())


def test_a_plot_marks_the_means_that_leave_runs_out(done):
    _, figure, _ = next(figures(done))
    assert any("leaves out" in text.get_text() for text in figure.legends[0].get_texts())


def test_instance_files_give_their_known_optima(tmp_path):
    names = ["tiny", "small", "twins", *INFEASIBLE]
    done = tables_only({"instances": [CASES / f"{name}.json" for name in names], "methods": ["exact"]}, tmp_path)
    runs = done.runs()
    assert list(runs.objective[:3]) == pytest.approx([OPTIMUM[name] for name in names[:3]])
    assert list(runs.status[3:]) == ["infeasible"] * len(INFEASIBLE)
    assert len(next(figures(done))[1].axes[0].get_xticks()) == len(names)


@pytest.mark.parametrize(
    ("claim", "problem", "clash"),
    [
        ({"status": "feasible", "bound": 1.9}, "exact", True),
        ({"status": "feasible", "bound": 1.9}, "relaxed", True),
        ({"status": "infeasible"}, "exact", True),
        ({"status": "no_solution", "bound": 2.0}, "exact", False),
    ],
)
def test_a_point_that_disproves_a_claim_is_reported(tmp_path, claim, problem, clash):
    study = read_study({"drops": 1, "methods": [problem, "round-ra"]})
    common = {"resolution": 1e-9, "message": "", "seconds": 0, "solver": None}
    with claimed(study, tmp_path) as ledger:
        for key, row in zip(ledger.keys(0, 0), [claim, {"status": "feasible", "objective": 2.0}], strict=True):
            ledger.store.add(key, common | row, None)
        done = Sweep(ledger)
    assert done.ok != clash
    assert ("CONTRADICT" in str(done)) == clash


def test_the_command_exits_1_without_an_allocation_and_2_on_bad_input(tmp_path, capsys):
    (tmp_path / "study.toml").write_text("drops = 2\nnetwork.fronthaul_mbps = 0")
    command = ["sweep", str(tmp_path / "study.toml"), "--method", "greedy-slicing", "--out", str(tmp_path / "out")]
    assert main([*command, "--jobs", "0"]) == 2
    assert main([*command, "--jobs", "1"]) == 1
    assert "2 runs: 0 solved, 2 infeasible" in capsys.readouterr().out
    assert (tmp_path / "out" / "report.html").exists()
