"""shared_specs/stages/filters/whiten.md"""

import numpy as np
from numba import njit

from microbeat.design.filters.whiten import Params
from microbeat.reference.bus import Bus, Words

# Declared: whiten
_FIRST_MEMORY_HOPS = 2
_LIMIT = 2047
# End of declared


def run(p: Params, bus: Bus) -> Words:
    forward = backward = bus.signals[p.source]
    by_hop = (bus.hops, p.frames, p.channels)
    for _ in range(p.order):
        delayed = np.concatenate([np.zeros_like(backward[:1]), backward[:-1]])
        cross = _smooth(2 * (forward * delayed).reshape(by_hop).sum(axis=1), p.memory_hops)
        power = (forward**2 + delayed**2).reshape(by_hop).sum(axis=1) + p.floor
        power = _smooth(power, p.memory_hops)
        bus.hold(delayed=delayed, cross=cross, power=power)
        reflection = cross // ((power >> 8) + 1)
        # A hop is filtered with what the hops before it taught.
        reflection = np.concatenate([np.zeros_like(reflection[:1]), reflection[:-1]])
        k = np.repeat(reflection.clip(-256, 256), p.frames, axis=0)
        forward, backward = (
            (forward - (k * delayed + 128 >> 8)).clip(-_LIMIT - 1, _LIMIT),
            (delayed - (k * forward + 128 >> 8)).clip(-_LIMIT - 1, _LIMIT),
        )
    return forward


@njit(cache=True)
def _smooth(values: Words, memory: int) -> Words:
    means = np.empty_like(values)
    for channel in range(values.shape[1]):
        mean = 0
        for hop in range(len(values)):
            mean += (values[hop, channel] - mean) // min(memory, hop // 2 + _FIRST_MEMORY_HOPS)
            means[hop, channel] = mean
    return means
