"""shared_specs/stages/template/jwave.md"""

import numpy as np

from microbeat.design.template.jwave import Params
from microbeat.reference.bus import AGE_US, AMPLITUDE, ONSET_US, SLOPE, Bus, Marks

# Declared: jwave
_RISE_UNIT_US = 100
_SLOPE_UNITS = 100
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    marks = bus.tables[p.marks]
    hops = np.arange(bus.hops)
    chosen_in = np.maximum.accumulate(hops * (np.diff(marks.rate, prepend=0) != 0))
    now = (marks.hop + 1) * p.frames
    kept_from = np.maximum(chosen_in[marks.hop] * p.frames, now - p.memory)

    bus.hold(channel=marks.rate)
    rows = marks.rows.copy()
    centre = now - (rows[:, AGE_US] - p.delay_us + p.frame_us // 2) // p.frame_us
    whole = np.flatnonzero((centre - p.reach >= kept_from) & (centre + p.reach < now))
    frames = centre[whole, None] + np.arange(-p.reach, p.reach + 1)
    waves = bus.signals[p.source][frames, marks.rate[marks.hop[whole], None]]
    top, bottom = waves.argmax(axis=1), waves.argmin(axis=1)
    rise_us = np.maximum(np.abs(top - bottom), 1) * p.frame_us
    rows[whole, AMPLITUDE] = np.ptp(waves, axis=1)
    rows[whole, SLOPE] = rows[whole, AMPLITUDE] * _SLOPE_UNITS // (rise_us // _RISE_UNIT_US)
    rows[whole, ONSET_US] = np.maximum(p.reach - np.minimum(top, bottom), 0) * p.frame_us
    return Marks(marks.hop, rows, marks.state, np.zeros_like(marks.rate))
