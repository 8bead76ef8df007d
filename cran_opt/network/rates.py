"""Named rate tables, in bits per channel use and in the order of their index."""

import numpy as np

from cran_opt.core.types import Floats, Ints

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

RATE_TABLES: dict[str, tuple[float, ...]] = {
    "lte": tuple(bits / 168 for bits in _LTE_BLOCK_BITS),
    **{
        name: tuple(order * code_rate / 1024 for order, code_rates in table.items() for code_rate in code_rates)
        for name, table in _NR_CODE_RATES.items()
    },
}


def nearest(listed: Floats | Ints, values: Floats) -> Ints:
    """For each of the `values`, the index of the nearest among the rising `listed` ones. A tie goes to the lower."""
    return np.searchsorted((listed[1:] + listed[:-1]) / 2, values)
