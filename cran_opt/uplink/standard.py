"""What 3GPP lays down: the MCS tables, the sizes of transport blocks, and the sizes that a DFT allows."""

import json
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from cran_opt.core.fields import frozen
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.messages import InputError
from cran_opt.network.rates import LTE_TBS_INDEX_OF_MCS, NR_MCS

SYMBOLS = 14  # of a slot
MOST_RE_PER_PRB = 156  # that count toward a block of NR
LTE_DATA_RE, LTE_RE = 144, 168  # of a PRB in a subframe
MOST_LTE_PRBS = 110
MOST_PRBS = 1_000  # of a cell; a carrier of NR has up to 275
MCS_INDICES = 32

# Each MCS's modulation order and code rate. The tables 6.1.4.1-1 and -2 of TS 38.214, for transform precoding, stand
# here without pi/2-BPSK. They share most rows with the tables 5.1.3.1-1 and -3.
_NR_TABLES = NR_MCS | {
    "nr-tp1": NR_MCS["nr1"][:17] + NR_MCS["nr1"][18:],
    "nr-tp2": (
        *NR_MCS["nr3"][:15],
        (2, 679 / 1024),
        *((4, rate / 1024) for rate in (378, 434, 490, 553, 616, 658, 699, 772)),
        *((6, rate / 1024) for rate in (567, 616, 666, 772)),
    ),
}
MCS_TABLES = (*_NR_TABLES, "lte")

# TS 38.214, table 5.1.3.2-1.
_SMALL_BLOCKS = np.array([
    24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 136, 144, 152, 160, 168, 176, 184, 192, 208, 224, 240,
    256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456, 480, 504, 528, 552, 576, 608, 640, 672, 704, 736, 768,
    808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672,
    1736, 1800, 1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104,
    3240, 3368, 3496, 3624, 3752, 3824,
])  # fmt: skip


@cache
def modulation_and_coding(table: str) -> tuple[Ints, Floats]:
    """The modulation order and the code rate of each MCS in a table of NR."""
    orders, code_rates = zip(*_NR_TABLES[table], strict=True)
    return np.array(orders), np.array(code_rates)


@cache
def efficiency(table: str) -> Floats:
    """Each MCS's bits per data element. LTE states none, so there it is that of a block on 100 PRBs."""
    if table == "lte":
        return block_bits(table)[100] / (100 * LTE_DATA_RE)
    return np.multiply(*modulation_and_coding(table))


def reserved_mcs(table: str) -> range:
    """The indices that stand for a retransmission."""
    return range(len(efficiency(table)), MCS_INDICES)


def require_mcs(table: str, mcs: int) -> None:
    count = len(efficiency(table))
    if not 0 <= mcs < count:
        hint = ". That marks a retransmission: give its PRBs as reserved_prbs" if mcs in reserved_mcs(table) else ""
        raise InputError(f"the table {table} has no MCS {mcs}, only 0 to {count - 1}{hint}")


@lru_cache(maxsize=64)
def block_bits(table: str, re_per_prb: int = MOST_RE_PER_PRB, layers: int = 1) -> Ints:
    """The transport block, [number of PRBs, MCS]."""
    if table == "lte":
        listed = json.loads(files(__package__).joinpath("lte_blocks.json").read_bytes())["bits"]
        blocks = np.array(listed)[:, LTE_TBS_INDEX_OF_MCS]
    else:
        order, code_rate = modulation_and_coding(table)
        elements = min(re_per_prb, MOST_RE_PER_PRB) * np.arange(1, MOST_PRBS + 1)
        blocks = _nr_block(np.outer(elements * layers, order * code_rate), code_rate)
    return frozen(np.vstack([np.zeros_like(blocks[0]), blocks]))


def _nr_block(info: Floats, code_rate: Floats) -> Ints:
    """Steps 3 and 4 of TS 38.214, 5.1.3.2. `info` is N_info, which is exact: code rates are binary fractions."""
    small = np.minimum(info, _SMALL_BLOCKS[-1])
    step = np.maximum(_power_of_two_up_to(small) / 64, 8)
    listed = _SMALL_BLOCKS[np.searchsorted(_SMALL_BLOCKS, step * np.floor(small / step))]

    large = np.maximum(info, _SMALL_BLOCKS[-1]) - 24
    step = _power_of_two_up_to(large) / 32
    rounded = np.maximum(step * np.floor(large / step + 0.5), 3840)  # a tie goes up
    at_high_rate = np.where(rounded > 8424, np.ceil((rounded + 24) / 8424), 1)
    code_blocks = np.where(code_rate <= 0.25, np.ceil((rounded + 24) / 3816), at_high_rate)
    computed = 8 * code_blocks * np.ceil((rounded + 24) / (8 * code_blocks)) - 24
    return np.where(info <= _SMALL_BLOCKS[-1], listed, computed).astype(np.int64)


def _power_of_two_up_to(value: Floats) -> Floats:
    return np.ldexp(0.5, np.frexp(value)[1])


@cache
def allowed_sizes(sizes: str) -> Mask:
    """Whether a grant may have so many PRBs, from 0 on. A DFT needs 2^a 3^b 5^c, and those divide a power of 30."""
    return np.array([n > 0 and (sizes == "any" or 30**10 % n == 0) for n in range(MOST_PRBS + 1)])
