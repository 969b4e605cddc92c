"""A pause, told while it lasts.

No profile names this step; `breath` adds it.
"""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: breath_pause
_OWN_MARKS = 2


class Params(NamedTuple):
    source: int
    turns: int
    beats: int
    sink: int
    hop_us: int
    longest_apnoea_us: int
    live_swing: int


# End of declared


def add(
    builder: Builder, source: Table, turns: Table, beats_at: int, longest_us: int, live_swing: int
) -> Table:
    sink = builder.new_table(2 * source.capacity + _OWN_MARKS)
    streams = (source.at, turns.at, beats_at, sink.at)
    builder.add(
        "breath_pause", Params(*streams, builder.hop_us, longest_us, live_swing), output=sink
    )
    return sink
