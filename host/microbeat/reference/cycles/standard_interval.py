"""shared_specs/stages/cycles/standard_interval.md"""

import numpy as np
from numba import njit

from microbeat.design.cycles.standard_interval import COEFFICIENT, LAG, Params
from microbeat.reference.bus import LEARNING, OK, Bus, Marks, Words

_ONE = 1024
_QUICK_SHARE = 230
_LEAST_QUICK = 614


def run(p: Params, bus: Bus) -> Marks:
    padded = np.pad(bus.signals[p.source].T, ((0, 0), (p.longest + 1, 0)))
    rows = _rows(p, np.ascontiguousarray(padded), bus.tables[p.loudness].state != OK)
    lag, hops = rows[:, LAG], np.arange(bus.hops)
    jumped = (lag == 0) | (4 * np.abs(np.diff(lag, prepend=0)) > lag)
    jumped |= (7 * lag < 2 * p.longest) & (rows[:, COEFFICIENT] < _LEAST_QUICK)
    steady = hops - np.maximum.accumulate(np.where(jumped, hops, 0))
    state = np.where(steady >= p.steady, OK, LEARNING)
    return Marks(hops, rows, state, np.zeros_like(state))


@njit(cache=True)
def _rows(p: Params, signals: Words, muted: Words) -> Words:
    rows = np.zeros((len(muted), 5), np.int64)
    sums = np.zeros((p.channels, p.longest + 2), np.int64)
    for hop in range(len(muted)):
        start = p.longest + 1 + hop * p.frames
        sums -= sums // ((p.memory >> 2) + 1 if muted[hop] else p.memory)
        for channel in range(p.channels):
            x = signals[channel]
            for lag in range(p.longest + 2):
                for n in range(start, start + p.frames):
                    sums[channel, lag] += x[n] * x[n - lag]
        scaled = np.empty_like(sums)
        for channel in range(p.channels):
            unit = (sums[channel, 0] + 9 * p.frames * p.memory >> 10) + 1
            scaled[channel] = np.clip(sums[channel] // unit, -_ONE, _ONE)
        weights = np.empty(p.channels, np.int64)
        for channel in range(p.channels):
            weights[channel] = max(scaled[channel, p.shortest :].max(), 0) ** 2 >> 10
        curve = (scaled * weights.reshape(-1, 1)).sum(axis=0) // (weights.sum() + 1)
        lag = _period(p, curve)
        if lag:
            before, top, after = curve[lag - 1 : lag + 2]
            offset = (after - before) * 128 // (2 * top - before - after)
            order = np.argsort(-scaled[:, lag], kind="mergesort")
            interval_us = lag * p.frame_us + (offset * p.frame_us >> 8)
            rows[hop] = (lag, interval_us, top, order[0], order[min(1, p.channels - 1)])
    return rows


@njit(cache=True)
def _period(p: Params, curve: Words) -> int:
    """The highest peak, or the shortest whole fraction of it that is nearly as high."""
    inner = curve[1:-1]
    peaks = np.flatnonzero((inner > curve[:-2]) & (inner >= curve[2:]) & (inner > 0)) + 1
    allowed = peaks[peaks >= p.shortest]
    if not len(allowed):
        return 0
    best = allowed[np.argmax(curve[allowed])]
    for parts in range(best >> 1, 1, -1):
        lag = best // parts
        quick = p.shortest <= lag < p.longest // 3
        high = curve * 256 >= curve[best] * (_QUICK_SHARE if quick else p.share)
        fractions = np.arange(1, parts) * best // parts
        if np.array([high[i - (lag >> 3) : i + (lag >> 3) + 2].any() for i in fractions]).all():
            near = allowed[np.abs(allowed - lag) <= 1 + (lag >> 3)]
            return near[np.argmax(curve[near])] if len(near) else 0
    return best
