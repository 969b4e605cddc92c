"""shared_specs/stages/breathing/modulation.md"""

import numpy as np
from numba import njit

from microbeat.design.breathing.modulation import Params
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
    widen,
)

# Declared: modulation
_SERIES_AGE_US = 0
_SERIES_BEAT_US = 1
_SERIES_CHANNEL = 2
_SERIES_INTERVAL = 3
_SERIES_WORDS = 6
_SERIES_STEP_US = 250_000
_TREND_BITS = 1
_SERIES_RAIL = 58
_LONGEST_BEAT_US = 2_000_000
_WAVE_RAIL = 67_108_864
_OF_INTERVAL = 0
_OF_BASELINE = 2
_SERIES_COUNT = 3
_LONGEST_BRIDGE_US = 3_000_000
_PREMATURE_32NDS = 9
_USUAL_BITS = 2
_LEVEL_BITS = 6
_FREE_STEPS = 24
_OUTLIER_LEVELS = 4
_VALUE_BITS = 5
_LEAST_INTERVAL_BITS = 11
_LEAST_HEIGHT_BITS = 10
_CAPACITY = 16
_CHANGE_RAIL = 8_388_608
_PART_BITS = 8
_SPARE_FRAMES = 2
_PREMATURE_BITS = 5
_LEVEL_STEPS = 64
_WHOLE_WEIGHT = 64
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    table = bus.tables[p.beats]
    ages, intervals = table.rows[:, AGE_US], table.rows[:, VALUE_US]
    usable = (intervals >= _SERIES_STEP_US) & (intervals <= _LONGEST_BEAT_US)
    usable &= table.rows[:, KIND] == BEAT
    usable &= ages + intervals < (p.history - _SPARE_FRAMES) * p.frame_us + min(p.delay_us, 0)
    hops, beats = table.hop[usable], table.rows[usable]

    # Each hop's frames come from the site of the last beat before that hop.
    sites = np.concatenate([[0], beats[:, CHANNEL] % p.channels])
    site = sites[np.searchsorted(hops, np.arange(bus.hops))].repeat(p.frames)
    wave = bus.signals[p.source][np.arange(len(site)), site]
    baselines = _baselines(p, wave, hops, beats)

    heights = np.minimum(beats[:, AMPLITUDE], _WAVE_RAIL)
    bus.hold(new=baselines)
    extremes = bus.extremes("usual_us trend trend level")
    hop, rows = _resample(hops, p.hop_us, beats, heights, baselines, extremes)
    kept = np.arange(len(hop)) - np.searchsorted(hop, hop) < _CAPACITY
    unused = np.zeros(bus.hops, np.int64)
    return Marks(hop[kept], rows[kept], unused, unused)


def _baselines(p: Params, wave: Words, hops: Words, beats: Words) -> Words:
    """The wave's mean over each interval, whose ends lie on 64ths of a frame."""
    wave = np.concatenate([np.zeros(p.history, np.int64), wave, [0]])
    area = np.concatenate([[0], np.cumsum(wave)])
    newest = _WHOLE_WEIGHT * (p.history + (hops + 1) * p.frames)
    ago_us = np.maximum(beats[:, AGE_US] - p.delay_us - (p.frame_us >> 1), 0)
    ends = newest - _WHOLE_WEIGHT * np.array([ago_us + beats[:, VALUE_US], ago_us]) // p.frame_us
    frames, parts = np.divmod(ends, _WHOLE_WEIGHT)
    before, after = _WHOLE_WEIGHT * area[frames] + wave[frames] * parts
    return (after - before) // (ends[1] - ends[0])


@njit(cache=True)
def _resample(
    hops: Words, hop_us: int, beats: Words, heights: Words, baselines: Words, extremes: Words
) -> tuple[Words, Words]:
    ages, intervals = beats[:, AGE_US], beats[:, VALUE_US]
    times = (hops + 1) * hop_us - ages
    bridged_us = np.minimum(np.abs(np.diff(times)), _LONGEST_BRIDGE_US).sum()
    most = len(hops) + bridged_us // _SERIES_STEP_US
    at, rows = np.empty(most, np.int64), np.empty((most, _SERIES_WORDS), np.int64)
    old = np.zeros(_SERIES_COUNT, np.int64)
    trend, level = old.copy(), old.copy()
    count = usual = last_time = next_time = steps = 0
    for i in range(len(hops)):
        new = np.array([-intervals[i], -heights[i], baselines[i]])
        span = times[i] - last_time
        if usual == 0 or not 0 < span <= _LONGEST_BRIDGE_US:
            usual, next_time = intervals[i], times[i] + _SERIES_STEP_US
            trend[:] = new
        elif abs(intervals[i] - usual) > _PREMATURE_32NDS * usual >> _PREMATURE_BITS:
            new[:_OF_BASELINE] = old[:_OF_BASELINE]
        usual += (intervals[i] - usual) >> _USUAL_BITS
        while next_time <= times[i]:
            part = (next_time - last_time << _PART_BITS) // span
            value = old + ((new - old) * part >> _PART_BITS)
            change = np.minimum(np.maximum(value - trend, -_CHANGE_RAIL), _CHANGE_RAIL)
            trend += (value - trend) >> _TREND_BITS
            size = np.abs(change)
            if steps > _FREE_STEPS:
                size = np.minimum(size, _OUTLIER_LEVELS * (level // steps + 1))
            if steps == _LEVEL_STEPS:
                level -= level >> _LEVEL_BITS
            steps = min(steps + 1, _LEVEL_STEPS)
            level += size
            widen(extremes, (usual, trend.min(), trend.max(), level.max()))
            least = np.full(_SERIES_COUNT, heights[i] >> _LEAST_HEIGHT_BITS)
            least[_OF_INTERVAL] = usual >> _LEAST_INTERVAL_BITS
            scaled = (change << _VALUE_BITS) // (level // steps + least + 1)
            at[count] = hops[i]
            row = rows[count]
            row[_SERIES_AGE_US] = ages[i] + times[i] - next_time
            row[_SERIES_BEAT_US], row[_SERIES_CHANNEL] = usual, beats[i, CHANNEL]
            row[_SERIES_INTERVAL:] = np.minimum(np.maximum(scaled, -_SERIES_RAIL), _SERIES_RAIL)
            count += 1
            next_time += _SERIES_STEP_US
        old[:], last_time = new, times[i]
    return at[:count], rows[:count]
