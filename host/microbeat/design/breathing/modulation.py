"""How breathing modulates a pulse, as three even series."""

import math
from typing import NamedTuple

from microbeat.design.breathing import resonator_bank
from microbeat.design.builder import Builder
from microbeat.design.filters.resample import slowed
from microbeat.options import Options
from microbeat.plan import Signal, Table

# Declared: modulation
_SERIES_WORDS = 6
_WORKING_RATE_HZ = 20
_LEAST_RATE_HZ = 10
_MOST_RATE_HZ = 120
_HISTORY_S = 5.0
_DELAY_AT_HZ = 0.25
_CAPACITY = 16


class Params(NamedTuple):
    source: int
    beats: int
    sink: int
    channels: int
    frames: int
    frame_us: int
    hop_us: int
    delay_us: int
    history: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    beats = builder.table("beats")
    series = add(builder, pulse_wave(builder, options), beats, _HISTORY_S)
    return resonator_bank.add(builder, series)


def pulse_wave(builder: Builder, options: Options) -> Signal:
    source = slowed(builder, builder.signal(), _WORKING_RATE_HZ)
    if not _LEAST_RATE_HZ <= source.rate_hz <= _MOST_RATE_HZ:
        raise options.error(
            f"it needs an input that a whole factor brings to between {_LEAST_RATE_HZ} and "
            f"{_MOST_RATE_HZ} Hz, not {source.rate_hz:.4g} Hz"
        )
    return source


def delay_us(source: Signal) -> int:
    return round(1e6 * source.delay_s(_DELAY_AT_HZ))


def add(
    builder: Builder, source: Signal, beats: Table, history_s: float, back_frames: int = 0
) -> Table:
    """The baseline's window ends `back_frames` before each beat."""
    sink = builder.new_table(_CAPACITY, _SERIES_WORDS)
    builder.add(
        "modulation",
        Params(
            source.at,
            beats.at,
            sink.at,
            source.channels,
            source.frames,
            source.frame_us,
            builder.hop_us,
            delay_us(source) - back_frames * source.frame_us,
            math.ceil(history_s * source.rate_hz) + back_frames,
        ),
        output=sink,
        summary="rate, height and baseline at 4 Hz",
    )
    return sink
