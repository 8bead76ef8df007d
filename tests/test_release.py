"""What 0.1.0 (3d8dbb9) and 0.2.0 (21146c3) wrote into `released/` still opens. `test_docs` runs the manuals."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import cran_opt
from cran_opt import Decoder, DecoderTable, FittedDecoder, Instance, Operator, QuantiserTable
from tests.sweeps.helpers import tables_only

RELEASED = Path(__file__).with_name("released")
PAPER = Instance(
    cell=[0, 0, 1, 1, 1], operator=[0, 1, 0, 1, 1], sinr_db=[12.5, 3.25, 7.75, -18, 21], cell_names=["north", "south"],
    operators=[
        Operator("Álpha", weight=0.5, revenue=6),
        Operator("=Beta", revenue=4, compute_price=2, fronthaul_price=(1, 0.5)),
    ],
    cloud_mbips=1.5, fronthaul_mbps=[3, 4], provider_weight=0.75, rates="nr1", max_bits=9, n_re=144_000,
    decoder=Decoder(zeta=5, floor_at_zero=True),
)  # fmt: skip
USERS = dict(  # noqa: C408
    cell=[0, 0, 1, 1, 1], operator=[0, 1, 0, 1, 1], sinr_db=[22.5, 13.25, 17.75, 19, 21], cell_names=["north", "south"],
    operators=[Operator("Álpha", weight=0.5, revenue=6), Operator("=Beta", revenue=4, min_rate_mbps=0.5)],
    user=[0, 1, 2, 3, 3], user_weight=[1, 2, 1, 0.5], user_min_rate_mbps=[0.25, 0, 0, 0],
    cloud_mbips=2.5, fronthaul_mbps=[3, 5],
)  # fmt: skip
MEASURED = Instance(
    **USERS,
    idle="any",
    decoder=DecoderTable(rate=[0.5, 0.5, 1.5, 1.5, 2.5], sinr_db=[3, 9, 10, 16, 14], iterations=[3.2, 1, 3.5, 1.1, 2]),
    quantiser=QuantiserTable(bits=[3, 5, 8], noise=[0.04, 0.003, 1e-4], load=[80, 128, 200]),
)
FITTED = Instance(**USERS, utility="log", decoder=FittedDecoder(threshold_db=6), quantiser="bfp", rates="nr2")
INSTANCES = {
    "0.1.0/files/instance": PAPER,
    "0.2.0/files/paper": PAPER,
    "0.2.0/files/instance": MEASURED,
    "0.2.0/files/fitted": FITTED,
}
DRAWN = [cran_opt.generate(cells=2, prbs=(1, 2), seed=seed, cloud_mbips=2, fronthaul_mbps=4) for seed in (7, 8, 9)]
with np.load(RELEASED / "0.2.0" / "batch" / "drops.npz") as arrays:  # a drop's last digit depends on the processor
    DROPS = [drop.replace(sinr_db=stored.ravel()) for drop, stored in zip(DRAWN, arrays["sinr_db"], strict=True)]


def released(pattern):
    """Runs a test on each such file, as its argument `path`."""
    paths = sorted(RELEASED.glob(pattern))
    assert paths, pattern
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(RELEASED)))


def instance_beside(path):
    return INSTANCES[f"{path.parts[-3]}/files/instance"]


def prbs(instance):
    return [(instance.describe_prb(prb), instance.sinr_db[prb]) for prb in range(instance.n_prbs)]


@pytest.mark.parametrize("suffix", ["json", "mat", "npz"])
@pytest.mark.parametrize("name", INSTANCES)
def test_instances_open_whole(name, suffix):
    assert cran_opt.load(RELEASED / f"{name}.{suffix}") == INSTANCES[name]


@released("*/files/instance.?sv")
def test_a_table_of_prbs_opens(path):
    table, instance = cran_opt.load(path, cloud_mbips=1, fronthaul_mbps=1), instance_beside(path)
    assert prbs(table) == prbs(instance)
    for column in ("of_prb", "weight", "min_rate_mbps"):
        assert getattr(table.users, column).tolist() == getattr(instance.users, column).tolist()


@released("*/files/result*")
def test_results_open_whole(path):
    written, instance = json.loads(path.with_name("result.json").read_text()), instance_beside(path)
    allocation = cran_opt.load_allocation(path, instance, method="exact" if path.stem == "results" else None)
    assert (allocation.rate.tolist(), allocation.bits.tolist()) == (written["rate"], written["bits"])
    assert allocation.fronthaul_mbps.tolist() == [piece["fronthaul_mbps"] for piece in written["slices"]]
    report = cran_opt.check(instance, allocation)
    assert report.feasible and report.objective == pytest.approx(written["objective"], rel=1e-12)
    assert report.gap == 0


@pytest.mark.parametrize("name", ["drops.mat", "drops.npz", "optima.mat", "optima.npz"])
def test_a_batch_in_arrays_opens_whole(name):
    assert list(cran_opt.load_batch(RELEASED / "0.2.0" / "batch" / name)) == DROPS


def test_a_seed_still_gives_the_same_drop():
    assert np.allclose([drop.sinr_db for drop in DRAWN], [drop.sinr_db for drop in DROPS], rtol=0, atol=1e-12)


@released("*/batch/*.csv")
def test_a_batch_in_a_table_opens(path):
    batch = cran_opt.load_batch(path, cloud_mbips=2, fronthaul_mbps=4)
    assert list(map(prbs, batch)) == list(map(prbs, DROPS))


@released("*/batch/optima.*")
def test_the_optima_of_a_batch_are_still_optimal(path):
    checks = cran_opt.check_batch(cran_opt.load_batch(path.with_name("drops.npz")), path, jobs=1)
    written = json.loads(path.with_name("optima.json").read_text())["results"]
    assert checks.summary["feasible"] == 3 and checks.gap.tolist() == [0, 0, 0]
    assert [check["objective"] for check in checks.to_dict()["checks"]] == [result["objective"] for result in written]


def stored(folder):
    with closing(sqlite3.connect(folder / "runs.sqlite")) as store:
        return set(store.execute("SELECT * FROM runs"))


def rows(folder):
    return list(csv.DictReader((folder / "runs.csv").read_text(encoding="utf-8").splitlines()))


@released("*/sweeps/*.toml")
def test_a_sweep_folder_keeps_its_runs_and_takes_more(path, tmp_path):
    version = path.parts[-3]
    shutil.copytree(RELEASED / version, tmp_path, dirs_exist_ok=True)
    study, folder = tmp_path / "sweeps" / path.name, tmp_path / "sweeps" / path.stem
    table, first = rows(folder), stored(folder) if version == "0.1.0" else None

    done = tables_only(study, folder)
    assert done.ok and not any(tally.causes for tally in done.reuse.values())
    assert all(
        (old | {"version": version}).items() <= new.items() for old, new in zip(table, rows(folder), strict=True)
    )

    if path.stem == "drops":  # the plots take most of the time, so only one folder of each version gets them
        assert cran_opt.sweep(study, folder, drops=3, jobs=1).ok
    else:
        assert tables_only(study, folder, drops=3).ok
    assert first is None or stored(folder) == first  # the table of format 1 stays as it was
    kept = [row for row in rows(folder) if int(row["drop"]) < 1 + max(int(old["drop"]) for old in table)]
    assert [(row["version"], row["seconds"]) for row in kept] == [(version, row["seconds"]) for row in table]
    assert len(rows(folder)) > len(kept)
    versions = [found["cran-opt"] for found in json.loads((folder / "manifest.json").read_text())["versions"]]
    assert list(dict.fromkeys(versions)) == list(dict.fromkeys([version, cran_opt.__version__]))


def test_a_sweep_folder_whose_study_and_code_were_edited_keeps_what_is_still_true(tmp_path):
    shutil.copytree(RELEASED / "0.1.0" / "sweeps", tmp_path, dirs_exist_ok=True)
    study, code, folder = tmp_path / "drops.toml", tmp_path / "mine.py", tmp_path / "drops"
    original = code.read_text()
    study.write_text(study.read_text().replace("[50, 80]", "[80, 60]"))
    code.write_text(original.replace("[6]", "[5]"))
    runs = tables_only(study, folder).runs()
    old = (runs.distance == 80) & (runs.method != "mine.py:allocate")
    assert list(runs.version == "0.1.0") == list(old)

    code.write_text(original)
    runs = tables_only(study, folder).runs()
    assert list(runs.version == "0.1.0") == list(runs.distance == 80)
