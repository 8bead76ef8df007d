"""The named laws against simulation and closed forms, and the user's own laws."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import cran_opt
from cran_opt import Decoder, DecoderTable, FittedDecoder, InputError, Quantiser, QuantiserTable
from cran_opt.network.quantisers import QUANTISERS
from validation import fit_decoder

NETWORK = cran_opt.generate(cells=2, prbs=(2, 3, 4), seed=1, cloud_mbips=3, fronthaul_mbps=9)


def noise_of(name, bits):
    return dict(zip(QUANTISERS[name].bits, QUANTISERS[name].noise, strict=True))[bits]


@pytest.fixture(scope="module")
def samples():
    """In rising order, which makes them much quicker to quantise."""
    return np.sort(np.random.default_rng(0).normal(size=1_000_000))


@pytest.mark.parametrize("bits", range(1, 9))
def test_lloyd_max_against_quantised_gaussian_samples(bits, samples):
    levels = np.sqrt(3) * ndtri((np.arange(2**bits) + 0.5) / 2**bits)
    for _ in range(200):  # Lloyd's algorithm, from the asymptotically best levels
        edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [np.inf]])
        levels = -np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi) / np.diff(ndtr(edges))
    output = levels[np.searchsorted(edges[1:-1], samples)]
    signal = (output @ samples) / (samples @ samples) * samples
    measured = np.mean((output - signal) ** 2) / np.mean(signal**2)
    assert measured == pytest.approx(noise_of("lloyd-max", bits), rel=0.01 if bits <= 5 else 0.05)


@pytest.fixture(scope="module")
def blocks():
    rng = np.random.default_rng(0)
    power = 2 ** rng.uniform(0, 2, (40_000, 1))  # so that no level is favoured against the powers of two
    return power, rng.normal(size=(40_000, 24)) * np.sqrt(power)


@pytest.mark.parametrize("bits", [6, 8, 9, 12, 14])
@pytest.mark.parametrize(("name", "shorten"), [("bfp", np.round), ("bfp-truncated", np.floor)])
def test_bfp_against_quantised_gaussian_samples(bits, name, shorten, blocks):
    power, block = blocks
    step = 2 ** (np.ceil(np.log2(np.abs(block).max(axis=1, keepdims=True))) - (bits - 1))
    output = np.clip(shorten(block / step), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1) * step
    assert np.mean((output - block) ** 2 / power) == pytest.approx(noise_of(name, bits), rel=0.05)


def test_a_table_averages_repeats_interpolates_and_has_a_first_point():
    table = DecoderTable(rate=[2, 1, 1, 1], sinr_db=[8, 10, 4, 10], iterations=[7, 1, 5, 3])
    capacity = np.log2(1 + 10 ** (np.array([3.9, 4, 7, 30, 7.9, 9]) / 10))
    assert table.effort([1, 1, 1, 1, 2, 2], capacity) == pytest.approx([np.inf, 5, 3.5, 2, np.inf, 14])


def test_the_fit_recovers_the_law_behind_its_table():
    law, rate = FittedDecoder(threshold_db=5, extra_iterations=3, decay_db=2.5), np.repeat([0.3, 1, 2.0], 12)
    margin_db = np.tile(np.arange(5.0, 17), 3)
    found = fit_decoder.fit(rate, margin_db + 10 * np.log10(2**rate - 1), law.iterations(margin_db))
    assert found.parameters() == pytest.approx(law.parameters())


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_twice_the_effort_is_half_the_cloud(method):
    class Twice(Decoder):
        def effort(self, rate, capacity):
            return 2 * super().effort(rate, capacity)

    doubled = NETWORK.replace(decoder=Twice())
    halved = cran_opt.solve(NETWORK.replace(cloud_mbips=1.5)).objective
    assert cran_opt.solve(doubled, method).objective == pytest.approx(halved)
    assert not cran_opt.check(doubled, cran_opt.solve(NETWORK)).feasible


def test_the_papers_quantiser_as_a_class_loses_only_b_min():
    class Same(Quantiser):
        pass

    class Even(Quantiser):
        def noise(self, bits):
            return np.where(bits % 2, np.inf, super().noise(bits))

    free, even = (cran_opt.solve(NETWORK.replace(quantiser=law())) for law in (Same, Even))
    assert free.objective >= max(cran_opt.solve(NETWORK).objective, even.objective) and not (even.bits % 2).any()


@pytest.mark.parametrize(
    ("effort", "words"),
    [
        (lambda rate: rate * np.nan, "Mine.effort returns nan at rate .* and capacity"),
        (lambda rate: -np.inf * rate, "returns -inf"),
        (lambda rate: 1.0, "one real number for each entry"),
        (lambda rate: np.column_stack([rate, rate]), "one real number for each entry"),
        (lambda rate: None, "one real number for each entry"),
        (lambda rate: 1 if rate > 1 else 2, "fails on arrays"),
    ],
)
@pytest.mark.parametrize("method", ["exact", "milp"])
def test_a_faulty_law_is_bad_input(effort, words, method):
    class Mine(Decoder):
        def effort(self, rate, capacity):
            return effort(rate)

    with pytest.raises(InputError, match=words):
        cran_opt.solve(NETWORK.replace(decoder=Mine()), method)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda: {"utility": "log", "idle": "any"}, "log.*any"),
        (lambda: {"user": np.zeros(18)}, "user 0"),
        (lambda: {"user_weight": [1, 2]}, "weight"),
        (lambda: {"user_min_rate_mbps": -1}, "min_rate_mbps"),
        (lambda: {"decoder": "srs"}, "srslte"),
        (lambda: {"quantiser": QuantiserTable(bits=[20], noise=[0], load=[9])}, "no width up to 16"),
        (lambda: {"quantiser": QuantiserTable(bits=[2, 2], noise=[0, 0], load=[9, 9])}, "twice"),
        (lambda: {"quantiser": QuantiserTable(bits=[2], noise=[0], load=[9.5])}, "quantiser.load"),
        (lambda: {"decoder": DecoderTable(rate=[1, 2], sinr_db=[3], iterations=[1, 1])}, "lengths differ"),
    ],
)
def test_an_impossible_model_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        cran_opt.solve(NETWORK.replace(**changes()))
