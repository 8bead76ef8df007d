"""The assertion for users' test suites."""

from dataclasses import replace

import pytest

from cran_opt import InputError
from cran_opt.methods.contract import Outcome
from cran_opt.methods.registry import METHODS
from cran_opt.testing import assert_within_gap
from tests.support import OPTIMUM, case

TINY = case("tiny")
LOW = ([0.25] * 4, TINY.min_bits)


def test_it_passes_just_inside_the_gap_and_fails_just_outside():
    gap = 1 - assert_within_gap(TINY, LOW, 1).objective / OPTIMUM["tiny"]
    assert_within_gap(TINY, LOW, gap + 1e-4)
    with pytest.raises(AssertionError, match=rf"(?s){100 * gap:.4f}% below the optimum.*By operator"):
        assert_within_gap(TINY, LOW, gap - 1e-4)


def test_an_infeasible_allocation_fails_whatever_its_value():
    with pytest.raises(AssertionError, match=r"not feasible: \(12c\) cell 0"):
        assert_within_gap(TINY, ([0.25] * 4, [5] * 4), 1)


def test_an_unproven_gap_does_not_pass(monkeypatch):
    stopped = replace(METHODS["exact"], special=None, source=lambda instance, options: Outcome(message="stopped"))
    monkeypatch.setitem(METHODS, "exact", stopped)
    with pytest.raises(AssertionError, match="not proven"):
        assert_within_gap(TINY, LOW, 1)


def test_a_percentage_is_not_taken_for_a_fraction():
    with pytest.raises(InputError, match="0.05 is 5%"):
        assert_within_gap(TINY, LOW, 5)
