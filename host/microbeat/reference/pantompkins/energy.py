"""shared_specs/stages/pantompkins/energy.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins.energy import Params
from microbeat.reference.bus import Bus, Marks, Words, widen

# Declared: energy
_WINDOW_UP = 0
_WINDOW_DOWN = 1
_WINDOW_VALUES = 2
_PEAK_WORDS = 3
_MOST_UP_BITS = 8
_OCTAVE = 256
_FAINTEST_LEVEL = 2176
_TOP_LEVEL = 8192
_HALF_OCTAVE = 128
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    window = bus.tables[p.source]
    wave = window.rows[:, _WINDOW_VALUES:]
    # Column c of `total` becomes the sum of the squares up to frame c.
    total = np.zeros_like(wave)
    if p.rising:
        np.maximum(wave, 0, out=total)
    else:
        np.subtract(wave[:, 2:], wave[:, :-2], out=total[:, 1:-1])
    total *= total
    np.cumsum(total, axis=1, out=total)
    start, stop = p.first - p.reach, p.first + p.frames + p.reach + 1
    integral = (
        total[:, start + p.half : stop + p.half] - total[:, start - p.half - 1 : stop - p.half - 1]
    )
    gain_level = _OCTAVE * (
        _MOST_UP_BITS + window.rows[:, _WINDOW_DOWN] - window.rows[:, _WINDOW_UP]
    )
    bus.hold(work=integral)
    found = _peaks(p, integral, gain_level, bus.extremes("floor"))
    unused = np.zeros(bus.hops, np.int64)
    return Marks(found[:, 0].copy(), found[:, 1:].copy(), unused, unused)


@njit(cache=True)
def _level(energy: int) -> int:
    """Half the binary logarithm, in Q8, with straight lines between the powers of two."""
    mantissa, halvings = energy + _HALF_OCTAVE, 0
    while mantissa >= _OCTAVE:
        mantissa, halvings = mantissa >> 1, halvings + 1
    return _HALF_OCTAVE * halvings + mantissa


@njit(cache=True)
def _peaks(p: Params, integral: Words, gain_level: Words, extremes: Words) -> Words:
    found = np.empty((len(integral) * (p.frames // (p.reach + 1) + 1), 1 + _PEAK_WORDS), np.int64)
    count = free_from = floor = 0
    for hop, energy in enumerate(integral):
        lowest = energy[p.reach]
        for k in range(p.frames + 1):
            at = k + p.reach
            lowest = min(lowest, energy[at])
            if hop * p.frames + k < free_from or not energy[at - 1] < energy[at] >= energy[at + 1]:
                continue
            level = _level(energy[at]) + gain_level[hop]
            if level >= _FAINTEST_LEVEL and energy[at] == energy[k : at + p.reach + 1].max():
                floor = min(floor, _level(lowest) + gain_level[hop])
                found[count] = (hop, p.first + k, level, (level - floor) * (level >= p.clear_level))
                count += 1
                free_from = hop * p.frames + k + p.reach + 1
                floor, lowest = _TOP_LEVEL, energy[at]
        floor = min(floor, _level(lowest) + gain_level[hop])
        widen(extremes, (floor,))
    return found[:count]
