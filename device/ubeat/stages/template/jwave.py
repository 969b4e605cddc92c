"""Adds the J wave's height, slope and onset to each beat."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: jwave
_TABLE_COUNT = const(0)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_AGE_US = const(1)
_MARK_AMPLITUDE = const(5)
_MARK_SLOPE = const(6)
_MARK_ONSET_US = const(7)
_MARK_WORDS = const(9)
_RISE_UNIT_US = const(100)
_SLOPE_UNITS = const(100)
_SOURCE = const(0)
_MARKS = const(1)
_SINK = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_DELAY_US = const(6)
_REACH = const(7)
_MEMORY = const(8)
_CHANNEL = const(9)
_KEPT = const(10)
_NEXT = const(11)
_RING = const(12)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    marks = s[_MARKS]
    memory = s[_MEMORY]
    reach = s[_REACH]
    if m[marks + _TABLE_RATE] != s[_CHANNEL]:
        s[_CHANNEL] = m[marks + _TABLE_RATE]
        s[_KEPT] = 0
    i = 0
    while i < s[_FRAMES]:
        s[_RING + s[_NEXT]] = m[s[_SOURCE] + i * s[_CHANNELS] + s[_CHANNEL]]
        s[_NEXT] = s[_NEXT] + 1 if s[_NEXT] + 1 < memory else 0
        i += 1
    s[_KEPT] = s[_KEPT] + i if s[_KEPT] + i < memory else memory

    end = _TABLE_ROWS + m[marks + _TABLE_COUNT] * _MARK_WORDS
    i = 0
    while i < end:
        m[s[_SINK] + i] = 0 if i == _TABLE_RATE else m[marks + i]
        i += 1
    mark = s[_SINK] + _TABLE_ROWS
    while mark < s[_SINK] + end:
        age = (m[mark + _MARK_AGE_US] - s[_DELAY_US] + (s[_FRAME_US] >> 1)) // s[_FRAME_US]
        if age > reach and age + reach <= s[_KEPT]:
            first = s[_NEXT] - age - reach
            high = s[_RING + first % memory]
            low = high
            top = 0
            bottom = 0
            i = 1
            while i <= 2 * reach:
                x = s[_RING + (first + i) % memory]
                if x > high:
                    high = x
                    top = i
                if x < low:
                    low = x
                    bottom = i
                i += 1
            first = top if top < bottom else bottom
            rise = top + bottom - 2 * first
            rise = (rise if rise else 1) * s[_FRAME_US] // _RISE_UNIT_US
            high -= low
            m[mark + _MARK_AMPLITUDE] = high
            m[mark + _MARK_SLOPE] = high // rise * _SLOPE_UNITS + high % rise * _SLOPE_UNITS // rise
            if first < reach:
                m[mark + _MARK_ONSET_US] = (reach - first) * s[_FRAME_US]
        mark += _MARK_WORDS
