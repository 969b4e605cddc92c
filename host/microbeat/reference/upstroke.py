"""shared_specs/stages/upstroke.md"""

import numpy as np

from microbeat.design import waves
from microbeat.design.gain import VALUES
from microbeat.design.upstroke import Params
from microbeat.reference.bus import Bus, Marks, Words
from microbeat.reference.waves import unscaled, vertex


def run(p: Params, bus: Bus) -> Marks:
    windows, peaks = bus.tables[p.window].rows, bus.tables[p.peaks]
    frame, level, contrast = peaks.rows.T

    def around(centre: Words, offsets: Words) -> Words:
        return windows[peaks.hop[:, None], VALUES + centre[:, None] + offsets]

    top = frame - p.near + around(frame, np.arange(-p.near, p.near + 1)).argmax(axis=1)
    earlier, later = around(top, -np.arange(p.before + 1)), around(top, np.arange(p.after + 1))
    steepest = np.maximum(later[:, 0], 0)
    shift = vertex(earlier[:, 1], later[:, 0], later[:, 1])
    place = 256 * top + shift
    lead, lead_sum = _descent(earlier, steepest >> 3)
    climb, climb_sum = _descent(later, np.zeros_like(steepest))

    rows = np.zeros((len(frame), waves.WAVE_WORDS), np.int64)
    rows[:, waves.AGE_US] = p.oldest_us - (place * p.frame_us >> 8)
    rows[:, waves.AMPLITUDE] = unscaled(lead_sum + steepest + climb_sum >> 1, windows, peaks.hop)
    rows[:, waves.SLOPE] = unscaled(steepest * p.slope_gain >> 8, windows, peaks.hop)
    rows[:, waves.ONSET_US] = (lead > 0) * np.maximum(lead + shift, 0) * p.frame_us >> 8
    rows[:, waves.CREST_US] = (climb > 0) * np.maximum(climb - shift, 0) * p.frame_us >> 8
    rows[:, waves.LEVEL :] = np.column_stack([level, contrast * (lead + climb > 0), place])
    return Marks(peaks.hop, rows, peaks.state, peaks.rate)


def _descent(slopes: Words, limit: Words) -> tuple[Words, Words]:
    """Q8 frames until each row first falls to its limit, or 0; and the sum of the frames passed."""
    above = np.logical_and.accumulate(slopes > limit[:, None], axis=1)
    each, steps = np.arange(len(slopes)), above.sum(axis=1)
    found = (steps > 0) & (steps < slopes.shape[1])
    last, beyond = slopes[each, steps - 1], slopes[each, steps * found]
    frames = 256 * (steps - 1) + 256 * (last - limit) // np.maximum(last - beyond, 1)
    return frames * found, (slopes * above)[:, 1:].sum(axis=1)
