"""Matching an averaged cycle on two signals."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.cycles.nearest_candidate import candidates, filter_delay_us
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.design.filters.to_bytes import bytes_input
from microbeat.options import Options
from microbeat.plan import Table

# Declared: cycle_match
_PATIENCE_LEARNINGS = 2
_ANCHOR_FIFTHS = 2
_LEAST_CUTS = 2
_LEAST_TAPS = 8
_MOST_TAPS = 128
_SPARE_FRAMES = 4
_ONE = 4096


class Params(NamedTuple):
    source: int
    sink: int
    loudness: int
    standard: int
    channels: int
    frames: int
    frame_us: int
    delay_us: int
    taps: int
    history: int
    learning: int
    patience: int
    threshold: int
    least_evidence: int
    least_cycles: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    source = bytes_input(builder)
    standard = standard_input(builder, options, source)
    taps = round(options.number("template_s") * source.rate_hz)
    if not _LEAST_TAPS <= taps <= _MOST_TAPS:
        raise options.error(
            f"its template has {taps} frames, but needs {_LEAST_TAPS} to {_MOST_TAPS}"
        )
    learning = round(options.number("learning_s") * source.rate_hz)
    history = max(learning, _LEAST_CUTS * standard.longest + taps) + source.frames + _SPARE_FRAMES
    threshold = round(_ONE * options.number("threshold"))
    least_evidence = round(_ONE * options.number("least_evidence"))
    least_cycles = options.whole("least_cycles")
    delay_us = filter_delay_us(options, source)
    behind = taps - _ANCHOR_FIFTHS * taps // 5 + 1
    sink = candidates(builder, source.frames, delay_us + (behind + 1) * source.frame_us)
    streams = (source.at, sink.at, source.loudness.at, standard.at)
    timing = (source.channels, source.frames, source.frame_us, delay_us)
    lengths = (taps, history, learning, _PATIENCE_LEARNINGS * learning)
    builder.add(
        "cycle_match",
        Params(*streams, *timing, *lengths, threshold, least_evidence, least_cycles),
        output=sink,
        summary=f"template of up to {taps} frames",
    )
    return sink
