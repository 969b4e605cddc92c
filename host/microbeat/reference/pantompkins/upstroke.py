"""shared_specs/stages/pantompkins/upstroke.md"""

import numpy as np

from microbeat.design.pantompkins.upstroke import Params
from microbeat.reference.bus import Bus, Marks, Words
from microbeat.reference.pantompkins.wave_rows import unscaled

# Declared: upstroke
_WINDOW_VALUES = 2
_WAVE_AGE_US = 0
_WAVE_AMPLITUDE = 1
_WAVE_SLOPE = 2
_WAVE_ONSET_US = 3
_WAVE_CREST_US = 4
_WAVE_LEVEL = 5
_WAVE_WORDS = 8
_ONSET_BITS = 3
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    windows, peaks = bus.tables[p.window].rows, bus.tables[p.peaks]
    frame, level, contrast = peaks.rows.T

    def around(centre: Words, offsets: Words) -> Words:
        return windows[peaks.hop[:, None], _WINDOW_VALUES + centre[:, None] + offsets]

    top = frame - p.near + around(frame, np.arange(-p.near, p.near + 1)).argmax(axis=1)
    earlier, later = around(top, -np.arange(p.before + 1)), around(top, np.arange(p.after + 1))
    steepest = np.maximum(later[:, 0], 0)
    left, right = _descent(earlier, steepest >> 1), _descent(later, steepest >> 1)
    place = np.clip(256 * top + (right - left >> 1), 256 * (frame - p.near), 256 * (frame + p.near))
    shift = place - 256 * top
    lead, climb = (
        _descent(earlier, steepest >> _ONSET_BITS),
        _descent(later, np.zeros_like(steepest)),
    )
    offsets = np.arange(-p.before, p.after + 1)
    rising = (256 * offsets >= -lead[:, None]) & (256 * offsets <= climb[:, None])
    rise = np.maximum((around(top, offsets) * rising).sum(axis=1), 0)

    rows = np.zeros((len(frame), _WAVE_WORDS), np.int64)
    rows[:, _WAVE_AGE_US] = p.oldest_us - (place * p.frame_us >> 8)
    rows[:, _WAVE_AMPLITUDE] = unscaled(rise >> 1, windows, peaks.hop)
    rows[:, _WAVE_SLOPE] = unscaled(steepest * p.slope_gain >> 8, windows, peaks.hop)
    rows[:, _WAVE_ONSET_US] = (lead > 0) * np.maximum(lead + shift, 0) * p.frame_us >> 8
    rows[:, _WAVE_CREST_US] = (climb > 0) * np.maximum(climb - shift, 0) * p.frame_us >> 8
    plausible = (lead + climb >= p.briefest) | ((lead > 0) != (climb > 0))
    rows[:, _WAVE_LEVEL:] = np.column_stack([level, contrast * plausible, place])
    return Marks(peaks.hop, rows, peaks.state, peaks.rate)


def _descent(slopes: Words, limit: Words) -> Words:
    """Q8 frames until each row first falls to its limit; 0 if it does not."""
    steps = np.logical_and.accumulate(slopes > limit[:, None], axis=1).sum(axis=1)
    each, found = np.arange(len(slopes)), (steps > 0) & (steps < slopes.shape[1])
    last, beyond = slopes[each, steps - 1], slopes[each, steps * found]
    return found * (256 * (steps - 1) + 256 * (last - limit) // np.maximum(last - beyond, 1))
