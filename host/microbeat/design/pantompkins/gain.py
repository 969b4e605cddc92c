"""Automatic gain over a sliding window."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

# Declared: gain
_WINDOW_VALUES = 2
_PEAK_BITS = 11


class Params(NamedTuple):
    source: int
    sink: int
    channel: int
    channels: int
    frames: int
    history: int


# End of declared


def add(builder: Builder, source: Signal, channel: int, history: int) -> Table:
    """Add a window on one channel: this hop's frames and `history` earlier ones."""
    length = history + source.frames
    sink = builder.new_table(1, _WINDOW_VALUES + length)
    builder.add(
        "gain",
        Params(source.at, sink.at, channel, source.channels, source.frames, history),
        output=sink,
        summary=f"channel {channel}, {length / source.rate_hz:.2f} s to {_PEAK_BITS + 1} bits",
    )
    return sink


def unscaled_bound(source: Signal) -> int:
    """The bound of a window's value once the gain is undone, which rounds it down."""
    return source.bound + (source.bound >> _PEAK_BITS - 1) + 1
