"""The largest instance and the largest file that are accepted. Each limit is far above real use."""

MOST_PRBS = 2_000_000
MOST_CELLS = 100_000
MOST_OPERATORS = 1_000
MOST_SLICES = 5_000_000  # operators times cells
MOST_RATES = 1_024
MOST_BITS = 64
LEAST_RATE, MOST_RATE = 1e-6, 128.0  # in bits per channel use
MOST_LAW_VALUE = 1e9  # an effort or a noise; generic solvers fail on larger coefficients
MOST_LOAD = 100_000  # fronthaul bits per PRB and symbol
MOST_LAW_POINTS = 1_000_000
MOST_SINR_DB = 300.0  # in either direction; a linear SINR of 0 is stored as -300 dB

MIB = 2**20
MOST_TEXT_BYTES = 128 * MIB  # JSON, and the unpacked content of a workbook
MOST_TABLE_BYTES = 512 * MIB  # CSV
MOST_LINE_CHARACTERS = 16 * MIB
MOST_TOML_BYTES = 8 * MIB
MOST_ARRAY_FILE_BYTES = 2048 * MIB
MOST_ARRAY_BYTES = 512 * MIB  # one array, unpacked
MOST_ARRAY_ENTRIES = 32_000_000
MOST_VARIABLES = 10_000
MOST_NESTING = 32
MOST_VALUES = 30_000_000  # in one document or workbook
MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384
