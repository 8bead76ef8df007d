import argparse

import numpy as np
import pytest

import cran_opt
from cran_opt import Operator
from cran_opt.cli.instance_options import add_instance_options, instance_from
from cran_opt.cli.main import main


def parsed(*words):
    parser = argparse.ArgumentParser()
    parser.add_argument("instance", nargs="?")
    add_instance_options(parser)
    return instance_from(parser.parse_args(list(map(str, words))))


def test_generate_writes_the_drop_that_python_makes(tmp_path, capsys):
    out = tmp_path / "drop.json"
    words = "--cells 2 --prbs 1,2 --distance 60 --seed 4 --fronthaul-mbps 30,40 --rates nr1 --n-re 336e3"
    assert main(["generate", *words.split(), "--operator", "B:weight=2,compute-price=3", "--out", str(out)]) == 0
    assert cran_opt.load(out) == cran_opt.generate(
        cells=2, prbs=[1, 2], distance=60, seed=4, fronthaul_mbps=[30, 40], rates="nr1", n_re=336_000,
        operators=["A", Operator("B", weight=2, compute_price=3)],
    )  # fmt: skip
    printed = capsys.readouterr()
    assert not printed.out and "infeasible" not in printed.err


def test_generate_warns_of_an_infeasible_drop(tmp_path, capsys):
    assert main(["generate", "--fronthaul-mbps", "1", "--out", str(tmp_path / "drop.json")]) == 0
    assert "infeasible: the fronthaul" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words", ["--cells 0", "--prbs 5,x", "--seed -1", "--cloud-mbips nan", "--operator Z:weight=1"]
)
def test_generate_refuses_bad_options_and_writes_nothing(words, tmp_path, capsys):
    assert main(["generate", *words.split(), "--out", str(tmp_path / "drop.json")]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_the_options_are_the_keywords_of_load(tmp_path):
    path = tmp_path / "run.npz"
    np.savez(path, G=np.array([[[-80.5, -999]], [[-90.5, -85.5]]]).repeat(2, axis=1), who=[1, 2])
    words = (
        "--cloud-mbips 2 --fronthaul-mbps 3 --names gain=G,owner=who --units db --axes rx,tx,prb --power 20dBm "
        "--noise -104dBm --missing -999 --missing - --skip-missing --first-index 1 --operator X --operator Y "
        "--operator Z:fronthaul_price=1,2,revenue=3 --floor-at-zero --rates 0.5,1"
    )
    assert parsed(path, *words.split()) == cran_opt.load(
        path, cloud_mbips=2, fronthaul_mbps=3, names={"gain": "G", "operator": "who"}, units={"gain": "db"},
        power="20dBm", noise="-104dBm", missing=-999, skip_missing=True, first_index=1, rates=[0.5, 1],
        operators=["X", "Y", Operator("Z", fronthaul_price=(1, 2), revenue=3)], floor_at_zero=True,
    )  # fmt: skip


def test_no_instance_means_the_default_drop():
    assert parsed("--cloud-mbips", 7) == cran_opt.generate(cloud_mbips=7)
