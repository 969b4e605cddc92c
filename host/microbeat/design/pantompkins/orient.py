"""Any pulse signal as an upright derivative."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins import gain
from microbeat.plan import Signal, Table

# Declared: orient
_WINDOW_VALUES = 2
_SENSOR_AUTO = 0
_SENSOR_WAVE = 1
_SENSOR_DERIVATIVE = 2
_BLOCK_S = 1.75
_MEMORY_S = 0.128


class Params(NamedTuple):
    source: int
    sink: int
    length: int
    frames: int
    block_hops: int
    leak: int
    sensor: int


# End of declared


_SENSORS = {"auto": _SENSOR_AUTO, "wave": _SENSOR_WAVE, "derivative": _SENSOR_DERIVATIVE}


def add(builder: Builder, signal: Signal, window: Table, sensor: str) -> Table:
    sink = builder.new_table(1, window.width)
    length = window.width - _WINDOW_VALUES
    block_hops = math.ceil(_BLOCK_S / builder.hop_s)
    leak = round(256 / (_MEMORY_S * signal.rate_hz))
    builder.add(
        "orient",
        Params(window.at, sink.at, length, signal.frames, block_hops, leak, _SENSORS[sensor]),
        output=sink,
        bounds={"range": 5 * gain.unscaled_bound(signal)},
        summary="polarity" + (", and wave or derivative" if sensor == "auto" else ""),
    )
    return sink
