"""Raises the rate by a power of two."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.filters.decimate import bits_over, decimate
from microbeat.plan import Signal

# Declared: interpolate
_FILTER_INPUT_BOUND = 67_174_400


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    factor_bits: int
    left_bits: int


# End of declared


def interpolate(builder: Builder, source: Signal, factor_bits: int) -> Signal:
    if source.bound << factor_bits > _FILTER_INPUT_BOUND * 4:
        source = decimate(builder, source, 1)
    # Below zero, the step shifts right instead.
    left_bits = -bits_over(source.bound << factor_bits, _FILTER_INPUT_BOUND)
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
        Params(source.at, sink.at, sink.channels, source.frames, factor_bits, left_bits),
        output=sink,
        summary=f"by {2**factor_bits} to {sink.rate_hz:.4g} Hz",
    )
    return sink
