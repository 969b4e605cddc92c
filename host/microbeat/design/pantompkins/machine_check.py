"""No intervals from a machine or from hum."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import WORD_LIMIT, Signal, Table

# Declared: machine_check
_BUSTLE_S = 1.5


class Params(NamedTuple):
    source: int
    sink: int
    signal: int
    channel: int
    channels: int
    frames: int
    frame_bits: int
    memory_bits: int


# End of declared


def add(builder: Builder, marks: Table, signal: Signal, channel: int, test_hum: bool) -> Table:
    sink = builder.new_table(marks.capacity)
    params = Params(
        marks.at,
        sink.at,
        signal.at if test_hum else 0,
        channel,
        signal.channels,
        signal.frames,
        frame_bits=(signal.bound * signal.frames // WORD_LIMIT).bit_length(),
        memory_bits=min(round(math.log2(builder.hops(_BUSTLE_S))), 8),
    )
    summary = "no rate from a machine" + " or from hum" * test_hum
    builder.add("machine_check", params, output=sink, summary=summary)
    return sink
