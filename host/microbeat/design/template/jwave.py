"""The height and slope of each beat's J wave."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: jwave
_LONGEST_WAIT_S = 3.3
_LONGEST_FRAME_US = 50000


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


# End of declared


def design(builder: Builder, options: Options) -> Table:
    marks = builder.table()
    source = builder.signal("signal")
    (detector,) = (step for step in builder.steps if step.output is marks)
    if detector.stage != "template":
        raise options.error("its input must be a `template`")
    if source.channels != builder.channels or source.frame_us > _LONGEST_FRAME_US:
        raise options.error("`signal` must have all the channels, at 20 Hz or more")
    if detector.params.channels > source.channels:
        raise options.error("its `template` has more channels than `signal`")
    reach = max(1, round(options.number("reach_s") * source.rate_hz))
    delay_us = round(1e6 * source.delay_s(options.number("centre_hz")))
    memory = round(_LONGEST_WAIT_S * source.rate_hz) + reach
    sink = builder.new_table(marks.capacity)
    layout = (source.at, marks.at, sink.at, source.channels, source.frames)
    builder.add(
        "jwave",
        Params(*layout, source.frame_us, delay_us, reach, memory),
        output=sink,
    )
    return sink
