"""Fixtures for real MicroPython. A test that takes `pico` is marked `emulator` by that alone."""

import platform
import sys
from collections import Counter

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
# The skips that no install can mend.
_EXCUSES = [
    "could not download the Pico's firmware",
    "this Unix port has no viper",
    "needs a pseudo-terminal",
    "the public logs are not here",
    "there is no folder of real recordings",
    "use --thorough",
]
if (sys.platform, platform.machine()) not in [("linux", "x86_64"), ("darwin", "arm64")]:
    _EXCUSES.append("Unix port is missing")


def pytest_addoption(parser):
    parser.addoption(
        "--board",
        metavar="PORT",
        help="run the tests that take every target on this board instead",
    )
    parser.addoption(
        "--need-runtimes",
        action="store_true",
        help="fail where a test would skip for a runtime that could be installed",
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
    # The longest go first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: not item.get_closest_marker("emulator"))


def _skip_reason(report):
    return report.longrepr[2].removeprefix("Skipped: ")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--need-runtimes"):
        reason = _skip_reason(report)
        if not any(excuse in reason for excuse in _EXCUSES):
            report.outcome, report.longrepr = "failed", f"it must not be skipped: {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter):
    """Last, so that a green run cannot hide what it left out."""
    yield
    for report in terminalreporter.stats.get("passed", []):
        for name, text in report.user_properties:
            if name == "summary":
                terminalreporter.line(text)
    reasons = Counter(map(_skip_reason, terminalreporter.stats.get("skipped", [])))
    for reason, count in reasons.most_common():
        terminalreporter.line(f"SKIPPED {count} test{'s' * (count > 1)}: {reason}", yellow=True)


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
