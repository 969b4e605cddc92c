"""Turns each beat's interval, height and baseline into three levelled series at 4 Hz."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: modulation
_KIND_BEAT = const(1)
_TABLE_COUNT = const(0)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_CHANNEL = const(4)
_MARK_AMPLITUDE = const(5)
_MARK_WORDS = const(9)
_SERIES_AGE_US = const(0)
_SERIES_BEAT_US = const(1)
_SERIES_CHANNEL = const(2)
_SERIES_INTERVAL = const(3)
_SERIES_WORDS = const(6)
_SERIES_STEP_US = const(250_000)
_TREND_BITS = const(1)
_SERIES_RAIL = const(58)
_LONGEST_BEAT_US = const(2_000_000)
_WAVE_RAIL = const(67_108_864)
_OF_INTERVAL = const(0)
_OF_HEIGHT = const(1)
_OF_BASELINE = const(2)
_SERIES_COUNT = const(3)
_LONGEST_BRIDGE_US = const(3_000_000)
_PREMATURE_32NDS = const(9)
_USUAL_BITS = const(2)
_LEVEL_BITS = const(6)
_FREE_STEPS = const(24)
_OUTLIER_LEVELS = const(4)
_VALUE_BITS = const(5)
_LEAST_INTERVAL_BITS = const(11)
_LEAST_HEIGHT_BITS = const(10)
_CAPACITY = const(16)
_LONG_AGO_US = const(268_435_456)
_CHANGE_RAIL = const(8_388_608)
_WEIGHT_BITS = const(6)
_PART_BITS = const(8)
_LOW_BITS = const(12)
_SPARE_FRAMES = const(2)
_PREMATURE_BITS = const(5)
_LEVEL_STEPS = const(64)
_WHOLE_WEIGHT = const(64)
_PART_MASK = const(255)
_LOW_MASK = const(4095)
_SOURCE = const(0)
_BEATS = const(1)
_SINK = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_HOP_US = const(6)
_DELAY_US = const(7)
_HISTORY = const(8)
_SITE = const(9)
_NEXT = const(10)
_LAST_BEAT_US = const(11)
_AHEAD_US = const(12)
_USUAL_US = const(13)
_STEPS = const(14)
_NEW = const(15)
_OLD = const(18)
_TREND = const(21)
_LEVEL = const(24)
_RING = const(27)
# End of declared


@micropython.viper
def _baseline(s: ptr32, age_us: int, interval_us: int) -> int:
    """The ring's mean over an interval. Each sample is split in two, so that the sums fit."""
    age_us -= s[_DELAY_US] + (s[_FRAME_US] >> 1)
    if age_us < 0:
        age_us = 0
    at = (age_us << _WEIGHT_BITS) // s[_FRAME_US]
    end = ((age_us + interval_us) << _WEIGHT_BITS) // s[_FRAME_US]
    width = end - at
    high = 0
    low = 0
    while at < end:
        value = s[_RING + (s[_NEXT] - 1 - (at >> _WEIGHT_BITS)) % s[_HISTORY]]
        weight = _WHOLE_WEIGHT - (at & (_WHOLE_WEIGHT - 1))
        if weight > end - at:
            weight = end - at
        high += (value >> _LOW_BITS) * weight
        low += (value & _LOW_MASK) * weight
        at += weight
    return (high // width << _LOW_BITS) + ((high % width << _LOW_BITS) + low) // width


@micropython.viper
def _add_beat(s: ptr32, m: ptr32, mark: int):
    age = m[mark + _MARK_AGE_US]
    interval = m[mark + _MARK_VALUE_US]
    height = m[mark + _MARK_AMPLITUDE] if m[mark + _MARK_AMPLITUDE] < _WAVE_RAIL else _WAVE_RAIL
    s[_SITE] = m[mark + _MARK_CHANNEL] % s[_CHANNELS]
    s[_NEW + _OF_INTERVAL] = 0 - interval
    s[_NEW + _OF_HEIGHT] = 0 - height
    s[_NEW + _OF_BASELINE] = int(_baseline(s, age, interval))
    span = s[_LAST_BEAT_US] - age
    s[_LAST_BEAT_US] = age
    usual = s[_USUAL_US]
    ahead = s[_AHEAD_US]
    value = interval - usual if interval > usual else usual - interval
    if usual == 0 or span <= 0 or span > _LONGEST_BRIDGE_US:
        usual = interval
        span = 0
        ahead = _SERIES_STEP_US
        s[_TREND + _OF_INTERVAL] = s[_NEW + _OF_INTERVAL]
        s[_TREND + _OF_HEIGHT] = s[_NEW + _OF_HEIGHT]
        s[_TREND + _OF_BASELINE] = s[_NEW + _OF_BASELINE]
    elif value > _PREMATURE_32NDS * usual >> _PREMATURE_BITS:
        s[_NEW + _OF_INTERVAL] = s[_OLD + _OF_INTERVAL]
        s[_NEW + _OF_HEIGHT] = s[_OLD + _OF_HEIGHT]
    usual += (interval - usual) >> _USUAL_BITS
    s[_USUAL_US] = usual
    while ahead <= span:
        part = (ahead << _PART_BITS) // span
        count = m[s[_SINK] + _TABLE_COUNT]
        row = 0
        if count < _CAPACITY:
            m[s[_SINK] + _TABLE_COUNT] = count + 1
            row = s[_SINK] + _TABLE_ROWS + count * _SERIES_WORDS
            m[row + _SERIES_AGE_US] = age + span - ahead
            m[row + _SERIES_BEAT_US] = usual
            m[row + _SERIES_CHANNEL] = m[mark + _MARK_CHANNEL]
        steps = s[_STEPS]
        if steps < _LEVEL_STEPS:
            s[_STEPS] = steps + 1
        i = 0
        while i < _SERIES_COUNT:
            value = s[_NEW + i] - s[_OLD + i]
            value = (
                s[_OLD + i]
                + (value >> _PART_BITS) * part
                + ((value & _PART_MASK) * part >> _PART_BITS)
                - s[_TREND + i]
            )
            s[_TREND + i] += value >> _TREND_BITS
            size = value if value > 0 else 0 - value
            if size > _CHANGE_RAIL:
                size = _CHANGE_RAIL
            value = size if value > 0 else 0 - size
            level = s[_LEVEL + i]
            if steps > _FREE_STEPS and size > _OUTLIER_LEVELS * (level // steps) + _OUTLIER_LEVELS:
                size = _OUTLIER_LEVELS * (level // steps) + _OUTLIER_LEVELS
            if steps == _LEVEL_STEPS:
                level -= level >> _LEVEL_BITS
            level += size
            s[_LEVEL + i] = level
            value = (value << _VALUE_BITS) // (
                level // s[_STEPS]
                + (height >> _LEAST_HEIGHT_BITS if i else usual >> _LEAST_INTERVAL_BITS)
                + 1
            )
            if value > _SERIES_RAIL:
                value = _SERIES_RAIL
            if row:
                m[row + _SERIES_INTERVAL + i] = (
                    value if value > 0 - _SERIES_RAIL else 0 - _SERIES_RAIL
                )
            i += 1
        ahead += _SERIES_STEP_US
    s[_AHEAD_US] = ahead - span
    s[_OLD + _OF_INTERVAL] = s[_NEW + _OF_INTERVAL]
    s[_OLD + _OF_HEIGHT] = s[_NEW + _OF_HEIGHT]
    s[_OLD + _OF_BASELINE] = s[_NEW + _OF_BASELINE]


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
    oldest_us = (s[_HISTORY] - _SPARE_FRAMES) * s[_FRAME_US]
    if s[_DELAY_US] < 0:
        oldest_us += s[_DELAY_US]
    mark = s[_BEATS] + _TABLE_ROWS
    end = mark + m[s[_BEATS] + _TABLE_COUNT] * _MARK_WORDS
    while mark < end:
        interval = m[mark + _MARK_VALUE_US]
        if (
            m[mark + _MARK_KIND] == _KIND_BEAT
            and interval >= _SERIES_STEP_US
            and interval <= _LONGEST_BEAT_US
            and m[mark + _MARK_AGE_US] + interval < oldest_us
        ):
            _add_beat(s, m, mark)
        mark += _MARK_WORDS
