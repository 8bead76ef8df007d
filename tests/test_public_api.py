"""The Python interface as an editor shows it, and as it answers a slip."""

import dataclasses
import inspect
import re
import subprocess
import sys
from importlib import metadata
from typing import Any

import pytest

import cran_opt
from cran_opt import BatchCheck, BatchComparison, BatchResult, Check, Comparison, InputError, Instance, Result
from cran_opt.cli.main import main
from cran_opt.testing import assert_within_gap

PUBLIC = {name: getattr(cran_opt, name) for name in cran_opt.__all__}
RETURNED = (Result, Check, Comparison, BatchResult, BatchCheck)
CALLABLES = {name: item for name, item in PUBLIC.items() if item not in (*RETURNED, BatchComparison, InputError)}
CALLABLES |= {name: getattr(Instance, name) for name in ("from_sinr", "from_gains", "replace")}
CALLABLES["assert_within_gap"] = assert_within_gap


def parameters(item):
    return {name: found for name, found in inspect.signature(item).parameters.items() if name != "self"}


def documentation(name):
    """The docstring, with those that it refers to for parameters."""
    text = CALLABLES[name].__doc__
    return "\n".join([text, *map(documentation, re.findall(r"parameters[^.]* of `(\w+)`", text))])


@pytest.mark.parametrize("name", CALLABLES)
def test_every_parameter_is_real_typed_and_documented(name):
    for key, found in parameters(CALLABLES[name]).items():
        assert found.annotation not in (Any, "Any", found.empty), key
        assert found.kind is not found.VAR_KEYWORD or key == "settings"
        assert re.search(rf"^ +{key}: |`{key}`", documentation(name), re.MULTILINE), key


@pytest.mark.parametrize("kind", RETURNED)
def test_every_field_of_a_result_is_documented(kind):
    names = [field.name for field in dataclasses.fields(kind)]
    for name in names + [name for name, item in inspect.getmembers(kind, inspect.isdatadescriptor) if name[0] != "_"]:
        assert f" {name}: " in kind.__doc__ or getattr(kind, name).__doc__, name


@pytest.mark.parametrize("name", ["generate", "from_sinr", "from_gains", "replace", "load"])
def test_every_way_to_an_instance_takes_every_setting_with_the_same_default(name):
    taken = parameters(CALLABLES[name])
    for key, own in parameters(Instance).items():
        in_the_file = name == "load" and key in ("user", "user_names", "labels")
        if own.default is not own.empty and not in_the_file:
            assert taken[key].default == {"replace": ..., "load": None}.get(name, own.default)


def test_the_attributes_that_type_checkers_see_are_the_declared_fields():
    assert {field.name for field in dataclasses.fields(Instance)} == set(parameters(Instance))


NETWORK = cran_opt.generate(cells=1, prbs=[2])


@pytest.mark.parametrize(
    ("call", "right"),
    [
        (lambda: cran_opt.generate(distanse=5), "distance"),
        (lambda: cran_opt.load("x.csv", skipmissing=True), "skip_missing"),
        (lambda: cran_opt.solve(NETWORK, timelimit=1), "time_limit"),
        (lambda: cran_opt.solve(NETWORK, "minlp", from_="printed"), "form"),
        (lambda: cran_opt.compare(NETWORK, method="exact"), "methods"),
        (lambda: cran_opt.check(NETWORK, None, relax=True), "relaxed"),
        (lambda: cran_opt.sweep({}, "out", job=1), "jobs"),
        (lambda: cran_opt.Operator("A", revenu=1), "revenue"),
        (lambda: cran_opt.Decoder(floor_zero=True), "floor_at_zero"),
        (lambda: NETWORK.replace(cloud_mbps=1), "cloud_mbips"),
        (lambda: Instance.from_sinr([[1]], cloud_mbips=1, fronthaul=1), "fronthaul_mbps"),
    ],
)
def test_a_mistyped_keyword_suggests_the_right_one(call, right):
    with pytest.raises(InputError, match=f"did you mean '{right}'"):
        call()


@pytest.mark.parametrize(
    ("table", "keyword", "flag"),
    [
        ("cell,operator,sinr\n0,A,-3", "units='db'", "--units db"),
        ("cell,operator,sinr_db\n0,A,\n0,A,2", "skip_missing=True", "with --skip-missing"),
        ("cell,operator,x\n0,A,3", "names={'sinr': 'COLUMN'}", "--names sinr=COLUMN"),
        ("cell,operator,sinr_db\n0,A,3", "give cloud_mbips=... and", "give --cloud-mbips and"),
    ],
)
def test_an_error_names_the_keyword_in_python_and_the_flag_on_the_command_line(table, keyword, flag, tmp_path, capsys):
    (path := tmp_path / "prbs.csv").write_text(table)
    assert main(["solve", str(path)]) == 2
    assert flag in capsys.readouterr().err
    with pytest.raises(InputError) as caught:
        cran_opt.load(path)
    assert keyword in str(caught.value) and " --" not in str(caught.value)


def test_the_results_have_the_exported_types():
    assert type(cran_opt.check(NETWORK, cran_opt.solve(NETWORK))) is Check
    assert type(cran_opt.compare(NETWORK, "exact")) is Comparison


def test_the_version_is_the_installed_one():
    assert cran_opt.__version__ == metadata.version("cran-opt")


def test_importing_the_package_loads_no_solver():
    script = "import sys, cran_opt; cran_opt.check, cran_opt.compare; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"cvxpy", "pyomo", "matplotlib", "numba", "pandas"} & set(loaded)
