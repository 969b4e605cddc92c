"""Automatic gain over a sliding window."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

PEAK_BITS = 11
MOST_UP_BITS = 8
# A window's row: two shift counts, then the values.
UP, DOWN, VALUES = range(3)


class Params(NamedTuple):
    source: int
    sink: int
    channel: int
    channels: int
    frames: int
    history: int


def add(builder: Builder, source: Signal, channel: int, history: int) -> Table:
    """Add a window on one channel: this hop's frames and `history` earlier ones."""
    length = history + source.frames
    sink = builder.new_table(1, VALUES + length)
    builder.add(
        "gain",
        Params(source.at, sink.at, channel, source.channels, source.frames, history),
        state_words=length,
        output=sink,
        bounds={"bits of the input": (1 << source.bound.bit_length()) - 1},
        summary=f"channel {channel}, {length / source.rate_hz:.2f} s to {PEAK_BITS + 1} bits",
    )
    return sink


def unscaled_bound(source: Signal) -> int:
    """The bound of a window's value once the gain is undone, which rounds it down."""
    return source.bound + (source.bound >> PEAK_BITS - 1) + 1
