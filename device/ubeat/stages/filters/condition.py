"""Holds missing samples, removes the offset and raises the hop's flags."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: condition
_FLAG_LOST = const(1)
_FLAG_FLAT = const(2)
_FLAG_CLIPPED = const(4)
_FLAG_FINAL = const(8)
_BUS_FLAGS = const(0)
_BUS_PADDED = const(1)
_BUS_LOST = const(2)
_BUS_FIRST_LOST = const(3)
_BUS_LAST_LOST = const(4)
_BUS_INPUT = const(5)
_COUNT_BITS = const(24)
_LEAST_CLIPPED_RANGE = const(64)
_RAIL = const(8_388_608)
_SINK = const(0)
_CHANNELS = const(1)
_FRAMES = const(2)
_CLIP_SAMPLES = const(3)
_LAST = const(4)
_JOINED = const(5)
_LEVEL = const(6)
_HIGH = const(7)
_LOW = const(8)
_CHANNEL_WORDS = const(5)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    end = s[_FRAMES] * channels
    flags = _FLAG_FINAL if m[_BUS_PADDED] else 0
    moved = 0
    lost = 0
    m[_BUS_FIRST_LOST] = 0
    m[_BUS_LAST_LOST] = 0
    channel = 0
    while channel < channels:
        at = channel * _CHANNEL_WORDS
        last = s[at + _LAST]
        joined = s[at + _JOINED]
        level = s[at + _LEVEL]
        high = s[at + _HIGH]
        low = s[at + _LOW]
        pinned = 0
        i = channel
        while i < end:
            sample = m[_BUS_INPUT + i]
            if ((sample >> _COUNT_BITS) + 1) >> 1:
                joined = 0
                if channel == 0 and i < end - m[_BUS_PADDED] * channels:
                    m[_BUS_LAST_LOST] = i // channels
                    if lost == 0:
                        m[_BUS_FIRST_LOST] = m[_BUS_LAST_LOST]
                    lost += 1
                    flags |= _FLAG_LOST
            else:
                if joined:
                    level += sample - last
                    moved |= sample ^ last
                joined = 1
                last = sample
                if level >= high:
                    if level > _RAIL:
                        level = _RAIL
                    if level == high:
                        pinned += 1
                    high = level
                elif level <= low:
                    if level < 0 - _RAIL:
                        level = 0 - _RAIL
                    if level == low:
                        pinned += 1
                    low = level
            m[s[_SINK] + i] = level
            i += channels
        if pinned >= s[_CLIP_SAMPLES] and high - low >= _LEAST_CLIPPED_RANGE:
            flags |= _FLAG_CLIPPED
        s[at + _LAST] = last
        s[at + _JOINED] = joined
        s[at + _LEVEL] = level
        s[at + _HIGH] = high
        s[at + _LOW] = low
        channel += 1
    m[_BUS_FLAGS] = flags if moved else flags | _FLAG_FLAT
    m[_BUS_LOST] = lost
