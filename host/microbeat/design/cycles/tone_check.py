"""No rate from steady tones."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: tone_check


class Params(NamedTuple):
    source: int
    sink: int
    signal: int
    channels: int
    frames: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    source, signal = builder.table(), builder.signal("signal")
    sink = builder.new_table(source.capacity)
    params = Params(source.at, sink.at, signal.at, signal.channels, signal.frames)
    builder.add("tone_check", params, output=sink)
    return sink
