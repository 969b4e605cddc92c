"""The second step of shared_specs/stages/filters/to_bytes.md."""

import numpy as np

from microbeat.design.filters.to_bytes import BYTE, Params
from microbeat.reference.bus import OK, Bus, Words


def run(p: Params, bus: Bus) -> Words:
    loudness = bus.tables[p.loudness]
    signal = bus.signals[p.source].reshape(bus.hops, p.frames, p.channels)
    unit = loudness.rows[:, None, :] // 20 + 1
    scaled = ((signal + (unit >> 1)) // unit).clip(-BYTE, BYTE)
    return np.where(loudness.state[:, None, None] == OK, scaled, 0).reshape(-1, p.channels)
