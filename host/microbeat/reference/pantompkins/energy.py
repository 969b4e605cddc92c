"""shared_specs/stages/pantompkins/energy.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins.energy import (
    FAINTEST_LEVEL,
    OCTAVE,
    PEAK_WORDS,
    TOP_LEVEL,
    Params,
)
from microbeat.design.pantompkins.gain import DOWN, MOST_UP_BITS, UP, VALUES
from microbeat.reference.bus import Bus, Marks, Words


def run(p: Params, bus: Bus) -> Marks:
    window = bus.tables[p.source]
    wave = window.rows[:, VALUES:]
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
    gain_level = OCTAVE * (MOST_UP_BITS + window.rows[:, DOWN] - window.rows[:, UP])
    found = _peaks(p, integral, gain_level)
    unused = np.zeros(bus.hops, np.int64)
    return Marks(found[:, 0].copy(), found[:, 1:].copy(), unused, unused)


@njit(cache=True)
def _level(energy: int) -> int:
    """Half the binary logarithm, in Q8, with straight lines between the powers of two."""
    mantissa, halvings = energy + 128, 0
    while mantissa >= 256:
        mantissa, halvings = mantissa >> 1, halvings + 1
    return 128 * halvings + mantissa


@njit(cache=True)
def _peaks(p: Params, integral: Words, gain_level: Words) -> Words:
    found = np.empty((len(integral) * (p.frames // (p.reach + 1) + 1), 1 + PEAK_WORDS), np.int64)
    count = free_from = floor = 0
    for hop, energy in enumerate(integral):
        lowest = energy[p.reach]
        for k in range(p.frames + 1):
            at = k + p.reach
            lowest = min(lowest, energy[at])
            if hop * p.frames + k < free_from or not energy[at - 1] < energy[at] >= energy[at + 1]:
                continue
            level = _level(energy[at]) + gain_level[hop]
            if level >= FAINTEST_LEVEL and energy[at] == energy[k : at + p.reach + 1].max():
                floor = min(floor, _level(lowest) + gain_level[hop])
                found[count] = (hop, p.first + k, level, (level - floor) * (level >= p.clear_level))
                count += 1
                free_from = hop * p.frames + k + p.reach + 1
                floor, lowest = TOP_LEVEL, energy[at]
        floor = min(floor, _level(lowest) + gain_level[hop])
    return found[:count]
