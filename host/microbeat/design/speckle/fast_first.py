"""Puts the livelier of two channels first."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: fast_first


class Params(NamedTuple):
    source: int
    sink: int
    frames: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    sink = builder.new_signal(source)
    builder.add("fast_first", Params(source.at, sink.at, source.frames), output=sink)
    return sink
