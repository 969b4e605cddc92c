"""Any pulse signal as an upright derivative."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins import gain
from microbeat.plan import Signal, Table

SENSORS = ("auto", "wave", "derivative")
_BLOCK_S = 1.75  # Holds a beat at 35 a minute.
_MEMORY_S = 0.128
_STATE_WORDS = 15


class Params(NamedTuple):
    source: int
    sink: int
    length: int
    frames: int
    block_hops: int
    leak: int
    sensor: int


def add(builder: Builder, signal: Signal, window: Table, sensor: str) -> Table:
    sink = builder.new_table(1, window.width)
    length = window.width - gain.VALUES
    block_hops = math.ceil(_BLOCK_S / builder.hop_s)
    leak = round(256 / (_MEMORY_S * signal.rate_hz))
    builder.add(
        "orient",
        Params(window.at, sink.at, length, signal.frames, block_hops, leak, SENSORS.index(sensor)),
        state_words=_STATE_WORDS,
        output=sink,
        bounds={
            "range": 5 * gain.unscaled_bound(signal),
            "vote": 1 << 28,
            "sum of the window": length << gain.PEAK_BITS,
        },
        summary="polarity" + (", and wave or derivative" if sensor == "auto" else ""),
    )
    return sink
