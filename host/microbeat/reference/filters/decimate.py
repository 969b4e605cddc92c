"""Decimation, of shared_specs/stages/filters/resample.md."""

import numpy as np

from microbeat.design.filters.decimate import Params
from microbeat.reference.bus import Bus, Words


def run(p: Params, bus: Bus) -> Words:
    groups = bus.signals[p.source].reshape(-1, p.factor, p.channels)
    total = np.zeros((len(groups), p.channels), np.int64)
    falling = np.zeros_like(total)
    for position in range(p.factor):
        total += groups[:, position] >> p.drop_bits
        falling += total >> p.fold_bits
    rising = (total * p.factor >> p.fold_bits) - falling
    bus.hold(rising=rising)
    falling[1:] += rising[:-1]
    return falling << p.left_bits >> p.right_bits
