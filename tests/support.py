"""The reference cases, whose optima were computed independently of this package."""

from pathlib import Path

import cran_opt

CASES = Path(__file__).parent / "cases"
_ROWS = [line.split() for line in (CASES / "expected.txt").read_text().splitlines() if not line.startswith("#")]

INFEASIBLE = [name for name, *values in _ROWS if values == ["infeasible"]]
OPTIMUM = {name: float(values[0]) for name, *values in _ROWS if name not in INFEASIBLE}
RELAXED_RANGE = {name: (float(values[2]), float(values[3])) for name, *values in _ROWS if name not in INFEASIBLE}


def case(name):
    return cran_opt.load(CASES / f"{name}.json")
