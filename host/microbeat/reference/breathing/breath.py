"""shared_specs/stages/breathing/breath.md"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from microbeat.design.breathing.breath import Params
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

# Declared: breath
_BUS_LOST = 2
_MARK_WORDS = 9
_ROLE_DOUBTED = 0
_ROLE_PEAK = 2
_TURN_ROLE = 5
_PAUSE_BEYOND_US = 8_000_000
_SHORTEST_APNOEA_US = 10_000_000
_SLOW_LEG_BEYOND_US = 4_000_000
_ENOUGH_STEADY_TURNS = 4
_FLAT_UNPLUGGED_US = 8_000_000
_HEART_GONE_US = 6_000_000
_TEN_MINUTES_US = 600_000_000
_LANES = 4
_NATURAL_REST_US = 800_000
_FLAT_NO_SIGNAL_US = 2_000_000
_SETTLING_US = 10_000_000
_LEAST_MERIT = -384
_UNSETTLED_MERIT = 128
_LIKE_BEAT_BITS = 3
_PERIOD_EIGHTHS = 7
_LATEST_US = 8_000_000
_CLOSEST_US = 600_000
_CLOSEST_USUAL_BITS = 1
_SAME_INTERVAL_BITS = 2
_MIDDLE_QUALITY = 50
_QUALITY_BITS = 3
_OVERDUE_US = 500_000
_LEARNING_US = 30_000_000
_CAPACITY = 3
_LONG_AGO_US = 268_435_456
_KNOTS = 9
_KNOT_BITS = 21
_PART_BITS = 6
_BEST_QUALITY = 100
_EIGHTH_BITS = 3
_LAST_PART = 511
# End of declared

_Flags = NDArray[np.bool_]


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    age, interval, _, swing, lane, role, merit, usual = source.rows.T
    lagged = np.maximum(age + _lags_us(p, lane, np.where(usual > 0, usual, interval)), 0)

    def since_us(happened: _Flags) -> Words:
        """For each hop, the time since the end of the latest in which it happened, or the start."""
        done = np.arange(1, bus.hops + 1)
        return np.minimum((done - np.maximum.accumulate(done * happened)) * p.hop_us, _LONG_AGO_US)

    def clear_of(happened: _Flags) -> _Flags:
        """For each turn, whether its interval began after the last such hop."""
        return since_us(happened)[source.hop] > age + interval

    flat_us = since_us(bus.flags & FLAT == 0)
    if p.beats:
        unwatched = since_us(bus.tables[p.beats].state == OK) >= _HEART_GONE_US
    else:
        # Without beats, nothing tells a pause beside a jolt from someone leaving and coming back.
        unwatched = source.state == MOTION
    witnessed = clear_of((bus.flags & LOST != 0) | unwatched)
    witnessed &= (swing < p.live_swing) | clear_of(flat_us >= _FLAT_UNPLUGGED_US)

    disturbed = (2 * bus.header[:, _BUS_LOST] > p.hop) | (source.state == MOTION)
    if p.beats:
        disturbed |= bus.tables[p.beats].state == MOTION
    calm_us = since_us(disturbed)[source.hop] - age
    unbroken = (calm_us > interval) & ((usual == 0) | (interval <= usual + _PAUSE_BEYOND_US))
    settled = unbroken & (calm_us > interval + _SETTLING_US)
    sound = unbroken & (merit >= np.where(settled, _LEAST_MERIT, _UNSETTLED_MERIT))
    beat_us = _beat_intervals(p, bus)[source.hop]
    believed = (role != _ROLE_DOUBTED) & (np.abs(interval - beat_us) >= beat_us >> _LIKE_BEAT_BITS)

    periods = _periods(interval, believed, sound, settled)
    bus.hold(period_us=periods, beat_us=beat_us)
    period_us = periods[np.searchsorted(source.hop, np.arange(bus.hops), "right")]
    turned_us = since_us(np.bincount(source.hop, minlength=bus.hops) > 0)
    period_us[turned_us > period_us + _OVERDUE_US] = 0
    state = np.where((source.state == OK) & (period_us == 0), NOISY, source.state)
    rate = (state == OK) * ((_TEN_MINUTES_US + (period_us >> 1)) // np.maximum(period_us, 1))
    starting = (np.arange(1, bus.hops + 1) * p.hop_us < _LEARNING_US) & (np.cumsum(rate) == 0)
    state[starting] = LEARNING
    state[(state != OK) & (flat_us >= _FLAT_NO_SIGNAL_US)] = NO_SIGNAL

    # The hop in which each turn is seen; the last stands for the end of the recording.
    hops = np.append(source.hop, bus.hops - 1)
    marks = [
        *_apnoeas(p, source.rows, (hops + 1) * p.hop_us, lagged, witnessed),
        *_breaths(source.rows, (hops + 1) * p.hop_us, lagged, believed & (calm_us > 0), sound),
    ]
    table = np.array(sorted(marks, key=lambda mark: mark[0]), np.int64).reshape(-1, 1 + _MARK_WORDS)
    hop = hops[table[:, 0]]
    kept = np.arange(len(hop)) - np.searchsorted(hop, hop) < _CAPACITY
    return Marks(hop[kept], table[kept, 1:], state, rate)


def _periods(intervals: Words, believed: _Flags, sound: _Flags, settled: _Flags) -> Words:
    """Before the first turn, and after each."""
    periods = np.zeros(len(intervals) + 1, np.int64)
    for n in np.flatnonzero(believed).tolist():
        period, interval = int(periods[n]), int(intervals[n])
        if sound[n] or (settled[n] and 0 < period < interval):
            change = (min(interval, 2 * period) - period) * _PERIOD_EIGHTHS >> _EIGHTH_BITS
            period += change if period else interval
        periods[n + 1] = period
    return periods


def _breaths(
    rows: Words, seen_us: Words, ages: Words, believed: _Flags, sound: _Flags
) -> Iterator[list[int]]:
    """Marks, each behind the number of the turn that brought it."""
    breathed_at = 0
    peaks = believed & (rows[:, _TURN_ROLE] == _ROLE_PEAK) & (ages < _LATEST_US)
    for n in np.flatnonzero(peaks).tolist():
        _, interval, leg, swing, lane, _, merit, usual = rows[n].tolist()
        now, age = int(seen_us[n]), int(ages[n])
        apart = min(now - breathed_at, _LONG_AGO_US) - age
        if apart > max(usual >> _CLOSEST_USUAL_BITS, _CLOSEST_US):
            breathed_at = now - age
            known = bool(sound[n]) and abs(apart - interval) <= interval >> _SAME_INTERVAL_BITS
            quality = min(max(_MIDDLE_QUALITY + (merit >> _QUALITY_BITS), 1), _BEST_QUALITY)
            yield [n, BREATH, age, interval * known, quality, lane // _LANES, swing, 0, leg, 0]


def _apnoeas(
    p: Params, rows: Words, seen_us: Words, ages: Words, witnessed: _Flags
) -> Iterator[list[int]]:
    """Likewise. A pause is a run of slow legs, since drift and the filters can turn within it."""
    _, interval, leg, _, _, role, merit, usual = rows.T
    steady = (role != _ROLE_DOUBTED) & (merit > 0)
    earlier = np.cumsum(steady) - steady
    earlier -= np.maximum.accumulate(earlier * (usual == 0))
    fit = witnessed & (earlier >= _ENOUGH_STEADY_TURNS)
    slow = (usual > 0) & (leg > usual + _SLOW_LEG_BEYOND_US)
    edges = np.flatnonzero(np.diff(slow, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        run = slice(first, end)
        stopped_at = seen_us[first] - (ages[first] + interval[first] - (usual[first] >> 1))
        resumed_at = seen_us[run] - ages[run] - (usual[run] >> 1)
        pauses = resumed_at - stopped_at + _NATURAL_REST_US
        age = seen_us[end] - stopped_at
        if (
            (fit[run] & (pauses > 0)).all()
            and _SHORTEST_APNOEA_US <= pauses[-1] <= p.longest_apnoea_us
            and age < _LONG_AGO_US
        ):
            yield [end, APNOEA, age, pauses[-1], 0, 0, 0, 0, 0, 0]


def _beat_intervals(p: Params, bus: Bus) -> Words:
    """The newest one after each hop."""
    if not p.beats:
        return np.zeros(bus.hops, np.int64)
    beats = bus.tables[p.beats]
    known = beats.rows[:, VALUE_US] > 0
    newest = np.searchsorted(beats.hop[known], np.arange(bus.hops), "right")
    intervals = np.concatenate([[0], beats.rows[known, VALUE_US]])
    return intervals[newest]


def _lags_us(p: Params, lanes: Words, periods_us: Words) -> Words:
    parts = np.minimum(periods_us >> (_KNOT_BITS - _PART_BITS), _LAST_PART)
    knots, parts = np.divmod(parts, 1 << _PART_BITS)
    table = np.reshape(p.lags_us, (_LANES, _KNOTS))
    low, high = table[lanes % _LANES, knots], table[lanes % _LANES, knots + 1]
    return low + ((high - low) * parts >> _PART_BITS)
