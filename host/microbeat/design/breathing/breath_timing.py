"""The time of each breath, from all channels at once.

No profile names this step; `breath` and `pulse_breath` add it.
"""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

# Declared: breath_timing
_SERIES_STEP_US = 250_000
_SERIES_COUNT = 3
_WORKING_RATE_HZ = 4
_QUEUE_MARKS = 4


class Params(NamedTuple):
    source: int
    signal: int
    series: int
    sink: int
    channels: int
    frames: int
    stride: int
    step_us: int
    hop_us: int
    memory_hops: int
    least_match: int


# End of declared


def add(
    builder: Builder, rough: Table, waves: Signal | Table, memory_s: float, least_match: int
) -> Table:
    """`waves` is a band-passed signal, or the series of a pulse."""
    sink = builder.new_table(rough.capacity + _QUEUE_MARKS)
    if isinstance(waves, Signal):
        stride = max(1, round(waves.rate_hz / _WORKING_RATE_HZ))
        streams, shape = (waves.at, 0), (waves.channels, waves.frames, stride)
        step_us = stride * waves.frame_us
    else:
        streams, shape, step_us = (0, waves.at), (_SERIES_COUNT, 0, 1), _SERIES_STEP_US
    times = (step_us, builder.hop_us, builder.hops(memory_s))
    builder.add(
        "breath_timing",
        Params(rough.at, *streams, sink.at, *shape, *times, least_match),
        output=sink,
    )
    return sink
