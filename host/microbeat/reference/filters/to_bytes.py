"""The second step of shared_specs/stages/filters/to_bytes.md."""

import numpy as np

from microbeat.design.filters.to_bytes import Params
from microbeat.reference.bus import OK, Bus, Words

# Declared: to_bytes
_BYTE = 127
_USUAL_LEVEL = 20
# End of declared


def run(p: Params, bus: Bus) -> Words:
    loudness = bus.tables[p.loudness]
    signal = bus.signals[p.source].reshape(bus.hops, p.frames, p.channels)
    unit = loudness.rows[:, None, :] // _USUAL_LEVEL + 1
    scaled = ((signal + (unit >> 1)) // unit).clip(-_BYTE, _BYTE)
    return np.where(loudness.state[:, None, None] == OK, scaled, 0).reshape(-1, p.channels)
