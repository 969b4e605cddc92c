"""shared_specs/stages/pantompkins/orient.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins.gain import DOWN, UP, VALUES
from microbeat.design.pantompkins.orient import SENSORS, Params
from microbeat.reference.bus import LEARNING, NOISY, OK, Bus, Marks, Words

_AUTO, _DERIVATIVE = SENSORS.index("auto"), SENSORS.index("derivative")


def run(p: Params, bus: Bus) -> Marks:
    window = bus.tables[p.source]
    wave = window.rows[:, VALUES:]
    slope = np.zeros_like(wave)
    slope[:, 1:-1] = wave[:, 2:] - wave[:, :-2]
    newest = slice(-1 - p.frames, -1)
    blocks = bus.hops // p.block_hops

    def reach(values: Words) -> Words:
        """The largest new value in each block, or 0, with the gain undone."""
        most = values[:, newest].max(axis=1, initial=0) >> window.rows[:, UP]
        most <<= window.rows[:, DOWN]
        return most[: blocks * p.block_hops].reshape(blocks, p.block_hops).max(axis=1)

    centred = wave - wave[:, 1:-1].sum(axis=1, keepdims=True) // (p.length - 2)
    rise, fall = reach(slope), reach(-slope)
    first_rise, first_fall = (reach(_unprovoked(way * slope, p.leak)) for way in (1, -1))
    wave_votes = _lean(reach(centred), reach(-centred), 0)
    start_votes = _lean(first_rise, first_fall, rise + fall >> 3)
    votes = np.column_stack([wave_votes, _lean(rise, fall, 0), start_votes])
    choices = _choose(p.sensor, votes, rise + fall)

    inverted, derivative, symmetric = choices[np.arange(1, bus.hops + 1) // p.block_hops].T
    rows = window.rows.copy()
    rows[:, VALUES:] = np.where(derivative[:, None], wave, slope) * (1 - 2 * inverted[:, None])
    rows[:, [VALUES, -1]] = 0
    state = np.where(symmetric, NOISY, OK)
    state[np.diff(inverted + 2 * derivative, prepend=2 * (p.sensor == _DERIVATIVE)) != 0] = LEARNING
    return Marks(window.hop, rows, state, window.rate)


def _unprovoked(slope: Words, leak: int) -> Words:
    """Each rise, less eight times the running mean of the falls before it."""
    excess = slope.copy()
    fallen = np.zeros(len(slope), np.int64)
    for frame in range(1, slope.shape[1] - 1):
        excess[:, frame] -= fallen
        fallen += (8 * np.maximum(-slope[:, frame], 0) - fallen) * leak >> 8
    return excess


def _lean(up: Words, down: Words, slack: Words | int) -> Words:
    """How much further something reaches up than down, in Q8 of both and some slack."""
    total = up + down + slack
    shift = np.where(total >= 1 << 20, 10, 0)
    return (up - down >> shift) * 256 // ((total >> shift) + 1)


@njit(cache=True)
def _choose(sensor: int, votes: Words, ranges: Words) -> Words:
    """Inverted, derivative and symmetric: at the start, and after each block."""
    choices = np.zeros((len(ranges) + 1, 3), np.int64)
    inverted, derivative = False, sensor == _DERIVATIVE
    choices[0, 1] = derivative
    leans = np.zeros(3, np.int64)
    counted = 0
    for block in range(len(ranges)):
        before = ranges[block - 1] if block else 0
        steady = min(before, ranges[block]) > max(before, ranges[block]) >> 2
        if steady:
            counted = min(counted + 1, 8)
        elif counted < 3 or abs(leans[0] + leans[2]) < 48:
            counted = 0
        if steady or counted == 0:
            leans += (votes[block] - leans + counted // 2) // (counted + 1)
        wave, slope, start = -leans if inverted else leans
        if wave + start < -4 * counted:
            inverted, slope = not inverted, -slope
        if sensor == _AUTO:
            limit = -16 + (2 * counted if derivative else -(counted // 2))
            derivative = bool(slope < limit)
        choices[block + 1] = (inverted, derivative, abs(leans[0]) < 24 and abs(leans[1]) < 8)
    return choices
