"""Plans that hold one filter, for tests that drive it directly."""

from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.filters import bandpass, condition
from microbeat.options import Options
from microbeat.plan import Plan

HOP = 24


class Band(NamedTuple):
    rate_hz: float
    low_hz: float
    high_hz: float
    order: int
    high_order: int = 0

    def __str__(self):
        orders = f"{self.order}+{self.high_order}" if self.high_order else self.order
        return f"{self.low_hz:g}-{self.high_hz:g}Hz-order{orders}-at{self.rate_hz:g}"


BANDS = [
    *(Band(rate_hz, 5, 15, 2) for rate_hz in (40, 100, 125, 172.16, 239, 500)),
    *(Band(rate_hz, 5, 25, 4) for rate_hz in (60, 104, 200)),
    *(Band(rate_hz, 2, 10, 3) for rate_hz in (25, 50, 125)),
    *(Band(rate_hz, 0.1, 0.7, 2) for rate_hz in (2, 4, 6.25, 10)),
    *(Band(rate_hz, 0.5, 8, 1, 4) for rate_hz in (25, 62.5, 119)),
    Band(100, 0, 10, 2, 6),
    Band(100, 0, 45, 1),
    Band(53, 0.7, 0, 2),
    Band(250, 0.5, 0, 1),
]


def begin(rate_hz, channels, hop, values):
    builder = Builder(rate_hz, channels, hop)
    builder.begin("input", Options({}, "test"))
    builder.streams["input"] = condition.add(builder)
    options = Options(values, "test")
    builder.begin("filter", options, "bandpass")
    return builder, options


def finish(builder):
    steps = tuple(builder.steps)
    return Plan("test", builder.rate_hz, builder.channels, builder.hop, builder.bus_words, steps)


@cache
def filter_plan(band, channels=1):
    """A plan of `condition`, a `decimate` that only scales, and the filter; and its last step."""
    values = {key: value for key, value in band._asdict().items() if value}
    builder, options = begin(band.rate_hz, channels, HOP, values)
    bandpass.design(builder, options)
    return finish(builder), builder.steps[-1]


def bus_of(signals):
    """As much of a bus as a filter reads."""
    return SimpleNamespace(signals=signals, hold=lambda **state: None)
