import numpy as np
import pytest

import cran_opt
from cran_opt.cli.main import main
from cran_opt.network.rates import NR_MCS, RATE_TABLES


@pytest.mark.parametrize(
    ("name", "count", "efficiency", "dips"),
    [
        ("nr1", 29, {0: 0.2344, 9: 1.3262, 10: 1.3281, 16: 2.5703, 17: 2.5664, 28: 5.5547}, [17]),
        ("nr2", 28, {0: 0.2344, 5: 1.4766, 11: 2.7305, 20: 5.3320, 26: 7.1602, 27: 7.4063}, []),
        ("nr3", 29, {0: 0.0586, 14: 1.1758, 15: 1.3281, 21: 2.5664, 28: 4.5234}, []),
    ],
)
def test_nr_tables_have_the_standards_spectral_efficiencies_in_index_order(name, count, efficiency, dips):
    table = RATE_TABLES[name]
    assert len(table) == count
    assert {index: table[index] for index in efficiency} == pytest.approx(efficiency, abs=5.1e-5)
    assert (np.flatnonzero(np.diff(table) < 0) + 1).tolist() == dips


def test_nr_tables_give_the_modulation_order_and_the_code_rate():
    assert (NR_MCS["nr1"][17], NR_MCS["nr2"][20], NR_MCS["nr3"][0]) == (
        (6, 438 / 1024),
        (8, 682.5 / 1024),
        (2, 30 / 1024),
    )


@pytest.mark.parametrize(("size", "rates", "said"), [(2, "lte", True), (1, "lte", False), (2, "nr1", False)])
def test_several_prbs_on_the_lte_rates_point_to_the_uplink_model(size, rates, said, tmp_path, caplog, capsys):
    cran_opt.generate(cells=1, prbs_per_user=size, rates=rates)
    assert ("41% less than the block of TS 36.213" in caplog.text) == said
    (path := tmp_path / "users.csv").write_text(f"cell,operator,prb_count,sinr_db\n0,A,{size},12\n")
    drop = ["generate", "--prbs-per-user", str(size), "--drops", "3", "--out", str(tmp_path / "drops.npz")]
    for command in (["solve", str(path), "--cloud-mbips", "9", "--fronthaul-mbps", "9"], drop):
        capsys.readouterr()
        assert main([*command, "--rates", rates]) == 0
        assert capsys.readouterr().err.count("--model uplink") == said
