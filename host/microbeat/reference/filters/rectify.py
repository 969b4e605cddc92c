"""shared_specs/stages/filters/rectify.md"""

import numpy as np

from microbeat.design.filters.rectify import Params
from microbeat.reference.bus import Bus, Words


def run(p: Params, bus: Bus) -> Words:
    signal = bus.signals[p.source]
    if not p.halves:
        return np.abs(signal)
    return np.stack([signal, -signal], axis=2).clip(min=0).reshape(len(signal), -1)
