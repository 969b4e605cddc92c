"""shared_specs/stages/template/period_guide.md"""

import numpy as np
from numba import njit

from microbeat.design.template.period_guide import Params
from microbeat.reference.bus import Bus, Words

_RINGING_CLARITY = 128


def run(p: Params, bus: Bus) -> Words:
    lead_in = np.zeros((p.longest + 1, p.channels), np.int64)
    return _periods(p, np.concatenate([lead_in, bus.signals[p.source]]).ravel(), bus.hops)


@njit(cache=True)
def _periods(p: Params, wave: Words, hops: int) -> Words:
    found = np.zeros((hops, 2), np.int64)
    sums = np.zeros(p.longest + 2, np.int64)
    terms = p.frames * p.channels
    for hop in range(hops):
        start = (p.longest + 1) * p.channels + hop * terms
        newest = wave[start : start + terms]
        for lag in range(len(sums)):
            earlier = wave[start - lag * p.channels :]
            product = 0
            for i in range(terms):
                product += newest[i] * earlier[i]
            sums[lag] += product - sums[lag] // p.memory_hops
        best = height = 0
        for lag in range(p.shortest, p.longest + 1):
            peak = sums[lag]
            if sums[lag - 1] <= peak and peak > sums[lag + 1]:
                if lag < p.echo:
                    peak = min(peak, 2 * max(sums[2 * lag - 1], sums[2 * lag], sums[2 * lag + 1]))
                if peak > height + (height >> 3 if 2 * lag > 3 * best else 0):
                    best, height = lag, peak
        clarity = min(height // ((sums[0] >> 10) + 1), 1024)
        clarity = clarity * min(hop + 1, p.memory_hops) // p.memory_hops
        found[hop, 0] = best
        found[hop, 1] = clarity - _RINGING_CLARITY * (best < p.echo)
    return found
