"""The height and slope of each beat's J wave."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

_LONGEST_WAIT_S = 3.3


class Params(NamedTuple):
    source: int
    marks: int
    sink: int
    channels: int
    frames: int
    frame_us: int
    delay_us: int
    reach: int
    memory: int


def design(builder: Builder, options: Options) -> Table:
    marks = builder.table()
    source = builder.signal("signal")
    if not any(step.output is marks and step.stage == "template" for step in builder.steps):
        raise options.error("its input must be a `template`")
    if source.channels != builder.channels or source.frame_us > 50_000:
        raise options.error("`signal` must have all the channels, at 20 Hz or more")
    reach = max(1, round(options.number("reach_s", 0.02, 0.3, 0.08) * source.rate_hz))
    delay_us = round(1e6 * source.delay_s(options.number("centre_hz", 1, 50)))
    memory = round(_LONGEST_WAIT_S * source.rate_hz) + reach
    sink = builder.new_table(marks.capacity)
    layout = (source.at, marks.at, sink.at, source.channels, source.frames)
    builder.add(
        "jwave",
        Params(*layout, source.frame_us, delay_us, reach, memory),
        state_words=3 + memory,
        output=sink,
        bounds={
            "amplitude": 2 * source.bound,
            "slope": 100 * (2 * source.bound // (source.frame_us // 100) + 1),
            "age": 10**7,
        },
    )
    return sink
