"""shared_specs/stages/pantompkins/qrs.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins.qrs import Params
from microbeat.reference.bus import Bus, Marks, Words, widen
from microbeat.reference.pantompkins.wave_rows import unscaled

# Declared: qrs
_WINDOW_VALUES = 2
_WAVE_AGE_US = 0
_WAVE_AMPLITUDE = 1
_WAVE_SLOPE = 2
_WAVE_LEVEL = 5
_WAVE_WORDS = 8
_YOUNG_VOTES = 4
_MOST_VOTES = 8
_OUTGROWN_LEVELS = 384
_MOST_GROWTH_LEVELS = 512
_VOTING_LEVELS = 192
_FIRM_LEAN = 32
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    windows, peaks = bus.tables[p.window].rows, bus.tables[p.peaks]
    frame, level, contrast = peaks.rows.T
    # A column for each wave, since NumPy is slow along short rows.
    centre = peaks.hop * windows.shape[1] + _WINDOW_VALUES + frame
    wave = windows.take(centre + np.arange(-p.near - 2, p.near + 3)[:, None])
    slope = wave[2:] - wave[:-2]
    rise = np.maximum(slope[1:-1].max(axis=0), 0)
    fall = np.maximum(-slope[1:-1].min(axis=0), 0)
    extremes = bus.extremes("tallest lean votes")
    slope *= _signs(p.fade, peaks.hop, level.copy(), rise, fall, extremes)
    each, top = np.arange(len(centre)), 1 + slope[1:-1].argmax(axis=0)
    before, steepest, after = (slope[top + k, each] for k in (-1, 0, 1))
    vertex = (after - before) * 128 // np.maximum(2 * steepest - before - after, 1)
    place = 256 * (frame + top - p.near - 1) + np.clip(vertex, -128, 128)

    rows = np.zeros((len(centre), _WAVE_WORDS), np.int64)
    rows[:, _WAVE_AGE_US] = p.oldest_us - (place * p.frame_us >> 8)
    rows[:, _WAVE_AMPLITUDE] = unscaled(np.ptp(wave[2:-2], axis=0), windows, peaks.hop)
    rows[:, _WAVE_SLOPE] = unscaled(np.maximum(rise, fall) * p.slope_gain >> 8, windows, peaks.hop)
    rows[:, _WAVE_LEVEL:] = np.column_stack([level, contrast, place])
    return Marks(peaks.hop, rows, peaks.state, peaks.rate)


@njit(cache=True)
def _signs(fade: int, hop: Words, level: Words, rise: Words, fall: Words, extremes: Words) -> Words:
    """For each wave, 1 to time it on its steepest rise or −1 on its steepest fall."""
    signs = np.empty(len(hop), np.int64)
    tallest = lean = side = votes = 0
    for n in range(len(hop)):
        faded = max(tallest - fade * (hop[n] - (hop[n - 1] if n else 0)), 0)
        if votes <= _YOUNG_VOTES and level[n] > faded + _OUTGROWN_LEVELS:
            votes = 0
        tallest = max(faded, min(level[n], faded + _MOST_GROWTH_LEVELS) if faded else level[n])
        # The first wave may be cut short by the start.
        if faded and level[n] > tallest - _VOTING_LEVELS:
            votes = min(votes + 1, _MOST_VOTES)
            vote = (rise[n] - fall[n]) * 256 // (rise[n] + fall[n] + 1)
            lean += (vote - lean + votes // 2) // votes
            if abs(lean) > _FIRM_LEAN or votes <= _YOUNG_VOTES:
                side = 1 if lean >= 0 else -1
        signs[n] = 1 if rise[n] << (side > 0) >= fall[n] << (side < 0) else -1
        widen(extremes, (tallest, lean, votes))
    return signs
