import pytest

from cran_opt.cli.main import build_parser, main


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("compare --clod-mbips 3", "unknown option --clod-mbips: did you mean '--cloud-mbips'? (see cran-opt compare"),
        ("solve baseline:tight-4 --time_limit=3", "did you mean '--time-limit'?"),
        ("solve baseline:tight-4 -method milp", "did you mean '--method'?"),
        ("generate --outt drop.json", "did you mean '--out'?"),
        ("solve baseline:tight-4 --xyzzy", "unknown option --xyzzy (see cran-opt solve --help)"),
        ("slove baseline:tight-4", "unknown command 'slove': did you mean 'solve'?"),
    ],
)
def test_a_slip_gets_a_suggestion(command, said, capsys):
    assert main(command.split()) == 2
    assert said in capsys.readouterr().err


def test_shortened_options_and_names_with_a_dash_are_no_slips(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["generate", "--cells", "1", "--pr", "1", "--out=--odd"]) == 2  # --pr is ambiguous, and not unknown
    assert "ambiguous" in capsys.readouterr().err
    assert main(["solve", "baseline:tight-4", "--meth", "brute"]) == 0
    assert main(["solve", "--", "--odd"]) == 2 and "unknown option" not in capsys.readouterr().err


def test_minus_infinity_is_a_value_and_no_mistyped_option():
    assert build_parser().parse_args(["solve", "log.csv", "--missing", "-inf"]).missing == ["-inf"]
