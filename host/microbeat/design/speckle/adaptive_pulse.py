"""Pulses above a falling threshold."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.cycles.nearest_candidate import candidates
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.options import Options
from microbeat.plan import Table

LONG_AGO = 8192
_MAX_INPUT = 2**15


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


def design(builder: Builder, options: Options) -> Table:
    source = builder.signal()
    standard = standard_input(builder, options)
    if source.bound > _MAX_INPUT or (source.channels, source.frames) != (1, standard.source.frames):
        raise options.error("its `input` must be a stage of kind `hamming`, at `standard`'s rate")
    refractory = max(2, int(options.number("refractory_s", 0.05, 2, 0.3) * source.rate_hz))
    floor = round(256 * options.number("floor", 0, 1, 0.1))
    least_coefficient = round(1024 * options.number("least_coefficient", 0, 1, 0.35))
    learning = builder.hops(options.number("learning_s", 1, 60, 5))
    delay_us = round(1e6 * source.delay_s(options.number("delay_at_hz", 0.01, source.rate_hz / 2)))
    sink = candidates(builder, source.frames, delay_us + 2 * source.frame_us)
    streams = (source.at, sink.at, standard.source.loudness.at, standard.at)
    timing = (source.frames, source.frame_us, delay_us, refractory)
    builder.add(
        "adaptive_pulse",
        Params(*streams, *timing, floor, least_coefficient, learning, 2 * learning),
        state_words=6,
        output=sink,
        bounds={
            "threshold": _MAX_INPUT * LONG_AGO,
            "age": sink.horizon_us + builder.hop_us,
            "fraction of a frame": 128 * source.frame_us,
        },
        summary=f"refractory for {refractory} frames",
    )
    return sink
