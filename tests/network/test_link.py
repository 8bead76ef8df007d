import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cran_opt import Decoder
from cran_opt.network import link

quick = settings(max_examples=60, derandomize=True, deadline=None)
sinrs = st.floats(-15, 60).map(lambda db: 10 ** (db / 10))


def chi(rate, bits, sinr=100, decoder=None):
    return float((decoder or Decoder()).effort(rate, link.capacity(sinr, bits)))


def test_worked_values_of_the_papers_decoder():
    assert (Decoder().scale, Decoder().offset) == pytest.approx((0.430677, 1.736966), abs=1e-6)
    assert link.least_bits(100) == 3
    assert link.capacity(100, 5) == pytest.approx(6.319086, abs=1e-6)
    assert chi(4, 5) == pytest.approx(-1.188921, abs=1e-6)


def test_theorem_1_is_false():
    values = chi(0.1, 3), chi(0.7, 4), chi(0.4, 3.5)
    assert values == pytest.approx((-0.103941, -0.862579, -0.463058), abs=1e-6)
    assert values[2] > (values[0] + values[1]) / 2 + 0.02


def test_flooring_the_effort_does_not_make_it_convex():
    floored = Decoder(floor_at_zero=True)
    left, right, middle = (chi(r, b, 7.5, floored) for r, b in ((0.4, 2), (0.6, 2.5), (0.5, 2.25)))
    assert link.least_bits(7.5) == 2
    assert min(left, right) > 0
    assert middle > (left + right) / 2


def test_effort_outside_its_domain():
    assert Decoder().effort([0, 2, 3], 2).tolist() == [0, np.inf, np.inf]


@quick
@given(sinrs, st.floats(1, 9))
def test_derivatives_and_inverse_match_the_capacity(sinr, bits):
    low, middle, high = link.capacity(sinr, [bits - 1e-3, bits, bits + 1e-3])
    assert link.capacity_slope(sinr, bits) == pytest.approx((high - low) / 2e-3, rel=1e-5)
    assert link.capacity_curvature(sinr, bits) == pytest.approx((high - 2 * middle + low) / 1e-6, rel=1e-4, abs=1e-7)
    assert link.bits_for_capacity(sinr, middle) == pytest.approx(bits, abs=1e-7)


@quick
@given(sinrs)
def test_least_bits_are_where_proposition_1_starts_to_hold(sinr):
    floor = np.log2(np.sqrt(1 + sinr))  # the capacity at the SINR of (13)
    least = link.least_bits(sinr)
    assert link.capacity(sinr, least - 1) < floor <= link.capacity(sinr, least)


def test_whole_bits_for_a_rate_against_counting_up():
    sinr, widths = 10 ** (np.linspace(-10, 40, 21) / 10), np.arange(-8, 40)
    for rate in (0.1, 3.0, link.capacity(sinr, 4)):  # the last lies exactly on a capacity
        carries = link.capacity(sinr, widths[:, None]) > rate
        counted = np.where(carries.any(axis=0), widths[carries.argmax(axis=0)], np.inf)
        assert link.whole_bits_for(sinr, rate).tolist() == counted.tolist()
