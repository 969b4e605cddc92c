"""Smoothing by a Hamming window that fits the heart."""

from typing import NamedTuple

import numpy as np

from microbeat.design.builder import Builder
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.design.filters.to_bytes import bytes_input
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: hamming
_BYTE = 127
_LEAST_TAPS = 5
_MOST_TAPS = 255
_FRACTION_BITS = 8


class Params(NamedTuple):
    source: int
    sink: int
    standard: int
    frames: int
    taps: int
    window: tuple[int, ...]


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = bytes_input(builder)
    taps = round(options.number("length_s") * source.rate_hz) | 1
    if not _LEAST_TAPS <= taps <= _MOST_TAPS:
        raise options.error(
            f"its window has {taps} frames, but needs {_LEAST_TAPS} to {_MOST_TAPS}"
        )
    standard = standard_input(builder, options, source).at if "standard" in options else 0
    window = tuple(np.rint(_BYTE * np.hamming(taps)).astype(int).tolist())
    delay_s = source.fixed_delay_s + taps // 2 / source.rate_hz
    sink = builder.new_signal(source.plain(), bound=_BYTE << _FRACTION_BITS, fixed_delay_s=delay_s)
    builder.add(
        "hamming",
        Params(source.at, sink.at, standard, source.frames, taps, window),
        output=sink,
        summary=f"up to {taps} taps",
    )
    return sink
