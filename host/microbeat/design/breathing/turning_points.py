"""The turning points of a breathing signal.

No profile names this step; `breath` adds it.
"""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

# Declared: turning_points
_TURN_WORDS = 8
_LANES = 4
_SMOOTHING_S = 1.06
_LEAST_SWING_COUNTS = 0.75
_LEAST_SWING_UNITS = 4
_USUAL_CLEAN_RATIO = 14
_CLEAN_RATIO_AT_HZ = 8
_MOST_CLEAN_RATIO = 30
_HANDICAP_A_DOUBLING = 18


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


# End of declared


def add(
    builder: Builder, source: Signal, unfiltered: Signal, start_merit: int
) -> tuple[Table, Params]:
    # At most one turn a frame is handed on.
    sink = builder.new_table(source.frames, _TURN_WORDS)
    clean_ratio = round(_USUAL_CLEAN_RATIO * math.sqrt(source.rate_hz / _CLEAN_RATIO_AT_HZ))
    params = Params(
        source.at,
        unfiltered.at,
        sink.at,
        source.channels,
        source.frames,
        source.frame_us,
        smoothing=max(1, round(_SMOOTHING_S * source.rate_hz)),
        least_swing=max(_LEAST_SWING_UNITS, round(_LEAST_SWING_COUNTS * source.units_per_count)),
        clean_ratio=min(clean_ratio, _MOST_CLEAN_RATIO),
        start_merit=start_merit,
        handicap=round(_HANDICAP_A_DOUBLING * math.log2(source.channels)),
    )
    builder.add(
        "turning_points", params, output=sink, summary=f"in {_LANES * source.channels} lanes"
    )
    return sink, params
