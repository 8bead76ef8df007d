"""Named rate tables, in bits per channel use and in the order of their index."""

from collections.abc import Sequence

import numpy as np

from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError, Place, first_few, notice, numbers, option, unknown
from cran_opt.network import limits

_THREE_DECIMALS = 5.1e-4  # how far a printed rate may lie from the standard's, whose nearest two are 0.002 apart

# 3GPP TS 36.213 table 7.1.7.2.1-1 for one PRB, by I_TBS. The standard has 328 at index 6; only 88 there gives the
# paper's 27 distinct rates.
_LTE_BLOCK_BITS = (
    16, 24, 32, 40, 56, 72, 88, 104, 120, 136, 144, 176, 208, 224,
    256, 280, 328, 336, 376, 408, 440, 488, 520, 552, 584, 616, 712,
)  # fmt: skip

# 3GPP TS 36.213 table 8.6.1-1: the uplink's I_TBS for I_MCS 0 to 28. One repeats wherever the modulation changes.
LTE_TBS_INDEX_OF_MCS = (*range(11), *range(10, 20), *range(19, 27))

# 3GPP TS 38.214 tables 5.1.3.1-1 to -3, by I_MCS: for each modulation order, its code rates times 1024.
_NR_CODE_RATES: dict[str, dict[int, tuple[float, ...]]] = {
    "nr1": {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    "nr2": {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    "nr3": {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
}

NR_MCS: dict[str, tuple[tuple[int, float], ...]] = {
    name: tuple((order, code_rate / 1024) for order, code_rates in table.items() for code_rate in code_rates)
    for name, table in _NR_CODE_RATES.items()
}
"""Each table's modulation order and code rate, by I_MCS."""

RATE_TABLES: dict[str, tuple[float, ...]] = {
    "lte": tuple(bits / 168 for bits in _LTE_BLOCK_BITS),
    **{name: tuple(order * code_rate for order, code_rate in table) for name, table in NR_MCS.items()},
}


def checked_rates(place: str, rates: object) -> str | tuple[float, ...]:
    """A table's name in lower case, or the rates that are listed."""
    if isinstance(rates, str):
        if rates.lower() not in RATE_TABLES:
            raise unknown("rate table", rates, RATE_TABLES)
        return rates.lower()
    values = numbers(place, rates, least=limits.LEAST_RATE, most=limits.MOST_RATE)
    if not 0 < len(values) <= limits.MOST_RATES:
        raise InputError(f"{place} must list 1 to {limits.MOST_RATES:,} rates, not {len(values):,}")
    return tuple(values.tolist())


def mcs_rates(rates: str | Sequence[float], *, i_mcs: bool = False) -> Floats:
    """The rate of each index of a named or listed table, whatever the decoder. LTE's go by I_TBS, or by `i_mcs`."""
    given = checked_rates("rates", rates)
    table = RATE_TABLES[given] if isinstance(given, str) else given
    return np.take(table, LTE_TBS_INDEX_OF_MCS) if i_mcs and table == RATE_TABLES["lte"] else np.array(table)


def on_offer(rate: Floats, rate_set: Floats, place: Place) -> Floats:
    """Rates from `mcs_rates`, or 0, as they stand in `rate_set`. A decoder's table may have rounded or lack them."""
    listed = np.where(rate > 0, rate_set[nearest(rate_set, rate)], 0)
    lacking = np.abs(listed - rate) > _THREE_DECIMALS
    if lacking.any():
        at, known = lacking.argmax(), first_few((f"{value:.4g}" for value in rate_set), len(rate_set))
        raise InputError(
            f"{place(at)}: the MCS index stands for the rate {rate[at]:.4g}, but the decoder's table has only {known}: "
            f"give rates in place of indices, or say with {option('rates')} which table the indices count"
        )
    return listed


def doubt_lte_blocks(rate_table: Sequence[float], user_prbs: Ints) -> None:
    """Warn where a user with several PRBs gets that many times the transport block of one."""
    if user_prbs.max() > 1 and rate_table == RATE_TABLES["lte"]:
        notice(
            "the lte rates are the transport blocks of one PRB, so a user with several PRBs can get up to 41% less "
            "than the block of TS 36.213 (44% beyond 25 PRBs); the uplink model has the standard's blocks: "
            f"{option('model', 'uplink')}"
        )


def nearest(listed: Floats | Ints, values: Floats) -> Ints:
    """For each of the `values`, the index of the nearest among the rising `listed` ones. A tie goes to the lower."""
    return np.searchsorted((listed[1:] + listed[:-1]) / 2, values)
