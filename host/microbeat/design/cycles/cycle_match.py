"""Matching an averaged cycle on two signals."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.cycles.nearest_candidate import candidates
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.design.filters.to_bytes import BYTE, bytes_input
from microbeat.options import Options
from microbeat.plan import Table

MAX_TAPS = 128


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


def design(builder: Builder, options: Options) -> Table:
    source = bytes_input(builder, options)
    standard = standard_input(builder, options, source)
    taps = round(options.number("template_s", 0.1, 30) * source.rate_hz)
    if not 8 <= taps <= MAX_TAPS:
        raise options.error(f"its template has {taps} frames, but needs 8 to {MAX_TAPS}")
    learning = round(options.number("learning_s", 1, 60) * source.rate_hz)
    history = max(learning, 2 * standard.longest + taps) + source.frames + 4
    threshold = round(4096 * options.number("threshold", 0.05, 0.95, 0.4))
    least_evidence = round(4096 * options.number("least_evidence", 0, 2, 1.15))
    least_cycles = options.whole("least_cycles", 1, 8, 3)
    delay_us = round(1e6 * source.delay_s(options.number("delay_at_hz", 0.01, source.rate_hz / 2)))
    behind = taps - 2 * taps // 5 + 1
    sink = candidates(builder, source.frames, delay_us + (behind + 1) * source.frame_us)
    streams = (source.at, sink.at, source.loudness.at, standard.at)
    timing = (source.channels, source.frames, source.frame_us, delay_us)
    lengths = (taps, history, learning, 2 * learning)
    builder.add(
        "cycle_match",
        Params(*streams, *timing, *lengths, threshold, least_evidence, least_cycles),
        state_words=14,
        output=sink,
        bounds={
            "energy": 2 * taps * BYTE**2 << 8,
            "trial root, squared": (2**15 - 1) ** 2,
            "age": sink.horizon_us + builder.hop_us,
            "fraction of a frame": 128 * source.frame_us,
            "history": source.channels * history + 2 * taps,
        },
        summary=f"template of up to {taps} frames",
    )
    return sink
