"""Any pulse signal as an upright derivative: shared_specs/stages/orient.md."""

import math
from typing import NamedTuple

from microbeat.design import gain
from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

SENSORS = ("auto", "wave", "derivative")
_BLOCK_S = 1.75  # Holds a beat at 35 a minute.
_STATE_WORDS = 12


class Params(NamedTuple):
    source: int
    sink: int
    length: int
    frames: int
    block_hops: int
    sensor: int


def add(builder: Builder, signal: Signal, window: Table, sensor: str) -> Table:
    sink = builder.new_table(1, window.width)
    length = window.width - gain.VALUES
    block_hops = math.ceil(_BLOCK_S / builder.hop_s)
    builder.add(
        "orient",
        Params(window.at, sink.at, length, signal.frames, block_hops, SENSORS.index(sensor)),
        state_words=_STATE_WORDS,
        output=sink,
        bounds={
            "range of the derivative": 4 * gain.unscaled_bound(signal) + 4 * block_hops,
            "sum of a hop": signal.frames << gain.PEAK_BITS,
        },
        summary="polarity" + (", and wave or derivative" if sensor == "auto" else ""),
    )
    return sink
