"""The turning points of a breathing signal.

No profile names this step; `breath` adds it.
"""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

LANES = 4
"""Of each channel: as it is, smoothed, smoothed twice, and sharpened."""
TWICE_SMOOTHED = 2
ROW_WORDS = 8
AGE_US, INTERVAL_US, LEG_US, SWING, LANE, ROLE, MERIT, USUAL_US = range(ROW_WORDS)
DOUBTED, TROUGH, PEAK = range(3)
RAIL = 2**26
ROUGHNESS_RAIL = 2**25
LONG_AGO_US = 2**27

_SMOOTHING_S = 1.06
_LEAST_SWING_COUNTS = 0.75
_HANDICAP_A_DOUBLING = 18
_SHARED_WORDS, _CHANNEL_WORDS, _LANE_WORDS = 8, 10, 20


class Params(NamedTuple):
    source: int
    unfiltered: int
    sink: int
    channels: int
    frames: int
    frame_us: int
    smoothing: int
    least_swing: int
    clean_ratio: int
    start_merit: int
    handicap: int


def add(
    builder: Builder, source: Signal, unfiltered: Signal, start_merit: int
) -> tuple[Table, Params]:
    # At most one turn a frame is handed on.
    sink = builder.new_table(source.frames, ROW_WORDS)
    # A random walk's second differences grow with the root of the frame period.
    clean_ratio = min(30, round(14 * math.sqrt(source.rate_hz / 8)))
    params = Params(
        source.at,
        unfiltered.at,
        sink.at,
        source.channels,
        source.frames,
        source.frame_us,
        smoothing=max(1, round(_SMOOTHING_S * source.rate_hz)),
        least_swing=max(4, round(_LEAST_SWING_COUNTS * source.units_per_count)),
        clean_ratio=clean_ratio,
        start_merit=start_merit,
        # Noise looks most regular when smoothed twice, and each channel is one more chance for it.
        handicap=round(_HANDICAP_A_DOUBLING * math.log2(source.channels)),
    )
    builder.add(
        "turns",
        params,
        state_words=_SHARED_WORDS + source.channels * (_CHANNEL_WORDS + LANES * _LANE_WORDS),
        output=sink,
        bounds={
            "second difference": 4 * unfiltered.bound,
            "roughness": 16 * ROUGHNESS_RAIL + 16,
            "clean swing": (ROUGHNESS_RAIL + 2) * clean_ratio,
            "mismatch": 2**30 - 256,
            "two slopes": 8 * RAIL,
            "three swings": 12 * RAIL,
            "interval": 2 * LONG_AGO_US,
            "part of a frame": 384 * source.frame_us,
        },
        summary=f"in {LANES * source.channels} lanes",
    )
    return sink, params
