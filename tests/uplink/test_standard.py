"""3GPP's block sizes, against an independent library and against values worked out by hand."""

import math
from importlib import import_module

import numpy as np
import pytest

from cran_opt.network.rates import LTE_TBS_INDEX_OF_MCS, RATE_TABLES
from cran_opt.uplink import standard

MODULATIONS = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}


@pytest.mark.parametrize("table", ["nr1", "nr2", "nr3", "nr-tp1", "nr-tp2"])
@pytest.mark.parametrize(("re_per_prb", "layers"), [(156, 1), (128, 2), (168, 4)])
def test_nr_blocks_match_py3gpp_once_it_rounds_ties_up(table, re_per_prb, layers, monkeypatch):
    library = import_module("py3gpp.nrTBS")
    monkeypatch.setattr(library, "round", lambda x: math.floor(x + 0.5), raising=False)
    coding = list(zip(*standard.modulation_and_coding(table), strict=True))
    theirs = [
        [library.nrTBS(MODULATIONS[order], layers, prbs, re_per_prb, float(rate)) for order, rate in coding]
        for prbs in range(1, 276)
    ]
    assert standard.block_bits(table, re_per_prb, layers)[1:276].tolist() == theirs


def test_a_tie_goes_up():
    # N_info = 8 * 128 * 4 * 490 / 1024 * 3 = 5880, and (5880 - 24) / 128 = 45.75. With 4184 it is 32.5, which gives 33.
    assert standard.block_bits("nr1", 128, 3)[8, 13] == 46 * 128
    assert standard._nr_block(np.array([4184.0]), np.array([0.5])).tolist() == [33 * 128]


def test_lte_blocks():
    blocks = standard.block_bits("lte")
    assert (blocks[100, 28], blocks[50, 10], blocks[50, 11], blocks[6, 0]) == (75376, 8760, 8760, 152)
    assert blocks[1] / 168 == pytest.approx(np.take(RATE_TABLES["lte"], LTE_TBS_INDEX_OF_MCS))


def test_reserved_indices_and_dft_sizes():
    first = {table: standard.reserved_mcs(table)[0] for table in standard.MCS_TABLES}
    assert first == {"nr1": 29, "nr2": 28, "nr3": 29, "nr-tp1": 28, "nr-tp2": 28, "lte": 29}
    smooth = {2**a * 3**b * 5**c for a in range(10) for b in range(7) for c in range(5)}
    assert np.flatnonzero(standard.allowed_sizes("dft")).tolist() == sorted(n for n in smooth if n <= 1000)
