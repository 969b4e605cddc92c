"""shared_specs/stages/speckle/adaptive_pulse.md"""

import numpy as np
from numba import njit

from microbeat.design.speckle.adaptive_pulse import Params
from microbeat.reference.bus import AGE_US, LEARNING, NO_SIGNAL, OK, QUALITY, Bus, Marks, Words

# Declared: adaptive_pulse
_MARK_WORDS = 9
_STANDARD_LAG = 0
_STANDARD_COEFFICIENT = 2
_COEFFICIENT_BITS = 10
_BEST_QUALITY = 100
_VERTEX_BITS = 8
_HALF_FRAME = 128
_OVERDUE_FALLS = 2
_LOCKED_BITS = 2
_FLOOR_BITS = 8
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    standard = bus.tables[p.standard]
    coefficients = standard.rows[:, _STANDARD_COEFFICIENT].copy()
    wave = np.pad(bus.signals[p.source][:, 0], (2, 0))
    before, here, after = wave[:-2], wave[1:-1], wave[2:]
    # A peak is known one frame late, and is indexed by the frame that shows it.
    peaks = np.flatnonzero((here > before) & (here >= after) & (here > 0))
    peaks = peaks[_above(p, peaks, here[peaks], standard.rows[peaks // p.frames, _STANDARD_LAG])]
    hop, frame = np.divmod(peaks, p.frames)
    offset = (after - before)[peaks] * _HALF_FRAME // (2 * here - before - after)[peaks]
    rows = np.zeros((len(peaks), _MARK_WORDS), np.int64)
    rows[:, AGE_US] = (p.frames + 1 - frame) * p.frame_us + p.delay_us
    rows[:, AGE_US] -= offset * p.frame_us >> _VERTEX_BITS
    rows[:, QUALITY] = _BEST_QUALITY * coefficients[hop] >> _COEFFICIENT_BITS
    bus.hold(here=wave, top=here[peaks])
    state = _states(p, bus.tables[p.loudness].state, standard.state, coefficients)
    return Marks(hop, rows, state, np.zeros_like(state))


@njit(cache=True)
def _above(p: Params, peaks: Words, heights: Words, lags: Words) -> Words:
    kept = np.zeros(len(peaks), np.bool_)
    last, top = -p.refractory, 0
    for i in range(len(peaks)):
        since = peaks[i] - last - p.refractory
        fall = max(lags[i] - p.refractory, 1)
        floor = top * p.floor >> _FLOOR_BITS
        threshold = floor + (top - floor) * max(fall - since, 0) // fall
        if since >= 0 and (heights[i] > threshold or since > _OVERDUE_FALLS * fall + p.refractory):
            kept[i], last, top = True, peaks[i], heights[i]
    return np.flatnonzero(kept)


@njit(cache=True)
def _states(p: Params, sound: Words, steady: Words, coefficients: Words) -> Words:
    states = sound.copy()
    waited, locked = 0, False
    for hop in range(len(sound)):
        if sound[hop] != OK:
            waited, locked = 0, False
            continue
        waited += 1
        needed = p.least_coefficient - (p.least_coefficient >> _LOCKED_BITS if locked else 0)
        locked = waited >= p.learning and steady[hop] == OK and coefficients[hop] >= needed
        waited = p.learning if locked else waited
        states[hop] = OK if locked else NO_SIGNAL if waited >= p.patience else LEARNING
    return states
