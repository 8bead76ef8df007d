"""The time limits of `compare` and `check` when the user gives none. A user's own function then has no limit."""

DEFAULT_SECONDS = 60.0
"""For each built-in method."""

GENERIC_SECONDS = 40.0
"""For each generic solver when `compare` runs every method. On the default drop, a MILP needs about a tenth of it."""
