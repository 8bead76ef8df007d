"""Checks: each constraint broken in turn, and losses that add up."""

import json
from dataclasses import replace

import numpy as np
import pytest

import cran_opt
from cran_opt import Allocation, InputError, Instance
from cran_opt.methods.contract import Outcome
from cran_opt.methods.registry import METHODS
from cran_opt.network.allocation import use
from cran_opt.network.feasibility import fewest_bits
from tests.support import OPTIMUM, RELAXED_RANGE, case

NETWORK = Instance(
    cell=[0, 0, 1, 1, 1],
    operator=[0, 1, 0, 1, 1],
    sinr_db=[20, 5, 20, 5, -30],
    operators=["A", "B"],
    cell_names=["north", "south"],
    cloud_mbips=4,
    fronthaul_mbps=9,
    rates=[0.5, 1, 2, 4],
    max_bits=8,
)
SOUND = {
    "rate": [1, 1, 1, 1, 0],
    "bits": [4, 4, 4, 4, 0],
    "cloud_mbips": [1, 1],
    "fronthaul_mbps": [[4, 4], [4, 4]],
}


def changed(key, at, value):
    values = np.array(SOUND[key], float)
    values[at] = value
    return SOUND | {key: values}


def lowest(instance):
    return Allocation.of_active(instance, instance.rate_set[0], fewest_bits(instance, relaxed=False))


def with_prover(monkeypatch, **outcome):
    fake = replace(
        METHODS["exact"], special=None, source=lambda instance, options: Outcome(message="stopped", **outcome)
    )
    monkeypatch.setitem(METHODS, "exact", fake)


@pytest.mark.parametrize(
    ("constraint", "change", "place", "amount"),
    [
        ("12b", ("cloud_mbips", 0, 3.5), "cloud", 0.5),
        ("12c", ("fronthaul_mbps", (0, 1), 7), "cell south", 2),
        ("17b", ("cloud_mbips", 1, 0), "operator B", None),
        ("17c", ("rate", 1, 2), "PRB 1 (cell north, operator B)", None),
        ("17d", ("fronthaul_mbps", (1, 0), 1), "operator B, cell north", 0.344),
        ("17e", ("bits", 2, 2), "PRB 2 (cell south, operator A)", 1),
        ("17f", ("bits", 0, 4.25), "PRB 0 (cell north, operator A)", 0.25),
        ("17g", ("rate", 0, 1.2), "PRB 0 (cell north, operator A)", 0.2),
        ("max_bits", ("bits", 0, 10), "PRB 0 (cell north, operator A)", 2),
        ("idle", ("bits", 4, 1), "PRB 4 (cell south, operator B)", 1),
        ("slice", ("cloud_mbips", 0, -1), "operator A", 1),
        ("20", ("rate", 0, 0.4), "PRB 0 (cell north, operator A)", 0.1),
    ],
)
def test_breaking_one_constraint_names_exactly_that_one(constraint, change, place, amount):
    allocation = changed(*change)
    if constraint == "17c":  # 5 dB carries 2 bits per use only with more than 4 quantisation bits
        allocation["bits"] = [4, 3, 4, 4, 0]
        amount = 2 - np.log2(1 + 10**0.5 / (1 + 2.720699 * (1 + 10**0.5) / 64))
    if constraint == "17b":
        amount = use(NETWORK, Allocation(**SOUND)).effort_mbips[1]
    report = cran_opt.check(NETWORK, allocation, relaxed=constraint == "20")
    (violation,) = report.to_dict()["violations"]
    assert (violation["constraint"], violation["place"]) == (constraint, place)
    assert violation["amount"] == pytest.approx(amount, rel=1e-5)
    assert not report.feasible and f"({constraint}) {place}" in str(report) and report.optimum is not None


def test_the_sound_allocation_passes():
    report = cran_opt.check(NETWORK, SOUND)
    assert report.feasible and report.objective == pytest.approx(4 * 0.168)
    assert report.optimum == pytest.approx(cran_opt.solve(NETWORK, "brute").objective)


def test_json_has_every_violation_and_the_screen_a_few_of_each_kind():
    paper = case("paper")
    low = lowest(paper)
    bits = low.bits + 0.5
    bits[paper.active[-1]] = 17
    report = cran_opt.check(paper.replace(fronthaul_mbps=500), (low.rate, bits))
    assert len(report.to_dict()["violations"]) >= paper.n_prbs
    assert str(report).count("(17f) PRB") == 5 and "more of (17f)" in str(report) and "(max_bits)" in str(report)


@pytest.mark.parametrize("name", ["tiny", "cell-edge", "operators-profit", "provider-first", "negative-effort"])
def test_losses_add_up_to_the_gap(name):
    instance = case(name)
    roomy = instance.replace(cloud_mbips=instance.cloud_mbips + 5)
    report = cran_opt.check(roomy, lowest(roomy))
    lost = report.optimum - report.objective
    assert report.feasible and report.gap == pytest.approx(lost / abs(report.optimum))
    for records in (report.losses.by_operator, report.losses.by_cell, report.losses.by_prb):
        parts = [record["loss"] for record in records]
        assert sum(parts) == pytest.approx(lost) and parts == sorted(parts, reverse=True)
    assert json.dumps(report.to_dict(), allow_nan=False)


def test_a_loss_is_traced_to_its_prb_and_the_capacity_it_leaves():
    roomy = NETWORK.replace(cloud_mbips=50)
    best = cran_opt.solve(roomy)
    rate = best.rate.copy()
    rate[2] -= 2
    losses = cran_opt.check(roomy, (rate, best.bits)).losses
    assert [(record["prb"], record["loss"]) for record in losses.by_prb] == [(2, pytest.approx(2 * 0.168))]
    assert (losses.by_operator[0]["operator"], losses.by_cell[0]["cell"]) == ("A", "south")
    assert losses.resources[1]["unused"] == pytest.approx(9 - 0.336 * best.bits[:2].sum())


def test_an_overbought_slice_is_a_loss_of_its_own():
    instance = NETWORK.replace(provider_weight=0.75, cloud_mbips=50)
    best = cran_opt.solve(instance).allocation
    report = cran_opt.check(instance, Allocation(best.rate, best.bits, best.cloud_mbips + [0, 2], best.fronthaul_mbps))
    assert report.losses.slicing == pytest.approx(0.25 * 2) and report.losses.total == pytest.approx(0.25 * 2)
    (slice_,) = report.losses.overbought
    assert (slice_["operator"], slice_["resource"], slice_["unused"]) == ("B", "cloud", pytest.approx(2))
    assert "Bought and not used" in str(report)


def test_an_optimum_has_no_gap_and_no_losses():
    report = cran_opt.check(case("tiny"), cran_opt.solve(case("tiny"), "brute"))
    assert (report.gap, report.losses) == (0, None) and report.optimum == pytest.approx(OPTIMUM["tiny"])


def test_a_relaxed_point_is_held_against_the_relaxed_optimum():
    point = cran_opt.solve(case("tiny"), "conic")
    assert "relaxed=True" in str(cran_opt.check(case("tiny"), point))
    report = cran_opt.check(case("tiny"), point, relaxed=True)
    assert report.feasible and report.optimum == pytest.approx(RELAXED_RANGE["tiny"][0], rel=1e-6)


def test_an_infeasible_instance_has_no_optimum():
    instance = case("infeasible-cloud")
    report = cran_opt.check(instance, lowest(instance))
    assert (report.feasible, report.optimum, report.gap) == (False, None, None)
    assert "infeasible, proven by exact" in str(report)


def test_without_a_proof_the_gap_is_to_the_bound(monkeypatch):
    with_prover(monkeypatch, bound=2.0)
    report = cran_opt.check(NETWORK, SOUND)
    assert report.optimum is None and report.gap == pytest.approx(1 - 0.672 / 2) and "gap to bound" in str(report)


def test_an_allocation_above_the_bound_is_a_contradiction(monkeypatch):
    with_prover(monkeypatch, bound=0.5)
    report = cran_opt.check(NETWORK, SOUND)
    assert report.contradictions and report.gap is None and "CONTRADICTION" in str(report)


def test_an_instance_beyond_the_solver_is_still_checked(monkeypatch):
    monkeypatch.setitem(METHODS, "exact", replace(METHODS["exact"], special=None, most_prbs=2))
    report = cran_opt.check(NETWORK, SOUND)
    assert report.feasible and report.gap is None and "takes at most 2" in str(report)


def test_a_path_is_read(tmp_path):
    (tmp_path / "mine.csv").write_text("rate,bits\n" + "1,4\n" * 4 + "0,0\n")
    assert cran_opt.check(NETWORK, tmp_path / "mine.csv").objective == pytest.approx(0.672)


def test_an_allocation_of_another_size_is_bad_input():
    with pytest.raises(InputError, match="2 entries"):
        cran_opt.check(NETWORK, ([1, 1], [4, 4]))


def overrun_point(instance, excess):
    wider = instance.replace(cloud_mbips=instance.cloud_mbips + excess, fronthaul_mbps=instance.fronthaul_mbps + excess)
    return cran_opt.solve(wider, "relaxed", gap=1e-9).allocation


def test_tolerances_shrink_with_the_instance():
    small = cran_opt.Instance.from_sinr(sinr_db=[[10, 15]], n_re=1, cloud_mbips=0.3 / 168e3, fronthaul_mbps=2.5 / 168e3)
    report = cran_opt.check(small, overrun_point(small, 9e-7), relaxed=True)
    assert {violation.constraint for violation in report.violations} == {"12b", "12c"}
    assert report.optimum <= report.bound


@pytest.mark.parametrize("price", [0, 1e5])
def test_a_point_that_leans_on_the_tolerance_is_no_optimum_above_the_bound(price):
    instance = cran_opt.Instance.from_sinr(
        sinr_db=[[10, 15]], cloud_mbips=0, fronthaul_mbps=2.5, provider_weight=2,
        operators=[cran_opt.Operator("A", compute_price=price, fronthaul_price=0)],
    )  # fmt: skip
    report = cran_opt.check(instance, overrun_point(instance, 9e-7), relaxed=True)
    assert report.feasible and not report.contradictions
    assert report.objective > report.bound >= report.optimum == pytest.approx(report.best.objective, rel=1e-6)
