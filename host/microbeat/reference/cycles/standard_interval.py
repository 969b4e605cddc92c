"""shared_specs/stages/cycles/standard_interval.md"""

import numpy as np
from numba import njit

from microbeat.design.cycles.standard_interval import Params
from microbeat.reference.bus import LEARNING, OK, Bus, Marks, Words, widen

# Declared: standard_interval
_STANDARD_LAG = 0
_STANDARD_COEFFICIENT = 2
_STANDARD_WORDS = 5
_COEFFICIENT_BITS = 10
_VERTEX_BITS = 8
_HALF_FRAME = 128
_MUTED_MEMORY_BITS = 2
_NOISE_POWER = 9
_SLACK_BITS = 3
_QUICK_PART = 3
_QUICK_SHARE = 230
_RINGING_SEVENTHS = 2
_LEAST_QUICK = 614
_JUMP_PART = 4
_OUTER_LAGS = 2
_ONE = 1024
_SHARE_ONE = 256
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    padded = np.pad(bus.signals[p.source].T, ((0, 0), (p.longest + 1, 0)))
    muted = bus.tables[p.loudness].state != OK
    rows = _rows(p, np.ascontiguousarray(padded), muted, bus.extremes("sums sums unit weight"))
    lag, hops = rows[:, _STANDARD_LAG], np.arange(bus.hops)
    jumped = (lag == 0) | (_JUMP_PART * np.abs(np.diff(lag, prepend=0)) > lag)
    weak = rows[:, _STANDARD_COEFFICIENT] < _LEAST_QUICK
    jumped |= weak & (7 * lag < _RINGING_SEVENTHS * p.longest)
    steady = hops - np.maximum.accumulate(np.where(jumped, hops, 0))
    state = np.where(steady >= p.steady, OK, LEARNING)
    return Marks(hops, rows, state, np.zeros_like(state))


@njit(cache=True)
def _rows(p: Params, signals: Words, muted: Words, extremes: Words) -> Words:
    rows = np.zeros((len(muted), _STANDARD_WORDS), np.int64)
    sums = np.zeros((p.channels, p.longest + _OUTER_LAGS), np.int64)
    for hop in range(len(muted)):
        start = p.longest + 1 + hop * p.frames
        sums -= sums // ((p.memory >> _MUTED_MEMORY_BITS) + 1 if muted[hop] else p.memory)
        for channel in range(p.channels):
            x = signals[channel]
            for lag in range(p.longest + _OUTER_LAGS):
                for n in range(start, start + p.frames):
                    sums[channel, lag] += x[n] * x[n - lag]
        scaled, weights = np.empty_like(sums), np.empty(p.channels, np.int64)
        for channel in range(p.channels):
            unit = (sums[channel, 0] + _NOISE_POWER * p.frames * p.memory >> _COEFFICIENT_BITS) + 1
            scaled[channel] = np.clip(sums[channel] // unit, -_ONE, _ONE)
            weights[channel] = max(scaled[channel, p.shortest :].max(), 0) ** 2 >> _COEFFICIENT_BITS
            widen(extremes, (sums[channel].min(), sums[channel].max(), unit, weights[channel]))
        curve = (scaled * weights.reshape(-1, 1)).sum(axis=0) // (weights.sum() + 1)
        lag = _best_lag(p, curve)
        if lag:
            before, top, after = curve[lag - 1 : lag + 2]
            offset = (after - before) * _HALF_FRAME // (2 * top - before - after)
            order = np.argsort(-scaled[:, lag], kind="mergesort")
            interval_us = lag * p.frame_us + (offset * p.frame_us >> _VERTEX_BITS)
            rows[hop] = (lag, interval_us, top, order[0], order[min(1, p.channels - 1)])
    return rows


@njit(cache=True)
def _best_lag(p: Params, curve: Words) -> int:
    """The highest peak, or the shortest whole fraction of it that is nearly as high."""
    inner = curve[1:-1]
    peaks = np.flatnonzero((inner > curve[:-2]) & (inner >= curve[2:]) & (inner > 0)) + 1
    allowed = peaks[peaks >= p.shortest]
    if not len(allowed):
        return 0
    best = allowed[np.argmax(curve[allowed])]
    for parts in range(best >> 1, 1, -1):
        lag = best // parts
        slack = lag >> _SLACK_BITS
        quick = p.shortest <= lag < p.longest // _QUICK_PART
        high = curve * _SHARE_ONE >= curve[best] * (_QUICK_SHARE if quick else p.share)
        fractions = np.arange(1, parts) * best // parts
        if np.array([high[i - slack : i + slack + 2].any() for i in fractions]).all():
            near = allowed[np.abs(allowed - lag) <= 1 + slack]
            return near[np.argmax(curve[near])] if len(near) else 0
    return best
