"""Named rate tables, in bits per channel use and in the order of their index."""

# 3GPP TS 36.213 table 7.1.7.2.1-1 for one PRB, by I_TBS. The standard has 328 at index 6; only 88 there gives the
# paper's 27 distinct rates.
_LTE_BLOCK_BITS = (
    16, 24, 32, 40, 56, 72, 88, 104, 120, 136, 144, 176, 208, 224,
    256, 280, 328, 336, 376, 408, 440, 488, 520, 552, 584, 616, 712,
)  # fmt: skip

RATE_TABLES: dict[str, tuple[float, ...]] = {
    "lte": tuple(bits / 168 for bits in _LTE_BLOCK_BITS),
}
