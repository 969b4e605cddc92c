"""Fixtures for real MicroPython. A test that takes `pico` is marked `emulator` by that alone."""

import pytest
from hypothesis import HealthCheck, Phase, settings

from microbeat import runtimes
from microbeat.errors import MissingRuntimeError
from microbeat.targets import open_target

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("hasty", settings.get_profile("seeded"), phases=[Phase.generate])

TARGETS = ("micropython", "bytecode", "ulab", "pico")


def pytest_addoption(parser):
    parser.addoption(
        "--board",
        metavar="PORT",
        help="run the tests that take every target on this board instead",
    )
    parser.addoption(
        "--thorough", action="store_true", help="run the emulator's slowest tests as well"
    )


def pytest_configure(config):
    settings.load_profile(config.getoption("--hypothesis-profile") or "seeded")
    config.addinivalue_line("markers", "thorough: too slow to run without --thorough")
    config.addinivalue_line("markers", "emulator: runs on the emulated Pico, which is slow")


def pytest_generate_tests(metafunc):
    marks = metafunc.definition.iter_markers("parametrize")
    if "target" in metafunc.fixturenames and not any("target" in m.args[0] for m in marks):
        board = metafunc.config.getoption("--board")
        names = [pytest.param(n, marks=[pytest.mark.emulator] * (n == "pico")) for n in TARGETS]
        metafunc.parametrize("target", [board] if board else names, indirect=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    for item in items:
        if "pico" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.emulator)


def _started(name):
    runtime = runtimes.get(name)
    try:
        runtime.start()
    except MissingRuntimeError as error:
        pytest.skip(str(error))
    return runtime


@pytest.fixture(scope="session")
def unix():
    return _started("unix")


@pytest.fixture(scope="session")
def wasm():
    return _started("wasm")


@pytest.fixture(scope="session")
def pico():
    return _started("pico")


@pytest.fixture
def target(request):
    """Each target in turn, open, or the board that --board names."""
    try:
        with open_target(request.param) as opened:
            opened.runtime.start()
            yield opened
    except MissingRuntimeError as error:
        pytest.skip(str(error))
