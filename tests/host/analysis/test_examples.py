import doctest
import pkgutil
from importlib import import_module

import pytest

from microbeat import analysis

MODULES = ["", *(f".{module.name}" for module in pkgutil.iter_modules(analysis.__path__))]


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples_run(name):
    assert doctest.testmod(import_module(f"microbeat.analysis{name}")).failed == 0
