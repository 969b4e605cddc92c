"""Counts a breath with two humps once.

No profile names this step; `breath` adds it.
"""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

# Declared: breath_fold


class Params(NamedTuple):
    source: int
    turns: int
    band: int
    sink: int
    channels: int
    frames: int
    hop_us: int


# End of declared


def add(builder: Builder, source: Table, turns: Table, band: Signal) -> Table:
    sink = builder.new_table(source.capacity)
    streams = (source.at, turns.at, band.at, sink.at)
    builder.add(
        "breath_fold", Params(*streams, band.channels, band.frames, builder.hop_us), output=sink
    )
    return sink
