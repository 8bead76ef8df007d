import numpy as np
import pytest

import cran_opt
from validation import contested


def test_each_rule_is_freer_than_the_last_and_the_best_channel_wins_a_free_prb():
    owned, same_shares, free = contested.networks(0, cells=1, shares=(1, 2))
    optima = [cran_opt.solve(one.replace(cloud_mbips=0.3), "milp").objective for one in (owned, same_shares, free)]
    assert optima == sorted(optima) and optima[0] < optima[2]
    best_channels = owned.replace(sinr_db=free.sinr_db.reshape(2, -1).max(axis=0))
    assert contested.optimum(free, 90) == pytest.approx(contested.optimum(best_channels, 90), rel=contested.GAP)


def test_the_page_states_the_gains():
    rates = np.ones((2, 3, len(contested.CLOUDS))) * np.array([[10, 12, 13], [10, 14, 15]])[:, :, None]
    assert "| 2 | 10.0 | 30.0 ± 10.0 | 40.0 ± 10.0 |" in contested.report(rates, "contested.png")
    assert contested.drawn(rates).axes[1].lines[0].get_ydata()[0] == pytest.approx(30)
