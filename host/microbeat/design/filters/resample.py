"""Rate changes by whole factors."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# What a band-pass can take without overflow, with room for the rounding of earlier steps.
FILTER_INPUT_BOUND = 2**26 + 2**16
_SUM_BOUND = 2**29 + 2**19
_MAX_STEP_FACTOR = 64
_MAX_DOUBLINGS = 3


class DecimateParams(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    factor: int
    drop_bits: int
    fold_bits: int
    left_bits: int
    right_bits: int


class InterpolateParams(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    factor_bits: int
    left_bits: int


def least_rate_hz(options: Options) -> float:
    return options.number("rate_hz", 1, 2000)


def design(builder: Builder, options: Options) -> Signal:
    signal = builder.signal()
    rate_hz = least_rate_hz(options)
    if signal.rate_hz < options.number("interpolate_below_hz", 0, rate_hz, 0):
        doublings = math.ceil(math.log2(rate_hz / signal.rate_hz))
        return interpolate(builder, signal, min(doublings, _MAX_DOUBLINGS))
    for factor in _step_factors(whole_factor(signal.rate_hz / rate_hz, signal.frames)):
        signal = decimate(builder, signal, factor)
    return signal


def whole_factor(most: float, frames: int = 0) -> int:
    """The largest factor up to `most` that steps can make, and that divides `frames`."""
    factors = range(max(1, math.floor(most + 1e-9)), 0, -1)
    return next(factor for factor in factors if frames % factor == 0 and _step_factors(factor))


def _step_factors(factor: int) -> list[int]:
    """`factor` as a product of factors that one step can take; empty if there is none."""
    if factor <= _MAX_STEP_FACTOR:
        return [factor]
    first = next(step for step in range(_MAX_STEP_FACTOR, 0, -1) if factor % step == 0)
    rest = _step_factors(factor // first) if first > 1 else []
    return [first, *rest] if rest else []


def _bits_over(value: float, limit: int) -> int:
    return math.ceil(math.log2(value / limit))


def decimate(builder: Builder, source: Signal, factor: int) -> Signal:
    """Keep one frame in `factor`. A factor of 1 only scales the signal to suit a band-pass."""
    drop_bits = max(0, _bits_over(source.bound * factor, _SUM_BOUND))
    group = math.ceil(source.bound / 2**drop_bits) * factor
    fold_bits = max(0, _bits_over(group * factor, _SUM_BOUND))
    total = (group * factor >> fold_bits) + 2 * factor
    excess_bits = _bits_over(total - 2 * factor, FILTER_INPUT_BOUND)
    left_bits, right_bits = max(0, -excess_bits), max(0, excess_bits)
    gain = factor**2 * 2.0 ** (-excess_bits - drop_bits - fold_bits)
    sink = builder.new_signal(
        source,
        frames=source.frames // factor,
        rate_hz=source.rate_hz / factor,
        bound=((total if fold_bits else group * factor) << left_bits >> right_bits) + 1,
        units_per_count=source.units_per_count * gain,
    )
    shifts = (drop_bits, fold_bits, left_bits, right_bits)
    builder.add(
        "decimate",
        DecimateParams(source.at, sink.at, sink.channels, sink.frames, factor, *shifts),
        state_words=sink.channels,
        output=sink,
        bounds={
            "input": source.bound,
            "sum": group + (1 << fold_bits) - 1,  # Folding rounds a negative sum away from 0.
            "weighted sum": total,
            "output": sink.bound,
        },
        summary=f"by {factor} to {sink.rate_hz:.4g} Hz",
    )
    return sink


def interpolate(builder: Builder, source: Signal, factor_bits: int) -> Signal:
    if source.bound << factor_bits > FILTER_INPUT_BOUND * 4:
        source = decimate(builder, source, 1)
    # Below zero, the step shifts right instead.
    left_bits = -_bits_over(source.bound << factor_bits, FILTER_INPUT_BOUND)
    gain = 2.0 ** (factor_bits + left_bits)
    sink = builder.new_signal(
        source,
        frames=source.frames << factor_bits,
        rate_hz=source.rate_hz * 2**factor_bits,
        bound=math.ceil(source.bound * gain),
        units_per_count=source.units_per_count * gain,
        fixed_delay_s=source.fixed_delay_s + 1 / source.rate_hz,
    )
    builder.add(
        "interpolate",
        InterpolateParams(source.at, sink.at, sink.channels, source.frames, factor_bits, left_bits),
        state_words=sink.channels,
        output=sink,
        bounds={"ramp": source.bound << factor_bits, "output": sink.bound},
        summary=f"by {2**factor_bits} to {sink.rate_hz:.4g} Hz",
    )
    return sink
