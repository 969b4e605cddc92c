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
_REASON_UNCLEAR = const(6)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_AMPLITUDE = const(5)
_MARK_SLOPE = const(6)
_MARK_ONSET_US = const(7)
_MARK_CREST_US = const(8)
_MARK_WORDS = const(9)
_WAVE_SLOPE = const(2)
_WAVE_WORDS = const(8)
_LONGEST_US = const(3_300_000)
_DRIFT_BITS = const(3)
_SLIP_JITTERS = const(3)
_KNOCK_US = const(100_000)
_STEEP_SIXTEENTHS = const(7)
_HURRIED_US = const(280_000)
_HURRIED_SIXTEENTHS = const(12)
_HURRIED_WAVES = const(3)
_MOST_STEEP = const(3)
_CROWD_BITS = const(4)
_MOST_CROWD = const(48)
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
_SLIP_SIGN = const(96)
_MOST_SIGN = const(128)
_MOST_LIFE = const(768)
_LEAST_LIFE = const(-256)
_MACHINE_LIFE = const(-128)
_SOURCE = const(0)
_SINK = const(1)
_SIGNAL = const(2)
_WAVES = const(3)
_CHANNEL = const(4)
_CHANNELS = const(5)
_FRAMES = const(6)
_HOP_US = const(7)
_JITTER_US = const(8)
_SWING = const(9)
_KNOCK_SLACK = const(10)
_GROWTH_EIGHTHS = const(11)
_FRAME_BITS = const(12)
_MEMORY_BITS = const(13)
_BUSTLE = const(14)
_HUMS = const(15)
_LIFE = const(16)
_IDLE_US = const(17)
_SETTLED = const(18)
_STRIDES = const(19)
_RECENT_AMPLITUDE = const(20)
_RECENT_US = const(21)
_CALM_AMPLITUDE = const(22)
_CALM_US = const(23)
_PERIODS = const(24)
_PERIOD_US = const(25)
_DRIFT_US = const(26)
_RECENT_SLOPE = const(27)
_STEEP = const(28)
_CROWD = const(29)
# End of declared


@micropython.viper
def _size(value: int) -> int:
    return value if value > 0 else 0 - value


@micropython.viper
def _test_hum(s: ptr32, amplitude: int, interval_us: int):
    width = amplitude // ((interval_us >> _TICK_BITS) + 1)
    if s[_BUSTLE] > amplitude // _HUM_PARTS and s[_BUSTLE] // _HUM_WIDTH_TICKS > width:
        if s[_HUMS] < _MOST_HUMS:
            s[_HUMS] += 1
    elif s[_HUMS]:
        s[_HUMS] -= 1


@micropython.viper
def _test_machine(s: ptr32, m: ptr32, mark: int):
    interval_us = m[mark + _MARK_VALUE_US]
    slack = (
        s[_KNOCK_SLACK] if m[mark + _MARK_ONSET_US] < _KNOCK_US - m[mark + _MARK_CREST_US] else 1
    )
    change = interval_us - s[_PERIOD_US]
    life = _SLIP_SIGN
    if int(_size(change)) > s[_JITTER_US] * slack * _SLIP_JITTERS:
        s[_PERIODS] >>= 1
        if s[_PERIODS] == 0:
            s[_PERIODS] = 1
            s[_PERIOD_US] = interval_us
            s[_DRIFT_US] = 0
    else:
        if s[_PERIODS] < _CALM_BEATS:
            s[_PERIODS] += 1
        s[_PERIOD_US] += change // s[_PERIODS]
        s[_DRIFT_US] += change - (s[_DRIFT_US] >> _DRIFT_BITS)
        life = int(_size(s[_DRIFT_US])) * _ONE // (s[_JITTER_US] * slack)
    usual = s[_RECENT_AMPLITUDE]
    change = int(_size(m[mark + _MARK_AMPLITUDE] - usual))
    if change > usual:
        change = usual
    shift = _SWING_BITS if usual >> 2 * _SWING_BITS else 0
    change = (change << _SWING_BITS - shift) // ((usual >> shift) + 1) * _ONE
    change //= (s[_SWING] + _NOISE_SWING * (100 - m[mark + _MARK_QUALITY])) * slack
    if change > life:
        life = change
    life = s[_LIFE] + (life if life < _MOST_SIGN else _MOST_SIGN)
    life -= _ONE if interval_us > _FULL_BEAT_US else interval_us * _ONE // _FULL_BEAT_US
    s[_LIFE] = _MOST_LIFE if life > _MOST_LIFE else life if life > _LEAST_LIFE else _LEAST_LIFE


@micropython.viper
def _test_crowd(s: ptr32, slope: int, interval_us: int):
    others = s[_STEEP] - 1
    s[_STEEP] = 0
    if s[_RECENT_SLOPE] == 0:
        s[_RECENT_SLOPE] = slope
        return
    s[_RECENT_SLOPE] += (slope >> _RECENT_BITS) - (s[_RECENT_SLOPE] >> _RECENT_BITS)
    if interval_us and interval_us < _HURRIED_US:
        if interval_us < (s[_RECENT_US] >> 4) * _HURRIED_SIXTEENTHS:
            others += _HURRIED_WAVES
    s[_CROWD] += (others << 8) - s[_CROWD] >> _CROWD_BITS


@micropython.viper
def _test_footsteps(s: ptr32, amplitude: int, interval_us: int):
    s[_RECENT_AMPLITUDE] += amplitude - s[_RECENT_AMPLITUDE] >> _RECENT_BITS
    s[_RECENT_US] += interval_us - s[_RECENT_US] >> _RECENT_BITS
    growth = s[_RECENT_AMPLITUDE] - s[_CALM_AMPLITUDE]
    haste_us = s[_CALM_US] - s[_RECENT_US]
    eighths = s[_GROWTH_EIGHTHS] if haste_us > 0 else _SLOW_GROWTH_EIGHTHS
    if (
        s[_SETTLED] >= _SETTLING_BEATS
        and int(_size(haste_us)) > s[_CALM_US] // _HASTE_PARTS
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
    if s[_CROWD] > _MOST_CROWD:
        return _REASON_UNCLEAR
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
        at = s[_WAVES] + _TABLE_ROWS + _WAVE_SLOPE
        k = m[s[_WAVES] + _TABLE_COUNT]
        while k:
            if m[at + 0] > (s[_RECENT_SLOPE] >> 4) * _STEEP_SIXTEENTHS and s[_STEEP] < _MOST_STEEP:
                s[_STEEP] += 1
            at += _WAVE_WORDS
            k -= 1

    if s[_IDLE_US] <= _FORGETTING_US:
        s[_IDLE_US] += s[_HOP_US]
    source = s[_SOURCE]
    sink = s[_SINK]
    at = _TABLE_ROWS
    while at < _TABLE_ROWS + m[source + _TABLE_COUNT] * _MARK_WORDS:
        interval_us = m[source + at + _MARK_VALUE_US]
        amplitude = m[source + at + _MARK_AMPLITUDE]
        if s[_WAVES]:
            _test_crowd(s, m[source + at + _MARK_SLOPE], interval_us)
        if interval_us and interval_us <= _LONGEST_US and amplitude >> _SIZE_LIMIT_BITS == 0:
            _test_hum(s, amplitude, interval_us)
            if s[_SETTLED] == 0 or s[_IDLE_US] > _FORGETTING_US or s[_STRIDES] == _MOST_STRIDES:
                s[_SETTLED] = 0
                s[_LIFE] = 0
                s[_RECENT_AMPLITUDE] = amplitude
                s[_RECENT_US] = interval_us
                s[_PERIOD_US] = interval_us
                s[_PERIODS] = 1
                s[_DRIFT_US] = 0
            else:
                _test_machine(s, m, source + at)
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
