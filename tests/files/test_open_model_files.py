"""Users and laws in every file format."""

import json

import numpy as np
import pytest

import cran_opt
from cran_opt import Decoder, DecoderTable, InputError, Quantiser, QuantiserTable
from validation.open_instances import Bumpy, random_open_instance

NETWORK = cran_opt.generate(cells=1, prbs=(2, 2), distance=50).replace(operator=[0, 0, 1, 1])
CAPACITIES = {"cloud_mbips": 3, "fronthaul_mbps": 9}


@pytest.mark.parametrize(("suffix", "seeds"), [(".json", 48), (".npz", 48), (".mat", 6)])
def test_a_saved_instance_keeps_its_model(suffix, seeds, tmp_path):
    for instance in map(random_open_instance, range(seeds)):
        if not isinstance(instance.decoder, Bumpy):
            cran_opt.save(instance, tmp_path / f"a{suffix}")
            assert cran_opt.load(tmp_path / f"a{suffix}") == instance


def test_only_an_instance_that_needs_format_2_gets_it(tmp_path):
    for instance, expected in ((NETWORK, 1), (NETWORK.replace(idle="any"), 2), (NETWORK.grouped(2), 2)):
        cran_opt.save(instance, tmp_path / "a.json")
        assert json.loads((tmp_path / "a.json").read_text())["format"] == expected


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_a_decoder_class_is_not_dropped_silently(suffix, tmp_path):
    with pytest.raises(InputError, match="cannot write the decoder Bumpy"):
        cran_opt.save(NETWORK.replace(decoder=Bumpy()), tmp_path / f"a{suffix}")
    assert not list(tmp_path.iterdir())


def test_a_quantiser_class_is_saved_as_its_table(tmp_path):
    class Coarse(Quantiser):
        def noise(self, bits):
            return 9 * 4.0**-bits

    instance = NETWORK.replace(quantiser=Coarse(), fronthaul_mbps=4)
    cran_opt.save(instance, tmp_path / "a.json")
    assert cran_opt.solve(cran_opt.load(tmp_path / "a.json")).objective == cran_opt.solve(instance).objective


def test_a_table_keeps_the_users_and_says_what_it_leaves_out(tmp_path, caplog):
    instance = NETWORK.grouped(2).replace(user_weight=[2, 0.5], user_min_rate_mbps=[0, 0.3], decoder="srslte")
    cran_opt.save(instance, tmp_path / "a.csv")
    assert "decoder" in caplog.text
    users = cran_opt.load(tmp_path / "a.csv", **CAPACITIES).users
    assert [list(x) for x in (users.of_prb, users.weight, users.min_rate_mbps)] == [[0, 0, 1, 1], [2, 0.5], [0, 0.3]]


def test_a_row_with_a_count_is_one_user_with_that_many_prbs(write):
    path = write("log.csv", "cell,operator,RNTI,n_prb,sinr_db\n1,A,0x46,3,12\n1,B,0x47,2,7\n")
    instance = cran_opt.load(path, names={"user": "RNTI", "count": "n_prb"}, **CAPACITIES)
    assert (list(instance.user), list(instance.sinr_db)) == ([0, 0, 0, 1, 1], [12, 12, 12, 7, 7])
    assert instance.user_names == ("0x46", "0x47")


def test_arrays_can_name_their_users(tmp_path):
    np.savez(tmp_path / "a.npz", sinr_db=[[9, 8, 7], [6, 5, 4]], user=[[0, 0, 1], [2, 3, 3]])
    assert list(cran_opt.load(tmp_path / "a.npz", **CAPACITIES).users.size) == [2, 1, 1, 2]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,A,u,1,1,9\n1,A,u,1,2,9", "row 2 and row 3 give user u different values of .*weight"),
        ("1,A,u,1,1,9\n1,B,u,1,1,9", "user u"),
        ("1,A,u,1.5,1,9", "row 2.*prb_count"),
        ("1,A,u,1,-1,9", "row 2.*weight"),
        ("1,A,,1,1,9\n1,A,u,1,1,9", "row 2"),
    ],
)
def test_a_bad_table_of_users_names_the_place(rows, words, write):
    with pytest.raises(InputError, match=words):
        cran_opt.load(write("a.csv", f"cell,operator,user,prb_count,weight,sinr_db\n{rows}\n"), **CAPACITIES)


def test_laws_come_from_tables_and_from_classes(tmp_path, write):
    cran_opt.save(NETWORK, tmp_path / "a.json")
    decoder = write("d.csv", "Bench 3\n\nRate;SINR (dB);Iterations;Note\n0,5;−1,5;2,25;x\n1;8;1;\n")
    quantiser = write("q.tsv", "bits\tnoise (dB)\tload\n8\t-40\t200\n")
    instance = cran_opt.load(tmp_path / "a.json", decoder=decoder, quantiser=str(quantiser))
    assert instance.decoder == DecoderTable(rate=[0.5, 1], sinr_db=[-1.5, 8], iterations=[2.25, 1])
    assert instance.quantiser == QuantiserTable(bits=[8], noise=[1e-4], load=[200])
    write("laws.py", "import cran_opt\nclass Mine(cran_opt.Decoder):\n    pass\n")
    mine = cran_opt.load(tmp_path / "a.json", decoder=f"{tmp_path}/laws.py:Mine").decoder
    assert isinstance(mine, Decoder) and type(mine).__name__ == "Mine"


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("decoder", "sinr_db,iterations\n1,2\n", "no column rate"),
        ("decoder", "rate,sinr,iterations\n1,2,3\n", "must state its unit"),
        ("decoder", "rate (Mbps),sinr_db,iterations\n1,2,3\n", "bits per channel use"),
        ("decoder", "rate,sinr_db,iterations\n1,2,3\n1,4,\n", "row 3"),
        ("decoder", "rate,sinr_db,iterations\n1,2,3\n1,4,-1\n", "row 3.*iterations"),
        ("quantiser", "bits,noise,load\n8,0.1,200.5\n", "row 2.*load"),
        ("quantiser", "bits,noise,load\n8,0.1,200\n8,0.2,100\n", "8 twice"),
    ],
)
def test_a_bad_table_of_a_law_names_the_file_and_the_place(kind, text, words, write):
    with pytest.raises(InputError, match=f"law.csv: .*{words}"):
        cran_opt.load("baseline:tight-4", **{kind: write("law.csv", text)})


def test_columns_and_variables_that_only_look_like_users_can_be_passed_over(tmp_path, write, caplog):
    table = write("a.csv", "cell,operator,user,weight,sinr_db\n1,A,u,3,12\n1,A,u,3,7\n")
    assert cran_opt.load(table, **CAPACITIES).open_keys == ("prbs.user", "users.weight")
    assert "users are read from user and weight" in caplog.text
    assert not cran_opt.load(table, names={"user": "none", "weight": "none"}, **CAPACITIES).open_keys
    np.savez(tmp_path / "a.npz", sinr_db=[[9, 8]], user=[[0, 0]])
    assert not cran_opt.load(tmp_path / "a.npz", names={"user": "none"}, **CAPACITIES).open_keys
    for path in (table, tmp_path / "a.npz"):
        with pytest.raises(InputError):
            cran_opt.load(path, names={"sinr": "none"}, **CAPACITIES)
