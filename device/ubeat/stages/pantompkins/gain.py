"""Automatic gain: scales a sliding window on one channel to 12 bits."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: gain
_STATE_OK = const(1)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_PEAK_BITS = const(11)
_MOST_UP_BITS = const(8)
_UP_AT = const(3)
_DOWN_AT = const(4)
_VALUES_AT = const(5)
_SOURCE = const(0)
_SINK = const(1)
_CHANNEL = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_HISTORY = const(5)
_WINDOW = const(6)
# End of declared


@micropython.viper
def _take(s: ptr32, at: int, end: int, words: ptr32, source: int, stride: int) -> int:
    """Fill a part of the window, and give the bits that its values use."""
    magnitudes = 0
    while at < end:
        value = words[source + 0]
        s[at + 0] = value
        magnitudes |= value ^ (value >> 30)
        source += stride
        at += 1
    return magnitudes


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    i = _WINDOW + s[_HISTORY]
    magnitudes = int(_take(s, _WINDOW, i, s, _WINDOW + s[_FRAMES], 1))
    magnitudes |= int(_take(s, i, i + s[_FRAMES], m, s[_SOURCE] + s[_CHANNEL], s[_CHANNELS]))
    down = 0
    while magnitudes >> down >= 1 << _PEAK_BITS:
        down += 1
    up = 0
    while up < _MOST_UP_BITS and magnitudes << up < 1 << _PEAK_BITS - 1:
        up += 1
    sink = s[_SINK]
    m[sink + _TABLE_COUNT] = 1
    m[sink + _TABLE_STATE] = _STATE_OK
    m[sink + _UP_AT] = up
    m[sink + _DOWN_AT] = down
    sink += _VALUES_AT
    i = s[_HISTORY] + s[_FRAMES]
    while i:
        i -= 1
        m[sink + i] = s[i + _WINDOW] << up >> down
