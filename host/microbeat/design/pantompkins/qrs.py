"""The time and size of each QRS complex."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins import gain, wave_rows
from microbeat.plan import Signal, Table

_R_WIDTH_S = 0.010
_FADE_LEVELS_PER_S = 128
_STATE_WORDS = 4


class Params(NamedTuple):
    window: int
    peaks: int
    sink: int
    near: int
    frame_us: int
    oldest_us: int
    slope_gain: int
    fade: int


def delay_s(signal: Signal) -> float:
    """How long after an R wave's tip the filtered signal has its steepest slope."""
    times_s, slope = wave_rows.filtered_bump(signal, _R_WIDTH_S, differentiate=True)
    return float(times_s[abs(slope).argmax()])


def margin(signal: Signal) -> int:
    """How many frames of the window it reads on either side of a peak."""
    return round(wave_rows.PLACE_S * signal.rate_hz) + 2


def add(builder: Builder, signal: Signal, window: Table, peaks: Table) -> Table:
    sink = builder.new_table(peaks.capacity, wave_rows.WAVE_WORDS)
    length = window.width - gain.VALUES
    params = Params(
        window.at,
        peaks.at,
        sink.at,
        near=round(wave_rows.PLACE_S * signal.rate_hz),
        frame_us=signal.frame_us,
        oldest_us=length * signal.frame_us + round(1e6 * delay_s(signal)),
        slope_gain=wave_rows.slope_gain(signal),
        fade=round(_FADE_LEVELS_PER_S * builder.hop_s),
    )
    builder.add(
        "qrs",
        params,
        state_words=_STATE_WORDS,
        output=sink,
        bounds={
            "place to microseconds": 256 * length * signal.frame_us,
            "amplitude and slope, gain undone": wave_rows.LARGEST_SIZE,
            "slope": params.slope_gain << gain.PEAK_BITS + 1,
        },
        summary=f"times less {1000 * delay_s(signal):.1f} ms of filter delay",
    )
    return sink
