"""Each beat's J wave, and the tests for machines and steps."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: beat_size
_FORGET_S = 30
_MOST_CHANNELS = 8
_LONGEST_WAIT_S = 3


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
    forget_hops: int
    machines: int
    steps: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    marks = builder.table()
    source = builder.signal("signal")
    (detector,) = (step for step in builder.steps if step.output is marks)
    if detector.stage not in ("tracker", "nearest"):
        raise options.error("its input must be a `tracker`, or a `nearest`")
    named = detector.params.channels if detector.stage == "tracker" else 1
    if not named <= source.channels <= _MOST_CHANNELS:
        raise options.error(
            f"`signal` must have the tracker's channels, and at most {_MOST_CHANNELS}"
        )
    reach = max(1, round(options.number("reach_s") * source.rate_hz))
    sink = builder.new_table(marks.capacity)
    params = Params(
        source.at,
        marks.at,
        sink.at,
        source.channels,
        source.frames,
        source.frame_us,
        delay_us=round(1e6 * source.delay_s(options.number("centre_hz"))),
        reach=reach,
        memory=round(_LONGEST_WAIT_S * source.rate_hz) + reach,
        forget_hops=builder.hops(_FORGET_S),
        machines=int(options.flag("machines")),
        steps=int(options.flag("steps")),
    )
    builder.add("beat_size", params, output=sink)
    return sink
