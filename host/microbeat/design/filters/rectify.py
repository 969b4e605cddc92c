"""Half-wave and full-wave rectifiers."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: rectify


class Params(NamedTuple):
    source: int
    sink: int
    words: int
    halves: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    halves = options.choice("wave") == "half"
    sink = builder.new_signal(source, channels=source.channels * (1 + halves))
    builder.add(
        "rectify",
        Params(source.at, sink.at, source.words, halves),
        output=sink,
        summary="half-wave, both polarities" if halves else "full-wave",
    )
    return sink
