"""Scales each channel by its loudness to a signed byte, or mutes it."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: to_bytes
_STATE_OK = const(1)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_BYTE = const(127)
_USUAL_LEVEL = const(20)
_SOURCE = const(0)
_SINK = const(1)
_LOUDNESS = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    end = s[_FRAMES] * channels
    limit = _BYTE if m[s[_LOUDNESS] + _TABLE_STATE] == _STATE_OK else 0
    channel = 0
    while channel < channels:
        unit = m[s[_LOUDNESS] + _TABLE_ROWS + channel] // _USUAL_LEVEL + 1
        i = channel
        while i < end:
            y = (m[s[_SOURCE] + i] + (unit >> 1)) // unit
            if y > limit:
                y = limit
            elif y < 0 - limit:
                y = 0 - limit
            m[s[_SINK] + i] = y
            i += channels
        channel += 1
