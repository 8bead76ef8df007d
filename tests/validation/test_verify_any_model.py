"""The verifier on constraints, choice tables and uplink slots. The campaign's tests give it random ones too."""

import json
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import cran_opt
from cran_opt import ChoiceTable, Uplink
from cran_opt.cli.main import main
from cran_opt.tables.picks import Picks
from cran_opt.uplink import standard
from cran_opt.uplink.schedule import Schedule
from tests.support import case
from tests.validation.forging import changed
from validation import verify_certificate
from validation.constrained_instances import random_constrained_network, random_table
from validation.open_instances import Bumpy
from validation.random_slots import random_slot

ROWS = {
    "user": ["ann", "ann", "bo", "bo", "cy", "cy"],
    "value": [3, 5, 2, 6, 1, 4],
    "load": [1, 3, 1, 4, 1, 2],
    "site": ["a b", "a b", "per", "per", "per", "per"],
    "core": [1, 2, 1, 2, 1, 2],
}
TABLE = ChoiceTable(ROWS, "load <= 6.5")
SLOT = Uplink(cell=[0, 0, 0], sinr_db=[[20, 3, 9], [5, 18, 9], [12, 12, 14]], cell_prbs=11, rbg=4, cloud_mbips=7)
POOLED = case("tiny").replace(constraints=["mbips <= 0.2 per cell"])


def test_its_block_sizes_are_the_packages():
    assert np.array_equal(np.array(verify_certificate.LTE_MCS, float).T, standard.block_bits("lte")[1:])
    for table, rows in verify_certificate.NR_MCS.items():
        for elements, layers in ((156, 1), (120, 4)):
            blocks = [
                [verify_certificate.nr_block(Decimal(elements * layers * n), *row) for row in rows]
                for n in range(1, 276)
            ]
            assert np.array_equal(np.array(blocks, float), standard.block_bits(table, elements, layers)[1:276])


@pytest.mark.parametrize(
    ("instance", "bound", "words"),
    [
        (TABLE, 12 + 1 / 3, "within 1.333 (10.8%) of the optimum. The result claims more"),
        (TABLE.replace(constraints="load <= 7"), 13, "prove that it is optimal"),
        (TABLE.replace(constraints="load <= 2.5 per user"), 9, "prove that it is optimal"),
        (TABLE.replace(constraints="load >= 3.5", sense="min", must_choose=True), 6.5, "within 1.5 "),
        (TABLE.replace(constraints=["load <= 3", "value >= 11"]), None, "proven in full"),
        (TABLE.replace(constraints="load >= 3 per user"), None, "proven in full"),
    ],
)
def test_it_says_how_much_the_prices_prove(instance, bound, words):
    files = instance.to_dict(), cran_opt.solve(instance).to_dict()
    found, said = verify_certificate.verify(*(verify_certificate.loads(json.dumps(file)) for file in files))
    assert found["bound"] == (bound and pytest.approx(bound)) and words in said


def test_infeasibility_that_only_a_search_shows_is_not_taken_on_trust(verify):
    status, error = verify(ChoiceTable({"user": [0, 1], "value": [2, 2]}, "value = 3"))
    assert status == 1 and "do not prove infeasibility" in error


def priced(**limit):
    return changed("certificate", "limits", to=lambda limits: [*limits, limit])


@pytest.mark.parametrize(
    ("instance", "forge", "complaint"),
    [
        (TABLE, changed("picks", to=lambda _: [0, 1]), "more than one pick"),
        (TABLE, changed("picks", to=lambda _: [-1]), "not a row"),
        (TABLE, changed("picks", to=lambda _: [1, 3]), "load is 7, past its limit"),
        (TABLE, changed("sum_rate_mbps", to=lambda _: 1), "no sum rate"),
        (TABLE, changed("certificate", "limits", 0, "price", to=lambda x: -x), "wrong sign"),
        (TABLE, changed("certificate", "limits", 0, "price", to=lambda _: np.inf), "wrong sign or size"),
        (TABLE, changed("objective", to=lambda _: np.nan), "no answer"),
        (TABLE, changed("certificate", "limits", 0, "price", to=lambda x: x / 2), "the bound is"),
        (TABLE, changed("certificate", "limits", 0, "at_most", to=lambda _: 6), "does not have"),
        (TABLE, priced(sum="load", where={"core": [1]}, at_most=6.5, price=1), "does not have"),
        (TABLE, changed("status", to=lambda _: "infeasible"), "do not prove"),
        (TABLE.replace(sense="min", must_choose=True), changed("bound", to=lambda x: x + 1), "not between"),
        (POOLED, priced(sum="mbips", at_most=0.2, price=1), "does not have"),
        (POOLED, changed("certificate", "limits", to=lambda _: []), "the bound is"),
        (SLOT, changed("owner", 0, to=lambda _: [0] * 3 + [-1] * 8), "part of an RBG"),
        (SLOT, changed("owner", 0, to=lambda _: [0] * 4 + [-1] * 4 + [0] * 3), "not contiguous"),
        (SLOT, changed("owner", 0, to=lambda _: [3] * 11), "user 3 is not in cell 0"),
        (SLOT, changed("mcs", to=lambda _: [28] * 3), "cannot have MCS 28"),
        (SLOT.replace(sizes="dft"), lambda result: result.update(owner=[[2] * 11], mcs=[0] * 3), "on 11 PRBs"),
        (SLOT.replace(reserved_prbs=[[9]]), changed("owner", 0, to=lambda _: [0] * 11), "a reserved PRB"),
        (SLOT, changed("mcs", to=lambda _: [-1] * 3), "no such MCS"),
        (SLOT, changed("sum_rate_mbps", to=lambda x: x + 1e-6), "the sum_rate_mbps is"),
        (SLOT, priced(sum="users", where={"cell": [0], "rbg": [0, 1]}, at_most=1, price=1), "does not have"),
        (SLOT.replace(sinr_db=[9] * 3), priced(sum="users", where={"rbg": [0]}, at_most=1, price=1), "does not have"),
    ],
)
def test_a_forgery_is_rejected(instance, forge, complaint, verify):
    status, error = verify(instance, forge=forge)
    assert status == 1 and complaint in error


@pytest.mark.parametrize(
    ("instance", "path", "value"),
    [
        (TABLE, ["model"], "downlink"),
        (TABLE, ["sense"], "median"),
        (TABLE, ["must_choose"], "no"),
        (TABLE, ["constraints", 0, "unless"], 1),
        (TABLE, ["constraints", 0, "sum"], "watts"),
        (TABLE, ["constraints", 0, "per"], "floor"),
        (TABLE, ["constraints", 0], "load < 3"),
        (POOLED, ["constraints", 0, "sum"], "users"),
        (SLOT, ["harq"], True),
        (SLOT, ["users", "delay_ms"], [1] * 3),
        (SLOT, ["mcs_table"], "nr4"),
        (SLOT, ["sizes"], "even"),
    ],
)
def test_what_it_does_not_understand_is_refused_by_name(instance, path, value, verify):
    status, error = verify(instance, edit=changed(*path, to=lambda _: value))
    assert status == 2 and (repr(path[-1]) in error or str(value) in error)


NAMED = SLOT.replace(
    cloud_mbips=None, user_names=["2", "0", "1"], operator=[0, 1, 1], operator_names=["A", "B"], cell_names=["north"]
)


@pytest.mark.parametrize(
    ("instance", "constraints"),
    [
        (TABLE, "load <= 5"),
        (TABLE, ["load >= 0 AND <= 2 PER site, core", "users == 1 where site='per' and core=2"]),
        (TABLE, ['load <= 2 where site="a b","per", core=2.0 per user']),
        (TABLE, [{"sum": "load", "per": "core", "where": {"user": ["bo", "cy"]}, "at_most": 3, "at_least": None}]),
        (POOLED, ["mbips <= 0.1 where operator=A,B cell=1"]),
        (NAMED, ["prbs <= 0 where user=0", {"sum": "mbps", "where": {"user": 0, "cell": "north"}, "at_most": 1}]),
        (NAMED, ["users <= 1 where operator=B"]),
    ],
)
def test_it_takes_constraints_as_the_product_takes_them(instance, constraints, verify):
    result = cran_opt.solve(instance.replace(constraints=constraints))
    status, found = verify(instance, result, edit=lambda written: written.update(constraints=constraints))
    assert status == 0, found
    assert result.objective < cran_opt.solve(instance.replace(constraints=[])).objective


def other_answer(instance, best, rng):
    """An answer near the best one, or any that keeps the rules of each user alone."""
    if isinstance(instance, ChoiceTable):
        return Picks(np.setxor1d(best.picks, rng.integers(instance.n_rows, size=rng.integers(1, 3))))
    if not isinstance(instance, Uplink):
        choices = instance.choices()
        return choices.answer(rng.integers(choices.first[:-1], choices.first[1:]))
    user, owner, mcs, bits = (
        rng.integers(instance.n_users),
        [x.copy() for x in best.owner],
        best.mcs.copy(),
        best.bits.copy(),
    )
    row = owner[instance.cell[user]]
    step = rng.choice([1, instance.rbg])
    row[np.repeat(rng.random(len(row)) < 0.4, step)[: len(row)]] = user
    mcs[user], bits[user] = max(mcs[user] + rng.integers(-2, 2), 0), rng.choice([*instance.widths.bits] * 5 + [9])
    return Schedule(owner, np.minimum(mcs, len(instance.receiver.beta) - 1), bits)


@pytest.mark.parametrize(
    ("draw", "rules"),
    [
        (random_table, {"one_pick", "must_choose"}),
        (random_constrained_network, {"12b", "12c"}),
        (random_slot, {"rbg", "contiguous", "bits", "decoding"}),
    ],
)
def test_another_answer_is_accepted_just_if_the_checker_finds_it_feasible(draw, rules, verify):
    rng, only_faults, accepted = np.random.default_rng(0), set(), 0
    for instance in map(draw, range(60)):
        if type(getattr(instance, "decoder", None)) is Bumpy or (result := cran_opt.solve(instance)).verdict is None:
            continue
        for _ in range(5):
            verdict = instance.verify(other_answer(instance, result.allocation, rng))
            status, found = verify(instance, replace(result, verdict=verdict))
            assert status == (0 if verdict.feasible else 1), (verdict.violations, found)
            accepted += verdict.feasible
            faults = {violation.constraint for violation in verdict.violations}
            only_faults |= faults if len(faults) == 1 else set()
    assert accepted > 20 and only_faults >= rules
    assert all(any(sign in fault for fault in only_faults) for sign in ("<=", ">="))


def test_the_command_takes_any_instance_and_writes_what_a_referee_needs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("rows.csv").write_text("user,value,load\nann,3,1\nann,5,3\nbo,6,4\n")
    table = ["rows.csv", "--model", "choices", "--constraint"]
    assert main(["solve", *table, "load <= 5", "--out", "best.json"]) == 0
    assert main(["verify", *table, "load <= 4", "best.json", "--out", "referee"]) == 1
    assert main(["verify", *table, "load <= 5", "absent.json"]) == 2
    assert not Path("referee").exists()
    capsys.readouterr()
    assert main(["verify", *table, "load <= 5", "best.json", "--out", "referee"]) == 0
    command = [sys.executable, "-I", "-S", "verify_certificate.py", "instance.json", "result.json"]
    printed = subprocess.run(command, cwd="referee", capture_output=True, text=True, check=True).stdout
    assert printed == capsys.readouterr().out and json.loads(printed)["objective"] == 9
