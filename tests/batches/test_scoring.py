"""What people who train a model need: repairs, a count of violations, stored optima and DataFrames."""

import json

import numpy as np
import pandas as pd
import pytest

import cran_opt
from cran_opt import Batch, InputError
from cran_opt.cli.main import main
from tests.sweeps.helpers import TINY, tables_only

DROPS = Batch(cran_opt.generate(seed=seed, cells=2, prbs=(1, 2), cloud_mbips=2, fronthaul_mbps=6) for seed in range(3))
DROPS = DROPS.map(lambda drop: drop.replace(sinr_db=drop.sinr_db.clip(0, 25)))


def greedy(instance):
    """It gives the first cell 4 bits more than its link holds."""
    return np.full(6, instance.rate_set[0]), np.array([7, 7, 7, 5, 5, 5])


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def optima():
    return cran_opt.solve_batch(DROPS, jobs=1)


def printed(capsys, command, status):
    capsys.readouterr()
    assert main([*command.split(), "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_a_repair_is_scored_beside_the_plain_verdict(optima, capsys, tmp_path):
    cran_opt.save(DROPS, "d.npz")
    np.savez("a.npz", rate=[greedy(drop)[0] for drop in DROPS], bits=[greedy(drop)[1] for drop in DROPS])
    (tmp_path / "m.py").write_text("def f(one): return [one.rate_set[0]] * 6, [7, 7, 7, 5, 5, 5]")
    gaps = 1 - 6 * 0.016 / optima.objective
    plain = printed(capsys, "check d.npz a.npz --jobs 1", 1)
    found = printed(capsys, "check d.npz a.npz --jobs 1 --repair --out gaps.csv", 1)
    assert pd.read_csv("gaps.csv").repaired_gap.tolist() == pytest.approx(gaps)
    compared = printed(capsys, "compare d.npz --method m.py:f --jobs 1 --repair", 1)
    assert compared["summary"]["m.py:f"] == found["summary"]
    assert [(row["gap"], row["repaired"]["feasible"]) for row in compared["results"]] == [(None, True)] * 3
    assert [check.pop("repaired")["gap"] for check in found["checks"]] == pytest.approx(gaps)
    tally = found["summary"].pop("repaired")
    assert (tally["feasible"], tally["mean_gap"]) == (3, pytest.approx(gaps.mean())) and found == plain
    over = pytest.approx(21 * 0.336 - 6)
    assert plain["summary"]["violations"] == [
        {"constraint": "12c", "slots": 3, "count": 3, "mean_amount": over, "max_amount": over, "unit": "Mbps"}
    ]
    alone = printed(capsys, "check d.npz a.npz --where slot=1 --repair", 1)
    (row,) = printed(capsys, "compare d.npz --where slot=1 --method m.py:f --repair", 1)["results"]
    assert (alone["feasible"], row["status"], sum(alone["repaired"]["bits"][:3])) == (False, "no_solution", 17)
    assert alone["repaired"]["gap"] == row["repaired"]["gap"] == pytest.approx(gaps[1])


def test_the_reports_tell_of_the_repair(optima):
    assert "After repair, it is feasible" in str(cran_opt.check(DROPS[0], greedy(DROPS[0]), repair=True))
    assert "After repair, the answer of greedy is" in str(cran_opt.compare(DROPS[0], greedy, repair=True))
    text = str(cran_opt.check_batch(DROPS, list(map(greedy, DROPS)), repair=True, optima=optima))
    assert "0 of 3 answers are feasible" in text and "After repair, 3 of 3" in text and "max amount" in text
    with pytest.raises(InputError, match="cannot go with relaxed"):
        cran_opt.check(DROPS[0], greedy(DROPS[0]), relaxed=True, repair=True)


@pytest.mark.parametrize("suffix", ["json", "npz", "mat", None])
def test_stored_optima_serve_their_own_instances_alone(suffix, optima, monkeypatch):
    many, one = (f"many.{suffix}", f"one.{suffix}") if suffix else (optima, optima[1])
    if suffix:
        cran_opt.save(optima, many)
        cran_opt.save(optima[1], one)
    monkeypatch.setattr("cran_opt.methods.run._attempt", lambda *_: pytest.fail("it solved again"))
    checks = cran_opt.check_batch(DROPS[1:], optima, optima=many)
    assert [row["optimum"] for row in checks.rows] == optima.objective[1:].tolist()
    assert cran_opt.check(DROPS[1], greedy(DROPS[1]), optima=one).optimum == optima.objective[1]
    with pytest.raises(InputError, match="for another instance"):
        cran_opt.check_batch(DROPS.map(lambda drop: drop.replace(cloud_mbips=3)), optima, optima=many)
    with pytest.raises(InputError, match="for another instance"):
        cran_opt.check(DROPS[0], greedy(DROPS[0]), optima=one)


def test_a_stored_proof_of_infeasibility_serves_too():
    thin = DROPS[0].replace(fronthaul_mbps=0.1)
    cran_opt.save(cran_opt.solve(thin), "none.json")
    assert cran_opt.check(thin, greedy(thin), optima="none.json").reference.infeasible_by == "exact"


def test_what_is_no_proof_does_not_pass_for_optima(optima, tmp_path):
    cran_opt.save(cran_opt.solve_batch(DROPS, "greedy-slicing", jobs=1), "heuristic.npz")
    cran_opt.save(optima, "table.csv")
    (tmp_path / "bare.json").write_text(json.dumps(optima.to_dict()))
    cran_opt.save(optima, "o.npz")
    np.savez("edited.npz", **dict(np.load("o.npz")) | {"objective": optima.objective + 1})
    causes = {
        "heuristic.npz": "prove nothing",
        "table.csv": "no proof",
        "bare.json": "do not say",
        "edited.npz": "worth",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            cran_opt.check_batch(DROPS, optima, optima=name)


def test_a_file_of_optima_is_also_their_batch_even_without_digests(optima, capsys):
    cran_opt.save(optima, "o.npz")
    np.savez("old.npz", **{key: values for key, values in np.load("o.npz").items() if key != "instance_digest"})
    assert printed(capsys, "check o.npz o.npz --optima old.npz", 0)["summary"]["max_gap"] == 0
    assert printed(capsys, "check o.npz o.npz --optima o.npz --where slot=2", 0)["optimum"] == optima.objective[2]


def test_every_kind_of_result_makes_a_frame_with_its_gaps(optima, tmp_path):
    checks = cran_opt.compare_batch(DROPS, ["greedy-slicing", greedy], jobs=1, repair=True)
    gaps, comparison = checks["greedy-slicing"].gap, cran_opt.compare(DROPS[0], ["greedy-slicing", greedy], repair=True)
    assert cran_opt.to_frame(optima).gap.tolist() == [0] * 3 and gaps.max() > 0
    assert cran_opt.to_frame(checks["greedy-slicing"]).gap.tolist() == gaps.tolist()
    both = cran_opt.to_frame(checks).set_index(["method", "slot"])
    assert both.feasible.tolist() == [True] * 3 + [False] * 3 and both.repaired_feasible.all()
    rows = cran_opt.to_frame(comparison).set_index("label")
    assert (rows.gap["greedy-slicing"], rows.repaired_gap["greedy"]) == (gaps[0], both.repaired_gap["greedy", 0])
    prbs = cran_opt.to_frame(checks["greedy"][1])
    assert prbs.bits.tolist() == [7, 7, 7, 5, 5, 5] and prbs.optimal_rate.tolist() == optima[1].rate.tolist()
    assert [len(cran_opt.to_frame(checks, per)) for per in ("prb", "operator")] == [36, 12]
    sweep = tables_only({"network": TINY, "methods": ["exact", "greedy-slicing"], "drops": 2}, tmp_path / "sweep")
    assert cran_opt.to_frame(sweep).equals(sweep.runs()) and "gap_to_optimum_mean" in cran_opt.to_frame(sweep, "method")
