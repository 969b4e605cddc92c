"""shared_specs/stages/speckle/adaptive_pulse.md"""

import numpy as np
from numba import njit

from microbeat.design.cycles.standard_interval import COEFFICIENT, LAG
from microbeat.design.speckle.adaptive_pulse import Params
from microbeat.plan import MARK_WORDS
from microbeat.reference.bus import AGE_US, LEARNING, NO_SIGNAL, OK, QUALITY, Bus, Marks, Words


def run(p: Params, bus: Bus) -> Marks:
    standard = bus.tables[p.standard]
    coefficients = standard.rows[:, COEFFICIENT].copy()
    wave = np.pad(bus.signals[p.source][:, 0], (2, 0))
    before, here, after = wave[:-2], wave[1:-1], wave[2:]
    # A peak is known one frame late, and is indexed by the frame that shows it.
    peaks = np.flatnonzero((here > before) & (here >= after) & (here > 0))
    peaks = peaks[_above(p, peaks, here[peaks], standard.rows[peaks // p.frames, LAG])]
    hop, frame = np.divmod(peaks, p.frames)
    offset = (after - before)[peaks] * 128 // (2 * here - before - after)[peaks]
    rows = np.zeros((len(peaks), MARK_WORDS), np.int64)
    rows[:, AGE_US] = (p.frames + 1 - frame) * p.frame_us + p.delay_us - (offset * p.frame_us >> 8)
    rows[:, QUALITY] = 100 * coefficients[hop] >> 10
    state = _states(p, bus.tables[p.loudness].state, standard.state, coefficients)
    return Marks(hop, rows, state, np.zeros_like(state))


@njit(cache=True)
def _above(p: Params, peaks: Words, heights: Words, lags: Words) -> Words:
    kept = np.zeros(len(peaks), np.bool_)
    last, top = -p.refractory, 0
    for i in range(len(peaks)):
        since = peaks[i] - last - p.refractory
        fall = max(lags[i] - p.refractory, 1)
        floor = top * p.floor >> 8
        threshold = floor + (top - floor) * max(fall - since, 0) // fall
        if since >= 0 and (heights[i] > threshold or since > 2 * fall + p.refractory):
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
        needed = p.least_coefficient - (p.least_coefficient >> 2 if locked else 0)
        locked = waited >= p.learning and steady[hop] == OK and coefficients[hop] >= needed
        waited = p.learning if locked else waited
        states[hop] = OK if locked else NO_SIGNAL if waited >= p.patience else LEARNING
    return states
