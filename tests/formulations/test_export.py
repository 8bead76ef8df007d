import dataclasses
import re

import highspy
import numpy as np
import pyscipopt
import pytest

from cran_opt import Allocation, ChoiceTable, Constraint, InputError, export, solve
from cran_opt.cli.main import main
from cran_opt.network.checker import verify
from tests.support import CASES, OPTIMUM, case


def by_highs(path):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue(), dict(zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True))


def by_scip(path):
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.optimize()
    assert solver.getStatus() == "optimal"
    return solver.getObjVal(), {column.name: solver.getVal(column) for column in solver.getVars()}


READERS = [(".lp", by_highs), (".mps", by_highs), (".lp", by_scip), (".mps", by_scip)]


@pytest.mark.parametrize(("suffix", "read"), READERS)
@pytest.mark.parametrize("name", ["tiny", "twins", "floored-effort"])
def test_the_milp_reads_back_and_its_names_give_the_allocation(name, suffix, read, tmp_path):
    instance, path = case(name), tmp_path / f"model{suffix}"
    export(instance, path)
    value, columns = read(path)
    rate, bits = np.zeros((2, instance.n_prbs))
    for column, x in columns.items():
        if column.startswith("pick") and x > 0.5:
            prb, m, bits[prb] = map(int, re.findall(r"\d+", column))
            rate[prb] = instance.rate_set[m]
    verdict = verify(instance, Allocation(rate, bits))
    assert verdict.feasible
    assert [value, verdict.objective] == pytest.approx([OPTIMUM[name]] * 2, abs=1e-5)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("form", [None, "printed"])
def test_the_minlp_reads_back_and_its_comments_give_the_allocation(form, tmp_path):
    instance, path = case("tiny"), tmp_path / "model.nl"
    export(instance, path, form=form)
    assert list(tmp_path.iterdir()) == [path]
    bounds = re.search(r"^b\t.*\n((?:\d.*\n)+)", path.read_text(), re.MULTILINE)[1]
    path.with_suffix(".col").write_text(re.sub(".*#", "", bounds))
    value, columns = by_scip(path)
    rate = [
        sum(r * round(columns.get(f"rate_is[{i},{m}]", 0)) for m, r in enumerate(instance.rate_set)) for i in range(4)
    ]
    verdict = verify(instance, Allocation(rate, [round(columns[f"bits[{i}]"]) for i in range(4)]))
    assert verdict.feasible
    assert [value, verdict.objective] == pytest.approx([OPTIMUM["tiny"]] * 2, abs=1e-5)


@pytest.mark.parametrize(("suffix", "read"), [*READERS, (".nl", by_scip)])
@pytest.mark.parametrize(
    "changes",
    [
        {"provider_weight": 3},  # the sale of spare capacity is most of the objective
        {"provider_weight": 0, "rates": [0.25]},  # the optimum is negative
        {"sinr_db": [-30] * 4},  # every PRB is dead
        {"sinr_db": [-30] * 4, "operators": ["A", "B"]},  # and nothing is for sale
    ],
)
def test_sense_and_constant_survive(changes, suffix, read, tmp_path, capfd):
    instance = case("tiny").replace(**changes)
    export(instance, tmp_path / f"model{suffix}")
    assert capfd.readouterr() == ("", "")
    assert read(tmp_path / f"model{suffix}")[0] == pytest.approx(solve(instance, "brute").objective, abs=1e-5)


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".nl", ".LP"])
def test_labels_do_not_change_the_file(suffix, tmp_path):
    plain = case("tiny")
    operators = [
        dataclasses.replace(op, name=name) for op, name in zip(plain.operators, ["=1+1", "a b<c"], strict=True)
    ]
    export(plain, tmp_path / f"plain{suffix}")
    export(plain.replace(operators=operators, cell_names=["x\nend\n", "é\\*"]), tmp_path / f"odd name{suffix}")
    assert (tmp_path / f"plain{suffix}").read_bytes() == (tmp_path / f"odd name{suffix}").read_bytes()


@pytest.mark.parametrize(
    ("name", "file", "form", "cause"),
    [
        ("tiny", "model.txt", None, r"\.lp or \.mps"),
        ("tiny", "model.lp", "printed", "only to the MINLP"),
        ("tiny", "model.nl", "print", "did you mean 'printed'"),
        ("infeasible-fronthaul", "model.lp", None, "infeasible.*needs at least"),
    ],
)
def test_a_refusal_leaves_the_old_file(name, file, form, cause, tmp_path):
    (tmp_path / file).write_text("old")
    with pytest.raises(InputError, match=cause):
        export(case(name), tmp_path / file, form=form)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_command(tmp_path, capfd):
    source, out = str(CASES / "tiny.json"), tmp_path / "model.mps"
    assert main(["export", source, "--out", str(out), "--cloud-mbips", "0.5"]) == 0
    assert capfd.readouterr().out == ""
    expected = solve(case("tiny").replace(cloud_mbips=0.5), "brute").objective
    assert by_highs(out)[0] == pytest.approx(expected, abs=1e-6)
    assert main(["export", source, "--out", str(tmp_path / "model.json")]) == 2


@pytest.mark.parametrize(("suffix", "read"), READERS)
@pytest.mark.parametrize(("sense", "best"), [("max", 6.5), ("min", 3.0)])
def test_a_choice_table_reads_back_whatever_its_labels_hold(sense, best, suffix, read, tmp_path):
    columns = {
        "user": ["=1+1", "=1+1", "x\nend\n", "x\nend\n"],
        "value": [1, 4, 2.5, 2],
        "é <= *": [0.1, 0.7, 0.2, 0.4],
    }
    table = ChoiceTable(columns, Constraint("é <= *", at_least=0.45, at_most=1), must_choose=True, sense=sense)
    export(table, path := tmp_path / f"table{suffix}")
    value, taken = read(path)
    answer = table.choices().answer([j for j in range(4) if taken[f"pick({j})"] > 0.5])
    assert [value, table.verify(answer).objective] == pytest.approx([best] * 2) and table.verify(answer).feasible
    assert path.read_text().isascii() and "1+1" not in path.read_text()
    with pytest.raises(InputError, match="the MINLP rests on the paper's formulas"):
        export(table, tmp_path / "table.nl")


@pytest.mark.parametrize(("suffix", "read"), READERS)
def test_a_networks_constraints_are_in_the_file(suffix, read, tmp_path):
    instance = case("tiny").replace(constraints=["mbips <= 0.2 per cell", "fronthaul_mbps <= 3.5"])
    export(instance, path := tmp_path / f"model{suffix}")
    assert read(path)[0] == pytest.approx(solve(instance, "brute").objective, abs=1e-5)
    assert read(path)[0] < OPTIMUM["tiny"] - 0.01
