"""shared_specs/stages/cycles/pause.md"""

import numpy as np
from numpy.typing import NDArray

from microbeat.design.cycles.pause import Params
from microbeat.reference.bus import AGE_US, APNOEA, KIND, MOTION, OK, PAUSE, VALUE_US, Bus, Marks

# Declared: pause
_MARK_WORDS = 9
_QUIET_PART = 4
_OUTLIER_RATIO = 2
_SHORTEST_APNOEA_US = 10_000_000
_SHALLOW_US = 30_000_000
_MOST_CHANGE = 8_388_608
_LONG_AGO_US = 268_435_456
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    quiet, forgotten = _quiet(p, bus)
    ends_us = (np.arange(bus.hops) + 1) * p.hop_us
    edges = np.diff(quiet.astype(np.int64), prepend=0)
    began_us = np.maximum.accumulate(np.where(edges > 0, ends_us, 0))
    ended_us = np.maximum.accumulate(np.where(quiet, ends_us, 0))
    began_ago = np.minimum(ends_us - began_us, _LONG_AGO_US) + p.late_us + p.lag_us
    ended_ago = np.minimum(ends_us - ended_us, _LONG_AGO_US) + p.lag_us

    rows = source.rows.copy()
    first, last, age = began_ago[source.hop], ended_ago[source.hop], rows[:, AGE_US]
    rows[:, VALUE_US] *= (age > first) | (age + rows[:, VALUE_US] < last)
    kept = (age > first) | (age < last)

    # Of the quiet run that each hop is in, or has just ended.
    hops = np.arange(bus.hops)
    opened = np.maximum.accumulate(np.where(edges > 0, hops, 0))
    count = hops + quiet - opened
    beating = np.concatenate([[0], np.cumsum(bus.tables[p.beats].state == OK)])
    length_us = count * p.hop_us + p.late_us
    real = 2 * (beating[opened + count] - beating[opened]) > count
    real &= length_us >= _SHORTEST_APNOEA_US
    prompt = real & quiet & (bus.tables[p.beats].state == OK) & (p.longest_us < 0)
    first = (count == 1) | (length_us - p.hop_us < _SHORTEST_APNOEA_US)
    hop, found = [source.hop[kept]], [rows[kept]]
    for kind, when, value_us in (
        (APNOEA, real & (edges < 0) & ~forgotten, length_us),
        (PAUSE, prompt & first, 0 * hops),
        (APNOEA, prompt & (hops == bus.hops - 1), began_ago),
    ):
        marks = np.zeros((when.sum(), _MARK_WORDS), np.int64)
        marks[:, KIND], marks[:, AGE_US], marks[:, VALUE_US] = kind, began_ago[when], value_us[when]
        hop.append(hops[when])
        found.append(marks)
    order = np.argsort(np.concatenate(hop), kind="stable")
    rows = np.concatenate(found)[order]
    return Marks(np.concatenate(hop)[order], rows, source.state, source.rate * ~quiet)


def _quiet(p: Params, bus: Bus) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each hop, whether the wave has moved far less than usual throughout the window,
    and whether what is usual has just been forgotten."""
    ends = bus.signals[p.wave][p.frames - 1 :: p.frames]
    change = np.minimum(np.abs(np.diff(ends, axis=0, prepend=0)), _MOST_CHANGE).sum(axis=1)
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(change, (p.window - 1, 0)), p.window)
    moving = bus.tables[p.beats].state == MOTION
    breathing = bus.tables[p.source].state == OK
    quiet, forgotten = np.zeros((2, bus.hops), np.bool_)
    usual = seen = still_us = highest_usual = longest_still_us = 0
    for hop, most in enumerate(recent.max(axis=1).tolist()):
        if still_us > abs(p.longest_us) or (still_us > _SHALLOW_US and breathing[hop]):
            usual, seen, forgotten[hop] = 0, 0, True
        quiet[hop] = _QUIET_PART * most < usual
        still_us = still_us + p.hop_us if quiet[hop] else 0
        if not quiet[hop] and not moving[hop]:
            seen = min(seen + 1, p.memory)
            if seen == p.memory:
                most = min(most, _OUTLIER_RATIO * usual + seen)
            usual += (most - usual) // seen
        highest_usual, longest_still_us = max(highest_usual, usual), max(longest_still_us, still_us)
    bus.hold(changes=change, usual=highest_usual, still_us=longest_still_us)
    return quiet, forgotten
