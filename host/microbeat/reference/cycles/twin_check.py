"""shared_specs/stages/cycles/twin_check.md"""

import numpy as np

from microbeat.design.cycles.twin_check import Params
from microbeat.reference.bus import AGE_US, NOISY, OK, UNCLEAR, VALUE_US, Bus, Marks

# Declared: twin_check
_MEMORY_BEATS = 4
_TWIN_LIKENESS = 148
_MOST_LIMPS = 5
_WHOLE = 256
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    peaks = np.pad(bus.signals[p.signal].max(axis=1, initial=0), (p.history, 0))
    ok = source.state == OK
    lapsed = np.maximum.accumulate(np.where(ok, -1, np.arange(bus.hops)))
    # Entry k holds after k marks.
    likeness = np.zeros(len(source.rows) + 1, np.int64)
    counted, last_hop = 0, -1
    for k, (hop, row) in enumerate(zip(source.hop.tolist(), source.rows.tolist(), strict=True)):
        if lapsed[hop] > last_hop:
            counted = 0
        likeness[k + 1], last_hop = likeness[k] * (counted > 0), hop
        back, length = max(row[AGE_US], 0) // p.frame_us, row[VALUE_US] // p.frame_us
        if length > 0 and back + length <= p.history:
            end = p.history + (hop + 1) * p.frames - back
            cycle = peaks[end - length : end][::-1]
            cycle = np.roll(cycle, -cycle.argmax())
            second = cycle[p.apart + 1 : max(length - p.apart, 0)].max(initial=0)
            counted = min(counted + 1, _MEMORY_BEATS)
            likeness[k + 1] += (_WHOLE * second // (cycle[0] + 1) - likeness[k + 1]) // counted
    bus.hold(likeness=likeness, ring=peaks)

    twins = likeness >= _TWIN_LIKENESS
    rows = source.rows.copy()
    rows[twins[1:], VALUE_US] = 0
    seen = np.searchsorted(source.hop, np.arange(bus.hops), "right")
    marks = np.arange(len(likeness))
    same = np.diff(source.rows[:, VALUE_US] >= p.frame_us, prepend=[False, False]) == 0
    limps = marks - np.maximum.accumulate(marks * same)
    refused = twins[seen] & (np.append(-1, source.hop)[seen] >= lapsed)
    refused = ok & (refused | (limps[seen] >= _MOST_LIMPS))
    state, rate = np.where(refused, NOISY, source.state), np.where(refused, -UNCLEAR, source.rate)
    return Marks(source.hop, rows, state, rate)
