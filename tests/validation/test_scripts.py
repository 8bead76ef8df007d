import importlib
import pkgutil

import pytest

import validation


@pytest.mark.parametrize("name", [module.name for module in pkgutil.iter_modules(validation.__path__)])
def test_each_script_loads_and_says_what_it_is(name):
    assert importlib.import_module(f"validation.{name}").__doc__
