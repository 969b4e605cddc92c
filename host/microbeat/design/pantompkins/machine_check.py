"""No intervals from a machine, hum or footsteps."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import WORD_LIMIT, Signal, Table

# Declared: machine_check
_JITTER_US_BY_WAVE = [7000, 2000]
_SWING_BY_WAVE = [36, 52]
_KNOCK_HZ = 100
_GROWTH_EIGHTHS_BY_WAVE = [8, 1]
_BUSTLE_S = 1.5


class Params(NamedTuple):
    source: int
    sink: int
    signal: int
    waves: int
    channel: int
    channels: int
    frames: int
    hop_us: int
    jitter_us: int
    swing: int
    knock_slack: int
    growth_eighths: int
    frame_bits: int
    memory_bits: int


# End of declared


def add(
    builder: Builder, marks: Table, waves: Table, signal: Signal, channel: int, is_pulse: bool
) -> Table:
    """A pulse needs no test for hum, which `orient` and `upstroke` see."""
    sink = builder.new_table(marks.capacity)
    params = Params(
        marks.at,
        sink.at,
        0 if is_pulse else signal.at,
        0 if is_pulse else waves.at,
        channel,
        signal.channels,
        signal.frames,
        builder.hop_us,
        jitter_us=_JITTER_US_BY_WAVE[is_pulse],
        swing=_SWING_BY_WAVE[is_pulse],
        knock_slack=max(round(is_pulse * (_KNOCK_HZ / builder.rate_hz) ** 2), 1),
        growth_eighths=_GROWTH_EIGHTHS_BY_WAVE[is_pulse],
        frame_bits=(signal.bound * signal.frames // WORD_LIMIT).bit_length(),
        memory_bits=min(round(math.log2(builder.hops(_BUSTLE_S))), 8),
    )
    builder.add(
        "machine_check", params, output=sink, summary="no rate from machines, hum or footsteps"
    )
    return sink
