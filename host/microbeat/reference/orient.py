"""shared_specs/stages/orient.md"""

import numpy as np
from numba import njit

from microbeat.design.gain import DOWN, UP, VALUES
from microbeat.design.orient import SENSORS, Params
from microbeat.reference.bus import LEARNING, NOISY, OK, Bus, Marks, Words

_AUTO, _DERIVATIVE = SENSORS.index("auto"), SENSORS.index("derivative")


def run(p: Params, bus: Bus) -> Marks:
    window = bus.tables[p.source]
    wave = window.rows[:, VALUES:]
    slope = np.zeros_like(wave)
    slope[:, 1:-1] = wave[:, 2:] - wave[:, :-2]
    blocks = bus.hops // p.block_hops

    def by_block(per_hop: Words) -> Words:
        unscaled = per_hop >> window.rows[:, UP] << window.rows[:, DOWN]
        return unscaled[: blocks * p.block_hops].reshape(blocks, p.block_hops)

    def extremes(values: Words) -> tuple[Words, Words]:
        return by_block(values.max(axis=1)).max(axis=1), by_block(values.min(axis=1)).min(axis=1)

    newest = slice(-1 - p.frames, -1)
    mean = (by_block(wave[:, newest].sum(axis=1) // p.frames) // p.block_hops).sum(axis=1)
    high, low = extremes(wave[:, newest])
    rise, fall = extremes(slope[:, newest])
    choices = _choose(p.sensor, _lean(high - mean, low - mean), _lean(rise, fall), rise - fall)

    inverted, derivative, symmetric = choices[np.arange(1, bus.hops + 1) // p.block_hops].T
    rows = window.rows.copy()
    rows[:, VALUES:] = np.where(derivative[:, None], wave, slope) * (1 - 2 * inverted[:, None])
    rows[:, [VALUES, -1]] = 0
    state = np.where(symmetric, NOISY, OK)
    state[np.diff(inverted + 2 * derivative, prepend=2 * (p.sensor == _DERIVATIVE)) != 0] = LEARNING
    return Marks(window.hop, rows, state, window.rate)


def _lean(high: Words, low: Words) -> Words:
    """How much further a wave reaches up than down, in Q8 of its range."""
    shift = np.where(high - low >= 1 << 20, 10, 0)
    high, low = np.maximum(high, 0) >> shift, np.maximum(-low, 0) >> shift
    return (high - low) * 256 // (high + low + 1)


@njit(cache=True)
def _choose(sensor: int, wave_votes: Words, slope_votes: Words, ranges: Words) -> Words:
    """Inverted, derivative and symmetric: at the start, and after each block."""
    choices = np.zeros((len(ranges) + 1, 3), np.int64)
    inverted, derivative = False, sensor == _DERIVATIVE
    choices[0, 1] = derivative
    wave_lean = slope_lean = votes = 0
    for block in range(len(ranges)):
        before = ranges[block - 1] if block else 0
        steady = min(before, ranges[block]) > max(before, ranges[block]) >> 2
        if steady:
            votes = min(votes + 1, 8)
        elif votes < 3 or abs(wave_lean) + abs(slope_lean) < 40:
            votes = 0
        if steady or votes == 0:
            wave_lean += (wave_votes[block] - wave_lean + votes // 2) // max(votes, 1)
            slope_lean += (slope_votes[block] - slope_lean + votes // 2) // max(votes, 1)
        margin = 2 * votes
        sign = -1 if inverted else 1
        if sign * (3 * wave_lean + 2 * slope_lean) < -3 * margin:
            inverted, sign = not inverted, -sign
        if sensor == _AUTO:
            derivative = sign * slope_lean < (2 * margin if derivative else -margin)
        symmetric = abs(wave_lean) < 24 and abs(slope_lean) < 8
        choices[block + 1] = (inverted, derivative, symmetric)
    return choices
