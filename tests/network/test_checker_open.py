"""The open model's constraints at their edges, with figures worked out here."""

import math

import numpy as np
import pytest

from cran_opt import Allocation, Decoder, DecoderTable, InputError, Instance, Operator, QuantiserTable
from cran_opt.network.checker import verify
from tests.network.test_checker import PCU, assert_edge, broken, changed, violation

NETWORK = Instance(
    cell=[0, 0, 0, 1], operator=[0, 0, 1, 1], sinr_db=[20, 14, 17, 11], user=[4, 4, 0, 2], operators=["A", "B"],
    cloud_mbips=50, fronthaul_mbps=50, rates=[0.5, 1, 2], max_bits=8,
)  # fmt: skip
RATE, BITS = [2, 2, 1, 0.5], [5, 5, 4, 4]
USER, LAST = "user 4 (cell 0, operator A)", "PRB 3 (cell 1, operator B)"
EXACT = QuantiserTable(bits=[4, 5, 8], noise=[0, 0, 0], load=[100, 130, 200])
TABLE = DecoderTable(rate=[0.5, 0.5, 1, 1, 2, 2], sinr_db=[9, 13, 12, 16, 13, 15], iterations=[3, 1, 4, 2, 5, 3])
MEASURED = NETWORK.replace(decoder=TABLE, quantiser=EXACT)


def test_a_users_prbs_share_their_rate_and_their_bits():
    assert broken(NETWORK, RATE, BITS) == []
    assert broken(NETWORK, [2, 1, 1, 1], BITS) == [violation("user", USER, 1, PCU, "its PRBs have different rates")]
    assert broken(NETWORK, RATE, [5, 7, 4, 4]) == [violation("user", USER, 2, "bits", "its PRBs have different widths")]
    assert broken(NETWORK, RATE, [5 - 0.9e-9, 5 + 0.9e-9, 4, 4]) == []
    assert "user" in [found.constraint for found in broken(NETWORK, RATE, [5, 5 + 2.1e-9, 4, 4])]


@pytest.mark.parametrize("n_re", [168_000, 16_800])
def test_minimum_rates(n_re):
    network, mbps, cause = NETWORK.replace(n_re=n_re), n_re / 1e6, "the rate is below the minimum rate"

    def of_user(more):
        return broken(network.replace(user_min_rate_mbps=[0, 0, 0, 0, 4 * mbps + more]), RATE, BITS)

    def of_operator(more):
        return broken(network.replace(operators=["A", Operator("B", min_rate_mbps=1.5 * mbps + more)]), RATE, BITS)

    assert_edge(of_user, 1e-9 * n_re / 168_000, "min_rate", USER, "Mbps", cause)
    assert_edge(of_operator, 1e-9 * n_re / 168_000, "min_rate", "operator B", "Mbps", cause)


def test_weights_and_the_logarithm():
    weighted = NETWORK.replace(user_weight=[2, 9, 3, 9, 0.5], operators=[Operator("A", revenue=7), "B"])
    linear, log = (verify(weighted.replace(utility=kind), Allocation(RATE, BITS)) for kind in ("rate", "log"))
    assert linear.objective == pytest.approx(0.168 * (7 * 0.5 * 4 + 2 * 1 + 3 * 0.5))
    assert log.objective == pytest.approx(7 * 0.5 * math.log(0.672) + 2 * math.log(0.168) + 3 * math.log(0.084))
    assert log.sum_rate_mbps == pytest.approx(0.168 * 5.5)


def test_a_dead_user_counts_nothing_in_the_logarithm_and_takes_its_good_prbs_with_it():
    network = NETWORK.replace(sinr_db=[20, -20, 17, 11], utility="log")
    verdict = verify(network, Allocation([0, 0, 1, 0.5], [0, 0, 4, 4]))
    assert verdict.feasible and verdict.utility.tolist() == pytest.approx([0, math.log(0.168 * 0.084)])


def test_under_admission_control_an_idle_prb_has_no_bits():
    network, off = NETWORK.replace(idle="any"), changed(RATE, 3, 0)

    def with_bits(bits):
        return broken(network, off, changed(BITS, 3, bits))

    assert_edge(with_bits, 1e-9, "idle", LAST, "bits", "a PRB with rate 0 must have 0 bits")
    assert [found.constraint for found in broken(network, RATE, changed(BITS, 3, 0))] == ["17c", "17e"]
    assert broken(NETWORK, off, changed(BITS, 3, 0))


def test_a_table_of_widths_sets_the_load_and_lifts_b_min():
    network = NETWORK.replace(quantiser=QuantiserTable(bits=[1, 4, 5], noise=[0.1, 0, 0], load=[30, 100, 130]))
    loads = np.array([130 + 130 + 100, 30]) * 0.014

    def short_by(less):
        return broken(network, RATE, [5, 5, 4, 1], None, [[260 * 0.014 - less, 0], [1.4, loads[1]]])

    assert_edge(short_by, 1e-9, "17d", "operator A, cell 0", "Mbps", "the bits exceed the fronthaul slice")
    cause = "the bits are not a width that the quantiser offers"
    assert broken(network, RATE, [5, 5, 4, 3]) == [violation("17f", LAST, 1, "bits", cause)]
    off = verify(network.replace(idle="any"), Allocation([2, 2, 1, 0], [5, 5, 4, 0], None, [[3.64, 0], [1.4, 0]]))
    assert off.feasible


def test_the_quantisers_noise_sets_the_capacity():
    g = 10**1.1
    edge = (g / 3 - 1) / (1 + g)  # the noise that leaves a capacity of 2
    for noise, expected in ((edge * 0.999, []), (edge * 1.001, ["17c"])):
        network = NETWORK.replace(quantiser=QuantiserTable(bits=[4, 5], noise=[noise, 0], load=[96, 120]))
        assert [found.constraint for found in broken(network, [2, 2, 1, 2], [5, 5, 5, 4])] == expected


def test_measured_iterations_are_interpolated_and_stay_above_the_last_point():
    need = 0.168 * np.array([2 * 3 + 2 * 4, 1 * 2 + 0.5 * 2])

    def short_by(less):
        return broken(MEASURED, RATE, BITS, need - [0, less])

    assert_edge(short_by, 1e-9, "17b", "operator B", "Mbips", "decoding effort exceeds the cloud slice")


def test_below_its_first_point_a_rate_cannot_be_decoded():
    cause = "the rate is more than the decoder can decode"
    assert broken(MEASURED, changed(RATE, 3, 2), BITS) == [violation("17c", LAST, 1.5, PCU, cause)]


def test_only_a_user_that_no_rate_suits_is_dead_under_a_table():
    rate, bits = [0, 0, 1, 0.5], [0, 0, 4, 4]
    assert broken(MEASURED.replace(sinr_db=[20, 8.9, 17, 11]), rate, bits) == []
    assert broken(MEASURED.replace(sinr_db=[20, 9.1, 17, 11]), rate, bits)
    odd = DecoderTable(rate=[0.5, 1], sinr_db=[10, 5], iterations=[1, 1])  # the higher rate reaches further
    assert broken(MEASURED.replace(sinr_db=[20, 8.9, 17, 11], decoder=odd), rate, bits)


def test_the_relaxed_problem_belongs_to_the_paper():
    with pytest.raises(InputError, match="^the relaxed problem .*prbs.user: check it as a discrete allocation$"):
        verify(NETWORK, Allocation(RATE, BITS), relaxed=True)


def test_each_user_is_dead_or_not_on_its_own():
    found = broken(MEASURED.replace(sinr_db=[20, 14, 17, 8.9]), [0, 0, 1, 0], [0, 0, 4, 0])
    assert {entry.place[:5] for entry in found} == {"PRB 0", "PRB 1"}


def test_under_admission_control_a_dead_prb_with_a_rate_is_named_once():
    network = NETWORK.replace(idle="any", sinr_db=[20, 14, 17, -20])
    assert [found.constraint for found in broken(network, changed(RATE, 3, 0.3), changed(BITS, 3, 0))] == ["17c"]


def test_one_bit_has_a_load_and_the_papers_relaxed_bits_have_theirs():
    network = NETWORK.replace(quantiser=QuantiserTable(bits=[1, 4, 5], noise=[0.1, 0, 0], load=[30, 100, 130]))
    (found,) = broken(network, RATE, [5, 5, 4, 1], None, [[9, 0], [9, 0]])
    assert found.amount == pytest.approx(30 * 0.014)
    (found,) = broken(NETWORK.replace(user=None), RATE, [5, 5, 4, 4.4], None, [[9, 0], [9, 0]], relaxed=True)
    assert found.amount == pytest.approx(4.4 * 0.336)


def test_the_logarithm_of_tiny_rates_and_of_an_operator_with_no_user():
    network = NETWORK.replace(utility="log", n_re=1, operators=["A", "B", "C"])
    assert verify(network, Allocation(RATE, BITS)).utility.tolist() == pytest.approx(np.log([4e-6, 0.5e-12, 1]))


def test_only_a_demand_can_be_missed_and_a_vast_one_is_allowed_its_round_off():
    demanding = NETWORK.replace(operators=[Operator("A", min_rate_mbps=0.1), "B"])
    assert "min_rate" not in [found.constraint for found in broken(demanding, [2, 2, -1, 0.5], BITS)]
    for steps, missed in ((10, False), (11, True)):  # 8 steps of round-off, and 1e-9 is 2.1 more
        least = 4e6 + steps * np.spacing(4e6)
        vast = NETWORK.replace(n_re=1e12, operators=[Operator("A", min_rate_mbps=least), "B"])
        assert ("min_rate" in [found.constraint for found in broken(vast, RATE, BITS)]) == missed


def test_a_value_that_equals_its_tolerance_passes():
    network, off = NETWORK.replace(idle="any", n_re=1e6), [0, 0, 0, 0]
    assert broken(network, [0, 0, 0, 1e-9], [0, 0, 0, 1e-9], [9, 9], np.full((2, 2), 9)) == []
    assert "user" not in [found.constraint for found in broken(network, [0, 2e-9, 0, 0], off)]
    least = 1e-9 + 8 * np.spacing(1e-9)
    assert broken(network.replace(operators=["A", Operator("B", min_rate_mbps=least)]), off, off) == []
    fair = network.replace(idle="dead", utility="log")
    assert verify(fair, Allocation([0, 0, 0, 1e-9], off)).utility.tolist() == [0, 0]
    half = broken(MEASURED, RATE, [5, 5, 4, 0.5], None, [[9, 0], [9, 0]])
    assert "17d" not in [found.constraint for found in half]


def test_under_admission_control_no_silent_prb_is_asked_whether_it_is_dead():
    network = MEASURED.replace(idle="any", sinr_db=[20, 14, 17, 0])
    assert [found.cause for found in broken(network, changed(RATE, 3, 0), BITS)] == [
        "a PRB with rate 0 must have 0 bits"
    ]


def test_one_violation_hides_no_other_and_they_come_in_the_order_of_the_equations():
    found = broken(NETWORK.replace(sinr_db=[20, 14, 17, 1]), [0.5, 0.5, 2, 2], [9, 9, 2, 4], [9, 0])
    assert [entry.constraint for entry in found] == ["17b", "17c", "17e", "max_bits", "max_bits"]


def test_the_checker_has_its_own_copy_of_the_papers_effort(monkeypatch):
    expected = broken(NETWORK, RATE, BITS, [0, 0], np.full((2, 2), 9))
    given = Allocation(RATE, BITS, [0, 0], np.full((2, 2), 9))
    monkeypatch.setattr(Decoder, "effort", lambda self, rate, capacity: np.full(np.shape(rate), 99.0))
    assert list(verify(NETWORK, given).violations) == expected
