import signal

import numpy as np
import pytest

import cran_opt
from cran_opt.algorithms.slicing import driver
from cran_opt.methods.contract import Options
from tests.support import INFEASIBLE, OPTIMUM, case
from validation.networks import network


@pytest.mark.parametrize("name", [*OPTIMUM, *INFEASIBLE])
def test_reference_cases(name):
    result = cran_opt.solve(case(name), gap=0)
    assert result.status == ("optimal" if name in OPTIMUM else "infeasible")
    assert result.objective == pytest.approx(OPTIMUM.get(name), abs=1e-7)


def test_a_second_ctrl_c_stops_the_search_at_the_next_kernel(monkeypatch):
    reached = []

    def interrupted_search(columns, *_):
        root = columns.run(Options(), 1)
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        reached.append("the signal is held")
        root.core(0.0)
        reached.append("a kernel ran")

    monkeypatch.setattr(driver, "_search", interrupted_search)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        with pytest.raises(KeyboardInterrupt):
            cran_opt.solve(case("provider-first"))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert reached == ["the signal is held"]


def test_a_time_limit_on_a_users_function_passes_through_a_kernel():
    def endless(instance):
        while True:
            cran_opt.solve(instance)

    assert "the time limit stopped it" in cran_opt.solve(case("provider-first"), endless, time_limit=0.2).message


def test_the_order_of_prbs_and_the_units_do_not_matter():
    instance = network(3, 50, "starved", "provider first")
    order = np.random.default_rng(0).permutation(instance.n_prbs)
    other = instance.replace(
        cell=instance.cell[order], operator=instance.operator[order], sinr_db=instance.sinr_db[order],
        n_re=instance.n_re * 64, cloud_mbips=instance.cloud_mbips * 64, fronthaul_mbps=instance.fronthaul_mbps * 64,
    )  # fmt: skip
    assert cran_opt.solve(other).objective == pytest.approx(64 * cran_opt.solve(instance).objective, rel=2e-6)
