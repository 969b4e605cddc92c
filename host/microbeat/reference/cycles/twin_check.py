"""shared_specs/stages/cycles/twin_check.md"""

import numpy as np

from microbeat.design.cycles.twin_check import Params
from microbeat.reference.bus import AGE_US, NOISY, OK, UNCLEAR, VALUE_US, Bus, Marks

# Declared: twin_check
_MEMORY_BEATS = 4
_TWIN_LIKENESS = 128
_BREAK_LIMPS = 3
_MOST_LIMPS = 8
_WHOLE = 256
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    peaks = np.pad(bus.signals[p.signal].max(axis=1, initial=0), (p.history, 0))
    ok = source.state == OK
    lapsed = np.maximum.accumulate(np.where(ok, -1, np.arange(bus.hops)))
    # Entry k holds after k marks.
    likeness = np.zeros(len(source.rows) + 1, np.int64)
    limps = np.zeros_like(likeness)
    counted, last_hop, linked = 0, -1, True
    for k, (hop, row) in enumerate(zip(source.hop.tolist(), source.rows.tolist(), strict=True)):
        if lapsed[hop] > last_hop:
            counted = 0
        likeness[k + 1], last_hop = likeness[k] * (counted > 0), hop
        back, length = max(row[AGE_US], 0) // p.frame_us, row[VALUE_US] // p.frame_us
        limps[k + 1] = min(
            max(limps[k] + (-1 if length else _BREAK_LIMPS * linked), 0), _MOST_LIMPS
        )
        linked = length > 0
        if linked and back + length <= p.history:
            end = p.history + (hop + 1) * p.frames - back
            cycle = peaks[end - length : end][::-1]
            cycle = np.roll(cycle, -cycle.argmax())
            second = cycle[p.apart + 1 : max(length - p.apart, 0)].max(initial=0)
            counted = min(counted + 1, _MEMORY_BEATS)
            likeness[k + 1] += (_WHOLE * second // (cycle[0] + 1) - likeness[k + 1]) // counted
    bus.hold(likeness=likeness, limps=limps, ring=peaks)

    twins = likeness >= _TWIN_LIKENESS
    rows = source.rows.copy()
    rows[twins[1:], VALUE_US] = 0
    seen = np.searchsorted(source.hop, np.arange(bus.hops), "right")
    refused = twins[seen] & (np.append(-1, source.hop)[seen] >= lapsed)
    refused = ok & (refused | (limps[seen] > _BREAK_LIMPS))
    state, rate = np.where(refused, NOISY, source.state), np.where(refused, -UNCLEAR, source.rate)
    return Marks(source.hop, rows, state, rate)
