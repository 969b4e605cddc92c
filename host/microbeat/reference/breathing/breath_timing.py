"""shared_specs/stages/breathing/breath_timing.md"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit

from microbeat.design.breathing.breath_timing import Params
from microbeat.reference.bus import AGE_US, BREATH, KIND, VALUE_US, Bus, Marks, Words

# Declared: breath_timing
_MARK_WORDS = 9
_SERIES_AGE_US = 0
_SERIES_INTERVAL = 3
_LONGEST_BREATH_US = 20_000_000
_SERIES_RAIL = 58
_TEN_MINUTES_US = 600_000_000
_LEVEL_BITS = 5
_OUTLIER_BITS = 3
_FIRST_PERIOD_US = 4_000_000
_SHORTEST_PERIOD_US = 1_000_000
_REACH_EIGHTHS = 11
_SHORTEST_REACH_US = 3_400_000
_LONGEST_REACH_US = 12_000_000
_SLACK_BITS = 2
_OVERDUE_US = 8_000_000
_ROUNDS = 3
_SHAPE_BITS = 3
_ANCHOR_BITS = 5
_OPPOSED_MARKS = 4
_STRAY_EIGHTHS = 3
_STRAY_COST = 480
_LONG_AGO_US = 134_217_728
_QUEUE_MARKS = 4
_RING_STEPS = 128
_SIGNAL_RAIL = 16_777_216
_UNIT_BITS = 7
_TICK_BITS = 10
_HALF_TURN = 512
_RADIAN = 163
_PART_BITS = 3
_ROOT_STEP = 4
_UNIT = 128
_HALF_UNIT = 64
# End of declared


class _History(NamedTuple):
    values: Words
    """(steps, channels)"""
    kept: Words
    """For each hop, as are the others: how many steps there have been."""
    filled: Words
    newest_us: Words


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    history = _of_signal(p, bus) if p.signal else _of_series(p, bus)
    period_us = _periods(source.rate, p.memory_hops)
    reach_us = np.clip(period_us * _REACH_EIGHTHS >> 3, _SHORTEST_REACH_US, _LONGEST_REACH_US)
    due_us = reach_us + (period_us >> _SLACK_BITS) + np.minimum(history.newest_us, _OVERDUE_US)

    hops, marks = [], []
    shape = np.zeros((2, p.channels), np.int64)
    breathed_at = last_match = opposed = 0
    for hop, mark in _in_order(p, source, due_us):
        if mark[KIND] == BREATH:
            now, period = (hop + 1) * p.hop_us, int(period_us[hop])
            ticks, reach = period >> _TICK_BITS, int(reach_us[hop]) >> _TICK_BITS
            values = history.values[history.kept[hop] - history.filled[hop] : history.kept[hop]]
            ages_us = history.newest_us[hop] + p.step_us * np.arange(len(values))[::-1]
            project = partial(_project, values, ages_us, ticks, reach)
            rough = project(mark[AGE_US])
            opposed = (opposed + 1) * int((shape * rough).sum() < 0)
            if opposed == _OPPOSED_MARKS:
                shape, opposed = rough, 0
            age, along, size = _settle(project, shape, mark[AGE_US], ticks)
            bus.hold(shape_real=shape[0].copy(), shape_imaginary=shape[1].copy(), along=along)
            interval = min(now - breathed_at, _LONG_AGO_US) - age
            if interval <= period >> 1:
                continue
            root = math.isqrt(max(size - 1, 0)) // _ROOT_STEP * _ROOT_STEP + _ROOT_STEP
            match, stray = along // root, abs(interval - period) >> _TICK_BITS
            plain = min(match, last_match) - _STRAY_COST * stray // ticks >= p.least_match
            mark[AGE_US] = age
            mark[VALUE_US] = interval * (plain and 8 * stray <= _STRAY_EIGHTHS * ticks)
            breathed_at, last_match = now - age, match
        hops.append(hop)
        marks.append(mark)
    rows = np.array(marks, np.int64).reshape(-1, _MARK_WORDS)
    return Marks(np.array(hops, np.int64), rows, source.state, source.rate)


def _of_signal(p: Params, bus: Bus) -> _History:
    kept, skipped = np.divmod(np.arange(1, bus.hops + 1) * p.frames, p.stride)
    values = _levelled(np.ascontiguousarray(bus.signals[p.signal][p.stride - 1 :: p.stride]))
    return _History(values, kept, np.minimum(kept, _RING_STEPS), skipped * (p.step_us // p.stride))


def _of_series(p: Params, bus: Bus) -> _History:
    series = bus.tables[p.series]
    at_us = np.append(0, (series.hop + 1) * p.hop_us - series.rows[:, _SERIES_AGE_US])
    kept = np.searchsorted(series.hop, np.arange(bus.hops), "right")
    starts = np.maximum.accumulate((np.diff(at_us) > 2 * p.step_us) * np.arange(len(series.hop)))
    filled = np.minimum(kept - np.append(0, starts)[kept], _RING_STEPS)
    newest_us = np.minimum(np.arange(1, bus.hops + 1) * p.hop_us - at_us[kept], _LONG_AGO_US)
    return _History(series.rows[:, _SERIES_INTERVAL:].copy(), kept, filled, newest_us)


def _in_order(p: Params, source: Marks, due_us: Words) -> Iterator[tuple[int, list[int]]]:
    """Each mark with the hop in which it is handed on, and its age then. Breaths wait."""
    last = len(due_us) - 1
    waiting: deque[tuple[int, list[int]]] = deque()
    now = 0

    def oldest(hop: int) -> tuple[int, list[int]]:
        seen, mark = waiting.popleft()
        mark[AGE_US] += (hop - seen) * p.hop_us
        return hop, mark

    arrivals: list[tuple[int, list[int]]]
    arrivals = [*zip(source.hop.tolist(), source.rows.tolist(), strict=True), (last + 1, [])]
    for hop, mark in arrivals:
        while waiting and now < hop:
            seen, first = waiting[0]
            if now == last or first[AGE_US] + (now - seen) * p.hop_us >= due_us[now]:
                yield oldest(now)
            else:
                now += 1
        now = hop
        if mark and mark[KIND] != BREATH:
            yield hop, mark
        elif mark and mark[AGE_US] < _LONGEST_BREATH_US:
            if len(waiting) == _QUEUE_MARKS:
                yield oldest(hop)
            waiting.append((hop, mark))


@njit(cache=True)
def _levelled(signal: Words) -> Words:
    values = np.sign(signal)
    for channel in range(signal.shape[1]):
        total = 0
        for n in range(len(signal)):
            size, level = min(abs(signal[n, channel]), _SIGNAL_RAIL), total >> _LEVEL_BITS
            total += min(size, level + 1 << _OUTLIER_BITS) - level
            values[n, channel] *= min((size << _LEVEL_BITS) // (level + 1), _SERIES_RAIL)
    return values


@njit(cache=True)
def _periods(rates: Words, memory: int) -> Words:
    periods, period = np.empty_like(rates), 0
    for hop, rate in enumerate(rates):
        if rate > 0:
            told = min(max(_TEN_MINUTES_US // rate, _SHORTEST_PERIOD_US), _LONGEST_BREATH_US)
            period += (told - period) // (memory if period else 1)
        periods[hop] = period or _FIRST_PERIOD_US
    return periods


def _project(values: Words, ages_us: Words, period: int, reach: int, age: int) -> Words:
    """(2, channels): the cosine and sine parts around an age. `period` and `reach` are in ticks."""
    before = ages_us - age >> _TICK_BITS
    weights = (_UNIT - ((before * _UNIT // reach) ** 2 >> _UNIT_BITS)) ** 2 >> _UNIT_BITS
    weights *= np.abs(before) < reach
    waves = weights * _WAVES[:, 2 * _UNIT * before // period % (2 * _UNIT)] >> _UNIT_BITS
    return np.asarray((waves @ values << _PART_BITS) // (weights.sum() + 1))


def _settle(
    project: Callable[[int], Words], shape: Words, age: int, period: int
) -> tuple[int, int, int]:
    """The age of the best match, its product with the shape, and the shape's squared size.

    The shape learns.
    """
    along = 0
    for turn in range(_ROUNDS):
        parts = project(age)
        along, across = int((shape * parts).sum()), int(shape[0] @ parts[1] - shape[1] @ parts[0])
        if turn == 0:
            shape += parts + (1 << _ANCHOR_BITS - 1) >> _ANCHOR_BITS
        less, more = sorted((abs(along) >> 4, abs(across) >> 4))
        angle = _RADIAN * (abs(across) >> 4) // (more + (3 * less >> 3) + 1)
        age += (_HALF_TURN - angle if along < 0 else angle) * (period if across > 0 else -period)
    size = int((shape**2).sum())
    shape += parts - shape + (1 << _SHAPE_BITS - 1) >> _SHAPE_BITS
    return max(age, 0), along, size


_ARCH = np.arange(_UNIT) * np.arange(_UNIT, 0, -1) >> _UNIT_BITS - 2
_SINE = np.concatenate([_ARCH, -_ARCH])
_WAVES = np.array([np.roll(_SINE, -_HALF_UNIT), _SINE])
