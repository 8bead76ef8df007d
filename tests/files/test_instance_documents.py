import json
from pathlib import Path

import pytest

import cran_opt
from cran_opt import Decoder, InputError, Operator
from cran_opt.network.checker import verify

FIXTURES = Path(__file__).parent / "fixtures"
TEXT = (
    '{"cloud_mbips": 2, "fronthaul_mbps": 3, "operators": [{"name": "A", "weight": 2}, {"name": "B"}],\n'
    '"prbs": {"cell": [0, 0, 1], "operator": [0, 1, 0], "sinr_db": [12.5, -3.5, 7.5]}}'
)
TOML = """cloud_mbips = 2
fronthaul_mbps = 3
operators = [{name = "A", weight = 2}, "B"]  # it's [[ fine
[prbs]
cell = [0, 0, 1]
operator = [0, 1, 0]
sinr_db =\u00a0[12.5, \u22123.5, 7.5]
"""


def test_files_of_format_1_still_open():
    instance = cran_opt.load(FIXTURES / "instance-format-1.json")
    assert (instance.cell_names, instance.rates, instance.n_re) == (("Nord", "Süd"), "nr1", 336_000)
    assert instance.operators[1] == Operator("B", weight=0.5, revenue=3, fronthaul_price=(1, 2))
    stored = json.loads((FIXTURES / "result-format-1.json").read_text())
    verdict = verify(instance, cran_opt.load_allocation(FIXTURES / "result-format-1.json", instance))
    assert verdict.feasible
    assert verdict.objective == pytest.approx(stored["objective"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_and_toml_as_editors_save_them(encoding, write):
    clean = cran_opt.load(write("clean.json", TEXT))
    assert clean.sinr_db.tolist() == [12.5, -3.5, 7.5]
    assert cran_opt.load(write("a.json", TEXT.replace("-", "\u2212"), encoding)) == clean
    assert cran_opt.load(write("a.toml", TOML.replace("\n", "\r\n"), encoding)) == clean


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"cloud_mbips": 2, ', "", "cloud_mbips is missing"),
        ('"cloud_mbips"', '"cloud_mbps"', "unknown key 'cloud_mbps': did you mean 'cloud_mbips'"),
        ('"weight"', '"wieght"', r"operators\[0\]: unknown key 'wieght'"),
        ('"name": "B"', "", r"operators\[1\]: the key 'name' is missing"),
        ('"B"', '"A"', "2 operators are named 'A'"),
        ('"B"', r'"\ud800"', "not valid Unicode"),
        ('"cell": [0, 0, 1], ', "", "prbs: the key 'cell' is missing"),
        (": 2,", ': 2, "cloud_mbips": 9,', "duplicate key 'cloud_mbips'"),
        (": 2,", ": NaN,", "cloud_mbips must be finite"),
        (": 2,", ": 1e999,", "cloud_mbips must be finite"),
        (": 2,", ": true,", "cloud_mbips must be a number"),
        (": 2,", f": {'9' * 5000},", "too long"),
        (": 3,", ": -3,", "fronthaul_mbps must be at least 0"),
        (": 3,", ": [1, 2, 3],", "each of the 2 cells"),
        (": 3,", ': 3, "decoder": {"zeta": 2},', "zeta must be above 2"),
        (": 3,", ': 3, "format": 4, "novelty": 1,', "format 4 is newer"),
        ("-3.5", "NaN", r"prbs.sinr_db\[1\] is NaN"),
        ("-3.5", "null", r"prbs.sinr_db\[1\] is null"),
        ("-3.5", "-999", r"prbs.sinr_db\[1\].*missing='-999'"),
        ("-3.5", '"3"', r"prbs.sinr_db\[1\] must be a number"),
        ("-3.5, ", "", "the lengths differ"),
        ("[0, 1, 0]", "[0, 2, 0]", r"prbs.operator\[1\] must be at most 1"),
        ("[0, 0, 1]", "[0, 0.5, 1]", r"prbs.cell\[1\] must be a whole number"),
        ("7.5]", "7.5,]", "line 2.*a comma follows the last item"),
        ("]}}", "", "ends too soon"),
    ],
)
def test_a_malformed_instance_gets_one_clear_line(old, new, cause, write):
    with pytest.raises(InputError, match=f"a.json: .*{cause}") as caught:
        cran_opt.load(write("a.json", TEXT.replace(old, new, 1)))
    assert "\n" not in str(caught.value)


def test_a_sentinel_in_json_draws_a_warning_and_can_be_skipped(write, caplog):
    path = write("a.json", TEXT.replace("7.5", "-101"))
    cran_opt.load(path)
    assert "prbs.sinr_db[2] (-101 dB)" in caplog.text
    skipped = cran_opt.load(path, missing=-101, skip_missing=True)
    assert (skipped.n_prbs, skipped.n_cells) == (2, 2)


def test_options_prevail_over_the_config_and_that_over_the_file(write):
    config = write(
        "market.toml",
        'cloud_mbips = 5\nrates = "nr2"\n[operators.B]\nrevenue = 4\nweight = 3\n[decoder]\nzeta = 4\n',
    )
    options = {"rates": "nr3", "operators": [{"name": "B", "weight": 7}], "floor_at_zero": True}
    instance = cran_opt.load(write("a.json", TEXT), config=config, **options)
    assert (instance.cloud_mbips, instance.rates) == (5, "nr3")
    assert instance.operators == (Operator("A", weight=2), Operator("B", weight=7, revenue=4))
    assert instance.decoder == Decoder(zeta=4, floor_at_zero=True)


def test_a_config_also_says_how_to_read(write, load):
    config = write("log.toml", 'missing = [-101]\nskip_missing = true\nunits = "db"\n[names]\nsinr = "q"\n')
    path = write("log.csv", "mast,operator,q\na,A,-101\na,A,-3\n")
    assert load(path, config=config, names={"cell": "mast"}).sinr_db.tolist() == [-3]


def test_errors_name_their_own_source(write, tmp_path):
    path = write("a.json", TEXT)
    for options, cause in [
        ({"cloud_mbips": -1}, "^cloud_mbips must be at least 0"),
        ({"clod_mbips": 1}, "^unknown keyword 'clod_mbips'"),
        ({"config": write("c.toml", "max_bits = 0")}, "c.toml: max_bits must be at least 1"),
        ({"config": write("d.toml", "\ncloud_mbips = 2,5")}, "d.toml: not valid TOML.*line 2.*decimals take a point"),
        ({"operators": ["Z"]}, "unknown operator 'Z'"),
    ]:
        with pytest.raises(InputError, match=cause):
            cran_opt.load(path, **options)
    for name, cause in [("absent.json", "No such file"), (".", "a folder"), (write("a.xls", "x").name, "as .xlsx")]:
        with pytest.raises(InputError, match=cause):
            cran_opt.load(tmp_path / name)


def test_a_keyword_wins_over_a_config_file_that_spells_the_setting_another_way(write, load):
    prbs, config = write("prbs.csv", "cell,operator,sinr_db\n0,A,9\n"), write("c.toml", "floor_at_zero = true\n")
    assert load(prbs, config=config).decoder.floor_at_zero
    assert not load(prbs, config=config, decoder={"floor_at_zero": False}).decoder.floor_at_zero
