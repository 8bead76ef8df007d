import pytest

import cran_opt
from cran_opt import baselines
from validation.baseline_library import faults, published


def test_every_shipped_instance_is_published():
    assert sorted(published()) == baselines.names()


@pytest.mark.parametrize("name", baselines.names())
def test_the_published_values_hold(name):
    assert list(faults(published()[name])) == []


def test_a_wrong_value_is_noticed():
    row = published()["tight-4"]
    assert len(list(faults(row | {"optimum": str(float(row["optimum"]) + 1e-4)}))) == 3


def test_capacities_can_be_overridden_and_unknown_names_are_refused():
    assert cran_opt.load("baseline:tight-4", cloud_mbips=7).cloud_mbips == 7
    with pytest.raises(cran_opt.InputError, match="did you mean 'tight-4'"):
        cran_opt.load("baseline:tigth-4")
