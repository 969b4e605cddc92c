"""Apnoeas beside a breath detector that knows none."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

LONG_AGO_US = 2**28
MAX_CHANGE = 2**23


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


def design(builder: Builder, options: Options) -> Table:
    source = builder.table()
    wave = builder.signal("wave")
    beats = builder.table("beats")
    window = builder.hops(options.number("window_s", 0.5, 8, 2.5))
    memory = builder.hops(options.number("memory_s", 5, 120, 20))
    late_us = window * builder.hop_us + round(1e6 * options.number("settle_s", 0, 5, 2))
    longest_us = round(1e6 * options.number("longest_apnoea_s", 10, 120, 110))
    lag_us = round(1e6 * wave.delay_s(0.25))
    sink = builder.new_table(source.capacity + 1)
    streams = (source.at, sink.at, wave.at, beats.at)
    shape = (wave.channels, wave.frames, builder.hop_us, window, memory)
    builder.add(
        "pause",
        Params(*streams, *shape, late_us, lag_us, longest_us),
        state_words=7 + wave.channels + window,
        output=sink,
        bounds={
            "change": 2 * wave.bound,
            "activity": 4 * MAX_CHANGE * wave.channels,
            "age": 2 * LONG_AGO_US + abs(lag_us),
        },
    )
    return sink
