"""No rate while each cycle holds two beats."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: twin_check
_APART_S = 0.42
_HISTORY_S = 4


class Params(NamedTuple):
    source: int
    sink: int
    signal: int
    channels: int
    frames: int
    frame_us: int
    apart: int
    history: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    source, signal = builder.table(), builder.signal("signal")
    sink = builder.new_table(source.capacity)
    shape = (signal.channels, signal.frames, signal.frame_us)
    spans = (round(span_s * signal.rate_hz) for span_s in (_APART_S, _HISTORY_S))
    builder.add("twin_check", Params(source.at, sink.at, signal.at, *shape, *spans), output=sink)
    return sink
