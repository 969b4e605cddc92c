"""Pulses above a falling threshold."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.cycles.nearest_candidate import candidates, filter_delay_us
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.options import Options
from microbeat.plan import Table

# Declared: adaptive_pulse
_PATIENCE_LEARNINGS = 2
_FULL_COEFFICIENT = 1024
_MOST_INPUT = 32768
_FLOOR_BITS = 8
_LEAST_REFRACTORY = 2


class Params(NamedTuple):
    source: int
    sink: int
    loudness: int
    standard: int
    frames: int
    frame_us: int
    delay_us: int
    refractory: int
    floor: int
    least_coefficient: int
    learning: int
    patience: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    source = builder.signal()
    standard = standard_input(builder, options)
    if source.bound > _MOST_INPUT or source.frames != standard.source.frames:
        raise options.error("its `input` must be a stage of kind `hamming`, at `standard`'s rate")
    refractory = max(_LEAST_REFRACTORY, int(options.number("refractory_s") * source.rate_hz))
    floor = round(2**_FLOOR_BITS * options.number("floor"))
    least_coefficient = round(_FULL_COEFFICIENT * options.number("least_coefficient"))
    learning = builder.hops(options.number("learning_s"))
    delay_us = filter_delay_us(options, source)
    sink = candidates(builder, source.frames, delay_us + 2 * source.frame_us)
    streams = (source.at, sink.at, standard.source.loudness.at, standard.at)
    timing = (source.frames, source.frame_us, delay_us, refractory)
    builder.add(
        "adaptive_pulse",
        Params(
            *streams, *timing, floor, least_coefficient, learning, _PATIENCE_LEARNINGS * learning
        ),
        output=sink,
        summary=f"refractory for {refractory} frames",
    )
    return sink
