"""shared_specs/stages/breath.md"""

import numpy as np

from microbeat.design import turns
from microbeat.design.breath import CAPACITY, KNOT_BITS, KNOTS, LONG_AGO_US, Params
from microbeat.plan import MARK_WORDS
from microbeat.reference.bus import (
    APNOEA,
    BREATH,
    FLAT,
    LEARNING,
    LOST,
    MOTION,
    NO_SIGNAL,
    NOISY,
    OK,
    VALUE_US,
    Bus,
    Marks,
    Words,
)

_SECOND_US = 1_000_000
_SHORTEST_APNOEA_US = 10 * _SECOND_US
_UNPLUGGED_US = 8 * _SECOND_US
_HEARTLESS_US = 6 * _SECOND_US
_LATEST_US = 8 * _SECOND_US
_LEARNING_US = 30 * _SECOND_US
_LEAST_MERIT = -384


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    ends = (np.arange(bus.hops) + 1) * p.hop_us

    def last_end(happened: np.ndarray) -> Words:
        """For each hop, the end of the latest in which it happened; 0 before the first."""
        return np.maximum.accumulate(np.where(happened, ends, 0))

    flat_us = ends - last_end(bus.flags & FLAT == 0)
    if p.beats:
        unwatched = ends - last_end(bus.tables[p.beats].state == OK) >= _HEARTLESS_US
    else:
        # Without beats, nothing tells a pause beside a jolt from someone leaving and coming back.
        unwatched = source.state == MOTION
    blind_at = last_end((bus.flags & LOST != 0) | unwatched)
    unplugged_at = last_end(flat_us >= _UNPLUGGED_US)
    broken_at = last_end(2 * bus.header[:, 2] > p.hop)
    beat_us = _beat_intervals(p, bus)

    marks, periods = [], np.zeros(len(source.rows) + 1, np.int64)
    period = breathed_at = resumed_at = 0
    for index, (hop, row) in enumerate(zip(source.hop.tolist(), source.rows.tolist(), strict=True)):
        age, interval, leg, swing, lane, role, merit, usual = row
        now = int(ends[hop])
        span = age + interval
        age = max(age + _lag_us(p, lane, usual or interval), 0)
        pause = interval - usual + (usual >> 3)
        paused = usual > 0 and pause >= _SHORTEST_APNOEA_US
        if paused and min(now - resumed_at, LONG_AGO_US) > span - usual:
            resumed_at = now - (span - interval) - (usual >> 1)
            if (
                pause <= p.longest_apnoea_us
                and now - blind_at[hop] > span
                and (swing < p.live_swing or now - unplugged_at[hop] > span)
            ):
                start = age + interval - (usual >> 1)
                marks.append([hop, APNOEA, start, pause, 0, 0, 0, 0, 0, 0])

        sound = not paused and merit >= _LEAST_MERIT and now - broken_at[hop] > span
        if role == turns.DOUBTED or abs(interval - beat_us[hop]) < beat_us[hop] >> 3:
            role, period = turns.DOUBTED, 0
        elif sound:
            period += (min(interval, 2 * period) - period) * 3 >> 2 if period else interval
        periods[index + 1] = period
        apart = min(now - breathed_at, LONG_AGO_US) - age
        if role == turns.PEAK and age < _LATEST_US and apart > max(usual >> 1, 600_000):
            breathed_at = now - age
            known = sound and abs(apart - interval) <= interval >> 2
            quality = min(max(50 + (merit >> 3), 1), 100)
            channel = lane // turns.LANES
            marks.append([hop, BREATH, age, interval * known, quality, channel, swing, 0, leg, 0])

    period_us = periods[np.searchsorted(source.hop, np.arange(bus.hops), "right")]
    state = np.where((source.state == OK) & (period_us == 0), NOISY, source.state)
    rate = (state == OK) * ((600 * _SECOND_US + (period_us >> 1)) // np.maximum(period_us, 1))
    starting = (ends < _LEARNING_US) & (np.cumsum(rate) == 0)
    state[starting] = LEARNING
    state[(state != OK) & (flat_us >= 2 * _SECOND_US)] = NO_SIGNAL
    table = np.array(marks, np.int64).reshape(-1, 1 + MARK_WORDS)
    table = table[np.arange(len(table)) - np.searchsorted(table[:, 0], table[:, 0]) < CAPACITY]
    return Marks(table[:, 0].copy(), table[:, 1:].copy(), state, rate)


def _beat_intervals(p: Params, bus: Bus) -> Words:
    """The newest one after each hop."""
    if not p.beats:
        return np.zeros(bus.hops, np.int64)
    beats = bus.tables[p.beats]
    known = beats.rows[:, VALUE_US] > 0
    newest = np.searchsorted(beats.hop[known], np.arange(bus.hops), "right")
    intervals = np.concatenate([[0], beats.rows[known, VALUE_US]])
    return intervals[newest]


def _lag_us(p: Params, lane: int, period_us: int) -> int:
    knot, part = divmod(min(period_us >> (KNOT_BITS - 6), 64 * (KNOTS - 1) - 1), 64)
    low, high = p.lags_us[lane % turns.LANES * KNOTS + knot :][:2]
    return low + ((high - low) * part >> 6)
