"""Quality, intervals and state of one site's path."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: pulse_quality


class Params(NamedTuple):
    source: int
    sink: int
    hop_us: int
    channel: int
    decided_us: int


# End of declared


def add(builder: Builder, beats: Table, channel: int, decided_us: int) -> Table:
    sink = builder.new_table(beats.capacity)
    builder.add(
        "pulse_quality",
        Params(beats.at, sink.at, builder.hop_us, channel, decided_us),
        output=sink,
        summary="quality, intervals and state",
    )
    return sink
