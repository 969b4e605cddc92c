"""shared_specs/stages/breathing/modulation.md"""

import numpy as np
from numba import njit

from microbeat.design.breathing.modulation import (
    CAPACITY,
    CHANGE_RAIL,
    LONGEST_BEAT_US,
    RAIL,
    Params,
)
from microbeat.design.breathing.resonator_bank import ROW_WORDS, SERIES, STEP_US, VALUE_RAIL
from microbeat.reference.bus import (
    AGE_US,
    AMPLITUDE,
    BEAT,
    CHANNEL,
    KIND,
    VALUE_US,
    Bus,
    Marks,
    Words,
)

_LONGEST_BRIDGE_US = 3_000_000
_LEVEL_STEPS = 64
_FREE_STEPS = 24


def run(p: Params, bus: Bus) -> Marks:
    table = bus.tables[p.beats]
    ages, intervals = table.rows[:, AGE_US], table.rows[:, VALUE_US]
    usable = (table.rows[:, KIND] == BEAT) & (intervals >= STEP_US) & (intervals <= LONGEST_BEAT_US)
    usable &= ages + intervals < (p.history - 2) * p.frame_us
    hops, beats = table.hop[usable], table.rows[usable]

    # Each hop's frames come from the site of the last beat before that hop.
    sites = np.concatenate([[0], beats[:, CHANNEL] % p.channels])
    site = sites[np.searchsorted(hops, np.arange(bus.hops))].repeat(p.frames)
    wave = bus.signals[p.source][np.arange(len(site)), site]
    baselines = _means(p, wave, hops, beats)

    heights = np.minimum(beats[:, AMPLITUDE], RAIL)
    hop, rows = _resample(
        hops, p.hop_us, beats[:, AGE_US], beats[:, VALUE_US], heights, baselines, beats[:, CHANNEL]
    )
    kept = np.arange(len(hop)) - np.searchsorted(hop, hop) < CAPACITY
    unused = np.zeros(bus.hops, np.int64)
    return Marks(hop[kept], rows[kept], unused, unused)


def _means(p: Params, wave: Words, hops: Words, beats: Words) -> Words:
    """The wave's mean over each interval, whose ends lie on 64ths of a frame."""
    wave = np.concatenate([np.zeros(p.history, np.int64), wave, [0]])
    area = np.concatenate([[0], np.cumsum(wave)])
    newest = 64 * (p.history + (hops + 1) * p.frames)
    ago_us = np.maximum(beats[:, AGE_US] - p.delay_us - (p.frame_us >> 1), 0)
    ends = newest - 64 * np.array([ago_us + beats[:, VALUE_US], ago_us]) // p.frame_us
    before, after = 64 * area[ends >> 6] + wave[ends >> 6] * (ends & 63)
    return (after - before) // (ends[1] - ends[0])


@njit(cache=True)
def _resample(
    hops: Words,
    hop_us: int,
    ages: Words,
    intervals: Words,
    heights: Words,
    baselines: Words,
    channels: Words,
) -> tuple[Words, Words]:
    times = (hops + 1) * hop_us - ages
    most = len(hops) + np.minimum(np.abs(np.diff(times)), _LONGEST_BRIDGE_US).sum() // STEP_US
    at, rows = np.empty(most, np.int64), np.empty((most, ROW_WORDS), np.int64)
    old, trend, level = np.zeros((3, SERIES), np.int64)
    count = usual = last_time = next_time = steps = 0
    for i in range(len(hops)):
        new = np.array([-intervals[i], -heights[i], baselines[i]])
        span = times[i] - last_time
        if usual == 0 or not 0 < span <= _LONGEST_BRIDGE_US:
            usual, next_time = intervals[i], times[i] + STEP_US
            trend[:] = new
        elif abs(intervals[i] - usual) > 9 * usual >> 5:
            new[:2] = old[:2]
        usual += (intervals[i] - usual) >> 2
        while next_time <= times[i]:
            value = old + ((new - old) * (256 * (next_time - last_time) // span) >> 8)
            change = np.minimum(np.maximum(value - trend, -CHANGE_RAIL), CHANGE_RAIL)
            trend += (value - trend) >> 1
            size = np.abs(change)
            if steps > _FREE_STEPS:
                size = np.minimum(size, 4 * (level // steps) + 4)
            if steps == _LEVEL_STEPS:
                level -= level >> 6
            steps = min(steps + 1, _LEVEL_STEPS)
            level += size
            least = np.array([usual >> 11, heights[i] >> 10, heights[i] >> 10]) + 1
            scaled = 32 * change // (level // steps + least)
            at[count] = hops[i]
            rows[count, :3] = ages[i] + times[i] - next_time, usual, channels[i]
            rows[count, 3:] = np.minimum(np.maximum(scaled, -VALUE_RAIL), VALUE_RAIL)
            count += 1
            next_time += STEP_US
        old[:], last_time = new, times[i]
    return at[:count], rows[:count]
