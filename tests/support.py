"""The reference cases, whose optima were computed independently of this package."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import cran_opt
from cran_opt.methods.contract import Options

CASES = Path(__file__).parent / "cases"
_ROWS = [line.split() for line in (CASES / "expected.txt").read_text().splitlines() if not line.startswith("#")]

INFEASIBLE = [name for name, *values in _ROWS if values == ["infeasible"]]
OPTIMUM = {name: float(values[0]) for name, *values in _ROWS if name not in INFEASIBLE}
RELAXED_RANGE = {name: (float(values[2]), float(values[3])) for name, *values in _ROWS if name not in INFEASIBLE}


def case(name):
    return cran_opt.load(CASES / f"{name}.json")


def assert_true_claims(result, optimum, gap=1e-6, slack=1e-8):
    """All that a result claims agrees with the true `optimum`, which is None if there is none. `slack` is relative."""
    assert "checker rejected" not in result.message and "beats its bound" not in result.message, result
    if optimum is None:
        assert result.allocation is None, result
        return
    margin = slack * abs(optimum) + result.instance.resolution
    assert result.status != "infeasible", result
    assert result.objective is None or result.objective <= optimum + margin, result
    assert result.bound is None or result.bound >= optimum - margin, result
    assert result.status != "optimal" or result.objective >= optimum - gap * abs(optimum) - margin, result


@dataclass(frozen=True, kw_only=True)
class Countdown(Options):
    """A time limit that falls at a given look at the clock, so that a test can try every place."""

    looks: list

    def expired(self):
        self.looks[0] -= 1
        return self.looks[0] < 0

    def remaining(self):
        return 0.0 if self.expired() else np.inf
