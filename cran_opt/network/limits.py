"""The largest instance that is accepted. Each limit is far above real use."""

MOST_PRBS = 2_000_000
MOST_CELLS = 100_000
MOST_OPERATORS = 1_000
MOST_SLICES = 5_000_000  # operators times cells
MOST_RATES = 1_024
MOST_BITS = 64
MOST_SINR_DB = 300.0  # in either direction; a linear SINR of 0 is stored as -300 dB
