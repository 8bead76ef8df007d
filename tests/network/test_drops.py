import numpy as np
import pytest
from scipy.spatial.distance import pdist

import cran_opt
from cran_opt.network.drops import Scenario, drop


def test_a_seed_fixes_the_drop():
    assert cran_opt.generate(seed=4) == cran_opt.generate(seed=4)
    assert cran_opt.generate(seed=4) != cran_opt.generate(seed=5)


def test_the_default_is_table_1():
    instance = cran_opt.generate()
    assert (instance.n_cells, instance.cloud_mbips, set(instance.fronthaul_mbps)) == (7, 90, {120})
    for k in range(7):
        assert np.bincount(instance.operator[instance.cell == k]).tolist() == [5, 10, 15]


@pytest.mark.parametrize(("cells", "neighbours"), [(2, 1), (7, 12), (19, 42), (37, 90)])
def test_sites_form_a_hexagonal_grid_with_users_on_circles(cells, neighbours):
    placed = drop(Scenario(cells=cells, distance=80), 0)
    apart = pdist(placed.sites)
    assert apart.min() == pytest.approx(400)
    assert np.isclose(apart, 400).sum() == neighbours
    assert np.linalg.norm(placed.users - placed.sites[:, None], axis=-1) == pytest.approx(80)


def test_a_lone_cell_has_exponential_sinr_about_the_link_budget():
    loss_db = 36.8 * np.log10(100) + 43.8 + 20 * np.log10(2.5 / 5)
    sinr = drop(Scenario(cells=1, prbs=(40_000,)), 1).sinr / (0.1 / 1e-13 * 10 ** (-loss_db / 10))
    assert (sinr.mean(), np.median(sinr)) == pytest.approx((1, np.log(2)), rel=0.03)


@pytest.mark.parametrize("factor", [1e-6, 1e13])
def test_scaling_all_powers_and_noise_changes_nothing(factor):
    plain = cran_opt.generate(cells=3, seed=2, cloud_mbips=10)
    scaled = cran_opt.generate(cells=3, seed=2, cloud_mbips=10, power_w=0.1 * factor, noise_w=1e-13 * factor)
    assert scaled.sinr_db == pytest.approx(plain.sinr_db, abs=1e-10)
    assert cran_opt.solve(scaled).objective == pytest.approx(cran_opt.solve(plain).objective, rel=1e-12)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"cells": 0}, "cells must be at least 1"),
        ({"distance": float("nan")}, "distance must be finite"),
        ({"prbs": (0, 0)}, "must make 1 to"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"distanse": 50}, "did you mean 'distance'"),
        ({"cells": 50_000}, "interfering links"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(cran_opt.InputError, match=words):
        cran_opt.generate(**settings)
