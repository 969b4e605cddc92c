"""Rate changes by whole factors."""

import math

from microbeat.declarations import declaration
from microbeat.design.builder import Builder
from microbeat.design.filters.decimate import decimate
from microbeat.design.filters.interpolate import interpolate
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: resample
_FILTER_INPUT_BOUND = 67_174_400
_MOST_STEP_FACTOR = 64
_MOST_DOUBLINGS = 3
# End of declared


def least_rate_hz(options: Options) -> float:
    """Also asked before any stage is designed, to set the hop."""
    return options.number("rate_hz", *declaration("resample").options["rate_hz"]["number"])


def design(builder: Builder, options: Options) -> Signal:
    signal = builder.signal()
    rate_hz = least_rate_hz(options)
    if signal.rate_hz < options.number("interpolate_below_hz", high=rate_hz):
        doublings = math.ceil(math.log2(rate_hz / signal.rate_hz))
        return interpolate(builder, signal, min(doublings, _MOST_DOUBLINGS))
    for factor in _step_factors(whole_factor(signal.rate_hz / rate_hz, signal.frames)):
        signal = decimate(builder, signal, factor)
    return signal


def slowed(builder: Builder, source: Signal, least_rate_hz: float) -> Signal:
    """The signal at the lowest rate that whole factors reach, and scaled to suit a filter."""
    scaled = source is not builder.streams["input"] and source.bound <= _FILTER_INPUT_BOUND
    while True:
        most = min(source.rate_hz / least_rate_hz, _MOST_STEP_FACTOR)
        factor = whole_factor(most, source.frames)
        if factor == 1 and scaled:
            return source
        source, scaled = decimate(builder, source, factor), True


def whole_factor(most: float, frames: int = 0) -> int:
    """The largest factor up to `most` that steps can make, and that divides `frames`."""
    factors = range(max(1, math.floor(most + 1e-9)), 0, -1)
    return next(factor for factor in factors if frames % factor == 0 and _step_factors(factor))


def _step_factors(factor: int) -> list[int]:
    """`factor` as a product of factors that one step can take; empty if there is none."""
    if factor <= _MOST_STEP_FACTOR:
        return [factor]
    first = next(step for step in range(_MOST_STEP_FACTOR, 0, -1) if factor % step == 0)
    rest = _step_factors(factor // first) if first > 1 else []
    return [first, *rest] if rest else []
