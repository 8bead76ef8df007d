from dataclasses import replace

import pytest

import cran_opt
from validation import campaign


@pytest.mark.parametrize(
    ("most_prbs", "seed"), [(6, s) for s in (*range(24), 132)] + [(12, s) for s in range(600, 616)]
)
def test_a_slice_of_the_campaign(most_prbs, seed):
    trial = campaign.trial(most_prbs, seed)
    assert (trial.disagreements, trial.unproven) == ([], [])


def test_the_campaign_notices_a_false_bound(monkeypatch):
    solve = cran_opt.solve

    def flawed(instance, method, **options):
        result = solve(instance, method, **options)
        return replace(result, bound=result.bound - 1e-4) if method == "exact" else result

    monkeypatch.setattr(cran_opt, "solve", flawed, raising=False)
    assert any(line.startswith("milp has") for line in campaign.trial(6, 1).disagreements)


@pytest.mark.parametrize(("most_prbs", "seed"), [(6, s) for s in range(48)] + [(12, s) for s in range(48, 64)])
def test_a_slice_of_the_open_campaign(most_prbs, seed):
    trial = campaign.trial(most_prbs, seed, opened=True)
    assert (trial.disagreements, trial.unproven) == ([], [])
