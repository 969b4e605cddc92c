"""The fiducial points of each pulse."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins import wave_rows
from microbeat.plan import Signal, Table

# Declared: upstroke
_WINDOW_VALUES = 2
_WAVE_WORDS = 8
_PLACE_S = 0.05
_RISE_WIDTH_S = 0.035
_BRIEFEST_RISE_S = 0.06
_LONGEST_LEAD_S = 0.2
_LONGEST_CLIMB_S = 0.28


class Params(NamedTuple):
    window: int
    peaks: int
    sink: int
    near: int
    frame_us: int
    oldest_us: int
    slope_gain: int
    before: int
    after: int
    briefest: int


# End of declared


def delay_s(signal: Signal) -> float:
    """How much later the middle of a rise comes after the filters."""
    times_s, slope = wave_rows.filtered_bump(signal, _RISE_WIDTH_S, differentiate=False)
    return float(times_s[slope > slope.max() / 2].mean())


def _frames(signal: Signal) -> tuple[int, ...]:
    spans_s = (_PLACE_S, _LONGEST_LEAD_S, _LONGEST_CLIMB_S)
    return tuple(round(span_s * signal.rate_hz) for span_s in spans_s)


def margins(signal: Signal) -> tuple[int, int]:
    """How many frames of the window it reads before and after a peak."""
    near, before, after = _frames(signal)
    return near + before + 1, near + after + 1


def add(builder: Builder, signal: Signal, window: Table, peaks: Table) -> Table:
    sink = builder.new_table(peaks.capacity, _WAVE_WORDS)
    length = window.width - _WINDOW_VALUES
    near, before, after = _frames(signal)
    oldest_us = length * signal.frame_us + round(1e6 * delay_s(signal))
    timing = (signal.frame_us, oldest_us, wave_rows.slope_gain(signal))
    briefest = round(256 * _BRIEFEST_RISE_S * signal.rate_hz)
    builder.add(
        "upstroke",
        Params(window.at, peaks.at, sink.at, near, *timing, before, after, briefest),
        output=sink,
        summary=f"times less {1000 * delay_s(signal):.1f} ms of filter delay",
    )
    return sink
