import csv
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

import cran_opt
from cran_opt import Allocation, InputError, Instance, Operator, Result
from cran_opt.files.formats.table_writer import protect, unprotect, write_table
from cran_opt.network.checker import verify
from tests.files.writers import save_v73, save_workbook
from validation.random_instances import random_instance

AWKWARD = ["=1+1", "a b<c", "'@x", 'Süd; "1",\n北😀']
SEEDS = {".json": 40, ".csv": 40, ".tsv": 10, ".npz": 40, ".mat": 2}
CASES = [(suffix, seed) for suffix, count in SEEDS.items() for seed in range(count)]


def awkward_instance(seed):
    instance = random_instance(seed)
    operators = [Operator(**vars(op) | {"name": name}) for op, name in zip(instance.operators, AWKWARD, strict=False)]
    return instance.replace(operators=operators, cell_names=AWKWARD[::-1][: instance.n_cells], n_re=168_000 + seed % 2)


def result_for(instance, seed, method="mine"):
    """Any allocation will do for a round trip, feasible or not."""
    rng = np.random.default_rng(seed)
    allocation = Allocation(rng.choice(instance.rate_set, instance.n_prbs), rng.integers(1, 5, instance.n_prbs))
    verdict = verify(instance, allocation)
    return Result(
        instance=instance, method=method, problem="discrete", status="feasible", message="", seconds=1, verdict=verdict
    )


def prbs(instance):
    rows = zip(instance.cell, instance.operator, instance.sinr_db.tolist(), strict=True)
    return [(instance.cell_names[k], instance.operators[o].name, db) for k, o, db in rows]


@pytest.mark.parametrize(("suffix", "seed"), CASES)
def test_instances_and_results_round_trip(suffix, seed, tmp_path):
    instance, path = awkward_instance(seed), tmp_path / f"saved{suffix}"
    cran_opt.save(instance, path)
    if suffix in (".csv", ".tsv"):
        assert prbs(cran_opt.load(path, cloud_mbips=1, fronthaul_mbps=1)) == prbs(instance)
    else:
        assert cran_opt.load(path) == instance
    result = result_for(instance, seed)
    cran_opt.save(result, path)
    again = cran_opt.load_allocation(path, instance)
    assert (again.rate.tolist(), again.bits.tolist()) == (result.rate.tolist(), result.bits.tolist())
    assert again.cloud_mbips == pytest.approx(result.allocation.cloud_mbips, abs=1e-12)
    assert again.fronthaul_mbps == pytest.approx(result.allocation.fronthaul_mbps, abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_formats_that_are_only_read_round_trip(seed, tmp_path, load):
    instance = awkward_instance(seed)
    document = {key: getattr(instance, key).tolist() for key in ("cell", "operator", "sinr_db")}
    toml = "operators = [" + ",".join(json.dumps(op.name, ensure_ascii=False) for op in instance.operators) + "]\n"
    (tmp_path / "a.toml").write_text(toml + "".join(f"prbs.{k} = {v}\n" for k, v in document.items()), "utf-8")
    assert [row[1:] for row in prbs(load(tmp_path / "a.toml"))] == [row[1:] for row in prbs(instance)]
    rows = [[protect(cell), protect(owner), repr(db)] for cell, owner, db in prbs(instance)]
    save_workbook(tmp_path / "a.xlsx", prbs=[list(document), *rows])
    assert prbs(load(tmp_path / "a.xlsx")) == prbs(instance)
    grid = np.random.default_rng(seed).normal(10, 9, (1 + seed, 3))
    np.save(tmp_path / "sinr_db.npy", np.asfortranarray(grid))
    assert load(tmp_path / "sinr_db.npy").sinr_db.tolist() == grid.ravel().tolist()
    if seed % 2 == 0:
        save_v73(tmp_path / "a.mat", {"sinr_db": grid})
        assert load(tmp_path / "a.mat") == load(tmp_path / "sinr_db.npy")


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(st.text(min_size=1), st.lists(st.floats(-300, 300), min_size=1, max_size=4), st.sampled_from(["json", "npz"]))
def test_any_name_and_any_sinr_survive(tmp_path_factory, name, sinr_db, suffix):
    instance = Instance.from_sinr(
        sinr_db=[sinr_db], operators=[name], cell_names=[name], cloud_mbips=0, fronthaul_mbps=0
    )
    path = tmp_path_factory.getbasetemp() / f"any.{suffix}"
    cran_opt.save(instance, path)
    assert cran_opt.load(path) == instance
    assert unprotect(protect(name)) == name


def test_defaults_that_older_readers_lack_are_not_written(tmp_path):
    cran_opt.save(cran_opt.generate(), tmp_path / "a.json")
    assert not json.loads((tmp_path / "a.json").read_text("ascii")).keys() & {"n_re", "cell_names"}


@pytest.mark.parametrize("suffix", [".json", ".csv", ".npz", ".mat"])
def test_one_of_several_results_can_be_picked(suffix, tmp_path):
    instance, path = awkward_instance(1), tmp_path / f"all{suffix}"
    failed = Result(instance=instance, method="x", problem="discrete", status="no_solution", message="", seconds=0)
    results = [result_for(instance, 1, "round-ir"), result_for(instance, 2, "my.py:f"), failed]
    cran_opt.save(results, path)
    assert cran_opt.load_allocation(path, instance, method="my.py:f").bits.tolist() == results[1].bits.tolist()
    with pytest.raises(InputError, match="3 results.*method='METHOD'"):
        cran_opt.load_allocation(path, instance)
    with pytest.raises(InputError, match="no allocation"):
        cran_opt.load_allocation(path, instance, method="x")


def test_labels_stay_text_in_every_output(tmp_path):
    result = result_for(Instance.from_sinr([[9, 9]], AWKWARD[:2], cloud_mbips=1, fronthaul_mbps=1), 0)
    cran_opt.save(result, tmp_path / "a.csv")
    cran_opt.save(result, tmp_path / "a.mat")
    with (tmp_path / "a.csv").open() as stream:
        assert [row["operator"] for row in csv.DictReader(stream)] == ["'=1+1", "a b<c"]
    matlab = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert (matlab["operator_names"].tolist(), matlab["objective"]) == (AWKWARD[:2], result.objective)
    assert cran_opt.to_frame(result).operator.tolist() == AWKWARD[:2]


def test_frames_agree_with_the_results():
    instance = awkward_instance(3)
    results = [result_for(instance, 0), result_for(instance, 1)]
    assert cran_opt.to_frame(results).objective.tolist() == [result.objective for result in results]
    assert cran_opt.to_frame(results[0]).rate.tolist() == results[0].rate.tolist()
    by_operator = cran_opt.to_frame(results, per="operator").groupby("method").rate_mbps.sum()
    assert by_operator["mine#2"] == pytest.approx(results[1].sum_rate_mbps)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def rows():
        yield {"a": 2}
        raise KeyboardInterrupt

    write_table(tmp_path / "a.csv", [{"a": -1.5}, {"b": "-x"}])
    with pytest.raises(KeyboardInterrupt):
        write_table(tmp_path / "a.csv", rows(), ["a"])
    with pytest.raises(InputError, match="cannot write the suffix '.xls'"):
        cran_opt.save(random_instance(0), tmp_path / "a.xls")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a,b\n-1.5,\n,'-x\n"]
