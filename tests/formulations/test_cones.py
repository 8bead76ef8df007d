import cvxpy as cp
import numpy as np
import pytest

from cran_opt import Decoder
from cran_opt.formulations import cones
from cran_opt.network import link

RNG = np.random.default_rng(0)
SINR = 10 ** RNG.uniform(-2, 6, 200)
BITS = link.least_bits(SINR) + RNG.uniform(0, 9, 200)
CAPACITY = link.capacity(SINR, BITS)
RATE = CAPACITY * RNG.uniform(0.01, 0.99, 200)


@pytest.mark.parametrize("decoder", [Decoder(), Decoder(floor_at_zero=True), Decoder(zeta=3, t_prime=1, outage=0.01)])
def test_effort_is_rel_entr_plus_entr(decoder):
    rate, margin = cp.Constant(RATE), cp.Constant(CAPACITY - RATE)
    expected = decoder.effort(RATE, CAPACITY)
    assert cones.effort(decoder, rate, margin, cp.entr(rate)).value == pytest.approx(expected, abs=1e-11)
    assert cones.effort_at_fixed_rate(decoder, rate, margin).value == pytest.approx(expected, abs=1e-11)


def test_capacity_is_a_difference_of_logistics():
    bits = cp.Constant(BITS)
    noise = cp.logistic(np.log(link.KAPPA) - np.log(4) * bits)
    assert cones.capacity(SINR, bits, noise).value == pytest.approx(CAPACITY, abs=1e-12)


def sides(place):
    """The lines' capacity and effort minus the true ones."""
    rate, bits = cp.Constant(RATE), cp.Constant(BITS)
    entropy, noise = cones.entropy_line(rate), cones.noise_line(bits)
    place(entropy, RATE)
    place(noise, BITS)
    effort = cones.effort(Decoder(), rate, cp.Constant(CAPACITY - RATE), entropy.expression)
    capacity = cones.capacity(SINR, bits, noise.expression)
    return capacity.value - CAPACITY, effort.value - Decoder().effort(RATE, CAPACITY)


def test_tangents_are_pessimistic_and_touch():
    capacity, effort = sides(lambda line, x: line.tangent(x[::-1]))
    assert capacity.max() <= 1e-12 and effort.min() >= -1e-12
    assert np.abs(sides(lambda line, x: line.tangent(x))).max() < 1e-11


def test_secants_are_optimistic_and_exact_on_a_point():
    capacity, effort = sides(lambda line, x: line.secant(0.5 * x, 1.5 * x))
    assert capacity.min() >= -1e-12 and effort.max() <= 1e-12
    assert np.abs(sides(lambda line, x: line.secant(x, x))).max() < 1e-11
