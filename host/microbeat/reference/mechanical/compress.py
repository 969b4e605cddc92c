"""shared_specs/stages/mechanical/compress.md"""

import numpy as np
from numba import njit

from microbeat.design.mechanical.compress import Params
from microbeat.reference.bus import Bus, Words
from microbeat.reference.mechanical.logarithms import log, share

# Declared: compress
_LEAST_LEVEL = 3
_LIMIT = 127
_TARGET = 24
# End of declared


def run(p: Params, bus: Bus) -> Words:
    wave = bus.signals[p.source]
    size = np.abs(wave)
    means = 4 * size.reshape(bus.hops, p.frames, -1).sum(axis=1) // p.frames
    levels = _levels(log(means.clip(min=4 * _LEAST_LEVEL)), p.memory_hops)
    envelope = _envelopes(size, p.attack)
    bus.hold(envelope=envelope, level=levels)
    usual = np.maximum(4 * share(levels[:-1] - 15 * 256), 16 * _LEAST_LEVEL)
    scale = np.maximum(np.repeat(usual, p.frames, axis=0), envelope * p.knee >> 4)
    scaled: Words = (16 * _TARGET * wave + (scale >> 1)) // scale
    return scaled.clip(-_LIMIT, _LIMIT)


@njit(cache=True)
def _levels(means: Words, memory_hops: int) -> Words:
    """Row h holds what is known after h hops."""
    levels = np.zeros((len(means) + 1, means.shape[1]), np.int64)
    for channel in range(means.shape[1]):
        for hop in range(1, len(levels)):
            before = levels[hop - 1, channel]
            change = (means[hop - 1, channel] - before) // min(hop // 2 + 1, memory_hops)
            levels[hop, channel] = before + change
    return levels


@njit(cache=True)
def _envelopes(size: Words, attack: int) -> Words:
    envelopes = np.empty_like(size)
    for channel in range(size.shape[1]):
        envelope = 0
        for n in range(len(size)):
            envelope += (16 * size[n, channel] - envelope) * attack >> 8
            envelopes[n, channel] = envelope
    return envelopes
