import numpy as np
import pytest

from cran_opt.network.rates import RATE_TABLES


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
