"""shared_specs/stages/pantompkins/energy.md"""

import math

import numpy as np
from numba import njit
from numba.extending import register_jitable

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
    gain_level = _OCTAVE * (
        _MOST_UP_BITS + window.rows[:, _WINDOW_DOWN] - window.rows[:, _WINDOW_UP]
    )
    found = _peaks(p, window.rows, gain_level, bus.extremes("floor work"))
    unused = np.zeros(bus.hops, np.int64)
    return Marks(found[:, 0].copy(), found[:, 1:].copy(), unused, unused)


@register_jitable
def _integrate(p: Params, wave: Words, totals: Words, energy: Words) -> int:
    """The sum of the squares around each frame, from `reach` before the hop. Returns the most."""
    if p.rising:
        for k in range(len(wave)):
            totals[k] = max(wave[k], 0) ** 2
    else:
        totals[0] = totals[-1] = 0
        for k in range(len(wave) - 2):
            totals[k + 1] = (wave[k + 2] - wave[k]) ** 2
    total = most = 0
    for k in range(len(totals)):
        totals[k] = total = total + totals[k]
    ahead, behind = totals[p.first - p.reach + p.half :], totals[p.first - p.reach - p.half - 1 :]
    for k in range(len(energy)):
        energy[k] = ahead[k] - behind[k]
        most = max(most, energy[k])
    return most


@register_jitable
def _level(energy: int) -> int:
    """Half the binary logarithm, in Q8, with straight lines between the powers of two."""
    halvings = math.frexp((energy + _HALF_OCTAVE) / _OCTAVE)[1]
    return _HALF_OCTAVE * halvings + (energy + _HALF_OCTAVE >> halvings)


@njit(cache=True)
def _peaks(p: Params, windows: Words, gain_level: Words, extremes: Words) -> Words:
    found = np.empty((len(windows) * (p.frames // (p.reach + 1) + 1), 1 + _PEAK_WORDS), np.int64)
    count = free_from = floor = 0
    totals = np.empty(windows.shape[1] - _WINDOW_VALUES, np.int64)
    energy = np.empty(p.frames + 2 * p.reach + 1, np.int64)
    for hop in range(len(windows)):
        most = _integrate(p, windows[hop, _WINDOW_VALUES:], totals, energy)
        before, here, after = energy[p.reach - 1 :], energy[p.reach :], energy[p.reach + 1 :]
        lowest = here[0]
        for k in range(p.frames + 1):
            lowest = min(lowest, here[k])
            is_crest = (before[k] < here[k]) & (here[k] >= after[k])
            if not is_crest or hop * p.frames + k < free_from:
                continue
            tallest = 0
            for near in energy[k : k + 2 * p.reach + 1]:
                tallest = max(tallest, near)
            level = _level(tallest) + gain_level[hop] if here[k] == tallest else 0
            if level >= _FAINTEST_LEVEL:
                floor = min(floor, _level(lowest) + gain_level[hop])
                found[count] = (hop, p.first + k, level, (level - floor) * (level >= p.clear_level))
                count += 1
                free_from = hop * p.frames + k + p.reach + 1
                floor, lowest = _TOP_LEVEL, here[k]
        floor = min(floor, _level(lowest) + gain_level[hop])
        widen(extremes, (floor, most))
    return found[:count]
