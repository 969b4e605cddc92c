"""Withholds the intervals of beats that a machine, hum or footsteps make."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: machine_check
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NOISY = const(5)
_REASON_MACHINE = const(2)
_REASON_HUM = const(3)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_AMPLITUDE = const(5)
_MARK_WORDS = const(9)
_LONGEST_US = const(3_300_000)
_NOISE_SWING = const(6)
_FULL_BEAT_US = const(700_000)
_HUM_PARTS = const(6)
_HUM_WIDTH_TICKS = const(6)
_TICK_BITS = const(14)
_HUM_BEATS = const(2)
_MOST_HUMS = const(4)
_RECENT_BITS = const(2)
_CALM_BEATS = const(32)
_SETTLING_BEATS = const(12)
_HASTE_PARTS = const(8)
_SLOW_GROWTH_EIGHTHS = const(12)
_FORGETTING_US = const(20_000_000)
_MOST_STRIDES = const(600)
_SWING_BITS = const(10)
_SIZE_LIMIT_BITS = const(29)
_ONE = const(64)
_MOST_SIGN = const(160)
_MOST_LIFE = const(512)
_LEAST_LIFE = const(-256)
_MACHINE_LIFE = const(-128)
_SOURCE = const(0)
_SINK = const(1)
_SIGNAL = const(2)
_CHANNEL = const(3)
_CHANNELS = const(4)
_FRAMES = const(5)
_HOP_US = const(6)
_JITTER_US = const(7)
_SWING = const(8)
_GROWTH_EIGHTHS = const(9)
_FRAME_BITS = const(10)
_MEMORY_BITS = const(11)
_BUSTLE = const(12)
_HUMS = const(13)
_LIFE = const(14)
_IDLE_US = const(15)
_SETTLED = const(16)
_STRIDES = const(17)
_RECENT_AMPLITUDE = const(18)
_RECENT_US = const(19)
_CALM_AMPLITUDE = const(20)
_CALM_US = const(21)
# End of declared


@micropython.viper
def _test_hum(s: ptr32, amplitude: int, interval_us: int):
    width = amplitude // ((interval_us >> _TICK_BITS) + 1)
    if s[_BUSTLE] > amplitude // _HUM_PARTS and s[_BUSTLE] // _HUM_WIDTH_TICKS > width:
        if s[_HUMS] < _MOST_HUMS:
            s[_HUMS] += 1
    elif s[_HUMS]:
        s[_HUMS] -= 1


@micropython.viper
def _test_machine(s: ptr32, amplitude: int, interval_us: int, quality: int):
    change = interval_us - s[_RECENT_US]
    life = (change if change > 0 else 0 - change) * _ONE // s[_JITTER_US]
    change = amplitude - s[_RECENT_AMPLITUDE]
    usual = s[_RECENT_AMPLITUDE]
    change = change if change > 0 else 0 - change
    if change > usual:
        change = usual
    shift = _SWING_BITS if usual >> 2 * _SWING_BITS else 0
    change = (change << _SWING_BITS - shift) // ((usual >> shift) + 1)
    life += change * _ONE // (s[_SWING] + _NOISE_SWING * (100 - quality))
    life = s[_LIFE] + (life if life < _MOST_SIGN else _MOST_SIGN)
    life -= _ONE if interval_us > _FULL_BEAT_US else interval_us * _ONE // _FULL_BEAT_US
    s[_LIFE] = _MOST_LIFE if life > _MOST_LIFE else life if life > _LEAST_LIFE else _LEAST_LIFE


@micropython.viper
def _test_footsteps(s: ptr32, amplitude: int, interval_us: int):
    s[_RECENT_AMPLITUDE] += amplitude - s[_RECENT_AMPLITUDE] >> _RECENT_BITS
    s[_RECENT_US] += interval_us - s[_RECENT_US] >> _RECENT_BITS
    growth = s[_RECENT_AMPLITUDE] - s[_CALM_AMPLITUDE]
    haste_us = s[_CALM_US] - s[_RECENT_US]
    eighths = s[_GROWTH_EIGHTHS] if haste_us > 0 else _SLOW_GROWTH_EIGHTHS
    if (
        s[_SETTLED] >= _SETTLING_BEATS
        and (haste_us if haste_us > 0 else 0 - haste_us) > s[_CALM_US] // _HASTE_PARTS
        and growth > (s[_CALM_AMPLITUDE] >> 3) * eighths
    ):
        s[_STRIDES] += 1
        return
    s[_STRIDES] = 0
    if s[_SETTLED] < _CALM_BEATS:
        s[_SETTLED] += 1
    s[_CALM_AMPLITUDE] += growth // s[_SETTLED]
    s[_CALM_US] -= haste_us // s[_SETTLED]


@micropython.viper
def _reason(s: ptr32) -> int:
    if s[_HUMS] >= _HUM_BEATS:
        return _REASON_HUM
    return _REASON_MACHINE if s[_LIFE] < _MACHINE_LIFE else 0


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    if s[_SIGNAL]:
        at = s[_SIGNAL] + s[_CHANNEL]
        total = 0
        k = s[_FRAMES]
        while k:
            total += (m[at + 0] if m[at + 0] > 0 else 0 - m[at + 0]) >> s[_FRAME_BITS]
            at += s[_CHANNELS]
            k -= 1
        s[_BUSTLE] += (total // s[_FRAMES] << s[_FRAME_BITS]) - s[_BUSTLE] >> s[_MEMORY_BITS]

    if s[_IDLE_US] <= _FORGETTING_US:
        s[_IDLE_US] += s[_HOP_US]
    source = s[_SOURCE]
    sink = s[_SINK]
    at = _TABLE_ROWS
    while at < _TABLE_ROWS + m[source + _TABLE_COUNT] * _MARK_WORDS:
        interval_us = m[source + at + _MARK_VALUE_US]
        amplitude = m[source + at + _MARK_AMPLITUDE]
        if interval_us and interval_us <= _LONGEST_US and amplitude >> _SIZE_LIMIT_BITS == 0:
            _test_hum(s, amplitude, interval_us)
            if s[_SETTLED] == 0 or s[_IDLE_US] > _FORGETTING_US or s[_STRIDES] == _MOST_STRIDES:
                s[_SETTLED] = 0
                s[_LIFE] = 0
                s[_RECENT_AMPLITUDE] = amplitude
                s[_RECENT_US] = interval_us
            else:
                _test_machine(s, amplitude, interval_us, m[source + at + _MARK_QUALITY])
            s[_IDLE_US] = 0
            _test_footsteps(s, amplitude, interval_us)
        k = at + _MARK_WORDS
        while at < k:
            m[sink + at] = m[source + at]
            at += 1
        if int(_reason(s)) + s[_STRIDES]:
            m[sink + at - _MARK_WORDS + _MARK_VALUE_US] = 0
    m[sink + _TABLE_COUNT] = m[source + _TABLE_COUNT]
    m[sink + _TABLE_STATE] = m[source + _TABLE_STATE]
    m[sink + _TABLE_RATE] = m[source + _TABLE_RATE]
    if m[source + _TABLE_STATE] == _STATE_OK:
        if int(_reason(s)) + s[_STRIDES]:
            m[sink + _TABLE_STATE] = _STATE_NOISY if int(_reason(s)) else _STATE_MOTION
            m[sink + _TABLE_RATE] = 0 - int(_reason(s))
        elif s[_LIFE] <= 0:
            m[sink + _TABLE_STATE] = _STATE_LEARNING
