"""The open model through the methods and the commands."""

import itertools
import json
import math

import highspy
import numpy as np
import pytest

import cran_opt
from cran_opt import InputError, Instance, Operator
from cran_opt.cli.main import main
from cran_opt.methods.registry import METHODS
from cran_opt.network import link
from cran_opt.sweeps.study import read_study
from tests.support import assert_true_claims
from tests.sweeps.helpers import TINY, tables_only
from validation.open_instances import FEATURES, open_network, random_open_instance
from validation.paper_revisited import on_a_real_decoder

NETWORK = cran_opt.generate(cells=2, prbs=(2, 2), distance=50, cloud_mbips=3, fronthaul_mbps=7)
VARIANTS = {
    "prbs.user": NETWORK.grouped(2),
    "users.weight": NETWORK.replace(user_weight=2),
    "users.min_rate_mbps": NETWORK.replace(user_min_rate_mbps=0.1),
    "operators.min_rate_mbps": NETWORK.replace(operators=["A", Operator("B", min_rate_mbps=1)]),
    "utility": NETWORK.replace(utility="log"),
    "idle": NETWORK.replace(idle="any"),
    "decoder": NETWORK.replace(decoder="srslte"),
    "quantiser": NETWORK.replace(quantiser="bfp"),
}
PAPERS = sorted(set(METHODS) - {"exact", "milp", "brute", "round-robin", "proportional-fair"})


def plans(instance, o):
    """Each plan of an operator that meets its minimum rates, as (utility, cloud, link), from the formulas alone."""
    users = [np.flatnonzero(instance.user == u) for u in np.unique(instance.user[instance.operator == o])]
    options = list(itertools.product(instance.rate_set, range(1, instance.max_bits + 1)))
    for plan in itertools.product(options, repeat=len(users)):
        utility = effort = load = total = 0
        for prbs, (rate, bits) in zip(users, plan, strict=True):
            u, mbps, capacity = (
                instance.user[prbs[0]],
                0.168 * rate * len(prbs),
                link.capacity(instance.sinr[prbs], bits),
            )
            if bits < instance.min_bits[prbs].max() or rate >= capacity.min() or mbps < instance.user_min_rate_mbps[u]:
                break
            utility, total = utility + instance.user_weight[u] * math.log(mbps), total + mbps
            effort += 0.168 * instance.decoder.effort(rate, capacity).sum()
            load += 0.336 * bits * len(prbs)
        else:
            if total >= instance.operators[o].min_rate_mbps:
                yield utility, max(effort, 0), load


def two_levels(instance):
    """The provider tries each pair of slices at which a plan starts to fit, and each operator then does its best.

    No operator's weight is below the provider's, so a larger slice never pays.
    """
    offers = []
    for o, operator in enumerate(instance.operators):
        table = np.array(list(plans(instance, o))).reshape(-1, 3)
        offers.append([])
        for cloud, load in itertools.product(*map(np.unique, table.T[1:])):
            if (fits := (table[:, 1] <= cloud) & (table[:, 2] <= load)).any():
                bill = operator.compute_price * cloud + operator.fronthaul_price * load
                profit = operator.revenue * table[fits, 0].max() - bill
                offers[-1].append((instance.provider_weight * bill + operator.weight * profit, cloud, load))
    total = np.reshape(offers[0], (-1, 1, 3)) + np.reshape(offers[1], (1, -1, 3))
    fits = (total[..., 1] <= instance.cloud_mbips) & (total[..., 2] <= instance.fronthaul_mbps[0])
    return total[fits, 0].max() if fits.any() else None


def fair_network(seed):
    rng = np.random.default_rng(seed)
    operators = [
        Operator(name, weight=rng.choice([1, 1.3]), revenue=rng.uniform(0.5, 3), min_rate_mbps=rng.uniform(0, 0.9))
        for name in "AB"
    ]
    return Instance(
        cell=[0] * 5, operator=[0, 0, 0, 1, 1], user=[0, 0, 1, 2, 3], sinr_db=rng.uniform(5, 14, 5),
        operators=operators, cloud_mbips=rng.uniform(0.1, 1.2), fronthaul_mbps=rng.uniform(4.5, 7),
        rates=[0.5, 1.25, 2.25], max_bits=4, utility="log", user_weight=rng.uniform(0.3, 2, 4),
        user_min_rate_mbps=rng.uniform(0, 0.25, 4),
    )  # fmt: skip


@pytest.mark.parametrize("method", ["exact", "milp", "brute"])
def test_one_level_equals_two_with_minimum_rates_and_a_logarithmic_utility(method):
    optima = [two_levels(fair_network(seed)) for seed in range(20)]
    assert 2 <= optima.count(None) <= 12
    for seed, optimum in enumerate(optima):
        result = cran_opt.solve(fair_network(seed), method, gap=0)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_exact_equals_the_milp_with_every_feature_and_users_of_many_prbs(seed):
    features = set(FEATURES) - {("log", "admission")[seed % 2]}
    market = ("sum rate", "provider first")[seed // 2 % 2]
    instance = open_network(seed, features, market, cells=2, prbs=(8, 8, 12), prbs_per_user=4, cloud_share=0.7)
    truth, result = (cran_opt.solve(instance, method, gap=1e-8) for method in ("milp", "exact"))
    assert truth.status == result.status == "optimal"
    assert_true_claims(result, truth.objective, slack=2e-8)


@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.parametrize("key", VARIANTS)
def test_a_method_of_the_paper_refuses_and_names_the_key(key, method):
    with pytest.raises(InputError, match=f"{method} .*'s {key}: use exact or milp"):
        cran_opt.solve(VARIANTS[key], method)


def test_compare_skips_the_papers_methods_and_judges_a_plug_in():
    def lowest(instance):
        return [instance.rate_set[0]] * instance.n_prbs, [5] * instance.n_prbs

    comparison = cran_opt.compare(VARIANTS["decoder"], [lowest, "milp", "dual", "round-ir"])
    assert sorted(comparison.skipped) == ["dual", "round-ir"] and "decoder" in comparison.skipped["dual"]
    assert comparison["lowest"].gap == pytest.approx(1 - 8 * 0.016 / comparison["milp"].result.objective)
    assert comparison.to_dict()["verdict"]["status"] == "agree"


def test_the_gap_of_algorithm_4_splits_at_the_optimum_of_43():
    network = cran_opt.generate(cells=2, prbs=(3, 4), distance=50, cloud_mbips=0.5, fronthaul_mbps=11)
    comparison = cran_opt.compare(network, ["greedy-uniform"])
    uniform = cran_opt.solve(network.replace(user=2 * network.cell + network.operator), "milp").objective
    row = comparison["greedy-uniform"]
    assert row.uniform_split.uniformity == pytest.approx(comparison.optimum - uniform)
    assert row.uniform_split.heuristic == pytest.approx(uniform - row.result.objective, abs=1e-9)


def test_the_optimum_that_knows_the_decoder_lies_between_the_papers_promise_and_its_delivery():
    promised, lost, delivered, informed = on_a_real_decoder(cran_opt.generate(cells=2, distance=50))
    assert 0 < delivered < informed < promised and 0 < lost < 100


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_an_infeasible_demand_is_named_with_what_could_be_had(method):
    most = cran_opt.solve(NETWORK.replace(operators=[Operator("A", revenue=0), "B"]), "milp").objective
    greedy = cran_opt.solve(NETWORK.replace(operators=["A", Operator("B", min_rate_mbps=most + 0.01)]), method)
    assert greedy.status == "infeasible" and f"can have at most {most:.7g}" in greedy.message
    one = cran_opt.solve(NETWORK.replace(user_min_rate_mbps=[0] * 7 + [5]), method)
    assert (
        one.status == "infeasible"
        and "PRB 7 (cell 1, operator A) needs 5 Mbps and can have at most 0.712" in one.message
    )


def test_the_share_of_the_users_demands_that_is_offered_can_be_met_and_no_more():
    starved = NETWORK.replace(decoder="srslte", cloud_mbips=0.5, user_min_rate_mbps=0.1)
    share = float(cran_opt.solve(starved).message.partition("exact finds that ")[2].partition("%")[0]) / 100
    statuses = [
        cran_opt.solve(starved.replace(user_min_rate_mbps=0.1 * s), "milp", gap=0.1).status
        for s in (share, share + 1e-3)
    ]
    assert statuses == ["optimal", "infeasible"]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_an_exported_model_has_the_same_optimum(seed, suffix, tmp_path):
    instance = random_open_instance(seed)
    result, highs = cran_opt.solve(instance, gap=0), highspy.Highs()
    try:
        cran_opt.export(instance, tmp_path / f"model{suffix}")
    except InputError:
        assert result.status == "infeasible" or not len(instance.active)
        return
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / f"model{suffix}"))
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert (highs.getObjectiveValue() if solved else None) == pytest.approx(result.objective, rel=1e-6, abs=1e-6)


def test_the_command_line_generates_solves_and_checks_an_open_instance(tmp_path, capsys):
    drop, best = str(tmp_path / "drop.json"), tmp_path / "best.json"
    words = "--cells 2 --prbs 2,2 --distance 50 --decoder srslte --quantiser bfp --utility log --prbs-per-user 2"
    assert main(["generate", *words.split(), "--operator", "A:min_rate_mbps=0.5", "--out", drop]) == 0
    assert cran_opt.load(drop).open_keys == ("prbs.user", "operators.min_rate_mbps", "utility", "decoder", "quantiser")
    assert main(["solve", drop, "--out", str(best)]) == 0
    answer = {key: json.loads(best.read_text())[key] for key in ("rate", "bits")}
    answer["rate"] = [24 / 168] + [16 / 168] * 7
    best.write_text(json.dumps(answer))
    capsys.readouterr()
    assert main(["check", drop, str(best), "--json"]) == 1
    assert [found["constraint"] for found in json.loads(capsys.readouterr().out)["violations"]] == ["user", "min_rate"]


@pytest.mark.parametrize(
    ("key", "parameter", "value"),
    [
        ("prbs.user", "prbs_per_user", 2),
        ("users.weight", "users.weight", 2),
        ("users.min_rate_mbps", "users.min_rate_mbps", 0.1),
        ("operators.min_rate_mbps", "operators.B.min_rate_mbps", 1),
        ("utility", "utility", "log"),
        ("idle", "idle", "any"),
        ("decoder", "decoder", "srslte"),
        ("quantiser", "quantiser", "bfp"),
    ],
)
def test_every_key_is_a_parameter_of_a_sweep(key, parameter, value, tmp_path):
    cran_opt.save(NETWORK, tmp_path / "network.json")
    study = read_study({"instances": [tmp_path / "network.json"], "methods": ["exact"], "grid": {parameter: [value]}})
    assert study.instance(0, 0) == VARIANTS[key]


def test_a_sweep_varies_the_decoder_and_does_not_reuse_runs_after_its_table_changes(tmp_path):
    law = tmp_path / "law.csv"
    law.write_text("rate,sinr_db,iterations\n0.5,-2.5,1\n")
    study = {"drops": 1, "methods": ["exact", "dual"], "network": TINY, "grid": {"decoder": ["paper", str(law)]}}
    runs = tables_only(study, tmp_path / "out").runs()
    paper, measured = runs[runs.method == "exact"].objective
    assert (paper, measured) == pytest.approx((cran_opt.solve(cran_opt.generate(**TINY)).objective, 3 * 0.5 * 0.168))
    assert ["paper's formulas" in message for message in runs[runs.method == "dual"].message] == [False, True]
    law.write_text("rate,sinr_db,iterations\n0.25,-2.5,1\n")
    again = tables_only(study, tmp_path / "out").runs()
    assert list(again[again.method == "exact"].objective) == pytest.approx([paper, measured / 2])
