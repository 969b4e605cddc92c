"""Lowers the rate by a whole factor."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal

# Declared: decimate
_FILTER_INPUT_BOUND = 67_174_400
_SUM_BOUND = 537_395_200


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    factor: int
    drop_bits: int
    fold_bits: int
    left_bits: int
    right_bits: int


# End of declared


def bits_over(value: float, limit: int) -> int:
    return math.ceil(math.log2(value / limit))


def decimate(builder: Builder, source: Signal, factor: int) -> Signal:
    """Keep one frame in `factor`. A factor of 1 only scales the signal to suit a band-pass."""
    drop_bits = max(0, bits_over(source.bound * factor, _SUM_BOUND))
    group = math.ceil(source.bound / 2**drop_bits) * factor
    fold_bits = max(0, bits_over(group * factor, _SUM_BOUND))
    total = (group * factor >> fold_bits) + 2 * factor
    excess_bits = bits_over(total - 2 * factor, _FILTER_INPUT_BOUND)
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
        Params(source.at, sink.at, sink.channels, sink.frames, factor, *shifts),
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
