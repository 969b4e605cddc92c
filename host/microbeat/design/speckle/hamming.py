"""Smoothing by a Hamming window that fits the heart."""

from typing import NamedTuple

import numpy as np

from microbeat.design.builder import Builder
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.design.filters.to_bytes import BYTE, bytes_input
from microbeat.options import Options
from microbeat.plan import Signal

FRACTION_BITS = 8
_MAX_TAPS = 255


class Params(NamedTuple):
    source: int
    sink: int
    standard: int
    frames: int
    taps: int
    window: tuple[int, ...]


def design(builder: Builder, options: Options) -> Signal:
    source = bytes_input(builder, options)
    if source.channels != 1:
        raise options.error("it takes one channel: `select` one first")
    taps = round(options.number("length_s", 0.05, 10, 1) * source.rate_hz) | 1
    if not 5 <= taps <= _MAX_TAPS:
        raise options.error(f"its window has {taps} frames, but needs 5 to {_MAX_TAPS}")
    standard = standard_input(builder, options, source).at if "standard" in options else 0
    window = tuple(np.rint(BYTE * np.hamming(taps)).astype(int).tolist())
    delay_s = source.fixed_delay_s + taps // 2 / source.rate_hz
    sink = builder.new_signal(source.plain(), bound=BYTE << FRACTION_BITS, fixed_delay_s=delay_s)
    builder.add(
        "hamming",
        Params(source.at, sink.at, standard, source.frames, taps, window),
        state_words=1,
        output=sink,
        bounds={"sum": BYTE * sum(window) << FRACTION_BITS},
        summary=f"up to {taps} taps",
    )
    return sink
