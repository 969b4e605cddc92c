"""Automatic gain that also tames movement."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: normalise
_LEVELS_TO_FULL_SCALE = 5.3
_SEGMENT_S = 1.5
_ENVELOPE_S = 0.1
_MOST_ENVELOPE_BITS = 3
_ROUGHNESS_STEPS = 12
_BURIED_RATIO = 64


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    segment_hops: int
    envelope_bits: int
    knee: int
    target: int
    limit: int
    motion: int
    raw: int
    raw_steps: int
    buried: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    limit = 2 ** (options.whole("bits") - 1) - 1
    bits = min(max(round(math.log2(_ENVELOPE_S * source.rate_hz)), 0), _MOST_ENVELOPE_BITS)
    motion_ratio = options.number("motion_ratio") if "motion_ratio" in options else 0
    # Only a signal in the input's own units can be compared with the input.
    raw = builder.streams["input"]
    comparable = source.channels == builder.channels and source.units_per_count >= 1
    raw_steps = min(_ROUGHNESS_STEPS, builder.hop - 1) if comparable else 0
    sink = builder.new_signal(source, bound=limit, units_per_count=0.0)
    params = Params(
        source.at,
        sink.at,
        sink.channels,
        sink.frames,
        segment_hops=builder.hops(_SEGMENT_S),
        envelope_bits=bits,
        knee=round(16 / options.number("headroom")),
        target=round(limit / _LEVELS_TO_FULL_SCALE),
        limit=limit,
        motion=round(16 / motion_ratio) if motion_ratio else 0,
        raw=raw.at,
        raw_steps=raw_steps,
        buried=math.ceil(_BURIED_RATIO * raw_steps / source.units_per_count) if raw_steps else 1,
    )
    builder.add("normalise", params, output=sink, summary=f"to ±{limit}")
    return sink
