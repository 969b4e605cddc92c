"""shared_specs/stages/pantompkins/orient.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins.orient import Params
from microbeat.reference.bus import LEARNING, NOISY, OK, Bus, Marks, Words, widen

# Declared: orient
_WINDOW_UP = 0
_WINDOW_DOWN = 1
_WINDOW_VALUES = 2
_SENSOR_AUTO = 0
_SENSOR_DERIVATIVE = 2
_PROVOCATION = 8
_START_SLACK_BITS = 3
_STEADY_BITS = 2
_MOST_COUNTED = 8
_FIRM_BLOCKS = 3
_FIRM_LEAN = 48
_SYMMETRIC_WAVE = 24
_SYMMETRIC_SLOPE = 8
_FLIP_LEAN = 4
_DERIVATIVE_LEAN = 16
_LARGE_TOTAL = 1_048_576
_LARGE_SHIFT = 10
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    window = bus.tables[p.source]
    wave = window.rows[:, _WINDOW_VALUES:]
    slope = np.zeros_like(wave)
    slope[:, 1:-1] = wave[:, 2:] - wave[:, :-2]
    newest = slice(-1 - p.frames, -1)
    blocks = bus.hops // p.block_hops

    def reach(values: Words) -> Words:
        """The largest new value in each block, or 0, with the gain undone."""
        most = values[:, newest].max(axis=1, initial=0) >> window.rows[:, _WINDOW_UP]
        most <<= window.rows[:, _WINDOW_DOWN]
        return most[: blocks * p.block_hops].reshape(blocks, p.block_hops).max(axis=1)

    centred = wave - wave[:, 1:-1].sum(axis=1, keepdims=True) // (p.length - 2)
    rise, fall = reach(slope), reach(-slope)
    first_rise, first_fall = (reach(_unprovoked(way * slope, p.leak)) for way in (1, -1))
    wave_votes = _lean(reach(centred), reach(-centred), 0)
    start_votes = _lean(first_rise, first_fall, rise + fall >> _START_SLACK_BITS)
    votes = np.column_stack([wave_votes, _lean(rise, fall, 0), start_votes])
    bus.hold(range=rise + fall, slope_reach=[rise, fall], start_reach=[first_rise, first_fall])
    extremes = bus.extremes("wave_lean slope_lean start_lean counted")
    choices = _choose(p.sensor, votes, rise + fall, extremes)

    inverted, derivative, symmetric = choices[np.arange(1, bus.hops + 1) // p.block_hops].T
    rows = window.rows.copy()
    rows[:, _WINDOW_VALUES:] = np.where(derivative[:, None], wave, slope) * (
        1 - 2 * inverted[:, None]
    )
    rows[:, [_WINDOW_VALUES, -1]] = 0
    state = np.where(symmetric, NOISY, OK)
    state[np.diff(inverted + 2 * derivative, prepend=2 * (p.sensor == _SENSOR_DERIVATIVE)) != 0] = (
        LEARNING
    )
    return Marks(window.hop, rows, state, window.rate)


def _unprovoked(slope: Words, leak: int) -> Words:
    """Each rise, less a multiple of the running mean of the falls before it."""
    excess = slope.copy()
    fallen = np.zeros(len(slope), np.int64)
    for frame in range(1, slope.shape[1] - 1):
        excess[:, frame] -= fallen
        fallen += (_PROVOCATION * np.maximum(-slope[:, frame], 0) - fallen) * leak >> 8
    return excess


def _lean(up: Words, down: Words, slack: Words | int) -> Words:
    """How much further something reaches up than down, in Q8 of both and some slack."""
    total = up + down + slack
    shift = np.where(total >= _LARGE_TOTAL, _LARGE_SHIFT, 0)
    return (up - down >> shift) * 256 // ((total >> shift) + 1)


@njit(cache=True)
def _choose(sensor: int, votes: Words, ranges: Words, extremes: Words) -> Words:
    """Inverted, derivative and symmetric: at the start, and after each block."""
    choices = np.zeros((len(ranges) + 1, 3), np.int64)
    inverted, derivative = False, sensor == _SENSOR_DERIVATIVE
    choices[0, 1] = derivative
    leans = np.zeros(3, np.int64)
    counted = 0
    for block in range(len(ranges)):
        before = ranges[block - 1] if block else 0
        steady = min(before, ranges[block]) > max(before, ranges[block]) >> _STEADY_BITS
        if steady:
            counted = min(counted + 1, _MOST_COUNTED)
        elif counted < _FIRM_BLOCKS or abs(leans[::2].sum()) < _FIRM_LEAN:
            counted = 0
        if steady or counted == 0:
            leans += (votes[block] - leans + counted // 2) // (counted + 1)
        wave, slope, start = -leans if inverted else leans
        if wave + start < -_FLIP_LEAN * counted:
            inverted, slope = not inverted, -slope
        if sensor == _SENSOR_AUTO:
            limit = -_DERIVATIVE_LEAN + (2 * counted if derivative else -(counted // 2))
            derivative = bool(slope < limit)
        symmetric = abs(wave) < _SYMMETRIC_WAVE and abs(slope) < _SYMMETRIC_SLOPE
        choices[block + 1] = (inverted, derivative, symmetric)
        widen(extremes, (wave, slope, start, counted))
    return choices
