"""shared_specs/stages/template/period_guide.md"""

import numpy as np
from numba import njit

from microbeat.design.template.period_guide import Params
from microbeat.reference.bus import Bus, Words, widen

# Declared: period_guide
_GUIDE_LAG = 0
_GUIDE_CLARITY = 1
_GUIDE_WORDS = 2
_ECHO_RATIO = 2
_MULTIPLE_HALVES = 3
_MULTIPLE_MARGIN_BITS = 3
_RINGING_CLARITY = 128
_OUTER_LAGS = 2
_ONE_BITS = 10
_ONE = 1024
# End of declared


def run(p: Params, bus: Bus) -> Words:
    lead_in = np.zeros((p.longest + 1, p.channels), np.int64)
    wave = np.concatenate([lead_in, bus.signals[p.source]]).ravel()
    return _periods(p, wave, bus.hops, bus.extremes("sums sums"))


@njit(cache=True)
def _periods(p: Params, wave: Words, hops: int, extremes: Words) -> Words:
    found = np.zeros((hops, _GUIDE_WORDS), np.int64)
    sums = np.zeros(p.longest + _OUTER_LAGS, np.int64)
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
        widen(extremes, (sums.min(), sums.max()))
        best = height = 0
        for lag in range(p.shortest, p.longest + 1):
            peak = sums[lag]
            if sums[lag - 1] <= peak and peak > sums[lag + 1]:
                if lag < p.echo:
                    peak = min(peak, _ECHO_RATIO * sums[2 * lag - 1 : 2 * lag + 2].max())
                multiple = 2 * lag > _MULTIPLE_HALVES * best
                if peak > height + (height >> _MULTIPLE_MARGIN_BITS if multiple else 0):
                    best, height = lag, peak
        clarity = min(height // ((sums[0] >> _ONE_BITS) + 1), _ONE)
        clarity = clarity * min(hop + 1, p.memory_hops) // p.memory_hops
        found[hop, _GUIDE_LAG] = best
        found[hop, _GUIDE_CLARITY] = clarity - _RINGING_CLARITY * (best < p.echo)
    return found
