"""Decimation, of shared_specs/stages/filters/resample.md."""

import numpy as np
from numba import njit

from microbeat.design.filters.decimate import Params
from microbeat.reference.bus import Bus, Words


def run(p: Params, bus: Bus) -> Words:
    groups = bus.signals[p.source].reshape(-1, p.factor, p.channels)
    output, rising = np.empty((2, len(groups), p.channels), np.int64)
    _weigh(p, groups, output, rising)
    bus.hold(rising=rising)
    return output


@njit(cache=True)
def _weigh(p: Params, groups: Words, output: Words, rising: Words) -> None:
    """Each group under a falling ramp, and the group before it under a rising one."""
    for channel in range(p.channels):
        before = 0
        for n in range(len(groups)):
            total = falling = 0
            for position in range(p.factor):
                total += groups[n, position, channel] >> p.drop_bits
                falling += total >> p.fold_bits
            output[n, channel] = falling + before << p.left_bits >> p.right_bits
            rising[n, channel] = before = (total * p.factor >> p.fold_bits) - falling
