from dataclasses import replace

import pytest

import cran_opt
from cran_opt.core.certificate import Certificate
from cran_opt.methods.registry import METHODS
from validation.campaign import FAMILIES, Family, section, trial, write_section


@pytest.mark.parametrize("family", [f for f in FAMILIES if f.kind == "networks" and f.most <= 12], ids=str)
def test_a_slice_of_the_campaign(family):
    trials = [trial(family, seed) for seed in range(60 if family.peer == "brute" else 10)]
    assert [line for one in trials for line in one.disagreements] == []
    may_stop_short = ("relaxed:",) * family.rescaled  # where prices lie many decades apart
    assert [line for one in trials for line in one.unproven if not line.startswith(may_stop_short)] == []


@pytest.mark.parametrize("family", [f for f in FAMILIES if f.kind != "networks" and f.peer != "brute"], ids=str)
def test_a_slice_of_the_larger_instances_with_constraints(family):
    assert [line for seed in range(6) for line in trial(family, seed).disagreements] == []


def test_the_size_of_the_campaign():
    def count(*kinds, fewest=1):
        return sum(family.count for family in FAMILIES if family.kind in kinds and family.fewest >= fewest)

    assert (count("networks"), count("tables", "constraints"), count("uplink")) == (100_000, 20_000, 10_000)
    assert count("tables", "constraints", fewest=METHODS["brute"].most_prbs + 1) >= 10_000


def test_a_kind_that_is_run_alone_leaves_the_other_sections(tmp_path):
    page, trials = tmp_path / "campaign.md", [trial(Family("tables", 2, 4, "brute"), seed) for seed in range(2)]
    for kind, text in (("uplink", "Kept."), ("tables", "Outdated."), ("tables", section("tables", trials))):
        write_section(page, kind, text)
    assert "| tables | up to 4 | `brute` | 2 | 0 | 0 |" in page.read_text() and "Outdated" not in page.read_text()
    assert page.read_text().endswith("## Uplink slots\n\nKept.\n")


def test_the_campaign_notices_a_certificate_that_the_verifier_rejects(monkeypatch):
    honest = Certificate.to_dict
    monkeypatch.setattr(Certificate, "to_dict", lambda self: honest(self) | {"bound": self.bound + 1})
    (found,) = trial(Family("uplink", 1, 3, "milp"), 1).disagreements
    assert "the verifier rejects" in found


@pytest.mark.parametrize("culprit", ["exact", "the certificate"])
def test_the_campaign_notices_a_false_bound(monkeypatch, culprit):
    solve = cran_opt.solve

    def flawed(instance, method, **options):
        result = solve(instance, method, **options)
        if method != "exact":
            return result
        low = result.objective - 1e-4
        if culprit == "exact":
            return replace(result, bound=low)
        return replace(result, certificate=replace(result.certificate, bound=low))

    monkeypatch.setattr(cran_opt, "solve", flawed, raising=False)
    found = trial(Family("paper's", 1, 6, "milp"), 1).disagreements
    assert any(line.startswith("milp has") and f"{culprit} says" in line for line in found)


@pytest.mark.parametrize("seed", [100923, 102620, 104557, 108338, 108704, 121792])
def test_an_overrun_within_the_tolerance_is_not_sold_at_a_high_price(seed):
    assert trial(Family("paper's", 1, 5, "brute", rescaled=True), seed).disagreements == []
