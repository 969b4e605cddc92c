"""Puts the livelier of two channels first."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

MAX_VOTES = 256
MAX_STEP = 2**16


class Params(NamedTuple):
    source: int
    sink: int
    frames: int


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    if source.channels != 2:
        raise options.error(f"it takes 2 channels, not {source.channels}")
    sink = builder.new_signal(source)
    builder.add(
        "fast_first",
        Params(source.at, sink.at, source.frames),
        state_words=3,
        output=sink,
        bounds={"step": 2 * source.bound, "path": 8 * MAX_STEP * source.frames},
    )
    return sink
