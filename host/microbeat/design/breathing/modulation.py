"""How breathing modulates a pulse, as three even series."""

import math
from typing import NamedTuple

from microbeat.design.breathing import resonator_bank
from microbeat.design.breathing.breath import slowed
from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

CAPACITY = 16
LONGEST_BEAT_US = 2_000_000
LONG_AGO_US = 2**28
RAIL = 2**26
CHANGE_RAIL = 2**23

_RATE_HZ = 20
_MOST_RATE_HZ = 120
_HISTORY_S = 5.0
_STATE_WORDS = 18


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


def design(builder: Builder, options: Options) -> Table:
    beats = builder.table("beats")
    source = slowed(builder, builder.signal(), _RATE_HZ)
    if not _RATE_HZ / 2 <= source.rate_hz <= _MOST_RATE_HZ:
        raise options.error(
            f"it needs an input that a whole factor brings to between {_RATE_HZ // 2} and "
            f"{_MOST_RATE_HZ} Hz, not {source.rate_hz:.4g} Hz"
        )
    history = math.ceil(_HISTORY_S * source.rate_hz)
    weight = 64 * LONGEST_BEAT_US // source.frame_us + 1
    sink = builder.new_table(CAPACITY, resonator_bank.ROW_WORDS)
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
            round(1e6 * source.delay_s(0.25)),
            history,
        ),
        state_words=_STATE_WORDS + history,
        output=sink,
        bounds={
            "age in 64ths of a frame": 64 * (history * source.frame_us + LONGEST_BEAT_US),
            "high sum": ((source.bound >> 12) + 1) * weight,
            "low sum": 2 * 4096 * weight,
            "change": 4 * source.bound,
            "level": 65 * CHANGE_RAIL,
            "age": LONG_AGO_US + builder.hop_us,
        },
        summary="rate, height and baseline at 4 Hz",
    )
    return resonator_bank.add(builder, sink)
