"""Each channel's mean magnitude, and whether it has leapt as in movement."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

# Declared: loudness


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    hops: int
    motion_eighths: int
    growth: int


# End of declared


def add(
    builder: Builder, source: Signal, window_s: float, motion_ratio: float, doubling_s: float
) -> Table:
    hops = builder.hops(window_s)
    growth = max(1, round(1 / (2 ** (1 / (doubling_s / builder.hop_s)) - 1)))
    sink = builder.new_table(1, source.channels)
    shape = (source.channels, source.frames)
    builder.add(
        "loudness",
        Params(source.at, sink.at, *shape, hops, round(8 * motion_ratio), growth),
        output=sink,
        summary=f"mean magnitude over {hops * builder.hop_s:.2g} s",
    )
    return sink
