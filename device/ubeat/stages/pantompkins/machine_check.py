"""Withholds the intervals of beats that a machine, hum or footsteps make."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: machine_check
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
_BLOCK_BEATS = const(12)
_PUNCTUAL_BITS = const(10)
_SIZE_BITS = const(3)
_LEAST_VARIATION = const(18)
_NOISE_VARIATION = const(3)
_MOST_VARIATION = const(64)
_MACHINE_STRIKES = const(2)
_LIFE_CREDIT = const(2)
_MOST_CREDIT = const(2)
_HUM_PARTS = const(6)
_HUM_WIDTH_TICKS = const(6)
_TICK_BITS = const(14)
_HUM_BEATS = const(2)
_MOST_HUMS = const(4)
_RECENT_BITS = const(2)
_CALM_BEATS = const(32)
_HASTE_PARTS = const(6)
_FORGETTING_US = const(20_000_000)
_MOST_STRIDES = const(600)
_VARIATION_BITS = const(10)
_SIZE_LIMIT_BITS = const(29)
_SOURCE = const(0)
_SINK = const(1)
_SIGNAL = const(2)
_CHANNEL = const(3)
_CHANNELS = const(4)
_FRAMES = const(5)
_HOP_US = const(6)
_SIZE_WORD = const(7)
_GROWTH_EIGHTHS = const(8)
_FRAME_BITS = const(9)
_MEMORY_BITS = const(10)
_BUSTLE = const(11)
_HUMS = const(12)
_SIZE = const(13)
_IDLE_US = const(14)
_SETTLED = const(15)
_STRIDES = const(16)
_RECENT_AMPLITUDE = const(17)
_RECENT_US = const(18)
_CALM_AMPLITUDE = const(19)
_CALM_US = const(20)
_COUNTED = const(21)
_BLOCK_US = const(22)
_LAST_BLOCK_US = const(23)
_VARIATION = const(24)
_STRIKES = const(25)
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
def _test_footsteps(s: ptr32, amplitude: int, interval_us: int):
    if s[_SETTLED] == 0 or s[_IDLE_US] > _FORGETTING_US or s[_STRIDES] == _MOST_STRIDES:
        s[_SETTLED] = 0
        s[_RECENT_AMPLITUDE] = amplitude
        s[_RECENT_US] = interval_us
    s[_IDLE_US] = 0
    s[_RECENT_AMPLITUDE] += amplitude - s[_RECENT_AMPLITUDE] >> _RECENT_BITS
    s[_RECENT_US] += interval_us - s[_RECENT_US] >> _RECENT_BITS
    growth = s[_RECENT_AMPLITUDE] - s[_CALM_AMPLITUDE]
    haste_us = s[_CALM_US] - s[_RECENT_US]
    if s[_SETTLED] >= _BLOCK_BEATS and haste_us > s[_CALM_US] // _HASTE_PARTS:
        if growth > (s[_CALM_AMPLITUDE] >> 3) * s[_GROWTH_EIGHTHS]:
            s[_STRIDES] += 1
            return
    s[_STRIDES] = 0
    if s[_SETTLED] < _CALM_BEATS:
        s[_SETTLED] += 1
    s[_CALM_AMPLITUDE] += growth // s[_SETTLED]
    s[_CALM_US] -= haste_us // s[_SETTLED]


@micropython.viper
def _test_machine(s: ptr32, size: int, interval_us: int, quality: int):
    if s[_COUNTED] + s[_LAST_BLOCK_US] == 0:
        s[_SIZE] = size
    change = size - s[_SIZE]
    shift = _VARIATION_BITS if s[_SIZE] >> 2 * _VARIATION_BITS else 0
    variation = change if change > 0 else 0 - change
    if variation > s[_SIZE] >> 2:
        variation = s[_SIZE] >> 2
    variation = (variation << _VARIATION_BITS - shift) // ((s[_SIZE] >> shift) + 1)
    s[_VARIATION] += variation if variation < _MOST_VARIATION else _MOST_VARIATION
    s[_VARIATION] -= _LEAST_VARIATION + _NOISE_VARIATION * (100 - quality)
    s[_SIZE] += change >> _SIZE_BITS
    s[_BLOCK_US] += interval_us
    s[_COUNTED] += 1
    if s[_COUNTED] < _BLOCK_BEATS:
        return

    change = s[_BLOCK_US] - s[_LAST_BLOCK_US]
    if (
        s[_VARIATION] < 0
        and (change if change > 0 else 0 - change) < s[_BLOCK_US] >> _PUNCTUAL_BITS
    ):
        if s[_STRIKES] <= _MACHINE_STRIKES:
            s[_STRIKES] += 1
    elif s[_LAST_BLOCK_US]:
        strikes = s[_STRIKES] - _LIFE_CREDIT
        s[_STRIKES] = strikes if strikes + _MOST_CREDIT > 0 else -_MOST_CREDIT
    s[_LAST_BLOCK_US] = s[_BLOCK_US]
    s[_BLOCK_US] = 0
    s[_COUNTED] = 0
    s[_VARIATION] = 0


@micropython.viper
def _reason(s: ptr32) -> int:
    if s[_HUMS] >= _HUM_BEATS:
        return _REASON_HUM
    return _REASON_MACHINE if s[_STRIKES] >= _MACHINE_STRIKES else 0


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
        size = m[source + at + s[_SIZE_WORD]]
        if (
            interval_us
            and interval_us <= _LONGEST_US
            and (amplitude | size) >> _SIZE_LIMIT_BITS == 0
        ):
            _test_hum(s, amplitude, interval_us)
            _test_footsteps(s, amplitude, interval_us)
            _test_machine(s, size, interval_us, m[source + at + _MARK_QUALITY])
        k = at + _MARK_WORDS
        while at < k:
            m[sink + at] = m[source + at]
            at += 1
        if int(_reason(s)) + s[_STRIDES]:
            m[sink + at - _MARK_WORDS + _MARK_VALUE_US] = 0
    m[sink + _TABLE_COUNT] = m[source + _TABLE_COUNT]
    m[sink + _TABLE_STATE] = m[source + _TABLE_STATE]
    m[sink + _TABLE_RATE] = m[source + _TABLE_RATE]
    if int(_reason(s)) + s[_STRIDES] and m[source + _TABLE_STATE] == _STATE_OK:
        m[sink + _TABLE_STATE] = _STATE_NOISY if int(_reason(s)) else _STATE_MOTION
        m[sink + _TABLE_RATE] = 0 - int(_reason(s))
