"""Turns each beat's interval, height and baseline into three levelled series at 4 Hz."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_BEATS = const(1)
_SINK = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_HOP_US = const(6)
_DELAY_US = const(7)
_HISTORY = const(8)
# State. The next step lies _AHEAD_US after the last beat.
_SITE = const(9)
_NEXT = const(10)
_LAST_BEAT_US = const(11)
_AHEAD_US = const(12)
_USUAL_US = const(13)
_STEPS = const(14)
# One word for each series.
_NEW = const(15)
_OLD = const(18)
_TREND = const(21)
_LEVEL = const(24)
_RING = const(27)

_TABLE_COUNT = const(0)
_TABLE_ROWS = const(3)
_MARK_WORDS = const(9)
_ROW_WORDS = const(6)
_KIND_BEAT = const(1)

_CAPACITY = const(16)
_STEP_US = const(250_000)
_LONGEST_BEAT_US = const(2_000_000)
_LONGEST_BRIDGE_US = const(3_000_000)
_LONG_AGO_US = const(1 << 28)
_RAIL = const(1 << 26)
_CHANGE_RAIL = const(1 << 23)
_VALUE_RAIL = const(58)
_LEVEL_STEPS = const(64)
_FREE_STEPS = const(24)


@micropython.viper
def _mean(s: ptr32, age_us: int, interval_us: int) -> int:
    """The ring's mean over an interval. Each sample is split in two, so that the sums fit."""
    age_us -= s[_DELAY_US] + (s[_FRAME_US] >> 1)
    if age_us < 0:
        age_us = 0
    at = (age_us << 6) // s[_FRAME_US]
    end = ((age_us + interval_us) << 6) // s[_FRAME_US]
    width = end - at
    high = 0
    low = 0
    while at < end:
        value = s[_RING + (s[_NEXT] - 1 - (at >> 6)) % s[_HISTORY]]
        weight = 64 - (at & 63)
        if weight > end - at:
            weight = end - at
        high += (value >> 12) * weight
        low += (value & 4095) * weight
        at += weight
    return (high // width << 12) + ((high % width << 12) + low) // width


@micropython.viper
def _add_beat(s: ptr32, m: ptr32, mark: int):
    age = m[mark + 1]
    interval = m[mark + 2]
    height = m[mark + 5] if m[mark + 5] < _RAIL else _RAIL
    s[_SITE] = m[mark + 4] % s[_CHANNELS]
    s[_NEW + 0] = 0 - interval
    s[_NEW + 1] = 0 - height
    s[_NEW + 2] = int(_mean(s, age, interval))
    span = s[_LAST_BEAT_US] - age
    s[_LAST_BEAT_US] = age
    usual = s[_USUAL_US]
    ahead = s[_AHEAD_US]
    value = interval - usual if interval > usual else usual - interval
    if usual == 0 or span <= 0 or span > _LONGEST_BRIDGE_US:
        usual = interval
        span = 0
        ahead = _STEP_US
        s[_TREND + 0] = s[_NEW + 0]
        s[_TREND + 1] = s[_NEW + 1]
        s[_TREND + 2] = s[_NEW + 2]
    elif value > 9 * usual >> 5:
        s[_NEW + 0] = s[_OLD + 0]
        s[_NEW + 1] = s[_OLD + 1]
    usual += (interval - usual) >> 2
    s[_USUAL_US] = usual
    while ahead <= span:
        part = (ahead << 8) // span
        count = m[s[_SINK] + _TABLE_COUNT]
        row = 0
        if count < _CAPACITY:
            m[s[_SINK] + _TABLE_COUNT] = count + 1
            row = s[_SINK] + _TABLE_ROWS + count * _ROW_WORDS
            m[row + 0] = age + span - ahead
            m[row + 1] = usual
            m[row + 2] = m[mark + 4]
        steps = s[_STEPS]
        if steps < _LEVEL_STEPS:
            s[_STEPS] = steps + 1
        i = 0
        while i < 3:
            value = s[_NEW + i] - s[_OLD + i]
            value = s[_OLD + i] + (value >> 8) * part + ((value & 255) * part >> 8) - s[_TREND + i]
            s[_TREND + i] += value >> 1
            size = value if value > 0 else 0 - value
            if size > _CHANGE_RAIL:
                size = _CHANGE_RAIL
            value = size if value > 0 else 0 - size
            level = s[_LEVEL + i]
            if steps > _FREE_STEPS and size > 4 * (level // steps) + 4:
                size = 4 * (level // steps) + 4
            if steps == _LEVEL_STEPS:
                level -= level >> 6
            level += size
            s[_LEVEL + i] = level
            value = (value << 5) // (level // s[_STEPS] + (height >> 10 if i else usual >> 11) + 1)
            if value > _VALUE_RAIL:
                value = _VALUE_RAIL
            if row:
                m[row + 3 + i] = value if value > 0 - _VALUE_RAIL else 0 - _VALUE_RAIL
            i += 1
        ahead += _STEP_US
    s[_AHEAD_US] = ahead - span
    s[_OLD + 0] = s[_NEW + 0]
    s[_OLD + 1] = s[_NEW + 1]
    s[_OLD + 2] = s[_NEW + 2]


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    age = s[_LAST_BEAT_US] + s[_HOP_US]
    s[_LAST_BEAT_US] = age if age < _LONG_AGO_US else _LONG_AGO_US
    at = s[_NEXT]
    i = 0
    while i < s[_FRAMES]:
        s[_RING + at] = m[s[_SOURCE] + i * s[_CHANNELS] + s[_SITE]]
        at += 1
        if at == s[_HISTORY]:
            at = 0
        i += 1
    s[_NEXT] = at
    mark = s[_BEATS] + _TABLE_ROWS
    end = mark + m[s[_BEATS] + _TABLE_COUNT] * _MARK_WORDS
    while mark < end:
        interval = m[mark + 2]
        if (
            m[mark + 0] == _KIND_BEAT
            and interval >= _STEP_US
            and interval <= _LONGEST_BEAT_US
            and m[mark + 1] + interval < (s[_HISTORY] - 2) * s[_FRAME_US]
        ):
            _add_beat(s, m, mark)
        mark += _MARK_WORDS
