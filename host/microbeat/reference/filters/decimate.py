"""Decimation, of shared_specs/stages/filters/resample.md."""

import numpy as np
from numba import njit

from microbeat.design.filters.decimate import Params
from microbeat.reference.bus import Bus, Words


def run(p: Params, bus: Bus) -> Words:
    groups = bus.signals[p.source].reshape(-1, p.factor, p.channels)
    output = np.empty((len(groups), p.channels), np.int64)
    bus.hold(rising=_weigh(p, groups, output))
    return output


@njit(cache=True)
def _weigh(p: Params, groups: Words, output: Words) -> tuple[int, int]:
    """Each group under a falling ramp, and the group before it under a rising one.

    Returns the extremes of the rising ramp's sum.
    """
    least = most = 0
    for channel in range(p.channels):
        rising = 0
        for n in range(len(groups)):
            total = falling = 0
            for position in range(p.factor):
                total += groups[n, position, channel] >> p.drop_bits
                falling += total >> p.fold_bits
            output[n, channel] = falling + rising << p.left_bits >> p.right_bits
            rising = (total * p.factor >> p.fold_bits) - falling
            least, most = min(least, rising), max(most, rising)
    return least, most
