"""Each constraint just inside and just outside its edge. The figures are worked out here from the paper's formulas."""

import math

import numpy as np
import pytest

from cran_opt import Allocation, Decoder, Instance, Operator
from cran_opt.core.verdict import Violation
from cran_opt.network.checker import verify

KAPPA = math.sqrt(3) * math.pi / 2
PCU = "bits per channel use"
G = [100, 10, 3, 0.01]  # b_min is 3, 2 and 2, and the last PRB is dead
NETWORK = Instance(
    cell=[0, 1, 1, 0], operator=[0, 1, 0, 1], sinr_db=10 * np.log10(G), cell_names=["north", "south"],
    operators=["A", "B"], cloud_mbips=50, fronthaul_mbps=[20, 30], rates=[0.5, 1, 1.5, 3, 6], max_bits=8,
)  # fmt: skip
RATE, BITS = [6, 3, 1.5, 0], [5, 6, 4, 0]
PRB = ["PRB 0 (cell north, operator A)", "PRB 1 (cell south, operator B)", "PRB 2 (cell south, operator A)"]
DEAD = "PRB 3 (cell north, operator B)"

tolerances = pytest.mark.parametrize(
    ("mode", "tolerance"),
    [({}, 1e-9), ({"relaxed": True}, 1e-6), ({"relaxed": True, "strict": True}, 1e-9)],
    ids=["discrete", "relaxed", "strict"],
)


def capacity(g, bits):
    return math.log2(1 + g / (1 + KAPPA * (1 + g) * 4.0**-bits))


def effort(g, rate, bits, zeta=6, t_prime=0.2, outage=0.1):
    offset = math.log2((zeta - 2) / zeta * -math.log10(outage) / t_prime)
    return rate * (offset - 2 * math.log2(capacity(g, bits) - rate)) / math.log2(zeta - 1)


def changed(values, at, value):
    array = np.array(values, float)
    array[at] = value
    return array


def broken(instance=NETWORK, rate=RATE, bits=BITS, cloud=None, links=None, **mode):
    verdict = verify(instance, Allocation(rate, bits, cloud, links), **mode)
    assert verdict.feasible == (not verdict.violations)
    return list(verdict.violations)


def violation(constraint, place, amount, unit, cause):
    return Violation(constraint, place, pytest.approx(amount, rel=1e-3, abs=0), unit, cause)


def assert_edge(overstepped, tolerance, constraint, place, unit, cause):
    """`overstepped(x)` lists the violations of an allocation that passes one edge by x."""
    assert overstepped(0.95 * tolerance) == []
    assert overstepped(1.05 * tolerance) == [violation(constraint, place, 1.05 * tolerance, unit, cause)]


@tolerances
@pytest.mark.parametrize("n_re", [1, 1680, 168_000, 336_000])
def test_each_budget(mode, tolerance, n_re):
    size, mega = n_re / 168_000, n_re / 1e6
    instance = NETWORK.replace(n_re=n_re, cloud_mbips=50 * size, fronthaul_mbps=[20 * size, 30 * size])
    cloud, links = np.array([20, 30]) * size, np.array([[15, 10], [5, 20]]) * size
    needed = mega * (effort(100, 6, 5) + effort(3, 1.5, 4))
    edges = [
        (lambda x: (cloud + [0, x], links), "12b", "cloud", "Mbips", "slices exceed capacity"),
        (lambda x: (cloud, links + [[0, x], [0, 0]]), "12c", "cell south", "Mbps", "fronthaul slices exceed the link"),
        (lambda x: (changed(cloud, 0, needed - x), links), "17b", "operator A", "Mbips",
         "decoding effort exceeds the cloud slice"),
        (lambda x: (cloud, changed(links, (0, 1), 2 * mega * 4 - x)), "17d", "operator A, cell south", "Mbps",
         "the bits exceed the fronthaul slice"),
        (lambda x: (cloud, changed(links, (1, 0), -x)), "slice", "operator B, cell north", "Mbps",
         "the fronthaul slice is negative"),
    ]  # fmt: skip
    for slices, *words in edges:
        assert_edge(lambda x, s=slices: broken(instance, RATE, BITS, *s(x), **mode), tolerance * min(size, 1), *words)


@tolerances
def test_negative_effort_buys_no_negative_slice(mode, tolerance):
    assert effort(10, 0.5, 6) < 0
    assert_edge(
        lambda x: broken(rate=changed(RATE, 1, 0.5), cloud=[20, -x], **mode),
        *(tolerance, "slice", "operator B", "Mbips", "the cloud slice is negative"),
    )


def test_a_vast_capacity_is_allowed_its_round_off_and_no_more():
    vast, step = NETWORK.replace(cloud_mbips=1.5 * 2**40), 2.0**-12
    assert broken(vast, cloud=[1.5 * 2**40 - 8, 8 + 8 * step]) == []
    assert [found.amount for found in broken(vast, cloud=[1.5 * 2**40 - 8, 8 + 9 * step])] == [9 * step]


def test_an_excess_equal_to_the_tolerance_passes():
    assert broken(bits=changed(BITS, 3, 1e-9), rate=changed(RATE, 3, -1e-9)) == []
    assert broken(NETWORK.replace(rates=[1e-6, 6]), rate=[6, 0, 1e-6, 1e-6], bits=[5, 6, 4, 4], relaxed=True) == []
    edge = 1e-9 + 8 * np.spacing(1e-9)
    assert broken(links=[[15, 10], [-edge, 20]]) == []


@pytest.mark.parametrize("decoder", [{}, {"zeta": 3.5, "t_prime": 0.05, "outage": 0.02}])
@pytest.mark.parametrize("floor", [False, True])
def test_the_effort_is_that_of_the_decoder(decoder, floor):
    instance, rate = NETWORK.replace(decoder=Decoder(**decoder, floor_at_zero=floor)), [0.5, 3, 1.5, 0]
    strong, weak = effort(100, 0.5, 5, **decoder), effort(3, 1.5, 4, **decoder)
    assert strong < 0 < strong + weak
    (found,) = broken(instance, rate, cloud=[0, 30])
    assert found.amount == pytest.approx(0.168 * (weak if floor else strong + weak), rel=1e-12)


@pytest.mark.parametrize("relaxed", [False, True])
def test_the_rate_stays_below_the_capacity_with_no_tolerance(relaxed):
    edge, cause = capacity(10, 3), "the rate is not below the capacity"

    def at(rate):
        instance = NETWORK.replace(rates=[0.5, 1.5, rate, 6])
        return broken(instance, changed(RATE, 1, rate), changed(BITS, 1, 3), [20, 30], relaxed=relaxed)

    assert at(edge - 1e-11) == []
    assert at(edge + 1e-11) == [violation("17c", PRB[1], 1e-11, PCU, cause)]
    assert broken(rate=changed(RATE, 1, 6), cloud=[20, 0]) == [
        violation("17c", PRB[1], 6 - capacity(10, 6), PCU, cause)
    ]


@pytest.mark.filterwarnings("error")
def test_a_capacity_that_is_met_exactly_is_too_much():
    one = Instance(cell=[0], operator=[0], sinr_db=[0], operators=["A"], cloud_mbips=0, fronthaul_mbps=50, max_bits=64)
    assert broken(one.replace(rates=[0.5, 1]), [1], [64], [0]) == [
        Violation("17c", "PRB 0 (cell 0, operator A)", 0, PCU, "the rate is not below the capacity")
    ]
    assert broken(one.replace(rates=[1]), [0], [0]) == []  # so with no other rate it is dead
    assert [found.constraint for found in broken(one, [0], [-2000], [0], [[0]])] == ["17e", "17g"]


@tolerances
def test_the_range_of_bits(mode, tolerance):
    def at(bits):
        found = broken(rate=changed(RATE, 0, 1), bits=changed(BITS, 0, bits), **mode)
        return [one for one in found if one.constraint != "17f"]

    assert_edge(lambda x: at(3 - x), tolerance, "17e", PRB[0], "bits", "fewer bits than b_min")
    assert_edge(lambda x: at(8 + x), tolerance, "max_bits", PRB[0], "bits", "more bits than max_bits")


@pytest.mark.parametrize("least", [1, 2, 3, 5])
def test_b_min_steps_up_where_16_says(least):
    g = (4**least / KAPPA) ** 2 - 1
    for factor, expected in ((0.9999, []), (1.0001, ["17e"])):
        instance = NETWORK.replace(sinr_db=changed(NETWORK.sinr_db, 0, 10 * math.log10(g * factor)))
        found = broken(instance, changed(RATE, 0, 0.5), changed(BITS, 0, least))
        assert [one.constraint for one in found] == expected


@pytest.mark.parametrize("side", [-1, 1])
def test_bits_are_whole_and_rates_are_listed(side):
    assert_edge(
        lambda x: broken(bits=changed(BITS, 2, 4 + side * x)), 1e-9, "17f", PRB[2], "bits", "the bits are not whole"
    )
    for listed in NETWORK.rate_set:
        assert_edge(
            lambda x, listed=listed: broken(rate=changed(RATE, 0, listed + side * x)),
            *(1e-9, "17g", PRB[0], PCU, "the rate is not in the rate set"),
        )


def test_a_rate_between_two_is_measured_to_the_nearer():
    for rate, distance in ((4.49, 1.49), (4.51, 1.49), (0.74, 0.24), (0.76, 0.24)):
        assert [found.amount for found in broken(rate=changed(RATE, 0, rate))] == [pytest.approx(distance)]


@pytest.mark.parametrize(("rates", "tolerance"), [([0.5, 1, 6], 1e-6), ([0.001, 0.005, 0.01], 1e-8)])
def test_the_range_of_a_relaxed_rate(rates, tolerance):
    instance = NETWORK.replace(rates=rates, sinr_db=changed(NETWORK.sinr_db, 3, -50))

    def at(rate):
        return broken(instance, [rate, rates[0] * 1.3, rates[1], 0], [5.5, 6.25, 4, 0], relaxed=True)

    words = tolerance, "20", PRB[0], PCU, "the rate is outside [R_min, R_max]"
    assert_edge(lambda x: at(rates[0] - x), *words)
    assert_edge(lambda x: at(rates[-1] + x), *words)


@tolerances
def test_a_dead_prb_stays_idle(mode, tolerance):
    cause = "a dead PRB must have rate 0 and 0 bits"
    for side in (-1, 1):
        assert_edge(lambda x, s=side: broken(rate=changed(RATE, 3, s * x), **mode), tolerance, "idle", DEAD, PCU, cause)
        assert_edge(
            lambda x, s=side: broken(bits=changed(BITS, 3, s * x), **mode), tolerance, "idle", DEAD, "bits", cause
        )
    assert [found.constraint for found in broken(rate=changed(RATE, 3, 0.5), **mode)] == ["17c"]


def test_only_a_dead_prb_may_idle_and_only_if_the_rule_allows():
    def constraints(**changes):
        return [found.constraint for found in broken(NETWORK.replace(**changes))]

    edge = capacity(0.01, 8)
    assert constraints(rates=[edge * 1.000001, 1.5, 3, 6]) == []
    assert constraints(rates=[edge * 0.999999, 1.5, 3, 6]) == constraints(idle="never") == ["17e", "17g"]


def test_the_profits_are_those_of_10_to_12():
    operators = [
        Operator("A", weight=0.5, revenue=7, compute_price=2, fronthaul_price=(3, 5)),
        Operator("B", weight=1.5, revenue=11, compute_price=0.25, fronthaul_price=0.75),
        Operator("without PRBs", weight=4),
    ]
    instance = NETWORK.replace(operators=operators, provider_weight=1.25, n_re=100_000)
    verdict = verify(instance, Allocation(RATE, BITS, [20, 28, 2], [[15, 10], [4, 20], [1, 0]]))
    bills = [2 * 20 + 3 * 15 + 5 * 10, 0.25 * 28 + 0.75 * 24, 3]
    profits = [7 * 0.75 - bills[0], 11 * 0.3 - bills[1], -3]
    assert verdict.feasible and verdict.allocation.cloud_mbips.tolist() == [20, 28, 2]
    assert (*verdict.rate_mbps, verdict.sum_rate_mbps) == pytest.approx([0.75, 0.3, 0, 1.05], rel=1e-12)
    assert (*verdict.bill, verdict.provider_profit) == pytest.approx([*bills, sum(bills)], rel=1e-12)
    assert verdict.profit == pytest.approx(profits, rel=1e-12)
    assert verdict.objective == pytest.approx(1.25 * sum(bills) + np.dot([0.5, 1.5, 4], profits), rel=1e-12)


def test_a_violation_reads_as_a_sentence():
    (found,) = broken(cloud=[20, 31.2345678])
    assert str(found) == "(12b) cloud: slices exceed capacity, by 1.23457 Mbips"


def test_a_written_answer_reads_back_with_its_slices():
    stated = NETWORK.verify(Allocation(RATE, BITS, [7, 8], [[3, 4], [5, 6]]))
    again = NETWORK.read_answer(NETWORK.write_answer(stated))
    assert again.cloud_mbips.tolist() == [7, 8] and again.fronthaul_mbps.tolist() == [[3, 4], [5, 6]]
