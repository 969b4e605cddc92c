"""The first step of shared_specs/stages/filters/to_bytes.md."""

import numpy as np
from numba import njit

from microbeat.design.filters.loudness import Params
from microbeat.reference.bus import FLAT, MOTION, NO_SIGNAL, OK, Bus, Marks, Words, widen


def run(p: Params, bus: Bus) -> Marks:
    magnitudes = np.abs(bus.signals[p.source])
    means = magnitudes.reshape(bus.hops, p.frames, p.channels).sum(axis=1) // p.frames
    totals = np.concatenate([np.zeros((1, p.channels), np.int64), np.cumsum(means, axis=0)])
    hops = np.arange(bus.hops)
    flat = (bus.flags & FLAT) > 0
    first = np.maximum(hops + 1 - p.hops, np.maximum.accumulate(np.where(flat, hops + 1, 0)))
    levels = (totals[1:] - totals[first]) // np.maximum(hops + 1 - first, 1)[:, None]
    bus.hold(means=means)
    state = _states(p, levels.max(axis=1), hops + 1 - first, bus.extremes("usual"))
    return Marks(hops, levels, state, np.zeros_like(state))


@njit(cache=True)
def _states(p: Params, levels: Words, filled: Words, extremes: Words) -> Words:
    states = np.full(len(levels), NO_SIGNAL)
    usual = 0
    for hop in np.flatnonzero(filled):
        level = levels[hop]
        if filled[hop] < p.hops:
            usual = level
        states[hop] = MOTION if level // p.motion_eighths > usual >> 3 else OK
        usual += min((level - usual) >> 1, usual // p.growth + 1)
        widen(extremes, (usual,))
    return states
