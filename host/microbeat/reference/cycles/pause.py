"""shared_specs/stages/cycles/pause.md"""

import numpy as np
from numpy.typing import NDArray

from microbeat.design.cycles.pause import LONG_AGO_US, MAX_CHANGE, Params
from microbeat.plan import MARK_WORDS
from microbeat.reference.bus import AGE_US, APNOEA, MOTION, OK, VALUE_US, Bus, Marks

_SHORTEST_APNOEA_US = 10_000_000
_SHALLOW_US = 30_000_000


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    quiet, forgotten = _quiet(p, bus)
    ends_us = (np.arange(bus.hops) + 1) * p.hop_us
    edges = np.diff(quiet.astype(np.int64), prepend=0)
    began_us = np.maximum.accumulate(np.where(edges > 0, ends_us, 0))
    ended_us = np.maximum.accumulate(np.where(quiet, ends_us, 0))
    began_ago = np.minimum(ends_us - began_us, LONG_AGO_US) + p.late_us + p.lag_us
    ended_ago = np.minimum(ends_us - ended_us, LONG_AGO_US) + p.lag_us

    rows = source.rows.copy()
    first, last, age = began_ago[source.hop], ended_ago[source.hop], rows[:, AGE_US]
    rows[:, VALUE_US] *= (age > first) | (age + rows[:, VALUE_US] < last)
    kept = (age > first) | (age < last)

    beating = np.concatenate([[0], np.cumsum(bus.tables[p.beats].state == OK)])
    closed = np.flatnonzero(edges < 0)
    opened = np.flatnonzero(edges > 0)[: len(closed)]
    length_us = (closed - opened) * p.hop_us + p.late_us
    witnessed = 2 * (beating[closed] - beating[opened]) > closed - opened
    real = witnessed & (length_us >= _SHORTEST_APNOEA_US) & ~forgotten[closed]
    apnoeas = np.zeros((real.sum(), MARK_WORDS), np.int64)
    apnoeas[:, :3] = np.column_stack([0 * closed + APNOEA, began_ago[closed], length_us])[real]

    hop = np.concatenate([source.hop[kept], closed[real]])
    order = np.argsort(hop, kind="stable")
    rows = np.concatenate([rows[kept], apnoeas])[order]
    return Marks(hop[order], rows, source.state, source.rate * ~quiet)


def _quiet(p: Params, bus: Bus) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each hop, whether the wave has moved far less than usual throughout the window,
    and whether what is usual has just been forgotten."""
    ends = bus.signals[p.wave][p.frames - 1 :: p.frames]
    change = np.minimum(np.abs(np.diff(ends, axis=0, prepend=0)), MAX_CHANGE).sum(axis=1)
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(change, (p.window - 1, 0)), p.window)
    moving = bus.tables[p.beats].state == MOTION
    breathing = bus.tables[p.source].state == OK
    quiet, forgotten = np.zeros((2, bus.hops), np.bool_)
    usual = seen = still_us = 0
    for hop, most in enumerate(recent.max(axis=1).tolist()):
        if still_us > p.longest_us or (still_us > _SHALLOW_US and breathing[hop]):
            usual, seen, forgotten[hop] = 0, 0, True
        quiet[hop] = 4 * most < usual
        still_us = still_us + p.hop_us if quiet[hop] else 0
        if not quiet[hop] and not moving[hop]:
            seen = min(seen + 1, p.memory)
            usual += ((most if seen < p.memory else min(most, 2 * usual + seen)) - usual) // seen
    return quiet, forgotten
