"""Half-wave and full-wave rectifiers."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal


class Params(NamedTuple):
    source: int
    sink: int
    words: int
    halves: int


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    halves = options.choice("wave", ("half", "full"), "half") == "half"
    sink = builder.new_signal(source, channels=source.channels * (1 + halves))
    builder.add(
        "rectify",
        Params(source.at, sink.at, source.words, halves),
        state_words=0,
        output=sink,
        bounds={"output": sink.bound},
        summary="half-wave, both polarities" if halves else "full-wave",
    )
    return sink
