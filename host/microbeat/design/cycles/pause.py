"""Apnoeas beside a breath detector that knows none."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: pause
_DELAY_AT_HZ = 0.25


class Params(NamedTuple):
    source: int
    sink: int
    wave: int
    beats: int
    channels: int
    frames: int
    hop_us: int
    window: int
    memory: int
    late_us: int
    lag_us: int
    longest_us: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    source = builder.table()
    wave = builder.signal("wave")
    beats = builder.table("beats")
    window = builder.hops(options.number("window_s"))
    memory = builder.hops(options.number("memory_s"))
    late_us = window * builder.hop_us + round(1e6 * options.number("settle_s"))
    longest_us = round(1e6 * options.number("longest_apnoea_s"))
    lag_us = round(1e6 * wave.delay_s(_DELAY_AT_HZ))
    if prompt := options.flag("pauses"):
        longest_us = -longest_us
    sink = builder.new_table(source.capacity + 1 + prompt)
    streams = (source.at, sink.at, wave.at, beats.at)
    shape = (wave.channels, wave.frames, builder.hop_us, window, memory)
    builder.add(
        "pause",
        Params(*streams, *shape, late_us, lag_us, longest_us),
        output=sink,
    )
    return sink
