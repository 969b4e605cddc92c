"""Automatic gain: scales a sliding window on one channel to 12 bits."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_SINK = const(1)
_CHANNEL = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_HISTORY = const(5)
_WINDOW = const(6)

_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_WINDOW_UP = const(3)
_WINDOW_DOWN = const(4)
_WINDOW_VALUES = const(5)
_STATE_OK = const(1)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    i = 0
    magnitudes = 0
    history = s[_HISTORY]
    later = _WINDOW + s[_FRAMES]
    length = history + s[_FRAMES]
    source = s[_SOURCE] + s[_CHANNEL]
    while i < length:
        if i < history:
            value = s[later + i]
        else:
            value = m[source + (i - history) * s[_CHANNELS]]
        s[_WINDOW + i] = value
        magnitudes |= value ^ (value >> 30)
        i += 1
    down = 0
    while magnitudes >> down >= 2048:
        down += 1
    up = 0
    while up < 8 and magnitudes << up < 1024:
        up += 1
    sink = s[_SINK]
    m[sink + _TABLE_COUNT] = 1
    m[sink + _TABLE_STATE] = _STATE_OK
    m[sink + _WINDOW_UP] = up
    m[sink + _WINDOW_DOWN] = down
    sink += _WINDOW_VALUES
    while i:
        i -= 1
        m[sink + i] = s[_WINDOW + i] << up >> down
