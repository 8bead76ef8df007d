"""The verifier shares nothing with the package, so each agreement here is between two routes."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cran_opt
from cran_opt import baselines
from cran_opt.network import checker
from cran_opt.network.fields import IDLE_RULES
from cran_opt.network.quantisers import QUANTISERS
from cran_opt.network.rates import RATE_TABLES
from tests.support import OPTIMUM, case
from tests.validation.forging import changed
from validation import verify_certificate
from validation.networks import network
from validation.open_instances import Bumpy, random_open_instance
from validation.random_instances import random_instance, rescaled


@pytest.mark.parametrize("name", baselines.names())
def test_every_baseline_is_accepted(name, verify):
    result = cran_opt.solve(instance := cran_opt.load(f"baseline:{name}"))
    status, found = verify(instance, result)
    assert status == 0, found
    assert found["objective"] == (result.objective and pytest.approx(result.objective, rel=1e-12))
    if instance.n_prbs >= 210 and result.objective:
        assert 0 <= found["bound"] / found["objective"] - 1 + 1e-12 < 1e-3


def test_a_city_is_accepted(verify):
    city = network(0, 100, "tight", "provider first", cells=57, prbs=(45, 91, 137))
    status, found = verify(city.replace(rates=city.rate_set[::9], max_bits=5))
    assert status == 0 and found["bound"] < 1.0001 * found["objective"]


def test_awkward_instances_are_accepted_with_bounds_above_the_enumerated_optimum(verify):
    instances = [random_instance(seed, 6, few_options=True) for seed in range(80)]
    instances += [one for seed in range(160) if type((one := random_open_instance(seed)).decoder) is not Bumpy]
    unproven = 0
    for instance in (*instances, *(rescaled(one, seed) for seed, one in enumerate(instances[::3]))):
        optimum, result = cran_opt.solve(instance, "brute").objective, cran_opt.solve(instance)
        status, found = verify(instance, result)
        if optimum is None:
            unproven += status
            assert not status or ("do not prove infeasibility" in found and result.certificate is None)
        else:
            assert status == 0, found
            assert found["bound"] >= optimum - 1e-9 * abs(optimum) - 1e-12
    assert unproven < 5  # where a mixture of choices would fit


@pytest.mark.parametrize("market", ["sum rate", "operators' profit", "provider first"])
def test_a_proof_that_the_cloud_is_too_small_has_the_bound_of_a_market_worth_nothing(market, verify):
    instance = network(0, 200, "tight", market, cells=2, prbs=(2, 2, 2)).replace(cloud_mbips=0.01)
    result = cran_opt.solve(instance)
    assert result.status == "infeasible" and verify(instance, result)[0] == 0
    status, error = verify(instance, result, forge=changed("certificate", "bound", to=lambda x: x * (1 + 1e-7)))
    assert status == 1 and "the bound is" in error


def test_a_result_that_was_cut_short_is_certified_too(verify):
    status, found = verify(instance := case("paper-tight"), cran_opt.solve(instance, time_limit=1e-9))
    assert status == 0 and found["objective"] < OPTIMUM["paper-tight"] < found["bound"]


@pytest.mark.parametrize(
    ("forge", "complaint"),
    [
        (changed("rate", to=lambda x: [712 / 168] * len(x)), "cannot have"),
        (changed("rate", 0, to=lambda x: x - 1e-6), "PRB 0 cannot have"),
        (changed("rate", 0, to=lambda _: 0), "PRB 0 cannot have"),
        (changed("bits", 0, to=lambda x: x + 0.5), "PRB 0 cannot have"),
        (changed("bits", 0, to=lambda _: 16), "(17d)"),
        (changed("rate", to=lambda x: x[1:]), "for each PRB"),
        (changed("slices", 2, "cloud_mbips", to=lambda x: x - 1e-8), "(17b)"),
        (changed("slices", 0, "cloud_mbips", to=lambda x: x + 1), "exceed the cloud"),
        (changed("slices", 0, "fronthaul_mbps", 1, to=lambda x: x + 1), "exceed link 1"),
        (changed("objective", to=lambda x: x * (1 + 1e-7)), "the objective is"),
        (changed("sum_rate_mbps", to=lambda x: x * (1 + 1e-7)), "the sum_rate_mbps is"),
        (changed("provider_profit", to=lambda x: x * (1 + 1e-7)), "the provider_profit is"),
        (changed("slices", 1, "rate_mbps", to=lambda x: x + 1e-6), "the rate_mbps of operator 1 is"),
        (changed("slices", 1, "bill", to=lambda x: x + 1e-6), "the bill of operator 1 is"),
        (changed("slices", 1, "profit", to=lambda x: x + 1e-6), "the profit of operator 1 is"),
        (changed("certificate", "bound", to=lambda x: x * (1 - 1e-7)), "the bound is"),
        (changed("certificate", "cloud", to=lambda x: x / 2), "the bound is"),
        (changed("certificate", "fronthaul", 0, to=lambda _: -1), "a price is negative"),
        (changed("certificate", to=lambda _: None), "with a certificate"),
        (changed("bound", to=lambda x: x * 0.999), "not between"),
        (changed("bound", to=lambda x: x * 1.1), "not between"),
        (changed("status", to=lambda _: "infeasible"), "do not prove"),
    ],
)
def test_a_forgery_is_rejected(forge, complaint, verify):
    status, error = verify(cran_opt.load("baseline:provider-42"), forge=forge)
    assert status == 1 and complaint in error


@pytest.mark.parametrize(
    ("file", "path", "value"),
    [
        ("edit", ["format"], 99),
        ("edit", ["cloud_mbps"], 1),
        ("edit", ["prbs", "weight"], [1] * 4),
        ("edit", ["operators", 0, "max_rate_mbps"], 0.1),
        ("edit", ["decoder", "threshold_db"], 9),
        ("edit", ["decoder", "name"], "turbo"),
        ("edit", ["idle"], "some"),
        ("edit", ["utility"], "sqrt"),
        ("edit", ["quantiser"], "mu-law"),
        ("edit", ["rates"], "wifi"),
        ("forge", ["format"], 99),
        ("forge", ["energy"], 1),
        ("forge", ["status"], "best"),
        ("forge", ["problem"], "relaxed"),
        ("forge", ["certificate", "pool"], 1),
        ("forge", ["slices", 0, "power"], 1),
    ],
)
def test_what_it_does_not_understand_is_refused_by_name(file, path, value, verify):
    status, error = verify(case("tiny"), **{file: changed(*path, to=lambda _: value)})
    assert status == 2 and (repr(path[-1]) in error or str(value) in error)


@pytest.mark.parametrize(
    "spelling",
    [
        *({"decoder": name} for name in ("srsLTE", "Paper", {"name": "SRSLTE", "threshold_db": 5})),
        *({"quantiser": name.upper()} for name in QUANTISERS),
        *({"rates": name.upper()} for name in RATE_TABLES),
        *({"idle": rule} for rule in IDLE_RULES),
        {"operators": {"A": {"revenue": 3}, "B": {}}},
        {"operators": ["A", "B"], "cell_names": None},
    ],
    ids=str,
)
def test_it_takes_each_spelling_that_the_product_takes(spelling, verify, tmp_path):
    drop = cran_opt.generate(cells=2, prbs=(1, 2), distance=30, cloud_mbips=2, fronthaul_mbps=6)
    cran_opt.save(drop, path := tmp_path / "spelt.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | spelling))
    result = cran_opt.solve(cran_opt.load(path))
    status, found = verify(drop, result, edit=lambda written: written.update(spelling))
    assert status == 0, found
    assert found["objective"] == pytest.approx(result.objective, rel=1e-12)


def test_released_results_and_those_of_a_comparison_are_accepted(verify):
    files = Path(__file__).parents[1] / "released" / "0.2.0" / "files"
    compared = cran_opt.compare(case("tiny"), ["exact"]).to_dict()["results"][0]
    assert verify(case("tiny"), forge=lambda document: document.update(compared))[0] == 0
    assert verify_certificate.main([str(files / "instance.json"), str(files / "result.json")]) == 0


def neighbour(instance, allocation, rng):
    """The allocation with one PRB, or all of its user's, idle or at another rate or width."""
    rate, bits, users = allocation.rate.copy(), allocation.bits.copy(), instance.users.of_prb
    prb = rng.integers(instance.n_prbs)
    where = users == users[prb] if rng.random() < 0.8 else prb
    other_rate, other_bits = rng.choice(instance.rate_set), rng.integers(1, instance.max_bits + 2)
    changes = [(other_rate, bits[prb]), (0.99 * rate[prb], bits[prb]), (rate[prb], other_bits), (0, 0)]
    rate[where], bits[where] = rng.choice(changes)
    return cran_opt.Allocation(rate, bits)


def test_a_changed_allocation_is_accepted_just_if_the_checker_finds_it_feasible(verify):
    rng, only_faults, accepted = np.random.default_rng(0), set(), 0
    for instance in map(random_open_instance, range(160)):
        if type(instance.decoder) is Bumpy or (result := cran_opt.solve(instance)).allocation is None:
            continue
        for _ in range(8):
            verdict = checker.verify(instance, neighbour(instance, result.allocation, rng))
            status, found = verify(instance, replace(result, verdict=verdict))
            assert status == (0 if verdict.feasible else 1), (verdict.violations, found)
            accepted += verdict.feasible
            faults = {violation.constraint for violation in verdict.violations}
            only_faults |= faults if len(faults) == 1 else set()
    assert accepted > 100
    assert only_faults >= {"12b", "12c", "17c", "17e", "17g", "idle", "max_bits", "min_rate", "user"}


def test_it_runs_without_any_package_and_names_a_missing_file(tmp_path):
    cran_opt.save(case("tiny"), tmp_path / "i.json")
    cran_opt.save(cran_opt.solve(case("tiny")), tmp_path / "r.json")
    command = [sys.executable, "-I", "-S", verify_certificate.__file__, tmp_path / "i.json"]
    good, bad = (
        subprocess.run([*command, tmp_path / name], capture_output=True, text=True) for name in ("r.json", "x")
    )
    assert json.loads(good.stdout)["objective"] == pytest.approx(OPTIMUM["tiny"])
    assert bad.returncode == 2 and "No such file" in bad.stderr and "Traceback" not in bad.stderr
