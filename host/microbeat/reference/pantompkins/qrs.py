"""shared_specs/stages/pantompkins/qrs.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins import wave_rows
from microbeat.design.pantompkins.energy import OCTAVE
from microbeat.design.pantompkins.gain import VALUES
from microbeat.design.pantompkins.qrs import Params
from microbeat.reference.bus import Bus, Marks, Words
from microbeat.reference.pantompkins.wave_rows import unscaled


def run(p: Params, bus: Bus) -> Marks:
    windows, peaks = bus.tables[p.window].rows, bus.tables[p.peaks]
    frame, level, contrast = peaks.rows.T
    wave = windows[peaks.hop[:, None], VALUES + frame[:, None] + np.arange(-p.near - 2, p.near + 3)]
    slope = wave[:, 2:] - wave[:, :-2]
    rise = np.maximum(slope[:, 1:-1].max(axis=1), 0)
    fall = np.maximum(-slope[:, 1:-1].min(axis=1), 0)
    slope *= _signs(p.fade, peaks.hop, level.copy(), rise, fall)[:, None]
    each, top = np.arange(len(slope)), 1 + slope[:, 1:-1].argmax(axis=1)
    before, steepest, after = (slope[each, top + k] for k in (-1, 0, 1))
    vertex = (after - before) * 128 // np.maximum(2 * steepest - before - after, 1)
    place = 256 * (frame + top - p.near - 1) + np.clip(vertex, -128, 128)

    rows = np.zeros((len(slope), wave_rows.WAVE_WORDS), np.int64)
    rows[:, wave_rows.AGE_US] = p.oldest_us - (place * p.frame_us >> 8)
    rows[:, wave_rows.AMPLITUDE] = unscaled(np.ptp(wave[:, 2:-2], axis=1), windows, peaks.hop)
    rows[:, wave_rows.SLOPE] = unscaled(
        np.maximum(rise, fall) * p.slope_gain >> 8, windows, peaks.hop
    )
    rows[:, wave_rows.LEVEL :] = np.column_stack([level, contrast, place])
    return Marks(peaks.hop, rows, peaks.state, peaks.rate)


@njit(cache=True)
def _signs(fade: int, hop: Words, level: Words, rise: Words, fall: Words) -> Words:
    """For each wave, 1 to time it on its steepest rise or −1 on its steepest fall."""
    signs = np.empty(len(hop), np.int64)
    tallest = lean = side = votes = 0
    for n in range(len(hop)):
        faded = max(tallest - fade * (hop[n] - (hop[n - 1] if n else 0)), 0)
        if votes <= 4 and level[n] > faded + 384:
            votes = 0
        tallest = max(faded, min(level[n], faded + 2 * OCTAVE) if faded else level[n])
        # The first wave may be cut short by the start.
        if faded and level[n] > tallest - 192:
            votes = min(votes + 1, 8)
            vote = (rise[n] - fall[n]) * 256 // (rise[n] + fall[n] + 1)
            lean += (vote - lean + votes // 2) // votes
            if abs(lean) > 32 or votes <= 4:
                side = 1 if lean >= 0 else -1
        signs[n] = 1 if rise[n] << (side > 0) >= fall[n] << (side < 0) else -1
    return signs
