"""The time and size of each QRS complex."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins import wave_rows
from microbeat.plan import Signal, Table

# Declared: qrs
_WINDOW_VALUES = 2
_WAVE_WORDS = 8
_PLACE_S = 0.05
_R_WIDTH_S = 0.01
_FADE_LEVELS_PER_S = 128


class Params(NamedTuple):
    window: int
    peaks: int
    sink: int
    near: int
    frame_us: int
    oldest_us: int
    slope_gain: int
    fade: int


# End of declared


def delay_s(signal: Signal) -> float:
    """How long after an R wave's tip the filtered signal has its steepest slope."""
    times_s, slope = wave_rows.filtered_bump(signal, _R_WIDTH_S, differentiate=True)
    return float(times_s[abs(slope).argmax()])


def margin(signal: Signal) -> int:
    """How many frames of the window it reads on either side of a peak."""
    return round(_PLACE_S * signal.rate_hz) + 2


def add(builder: Builder, signal: Signal, window: Table, peaks: Table) -> Table:
    sink = builder.new_table(peaks.capacity, _WAVE_WORDS)
    length = window.width - _WINDOW_VALUES
    params = Params(
        window.at,
        peaks.at,
        sink.at,
        near=round(_PLACE_S * signal.rate_hz),
        frame_us=signal.frame_us,
        oldest_us=length * signal.frame_us + round(1e6 * delay_s(signal)),
        slope_gain=wave_rows.slope_gain(signal),
        fade=round(_FADE_LEVELS_PER_S * builder.hop_s),
    )
    builder.add(
        "qrs",
        params,
        output=sink,
        summary=f"times less {1000 * delay_s(signal):.1f} ms of filter delay",
    )
    return sink
